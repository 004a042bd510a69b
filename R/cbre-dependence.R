#' @export
dependence_cases.cbre <- function(fit, newdata = NULL, by = NULL, ...) {
  check_no_dots(...)
  panel <- averaging_panel(replace(fit$panel, "mundlak", list(NULL)), newdata, NULL, equations = "dependence")
  pairs <- role_pairs(fit)
  measures <- function(theta) {
    unlist(lapply(pairs$parameters, function(own) copula_measures(pairs$copula, theta[own], fit$control$threads)))
  }
  ranges <- cbre_parameters(fit)$copula$table
  chances <- function(values, sample, slopes) {
    state <- index_state(fit, values, sample)
    chances <- chances_over_dependence(fit, state, list(refine = 1), function(theta, rows) {
      count <- list(rows = if (is.null(rows)) sample$rows else length(rows))
      measure_chances(measures, stats::setNames(as.list(theta), state$names), ranges, count, slopes)
    })
    leads <- seq_len(sample$rows) %in% (sample$start + 1)
    lapply(chances, function(chance) c(chance[1], lapply(chance[-1], `*`, leads)))
  }
  labels <- list(term = rep(dependence_terms, length(pairs$parameters)))
  if (length(pairs$parameters) > 1) labels$pair <- rep(names(pairs$parameters), each = 4)
  varying <- fit$covariates[["dependence"]]
  subject <- c(
    "Dependence between the random effects of two members of a cluster.",
    paste(
      "The measures describe the effects, not the outcomes, and are",
      if (varying) "conditional on the covariates of `dependence`." else "marginal: they condition on nothing."
    )
  )
  # Without ids each row of new data is a unit; it has its cluster's covariates either way.
  list(
    panel = panel, case = panel$index$unit[panel$index$person], indices = cbre_indices(fit)[-(1:2)], chances = chances,
    tied = list(dependence = "cluster"), labels = labels, subject = subject, by = by,
    noun = if (varying || !is.null(by)) "cluster"
  )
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
