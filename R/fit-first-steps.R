# The cheap steps that bring a search close to its maximum: on a coarse grid, and then without second derivatives.

coarse_grid <- function(control) list(refine = 0.62 * control$refine, max_nodes = min(control$max_nodes, 250))

# Most of the way is covered on a coarse grid, at a fraction of the cost. A `known` result of `evaluate`, with its `u`,
# is near the maximum and good enough to take a first step from.
maximise_roughly <- function(model, u, held, weights, control, tolerance = 0.1, known = NULL) {
  rough <- replace(control, c("tolerance", "maxit"), list(tolerance, ceiling(control$maxit / 4)))
  if (length(known$u) == length(u) && max(abs(known$u - u)) < 1e-9) {
    model <- at_point(model, u, function(...) known[names(known) != "u"])
    # Plain Newton steps serve unless the step is many standard errors long.
    rough$near <- newton_gain(sum_point(known, weights, !held)) < 10 * (1 + sum(!held))
  }
  maximise_free(model, u, held, weights, coarse_grid(control), rough)
}

# The model with another way to evaluate its second derivatives at one point.
at_point <- function(model, place, instead) {
  evaluate <- model$evaluate
  force(place)
  force(instead)
  model$evaluate <- function(u, weights, order, grid) {
    (if (order == 2 && identical(u, place)) instead else evaluate)(u, weights, order, grid)
  }
  model
}

# The model with a given Hessian in place of its own, for one set of weights and one grid. The change in the gradient
# between one point and the next corrects it, as in BFGS.
with_hessian <- function(model, hessian) {
  evaluate <- model$evaluate
  force(hessian)
  last <- NULL
  model$evaluate <- function(u, weights, order, grid) {
    if (identical(u, last$u)) {
      return(last$point)
    }
    point <- evaluate(u, weights, 1, grid)
    if (is.null(point)) {
      return(NULL)
    }
    point$gradient <- point$gradient %||% weighted_total(point$scores, weights)
    if (!is.null(last)) hessian <<- secant_update(hessian, u - last$u, point$gradient - last$point$gradient)
    point$hessian <- hessian
    last <<- list(u = u, point = point)
    point
  }
  model
}

# A `change` far from the expected one is more likely noise than curvature.
secant_update <- function(hessian, step, change) {
  expected <- drop(hessian %*% step)
  ratio <- sum(step * change) / sum(step * expected)
  if (!isTRUE(ratio > 0.5 && ratio < 2)) {
    return(hessian)
  }
  hessian + tcrossprod(change) / sum(step * change) - tcrossprod(expected) / sum(step * expected)
}

# Steps from the `rough` maximum with a model from `with_hessian()`, for as long as they do well. Gives `u`, and whether
# it `is_close` enough for the next evaluation to be the last.
step_on_first_grid <- function(model, rough, held, weights, control) {
  single <- replace(control, c("tolerance", "maxit", "near"), list(0.1, 0, TRUE))
  u <- rough$u
  before <- max(rough$gain, 0.01)
  for (step in 1:3) {
    moved <- maximise_free(model, u, held, weights, first_grid(control), single)
    if (moved$gain >= control$tolerance) u <- moved$u
    # Such a step shrinks the gain about ten-thousandfold.
    is_close <- moved$gain < 1e4 * control$tolerance
    if (!moved$converged || is_close || moved$gain > 0.05 * before) break
    before <- moved$gain
  }
  list(u = u, is_close = is_close)
}
