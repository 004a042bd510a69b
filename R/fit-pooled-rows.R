# Likelihoods that are sums over rows, as the core takes them.
#
# A part is rows that share a model, with their `unit` counted from zero. Each of its `slots` is an `offset`, plus the
# parameters from place `first` on, times the columns of a `design`, if it has one. That is a list of vectors, or
# of matrices from `working_columns(in_blocks = TRUE)`.

# The `evaluate` of a model. Scores by unit cost as much as all the rest, so unless `always_score` they are left out of
# the second-order evaluations that a search makes, and `with_scores()` adds them at its end.
pooled_evaluator <- function(routine, parts, threads, always_score) {
  function(u, weights, order, grid) {
    point <- call_rust(routine, list(
      parts = parts, parameters = as.double(u), weights = as.double(weights), hessian = order > 1,
      scores = order == 1 || (order > 1 && always_score), refine = grid$refine, threads = threads
    ))
    c(point, list(capped = FALSE))
  }
}

with_scores <- function(fit, model, estimate) {
  grid <- estimate$integration$grid %||% first_grid(fit$control)
  point <- model$evaluate(to_working(model, estimate$coefficients), estimation_weights(fit), 1, grid)
  estimate$working$scores <- point$scores
  with_estimate(fit, estimate)
}

# An offset of zeros is sent as one number.
slot_offset <- function(equation, rows = TRUE) {
  if (is.null(attr(equation$terms, "offset"))) 0 else as.double(equation$offset[rows])
}

evenly_spaced <- function(count, most) if (count <= most) seq_len(count) else round(seq(1, count, length.out = most))
