#' Measures of dependence
#'
#' How closely the two sides of a model depend on each other. The printed heading says which measures are
#' conditional, and on what, and which are marginal.
#'
#' * **[cbre()]**: Kendall's tau, Spearman's rho, and the lower and upper tail dependence of two members'
#'   effects. With `dependence` covariates they are conditional on those, and averaged over clusters.
#' * **[schmidt_strauss()]**: the log odds ratio of the two outcomes, conditional on the regressors, lags and
#'   effects; and, where probabilities are identified, their correlation with random effects integrated out.
#'   For binary outcomes that is both Kendall's tau-b and Spearman's rho; tail dependence has no meaning.
#' * **[switching_probit()]**: each `(rho)`, the correlation of a group's outcome error with the selection
#'   error, as Kendall's tau and Spearman's rho. Normal errors have no tail dependence.
#' * **[bivariate_panel()]**: the four measures for the errors, or for the unit effects.
#'
#' @inheritParams event_prob
#' @param ... For [cbre()] and [schmidt_strauss()], `newdata` and `by` as in [event_prob()]. For
#'   [bivariate_panel()], `of`: `"errors"` (the default) or `"effects"`.
#' @return A data frame with `term` (`tau`, `spearman`, `lower_tail`, `upper_tail`, or `log_odds_ratio`),
#'   `estimate`, `std.error`, `conf.low` and `conf.high`. An unstructured copula adds the column `pair`, and a
#'   switching probit `group`.
#' @examples
#' fit <- cbre(
#'   employed ~ role + age, simulated_couples, id = "person", cluster = "couple", copula = "gumbel"
#' )
#' dependence(fit)
#' dependence(schmidt_strauss(cbind(wife, husband) ~ kids, simulated_months, id = "couple"))
#' @export
dependence <- function(fit, ..., vcov = NULL, level = 0.95) {
  fit <- current_fit(check_fit(fit))
  cases <- dependence_cases(fit, ...)
  term <- rep(cases$labels$term, each = max(case_groups(cases, cases$by)$group))
  limit <- ifelse(term == "log_odds_ratio", Inf, 1)
  range <- list(ifelse(endsWith(term, "_tail"), 0, -limit), limit)
  average_chances(fit, cases, cases$labels, cases$by, vcov, level, range, cases$subject)
}

dependence_terms <- c("tau", "spearman", "lower_tail", "upper_tail")

copula_measures <- function(copula, theta, threads) {
  independent <- if (has_single_rho(copula)) unname(independence_values(copula, "(rho)"))
  if (copula$name == "independence" || identical(theta, independent)) {
    return(numeric(4))
  }
  call_rust(rust_copula_dependence, list(copula = copula, theta = theta, threads = threads))
}

gaussian_measures <- function(rho) c(2 * asin(rho), 6 * asin(rho / 2), 0, 0) / pi

# The chances of `measures(theta)`, which are integrals of a copula with few parameters, and are differenced in
# those. `theta` is named by the indices; `ranges` has a row of `parameter_table()` for each.
measure_chances <- function(measures, theta, ranges, sample, slopes) {
  theta <- lapply(theta, rep_len, sample$rows)
  kind <- do.call(number_rows, c(list(integer(sample$rows)), theta))
  at <- function(row) {
    own <- vapply(unname(theta), `[`, 1, row)
    steps <- 1e-3 * pmin(1 + abs(own), 10 * (own - ranges$lower), 10 * (ranges$upper - own))
    slope <- function(k) {
      moved <- function(by) measures(replace(own, k, own[k] + by))
      if (steps[k] > 0) (moved(steps[k]) - moved(-steps[k])) / (2 * steps[k]) else 0
    }
    do.call(cbind, c(list(measures(own)), if (slopes) lapply(seq_along(own), slope)))
  }
  values <- simplify2array(lapply(first_of(kind), at), except = NULL)
  parts <- stats::setNames(seq_len(ncol(values)), c("value", if (slopes) names(theta)))
  lapply(seq_len(nrow(values)), function(output) lapply(parts, function(part) values[output, part, kind]))
}

# The cases of measures that depend on the named parameters alone.
parameter_cases <- function(fit, names, measures, labels, subject) {
  ranges <- fit$parameters[match(names, fit$parameters$name), ]
  list(
    panel = fit$panel, rows = 1L, indices = lapply(stats::setNames(nm = names), parameter_index), labels = labels,
    subject = subject, chances = function(values, ...) measure_chances(measures, values, ranges, ...)
  )
}
