# Likelihoods that are sums over rows, as the core takes them.
#
# A part is rows that share a model, with their `unit` counted from zero. Each of its `slots` is an `offset`, plus the
# parameters from place `first` on, times the columns of a `design`, if it has one. That is a list of vectors, or
# of matrices from `working_columns(in_blocks = TRUE)`.

# The `evaluate` of a model. Scores by unit cost as much as all the rest, so unless `always_score` they are left out of
# the second-order evaluations that a search makes, and `scored_near_end()` or `with_scores()` adds them.
pooled_evaluator <- function(routine, parts, threads, always_score) {
  function(u, weights, order, grid, scored = always_score) {
    point <- call_rust(routine, list(
      parts = parts, parameters = as.double(u), weights = as.double(weights), hessian = order > 1,
      scores = order == 1 || (order > 1 && scored), refine = grid$refine, threads = threads
    ))
    c(point, list(capped = FALSE))
  }
}

# The model for one search, with scores after any step so short that it is likely to be the last.
scored_near_end <- function(model) {
  evaluate <- model$evaluate
  last <- NULL
  model$evaluate <- function(u, weights, order, grid) {
    step <- u - last$u
    point <- evaluate(u, weights, order, grid, !is.null(last) && isTRUE(abs(sum(step * last$hessian %*% step)) < 1e-4))
    if (order == 2) last <<- list(u = u, hessian = point$hessian)
    point
  }
  model
}

with_scores <- function(fit, model, estimate) {
  grid <- estimate$integration$grid %||% first_grid(fit$control)
  working <- estimate$working
  estimate$working$scores <- working$scores %||% model$evaluate(working$point, estimation_weights(fit), 1, grid)$scores
  with_estimate(fit, estimate)
}

# A function of a `column` that the first slot of these parts lacks, with a value for each of their `rows`. For its
# coefficient, at zero, it gives the units' `scores`, and the second derivatives with the parameters (`cross`) and
# with itself (`own`).
added_evaluator <- function(routine, parts, control) {
  function(column, u, weights, grid) {
    widened <- lapply(parts, function(part) {
      part$slots <- c(part$slots, list(list(offset = 0, first = length(u), design = list(column[part$rows]))))
      part
    })
    point <- pooled_evaluator(routine, widened, control$threads, FALSE)(c(u, 1), weights, 0, grid)
    list(scores = point$loglik, cross = point$gradient[seq_along(u)], own = point$gradient[length(u) + 1])
  }
}

# An offset of zeros is sent as one number.
slot_offset <- function(equation, rows = TRUE) {
  if (is.null(attr(equation$terms, "offset"))) 0 else as.double(equation$offset[rows])
}

evenly_spaced <- function(count, most) if (count <= most) seq_len(count) else round(seq(1, count, length.out = most))
