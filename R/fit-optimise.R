# Maximisation on exact derivatives, under bounds and linear constraints.
#
# `objective(u)` returns `value`, `gradient` and `hessian`, or NULL where it is not defined.
# `region` holds `lower`, `upper`, and the constraints `matrix %*% u >= bound`.

# nlminb()'s trust region gets close; Newton steps on a quadratic programme then finish, because they
# also respect the linear constraints and stop on a criterion in standard errors. `control$near`
# says that the start is close already.
maximise <- function(objective, start, region, control, size) {
  progress_reporter(NA, "Maximising the likelihood")
  objective <- remember_last(objective)
  point <- objective(start)
  if (is.null(point)) abort("start", "The likelihood is zero or undefined at the starting or fixed values.")
  if (length(start) == 0) {
    return(
      list(estimate = start, point = point, iterations = 0L, converged = TRUE, active = logical(length(region$bound)))
    )
  }
  search <- list(u = start, iterations = 0L)
  is_far <- function() !isTRUE(control$near) && newton_gain(point) >= max(control$tolerance, 1)
  if (length(region$bound) == 0 && control$maxit > 0 && is_far()) {
    search <- trust_region(objective, start, region, control, size)
  }
  newton_steps(objective, search$u, region, control, search$iterations)
}

# Stops once a Newton step would gain little, as nlminb() would spend evaluations on the noise in the value.
trust_region <- function(objective, start, region, control, size) {
  point <- objective(start)
  iterations <- -1L
  callCC(function(leave) {
    gradient <- function(u) {
      iterations <<- iterations + 1L
      is_near <- iterations > 0 && newton_gain(objective(u)) < max(control$tolerance, 1)
      if (is_near) leave(list(u = u + 0, iterations = iterations))
      -(objective(u)$gradient %||% numeric(length(u)))
    }
    search <- stats::nlminb(
      start, function(u) -(objective(u)$value %||% -Inf), gradient,
      function(u) -(objective(u)$hessian %||% -diag(length(u))),
      scale = sqrt(pmax(abs(diag(point$hessian)) / size, 1e-4)), lower = region$lower, upper = region$upper,
      control = list(
        iter.max = ceiling(control$maxit / 2), eval.max = control$maxit + 5,
        rel.tol = min(max(control$tolerance, 1) / (1 + abs(point$value)), 0.01)
      )
    )
    usable <- all(is.finite(search$par)) && !is.null(objective(search$par))
    list(u = if (usable) search$par else start, iterations = search$iterations)
  })
}

# The squared length of the Newton step, in standard errors; infinite where the objective is not concave.
newton_gain <- function(point) {
  root <- if (!is.null(point)) or_null(chol.default(-point$hessian))
  if (is.null(root)) Inf else sum(backsolve(root, point$gradient, transpose = TRUE)^2)
}

remember_last <- function(objective) {
  force(objective)
  last <- NULL
  function(u) {
    if (!identical(u, last$u)) last <<- list(u = u + 0, point = objective(u))
    last$point
  }
}

# The constraints, then the finite bounds, as `normals %*% u >= bounds`.
region_walls <- function(region) {
  identity <- diag(length(region$lower))
  bounds <- c(region$bound, region$lower, -region$upper)
  list(
    normals = rbind(region$matrix, identity, -identity)[is.finite(bounds), , drop = FALSE],
    bounds = bounds[is.finite(bounds)]
  )
}

# Minimises `x' curvature x / 2 - gradient' x` within the walls; NULL if nothing is within them.
solve_quadratic <- function(curvature, gradient, normals, bounds) {
  # More walls than dimensions can meet at a corner, and rounding then makes them inconsistent.
  for (easing in c(0, 1e-11)) {
    eased <- bounds - easing * seq(1, 2, length.out = length(bounds))
    solution <- or_null(quadprog::solve.QP(curvature, gradient, t(normals), eased)$solution)
    if (!is.null(solution)) break
  }
  solution
}

nearest_point <- function(u, region) {
  walls <- region_walls(region)
  solve_quadratic(diag(length(u)), u, walls$normals, walls$bounds)
}

