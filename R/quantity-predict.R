# Predictions: the outputs of each case, on its rows.

prediction_cases <- function(fit, newdata, type, ...) {
  outcome_cases(fit, function(...) target_panel(fit$panel, newdata, ...), type, ...)
}

# What `predict()` returns: a value for each row, or a matrix where the outputs have labels.
predict_cases <- function(fit, newdata, type, with_errors, ...) {
  root <- if (check_flag(with_errors, "se.fit") && !is_bayesian(fit)) covariance_root(fit)
  cases <- prediction_cases(fit, newdata, type, ...)
  panel <- with_lagless_rows(cases$panel)
  rows <- case_rows(cases)
  results <- if (length(rows) > 0) evaluate_cases(fit, cases, root)
  gather <- function(part) {
    values <- matrix(NA_real_, length(panel$index$rows), max(length(cases$labels), 1), FALSE, list(NULL, cases$labels))
    if (length(rows) > 0) values[rows, ] <- matrix(results[, part], ncol = ncol(values))[cases$case %||% TRUE, ]
    in_caller_order(panel, if (is.null(cases$labels)) values[, 1] else values)
  }
  if (with_errors) list(fit = gather(1), se.fit = gather(2)) else gather(1)
}

# Adds, after the sample's rows, those that have no lag, so that results line up with the data.
with_lagless_rows <- function(panel) {
  if (!is.null(panel$padding)) {
    panel$index$rows <- c(panel$index$rows, panel$padding$rows)
    panel["na_action"] <- list(panel$padding$na_action)
  }
  panel
}

binary_residuals <- function(observed, probability, type) {
  residual <- -probability + observed
  if (type == "pearson") residual / sqrt(probability * (1 - probability)) else residual
}
