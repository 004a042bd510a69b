# Estimation, written once for all models.
#
# A model is a list of:
#   parameters   from `parameter_table()`
#   constraints  from `stack_constraints()`, or NULL
#   basis        parameters = basis %*% u; it leaves bounded and fixed parameters as they are
#   integrated   whether `evaluate` depends on `grid`
#   quick_scores TRUE if an evaluation of order 1 costs far less than one of order 2
#   evaluate     function(u, weights, order, grid) giving, up to `order` and in u, `loglik` and
#                `scores` by independent unit and the weighted `hessian`; NULL where undefined.
#                An estimator that is not a weighted sum gives its own `value` and `gradient`.

# The model of a fit, in a basis that leaves the parameters named in `held` as they are.
likelihood_model <- function(fit, held = names(fit$fixed)) UseMethod("likelihood_model")

# The model that `estimate_fit()` climbs, which serves any counts of the units; NULL if it depends on them.
search_model <- function(fit) UseMethod("search_model")

#' @export
search_model.jointpanel_fit <- function(fit) likelihood_model(fit)

# Estimates a fit's parameters from the full vector `start`, by the fit's own method. That may use any of the `aids`:
#   model           the fit's `search_model()`
#   known           as in `maximise_roughly()`
#   estimates_only  TRUE if the scores may be left out, and the Hessian may be from a point nearby
estimate_fit <- function(fit, start, aids = list()) {
  # Each call of the core, by whatever search, then reports under this name.
  progress_reporter(NA, "Fitting the model")
  UseMethod("estimate_fit")
}

#' @export
estimate_fit.jointpanel_fit <- function(fit, start, aids = list()) {
  model <- aids$model %||% search_model(fit)
  with_estimate(fit, estimate_model(model, start, fit$fixed, estimation_weights(fit), fit$control, aids))
}

# How often each unit counts: its frequency, times its number of draws in a refit.
unit_counts <- function(fit) if (is.null(fit$resample)) fit$panel$frequency else fit$panel$frequency * fit$resample

estimation_weights <- function(fit) fit$panel$weights * unit_counts(fit)

first_grid <- function(control) control[c("refine", "max_nodes")]

fitted_grid <- function(fit) fit$integration$grid %||% first_grid(fit$control)

to_working <- function(model, values) {
  if (length(values) == 0) numeric() else drop(solve(model$basis, unname(values), tol = 0))
}

from_working <- function(model, u) stats::setNames(drop(model$basis %*% u), model$parameters$name)

# Maximises, settles what lies on a boundary, and confirms the integration on a finer grid.
estimate_model <- function(model, start, fixed, weights, control, aids = list()) {
  parameters <- model$parameters
  u <- working_start(model, start, fixed)
  grid <- first_grid(control)
  held <- parameters$name %in% names(fixed)
  iterations <- 0L
  searched <- model
  if (model$integrated && !all(held)) {
    result <- maximise_roughly(model, u, held, weights, control, known = aids$known)
    iterations <- result$iterations
    control$near <- result$converged
    if (isTRUE(model$quick_scores) && result$converged && control$maxit > 0) {
      # The way from the coarse grid's maximum to the first grid's is short, and the coarse Hessian serves it.
      quick <- with_hessian(model, result$point$hessian)
      result <- step_on_first_grid(quick, result, held, weights, control)
      if (isTRUE(aids$estimates_only) && result$is_close) searched <- at_point(model, result$u, quick$evaluate)
    }
    u <- result$u
  }
  for (attempt in 1:5) {
    result <- maximise_to_boundary(searched, u, held, weights, grid, control)
    iterations <- iterations + result$iterations
    check <- if (model$integrated) confirm_grid(model, result, weights, grid, control)
    if (!isTRUE(check$can_improve)) break
    grid$refine <- 1.5 * grid$refine
    u <- result$unsnapped
    searched <- model
  }
  coefficients <- from_working(model, result$u)
  coefficients[names(fixed)] <- fixed
  list(
    coefficients = coefficients, parameters = parameters, constraints = model$constraints,
    status = stats::setNames(result$status, parameters$name),
    binding = unique(model$constraints$meaning[result$active]),
    unit_loglik = check$loglik %||% result$point$loglik, iterations = iterations, stationary = result$converged,
    working = list(
      basis = model$basis, directions = result$directions, point = result$point$u, scores = result$point$scores,
      hessian = result$point$hessian
    ),
    integration = if (!is.null(check)) c(check[c("error", "accurate")], list(nodes = result$point$nodes, grid = grid))
  )
}

