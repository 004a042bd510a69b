#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @method ranef jointpanel_fit
#' @export
ranef.jointpanel_fit <- function(object, ...) {
  abort("unsupported", "`", object$fitter, "()` does not model unit effects, so there are none to predict.")
}
