#' Confidence intervals for parameters
#'
#' @param object A fit.
#' @param parm Names or positions of parameters; all by default.
#' @param level The confidence level.
#' @param method `"wald"` uses the standard errors, and is cut to the parameter's range. It gives
#'   `NA` for a parameter that is fixed or on a boundary. `"profile"` inverts the likelihood-ratio
#'   test, refitting the other parameters; it also serves an estimate on a boundary, and ends at
#'   the end of the range where the likelihood does not fall far enough.
#' @param ... For Wald intervals, `type`, `cluster` and `adjust` of [vcov.jointpanel_fit()].
#' @return A matrix with a row for each parameter.
#' @examples
#' fit <- cbre(employed ~ age + kids, simulated_couples, id = "person", cluster = "couple")
#' confint(fit)
#' confint(fit, "(rho)", method = "profile")
#' @export
confint.jointpanel_fit <- function(object, parm, level = 0.95, method = c("wald", "profile"), ...) {
  level <- check_between(level, "level", 0, 1)
  names <- names(coef(object))
  chosen <- if (missing(parm)) names else if (is.numeric(parm)) names[parm] else parm
  if (!is.character(chosen) || !all(chosen %in% names)) {
    abort("argument", "`parm` must be names or positions among ", enumerate(names, 40), ".")
  }
  limits <- switch(check_choice(method, c("wald", "profile"), "method"),
    wald = wald_limits(object, level, ...)[match(chosen, names), , drop = FALSE],
    profile = profile_limits(object, chosen, level, ...)
  )
  tails <- 50 * c(1 - level, 1 + level)
  dimnames(limits) <- list(chosen, paste(format(tails, trim = TRUE, scientific = FALSE, digits = 3), "%"))
  limits
}

wald_limits <- function(fit, level, type = NULL, cluster = NULL, adjust = FALSE, ...) {
  check_no_dots(...)
  reach <- stats::qnorm((1 + level) / 2) * sqrt(diag(vcov(fit, type, cluster, adjust)))
  reach[fit$status != "free"] <- NA
  cbind(pmax(coef(fit) - reach, fit$parameters$lower), pmin(coef(fit) + reach, fit$parameters$upper))
}
