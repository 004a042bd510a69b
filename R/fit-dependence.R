#' Measures of dependence
#'
#' Kendall's tau, Spearman's rho, and the lower and upper tail dependence between two members. With
#' `dependence` covariates they are averaged over clusters.
#'
#' @inheritParams event_prob
#' @return A data frame with `term` (`tau`, `spearman`, `lower_tail`, `upper_tail`), `estimate`,
#'   `std.error`, `conf.low` and `conf.high`. An unstructured copula adds the column `pair`.
#' @examples
#' fit <- cbre(
#'   employed ~ role + age, simulated_couples, id = "person", cluster = "couple", copula = "gumbel"
#' )
#' dependence(fit)
#' @export
dependence <- function(fit, ...) {
  check_fit(fit)
  UseMethod("dependence")
}

dependence_terms <- c("tau", "spearman", "lower_tail", "upper_tail")

copula_measures <- function(copula, theta, threads) {
  independent <- if (has_single_rho(copula)) unname(independence_values(copula, "(rho)"))
  if (copula$name == "independence" || identical(theta, independent)) {
    return(numeric(4))
  }
  call_rust(rust_copula_dependence, list(copula = copula, theta = theta, threads = threads))
}
