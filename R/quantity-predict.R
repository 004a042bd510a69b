# Predictions: the chances of each case, which is its own group.

prediction_cases <- function(fit, newdata, type, ...) {
  read <- function(keys = NULL, equations = names(fit$panel$equations)) target_panel(fit$panel, newdata, keys, equations)
  outcome_cases(fit, read, type, ...)
}

# What `predict()` returns: a value for each row, or a matrix where the outputs have labels.
predict_cases <- function(fit, newdata, type, with_errors, ...) {
  root <- if (check_flag(with_errors, "se.fit") && !is_bayesian(fit)) covariance_root(fit)
  cases <- prediction_cases(fit, newdata, type, ...)
  kind <- if (length(case_rows(cases)) > 0) number_cases(cases) else integer()
  first <- first_of(kind)
  # Each case has a derivative in every parameter, so they come in batches.
  size <- ceiling(2e6 / (length(coef(fit)) + 20) / max(length(cases$labels), 1))
  advance <- progress_reporter(ceiling(length(first) / size), "Predicting")
  batches <- lapply(seq_len(ceiling(length(first) / size)), function(batch) {
    on.exit(advance())
    predict_batch(fit, case_sample(fit, cases, first[((batch - 1) * size + 1):min(batch * size, length(first))]), root)
  })
  warn_unknown(unlist(lapply(batches, `[[`, "needed")))
  panel <- with_lagless_rows(cases$panel)
  gather <- function(part) {
    values <- matrix(NA_real_, length(panel$index$rows), max(length(cases$labels), 1), dimnames = list(NULL, cases$labels))
    if (length(first) > 0) {
      values[case_rows(cases), ] <- do.call(rbind, lapply(batches, `[[`, part))[kind[cases$case %||% TRUE], ]
    }
    in_caller_order(panel, if (is.null(cases$labels)) values[, 1] else values)
  }
  if (with_errors) list(fit = gather("value"), se.fit = gather("error")) else gather("value")
}

predict_batch <- function(fit, sample, root) {
  linear <- linearise(fit, sample, mean_chances, !is.null(root))
  if (!is.null(root)) linear$error <- sqrt(colSums(error_root(fit, linear$slopes, root)^2))
  if (is_bayesian(fit)) {
    # Sums about the value at the posterior mean lose no digits, and no draw need be kept.
    sums <- 0
    over_batches(fit, sample, mean_chances, function(values) {
      sums <<- sums + cbind(rowSums(values - linear$value), rowSums((values - linear$value)^2))
      NULL
    })
    count <- nrow(draw_matrix(fit))
    linear$error <- sqrt(pmax(sums[, 2] - sums[, 1]^2 / count, 0) / max(count - 1, 1))
    linear$value <- linear$value + sums[, 1] / count
  }
  shaped <- function(values) if (!is.null(values)) matrix(replace(values, linear$unknown, NA), length(sample$ends))
  list(value = shaped(linear$value), error = shaped(linear[["error"]]), needed = linear$needed)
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
