#' @rdname dependence
#' @export
dependence.cbre <- function(fit, newdata = NULL, by = NULL, ..., # nolint: object_name_linter.
                            vcov = NULL, level = 0.95) {
  check_no_dots(...)
  panel <- averaging_panel(replace(fit$panel, "mundlak", list(NULL)), newdata, NULL, equations = "dependence")
  # Without ids each row of new data is a unit; it has its cluster's covariates either way.
  average <- average_cases(panel, panel$index$unit[panel$index$person], by)
  covariates <- cluster_covariates(panel)
  block <- fit$parameters$block
  pairs <- role_pairs(fit)
  quantity <- function(coefficients) {
    state <- copula_state(coefficients, block, covariates)
    check_state(fit, state)
    unlist(lapply(pairs$parameters, function(own) {
      measures <- function(theta, places, shares) {
        rep(copula_measures(pairs$copula, theta[own], fit$control$threads), length(places))
      }
      parts <- over_dependence(fit, state, seq_len(nrow(covariates)), list(refine = 1), measures)
      average$mean(combine_parts(parts, nrow(covariates), 4))
    }), use.names = FALSE)
  }
  terms <- list(term = rep(dependence_terms, length(pairs$parameters)))
  if (length(pairs$parameters) > 1) terms$pair <- rep(names(pairs$parameters), each = 4)
  labels <- cross_labels(terms, average$labels)
  report_quantity(fit, quantity, labels, vcov, level, list(ifelse(labels$term %in% dependence_terms[1:2], -1, 0), 1))
}

# The copula of two members, and for each kind of pair the places of its parameters in `theta`.
role_pairs <- function(fit) {
  copula <- fit$copula
  if (copula$structure == "exchangeable") {
    return(list(copula = copula, parameters = list(TRUE[copula$name != "independence"])))
  }
  names <- utils::combn(fit$panel$index$roles, 2, paste, collapse = ":")
  places <- lapply(1:3, function(pair) c(pair, if (copula$name == "t") 4))
  list(copula = copula_family(copula$name), parameters = stats::setNames(places, names))
}
