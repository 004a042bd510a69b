# What comparing two copula fits needs to know: their samples, terms and nesting.

#' @export
sample_signature.cbre <- function(fit) {
  index <- fit$panel$index
  # The order of persons follows `member` where a fit has it, and of rows `time`; neither is the sample.
  by_id <- order(index$unit, encode_id(index$id, "id")$code)
  c(NextMethod(), list(persons = tabulate(index$person)[by_id], outcomes = sum_by(fit$outcome$y, index$person)[by_id]))
}

#' @export
term_coefficients.cbre <- function(fit) {
  equations <- fit$panel$equations
  c(
    equation_terms(equations$formula), equation_terms(equations$scale, "(sigma)_"),
    equation_terms(equations$dependence, "(rho)_"), if (is_joint(fit)) equation_terms(equations$initial, "initial_")
  )
}

#' @export
boundary_count.cbre <- function(larger, smaller) {
  if (!marginals_nested(larger, smaller)) {
    return(NULL)
  }
  freed <- smaller$fixed[names(smaller$fixed) %in% setdiff(names(coef(larger)), names(larger$fixed))]
  range <- larger$parameters[match(names(freed), larger$parameters$name), ]
  at_edge <- names(freed)[freed == range$lower | freed == range$upper]
  has_copula <- larger$copula$name != "independence"
  if (has_copula && "(sigma)" %in% at_edge || any(startsWith(as.character(at_edge), "(weight)"))) {
    return(Inf)
  }
  if (smaller$copula$name == "independence" && has_copula) {
    return(length(at_edge) + (regular_independence(larger)$on_boundary %||% Inf))
  }
  if (copulas_nested(larger, smaller)) length(at_edge)
}

marginals_nested <- function(larger, smaller) {
  held <- intersect(names(larger$fixed), names(coef(smaller)))
  identical(larger[c("link", "effects")], smaller[c("link", "effects")]) &&
    all(held %in% names(smaller$fixed)) && all(larger$fixed[held] == smaller$fixed[held]) &&
    is_joint(larger) == is_joint(smaller) &&
    all(vapply(c("formula", "scale", if (is_joint(larger)) "initial"), spans, NA, larger = larger, smaller = smaller))
}

copulas_nested <- function(larger, smaller) {
  a <- larger$copula
  b <- smaller$copula
  identical(a[c("name", "rotation", "components")], b[c("name", "rotation", "components")]) &&
    (a$order %||% 0) >= (b$order %||% 0) && spans(larger, smaller, "dependence")
}
