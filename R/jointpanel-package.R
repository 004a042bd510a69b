#' jointpanel: panel models for binary outcomes that depend on each other
#'
#' [cbre()] fits random-effects logit and probit models in which a copula joins the effects of the
#' members of a cluster. [jointpanel-data] gives the rules for input, [jointpanel-methods] what every
#' fit supports, and [jointpanel_control()] the numerical settings.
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
