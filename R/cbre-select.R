# What `select_copula()` tries for a copula random-effects fit.

#' @export
copula_alternatives.cbre <- function(fit, copulas, links, effects) {
  families <- c("gaussian", "t", "clayton", "frank", "gumbel", "joe", "amh")
  list(
    copula = copulas %||% lapply(if (is.null(fit$panel$columns$cluster)) "independence" else families, copula_family),
    link = lapply(links %||% c("logit", "probit"), check_choice, c("logit", "probit"), "links"),
    effects = lapply(effects %||% fit$effects, check_choice, c("normal", "laplace"), "effects")
  )
}

#' @export
changes_for_copula.cbre <- function(fit, copula) {
  c(list(fixed = without_copula(fit)$fixed), if (copula$name == "independence") list(dependence = NULL))
}
