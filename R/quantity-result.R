# From a quantity's values, with their covariance or draws, to the table that a verb returns.

error_columns <- c("std.error", "conf.low", "conf.high")

# The columns that every verb returns, after the columns of `labels`. Intervals stay within `range`.
estimate_table <- function(labels, estimate, error, level, range = c(-Inf, Inf)) {
  reach <- stats::qnorm((1 + check_between(level, "level", 0, 1)) / 2) * error
  columns <- list(
    estimate = estimate, std.error = error,
    conf.low = pmax(estimate - reach, range[[1]]), conf.high = pmin(estimate + reach, range[[2]])
  )
  list2DF(c(as.list(labels), lapply(columns, function(column) rep_len(unname(column), length(estimate)))))
}

# A label for each of `groups` within each of `terms`. A `by` column whose name is `taken` gets a prefix.
cross_labels <- function(terms, groups, taken = NULL) {
  clashes <- names(groups) %in% c(names(terms), taken, "estimate", error_columns)
  if (any(clashes)) names(groups) <- paste0("by_", names(groups))
  c(lapply(terms, rep, each = max(lengths(groups), 1)), lapply(groups, rep, times = max(lengths(terms), 1)))
}

# The `root` for `evaluate_cases()`.
verb_root <- function(fit, vcov) {
  if (!is.null(vcov) && !isFALSE(vcov)) require_frequentist(fit, "Choosing `vcov`")
  if (!is_bayesian(fit)) requested_root(fit, vcov)
}

# The table of a result of `evaluate_cases()`, or of sums and differences of its rows.
quantity_table <- function(fit, values, labels, vcov, level, range = c(-Inf, Inf)) {
  unknown <- is.na(values[, 1])
  spread <- replace(values, unknown, 0)[, -1, drop = FALSE]
  error <- if (isFALSE(vcov)) NA_real_ else sqrt(rowSums(spread^2))
  # What depends only on a parameter at its boundary is uncertain, though it has no Wald error.
  if (any(fit$status == "boundary")) error[error %in% 0] <- NA
  table <- estimate_table(labels, if (is_bayesian(fit)) rowMeans(spread) else values[, 1], error, level, range)
  if (is_bayesian(fit) && is.null(vcov)) {
    table[error_columns] <- data.frame(apply(spread, 1, stats::sd), t(credible_limits(t(spread), level)))
  }
  table[unknown, c("estimate", error_columns)] <- NA_real_
  table
}
