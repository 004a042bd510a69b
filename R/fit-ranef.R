#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @method ranef jointpanel_fit
#' @export
ranef.jointpanel_fit <- function(object, ...) { # nolint: object_name_linter.
  abort("unsupported", "`", object$fitter, "()` does not model unit effects, so there are none to predict.")
}
