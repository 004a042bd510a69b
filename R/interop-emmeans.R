# emmeans averages over a reference grid. Effects are integrated out on the scale of probabilities, so
# the "coefficients" that it is given are the predictions on that grid, with their covariance.

#' @exportS3Method emmeans::recover_data
recover_data.jointpanel_fit <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  panel <- object$panel
  variables <- model_variables(panel)
  right <- Reduce(function(a, b) call("+", a, b), lapply(variables, as.name), 1)
  data <- data %||% panel$data[sort(panel$index$rows), variables, drop = FALSE]
  emmeans::recover_data(call(object$fitter), stats::terms(subset_formula(right, baseenv())), NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.jointpanel_fit <- function(object, trms, xlev, grid, vcov. = NULL, ...) { # nolint: object_name_linter.
  object <- with_draws(current_fit(object), 400)
  if (!is.null(object$panel$time_step) || isTRUE(object[["dynamic"]])) {
    abort("unsupported", "A reference grid has no past, so emmeans cannot serve a model with lags.")
  }
  means <- object$panel$mundlak$means
  for (name in colnames(means)) grid[[name]] <- mean(means[object$panel$index$person, name])
  cases <- prediction_cases(object, grid, "response", groups = NULL)
  if (length(case_rows(cases)) < nrow(grid)) abort("data", "The model's terms are missing on some rows of the reference grid.")
  sample <- case_sample(object, cases, order(cases$panel$index$rows))
  linear <- linearise(object, sample, mean_chances, !is_bayesian(object))
  warn_unknown(linear$needed)
  known <- !rep_len(linear$unknown, length(linear$value))
  basis <- list(
    X = diag(length(known)), nbasis = if (all(known)) matrix(NA) else diag(length(known))[, !known, drop = FALSE],
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = if (is.null(cases$labels)) list() else list(ylevs = list(outcome = cases$labels))
  )
  if (is_bayesian(object)) {
    draws <- t(do.call(cbind, over_batches(object, sample, mean_chances)))
    kept <- draws[, known, drop = FALSE]
    return(c(basis, list(post.beta = kept, bhat = replace(colMeans(draws), !known, NA), V = stats::cov(kept))))
  }
  root <- requested_root(object, if (is.function(vcov.)) vcov.(object) else vcov.)
  errors <- error_root(object, linear$slopes[known, , drop = FALSE], root)
  c(basis, list(bhat = replace(linear$value, !known, NA), V = crossprod(errors)))
}