search_lower <- function(parameters) parameters$lower + parameters$lower_margin

search_upper <- function(parameters) parameters$upper - parameters$upper_margin

# The bounds and constraints on the coordinates that are not `held`, and which constraints those are.
search_region <- function(model, u, held) {
  normals <- (model$constraints$matrix %||% matrix(0, 0, length(u))) %*% model$basis
  moving <- rowSums(normals[, !held, drop = FALSE] != 0) > 0
  bound <- model$constraints$bound - drop(normals[, held, drop = FALSE] %*% u[held])
  list(
    lower = search_lower(model$parameters)[!held], upper = search_upper(model$parameters)[!held],
    matrix = normals[moving, !held, drop = FALSE], bound = bound[moving], moving = moving, normals = normals
  )
}

# The nearest point to `start` that has the fixed values and meets the bounds and constraints.
working_start <- function(model, start, fixed) {
  parameters <- model$parameters
  start <- pmin(pmax(start[parameters$name], search_lower(parameters)), search_upper(parameters))
  u <- to_working(model, replace(start, names(fixed), fixed))
  held <- parameters$name %in% names(fixed)
  region <- search_region(model, u, held)
  broken <- function(u) drop(region$normals %*% u) < model$constraints$bound - 1e-9
  if (any(broken(u)) && !all(held)) u[!held] <- nearest_point(u[!held], region) %||% u[!held]
  if (any(broken(u))) {
    abort("range", "The fixed values break a constraint: ", model$constraints$meaning[broken(u)][1], ".")
  }
  u
}

# Maximises over the coordinates that are not `held`.
maximise_free <- function(model, u, held, weights, grid, control) {
  order <- if (all(held)) 1 else 2
  started <- FALSE
  objective <- function(free) {
    # Only the starting point has to be within the limits of the core; a step beyond them is refused.
    point <- tryCatch(
      model$evaluate(replace(u, !held, free), weights, order, grid),
      jointpanel_error_limit = function(error) if (!started) stop(error)
    )
    started <<- TRUE
    summed <- sum_point(point, weights, !held)
    if (!is.null(summed)) c(summed, list(whole = c(point, list(u = replace(u, !held, free)))))
  }
  region <- search_region(model, u, held)
  result <- maximise(objective, u[!held], region, control, sum(weights))
  active <- replace(region$moving, region$moving, result$active)
  pinned <- rbind(diag(length(u))[held, , drop = FALSE], region$normals[active, , drop = FALSE])
  list(
    u = replace(u, !held, result$estimate), point = result$point$whole, iterations = result$iterations,
    converged = result$converged, gain = result$gain, active = active,
    directions = null_space(pinned, held, any(active))
  )
}

sum_point <- function(point, weights, free) {
  if (is.null(point)) {
    return(NULL)
  }
  gradient <- point$gradient %||% weighted_total(point$scores, weights)
  summed <- list(
    value = point$value %||% weighted_total(point$loglik, weights),
    gradient = gradient[free], hessian = point$hessian[free, free, drop = FALSE]
  )
  if (all(is.finite(unlist(summed, use.names = FALSE)))) summed
}

# A unit without weight may have any value, even an undefined one.
weighted_total <- function(values, weights) {
  total <- function(values, weights) if (is.matrix(values)) drop(crossprod(values, weights)) else sum(weights * values)
  whole <- total(values, weights)
  if (all(is.finite(whole))) whole else total(take_rows(values, which(weights > 0)), weights[weights > 0])
}

# The directions in which the estimate is free to move.
null_space <- function(pinned, held, constrained) {
  if (!constrained) {
    return(diag(length(held))[, !held, drop = FALSE])
  }
  decomposition <- qr(t(pinned))
  directions <- qr.Q(decomposition, complete = TRUE)[, -seq_len(decomposition$rank), drop = FALSE]
  directions * (abs(directions) > 1e-12)
}

# Both grids are taken where the optimiser last evaluated, one negligible step from the estimate.
confirm_grid <- function(model, result, weights, grid, control) {
  finer <- tryCatch(
    model$evaluate(result$point$u, weights, 0, lapply(grid, `*`, 1.5)),
    jointpanel_error_limit = function(error) NULL
  )
  if (is.null(finer)) {
    return(list(error = NA_real_, accurate = FALSE, can_improve = FALSE))
  }
  error <- weighted_total(abs(finer$loglik - result$point$loglik), weights) / sum(weights)
  accurate <- isTRUE(error <= control$accuracy)
  list(loglik = finer$loglik, error = error, accurate = accurate, can_improve = !accurate && !result$point$capped)
}
