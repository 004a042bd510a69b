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

#' @export
refit_specification.cbre <- function(fit, changes, memory) {
  # Any warning may have come from reading the panel, and the refit must then give it too.
  keeps_panel <- identical(changes$mundlak, fit$arguments$mundlak) && !is.null(fit$panel$columns$cluster) &&
    !fit$covariates[["dependence"]] && !is.null(fit$caveats) && length(fit$caveats) == 0
  if (!keeps_panel) {
    return(NextMethod())
  }
  fit <- remembered(memory, "fit", current_fit(fit))
  changed <- c("copula", "link", "effects", "start", "fixed")
  finished_fit(fit_cbre(fit$call, replace(fit$arguments, changed, changes[changed]), fit$panel, fit, memory))
}
