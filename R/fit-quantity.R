# Quantities that follow from a fit: averaged over cases, with errors by the delta method.

# A root of the covariance that a verb's `vcov` argument asks for; NULL for no errors.
requested_root <- function(fit, vcov) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  if (inherits(vcov, "jointpanel_bootstrap")) vcov <- stats::vcov(vcov)
  if (is_formula(vcov, 1)) {
    return(covariance_root(fit, cluster = vcov))
  }
  if (!is.matrix(vcov)) {
    return(covariance_root(fit, if (!is.null(vcov)) check_choice(vcov, c("model", "robust", "opg"), "vcov")))
  }
  names <- names(coef(fit))
  if (!is.numeric(vcov) || !identical(unname(dimnames(vcov)), list(names, names))) {
    abort("argument", "A matrix given as `vcov` must have the names of `coef()` on its rows and columns.")
  }
  vcov[fit$status != "free", ] <- vcov[, fit$status != "free"] <- 0
  matrix_root(unname(vcov))
}

# The columns that every verb returns, after the columns of `labels`. Intervals stay within `range`.
estimate_table <- function(labels, estimate, error, level, range = c(-Inf, Inf)) {
  reach <- stats::qnorm((1 + check_between(level, "level", 0, 1)) / 2) * error
  columns <- list(
    estimate = estimate, std.error = error,
    conf.low = pmax(estimate - reach, range[[1]]), conf.high = pmin(estimate + reach, range[[2]])
  )
  list2DF(c(as.list(labels), lapply(columns, function(column) rep_len(unname(column), length(estimate)))))
}

# The table of `quantity(coefficients)`, with whatever measure of uncertainty the fit has.
report_quantity <- function(fit, quantity, labels, vcov, level, range = c(-Inf, Inf)) UseMethod("report_quantity")

#' @export
report_quantity.jointpanel_fit <- function(fit, quantity, labels, vcov, level, range = c(-Inf, Inf)) {
  check_between(level, "level", 0, 1)
  root <- requested_root(fit, vcov)
  error <- if (is.null(root)) NA_real_ else delta_errors(quantity, coef(fit), root, within_range(fit))
  # What depends only on a parameter at its boundary is uncertain, though it has no Wald error.
  if (any(fit$status == "boundary")) error[error %in% 0] <- NA
  estimate_table(labels, quantity(coef(fit)), error, level, range)
}

# Weighted means over cases, overall or by the values of a column.
#
# `case` gives the case of each of the panel's rows, numbered from one, or NA. Returns the `labels` of
# the groups, each case's `group` and `weight`, and the function `mean` of a value (or row) for each case.
average_cases <- function(panel, case, by) {
  rows <- which(!is.na(case))
  first <- first_of(replace(case, is.na(case), 0L))
  weight <- (panel$weights * panel$frequency)[panel$index$unit[panel$index$person[first]]]
  by <- column_name(by, "by")
  group <- rep(1L, length(first))
  labels <- list()
  if (!is.null(by)) {
    values <- pull_column(panel$data, by, "by")[panel$index$rows]
    if (anyNA(values[rows])) abort("missing", "`", by, "`, given as `by`, has missing values.")
    what <- paste0("`", by, "`, given as `by`,")
    group <- constant_within(encode(values[rows])$code, case[rows], what, "set of rows that the quantity spans")
    labels <- stats::setNames(list(values[first[first_of(group)]]), by)
  }
  totals <- sum_by(weight, group)
  list(labels = labels, group = group, weight = weight, mean = function(values) sum_by(weight * values, group) / totals)
}

# Labels for a matrix with a row for each group and a column for each term, read by columns.
cross_labels <- function(terms, groups) {
  count <- if (length(groups) == 0) 1 else length(groups[[1]])
  c(lapply(terms, rep, each = count), lapply(groups, rep, times = length(terms[[1]])))
}