newton_steps <- function(objective, u, region, control, iterations) {
  point <- objective(u)
  walls <- region_walls(region)
  normals <- walls$normals
  slack <- function(u) drop(normals %*% u) - walls$bounds
  active <- slack(u) < 1e-9
  converged <- FALSE
  gain <- Inf
  has_stalled <- stall_watch()
  moved <- list(trials = 1)
  repeat {
    step <- constrained_step(point, normals, slack(u), active, reach = 2 + abs(u))
    if (is.null(step)) break
    gain <- sum(step * point$gradient)
    was_active <- active
    active <- slack(u + step) < 1e-9
    converged <- gain < control$tolerance && (all(active | !was_active) || gain < 1e-3 * control$tolerance)
    clamp <- function(u) pmin.int(pmax.int(u, region$lower), region$upper)
    if (converged) u <- clamp(u + step)
    if (converged || iterations >= control$maxit || has_stalled(point$value, gain, moved$trials)) break
    moved <- line_search(objective, point, function(share) clamp(u + share * step), gain)
    if (is.null(moved)) break
    u <- moved$u
    point <- objective(u)
    iterations <- iterations + 1L
  }
  list(
    estimate = u, point = point, iterations = iterations, converged = converged, gain = gain,
    active = (slack(u) < 1e-9)[seq_along(region$bound)]
  )
}

# Says when eight steps have neither raised the value nor halved the gain that is left, as along a flat ridge. A step
# that took many `trials` counts as several, since it has found only the noise in an integral.
stall_watch <- function() {
  mark <- list(value = -Inf, gain = Inf)
  idle <- 0
  function(value, gain, trials) {
    idle <<- if (value > mark$value + 1e-6 || gain < mark$gain / 2) 0 else idle + max(trials - 1, 1)
    if (idle == 0) mark <<- list(value = max(value, mark$value), gain = gain)
    idle >= 8
  }
}

# The Newton step within the constraints, each coordinate moving by at most `reach`.
constrained_step <- function(point, normals, slack, active, reach) {
  if (!all(is.finite(point$hessian), is.finite(point$gradient))) {
    return(NULL)
  }
  scale <- sqrt(pmax.int(abs(diag(point$hessian)), 1e-14 * max(abs(point$hessian)), 1e-100))
  curvature <- -point$hessian / tcrossprod(scale)
  root <- or_null(chol.default(curvature - diag(1e-10, length(scale))))
  slack <- pmax.int(slack, 0)
  # Most steps meet no wall, and need no quadratic programme.
  if (!is.null(root)) {
    scaled <- backsolve(root, backsolve(root, point$gradient / scale, transpose = TRUE))
    step <- scaled / scale
    is_shift_negligible <- sum(scaled^2) <= 1e4 * sum(step * point$gradient)
    if (isTRUE(all(is_shift_negligible, normals %*% step > -slack, abs(step) < reach))) {
      return(step)
    }
  }
  normals <- rbind(normals, diag(length(scale)), -diag(length(scale)))
  normals <- normals / rep(scale, each = nrow(normals))
  lengths <- sqrt(rowSums(normals^2))
  slack <- c(slack, reach, reach) / lengths
  normals <- normals / lengths
  if (is.null(root)) {
    # Stiffening across active constraints leaves the curvature along them, which is what counts.
    spectrum <- eigen(curvature + 1e3 * crossprod(normals[which(active), , drop = FALSE]), symmetric = TRUE)
    curvature <- spectrum$vectors %*% (pmax(abs(spectrum$values), 1e-10) * t(spectrum$vectors))
  }
  solution <- solve_quadratic(curvature, point$gradient / scale, normals, -slack)
  if (!is.null(solution)) solution / scale
}

line_search <- function(objective, point, along, gain) {
  # Near the maximum the gain is below the noise in the value, and the gradient is the better guide.
  noise <- if (gain < 1e-4) 1e-4 else 0
  for (trials in 1:9) {
    share <- 4^(1 - trials)
    value <- objective(along(share))$value
    if (isTRUE(value >= point$value + 1e-4 * share * gain - noise)) {
      return(list(u = along(share), trials = trials))
    }
  }
  NULL
}
