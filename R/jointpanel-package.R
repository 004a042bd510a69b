#' jointpanel: panel models for binary outcomes that depend on each other
#'
#' The models are [cbre()], [schmidt_strauss()], [switching_probit()] and [bivariate_panel()];
#' `vignette("jointpanel")` says which answers which question. [jointpanel-data] gives the rules for input,
#' [jointpanel-methods] what every fit supports, [jointpanel-interop] the packages that fits work with, and
#' [jointpanel_control()] the numerical settings. [eusilc_couples()] and [cps_couples()] read survey files.
#'
#' @section Conditions:
#' Every error has the class `jointpanel_error`, every warning `jointpanel_warning` and every
#' message `jointpanel_message`, after a specific class such as `jointpanel_error_duplicates` or
#' `jointpanel_warning_convergence`.
#'
#' @useDynLib jointpanel, .registration = TRUE
#' @importFrom stats coef confint fitted formula logLik model.frame model.matrix nobs predict
#' @importFrom stats residuals simulate terms update vcov
#' @keywords internal
"_PACKAGE"
