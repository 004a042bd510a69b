# What `select_copula()` tries for a bivariate panel model.

#' @export
copula_alternatives.bivariate_panel <- function(fit, copulas, links, effects) {
  if (!is.null(links) || !is.null(effects)) {
    abort(
      "argument", "`links` and `effects` apply only to `cbre()`: in `bivariate_panel()` the link is probit and the ",
      "effects are normal."
    )
  }
  both_binary <- all(vapply(fit$outcomes, is_binary, NA))
  copulas <- copulas %||% c(
    lapply(c("gaussian", "independence"), copula_family), if (!both_binary) copulas_for_continuous_outcome(fit)
  )
  list(copula = lapply(copulas, check_error_copula, both_binary))
}

copulas_for_continuous_outcome <- function(fit) {
  # A copula of one sign stops at independence, so only the Gaussian fit tells which sign the data have.
  if (!identical(fit$copula, copula_family("gaussian")) || "(rho)" %in% names(fit$fixed)) {
    changes <- c(list(copula = "gaussian", start = NULL), changes_for_copula(fit))
    fit <- suppressMessages(suppressWarnings(call_fitter(fit, changes)))
  }
  rotations <- if (coef(fit)[["(rho)"]] < 0) c(90, 270) else c(0, 180)
  one_sided <- Map(copula_family, rep(c("clayton", "gumbel", "joe"), each = 2), rotations, USE.NAMES = FALSE)
  c(lapply(c("frank", "amh"), copula_family), one_sided)
}

#' @export
changes_for_copula.bivariate_panel <- function(fit, copula) {
  kept <- names(fit$fixed) != "(rho)"
  # A fit with every parameter fixed may have been asked for as Bayesian.
  list(fixed = if (any(kept)) fit$fixed[kept], method = "ml")
}
