# What comparing switching fits needs to know: their samples, terms and nesting.

#' @export
sample_signature.switching_probit <- function(fit) {
  unit <- row_units(fit$panel)
  c(NextMethod(), list(outcomes = sum_by(fit$outcome$y, unit), groups = sort(tabulate(fit$groups$code))))
}

#' @export
term_coefficients.switching_probit <- function(fit) {
  equations <- fit$panel$equations
  terms <- c(
    lapply(outcome_prefixes(fit), equation_terms, equation = equations$formula),
    lapply(selection_prefixes(fit), equation_terms, equation = equations$selection)
  )
  lapply(unlist(terms, recursive = FALSE), intersect, fit$parameters$name)
}

#' @export
boundary_count.switching_probit <- function(larger, smaller) {
  rhos <- paste0("(rho)_", larger$groups$labels)
  held <- function(fit) c(fit$fixed, stats::setNames(numeric(length(rhos)), rhos)[fit$method == "separate"])
  wide <- held(larger)
  # A coefficient that the smaller fit lacks is zero there.
  narrow <- c(held(smaller), 0 * coef(larger)[setdiff(names(coef(larger)), c(names(coef(smaller)), rhos))])
  nested <- larger$type == smaller$type && identical(larger$groups$labels, smaller$groups$labels) &&
    isTRUE(all(narrow[names(wide)] == wide)) && spans(larger, smaller, "formula") && spans(larger, smaller, "selection")
  if (nested) sum(abs(narrow[setdiff(rhos, names(wide))]) == largest_switching_rho, na.rm = TRUE)
}
