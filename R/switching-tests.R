#' Test that the groups of a switching probit have equal coefficients
#'
#' A Wald test, with the fit's robust covariance, of whether outcome coefficients are the same in every group.
#' Equal coefficients need not give equal effects on the probability: for those, see `difference` in
#' [partial_effects()].
#'
#' @param fit A fit from [switching_probit()].
#' @param terms Terms or columns of the outcome's equation, such as `"x"`, `"(Intercept)"` or `"mean(x)"`.
#'   The default is all of them, the intercept included.
#' @param group Levels of the group variable to test; by default all, jointly.
#' @param vcov The covariance, as in [event_prob()].
#' @return An `htest`.
#' @examples
#' fit <- switching_probit(satisfied ~ female + ability,
#'   job ~ female + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker"
#' )
#' equality_test(fit)
#' equality_test(fit, "female", group = c("caring", "technical"))
#' @export
equality_test <- function(fit, terms = NULL, group = NULL, vcov = NULL) {
  name <- deparse1(substitute(fit), nlines = 1)
  converged_or_abort(check_switching(fit, "equality_test"))
  groups <- match_groups(fit, group, "group")
  if (length(groups) < 2) abort("argument", "`group` must name at least two groups to compare.")
  columns <- outcome_columns(fit, terms)
  dropped <- unlist(lapply(groups, columns_dropped_in, fit = fit))
  if (length(columns) == 0) abort("unsupported", "The outcome's equation has no coefficient to compare.")
  if (any(columns %in% dropped)) {
    abort(
      "unsupported", "Not every group has a coefficient to compare for ", enumerate(intersect(columns, dropped)),
      ". Choose other `terms` or another `group`."
    )
  }
  coefficients <- outer(outcome_prefixes(fit)[groups], columns, paste0)
  restrictions <- structure(diag(length(columns)) %x% diff(diag(length(groups))), dimnames = list(NULL, coefficients))
  # A fixed coefficient is a known value for the others to equal.
  fixed <- colnames(restrictions) %in% names(fit$fixed)
  null <- -restrictions[, fixed, drop = FALSE] %*% coef(fit)[colnames(restrictions)[fixed]]
  if (all(fixed)) abort("unsupported", "These coefficients are all fixed, so there is nothing to test.")
  statistic <- wald_statistic(fit, restrictions[, !fixed, drop = FALSE], null, vcov)
  robust_htest(
    fit, c(Wald = statistic), nrow(restrictions),
    paste(
      "Wald test that",
      if (is.null(terms)) "all coefficients" else paste("the coefficients of", enumerate(terms, 8, "")),
      "are equal across", if (is.null(group)) "groups" else enumerate(fit$groups$labels[groups], 8, "")
    ),
    name, estimate = if (length(columns) == 1) coef(fit)[coefficients]
  )
}

outcome_columns <- function(fit, terms) {
  equation <- fit$panel$equations$formula
  columns <- colnames(equation$x)
  term_of <- equation$term_of[columns]
  known <- unique(c(term_of[!is.na(term_of)], columns))
  plain <- function(names) gsub("`", "", names, fixed = TRUE)
  if (!is.null(terms) && (!is.character(terms) || length(terms) == 0 || !all(plain(terms) %in% plain(known)))) {
    abort("argument", "`terms` must name the outcome's terms or columns: ", enumerate(plain(known), 30), ".")
  }
  columns[is.null(terms) | plain(columns) %in% plain(terms) | plain(term_of) %in% plain(terms)]
}
