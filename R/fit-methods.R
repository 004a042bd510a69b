#' Methods that every fit has
#'
#' A fit is plain R data that includes its data frame. It can be saved with [saveRDS()] and used,
#' or updated, in another R process. `fit$converged` is `TRUE` only if the optimiser reached a
#' maximum and a finer grid confirmed the integration.
#'
#' @param object,x,formula A fit.
#' @param ... Ignored.
#' @return
#' * `coef()`: every parameter on its natural scale, including any that `fixed` set.
#' * `logLik()`: the log-likelihood, with the number of estimated parameters as `df`.
#' * `nobs()`: the number of rows modelled, counting frequencies.
#' * `model.frame()` and `model.matrix()`: the rows of the sample, in the caller's order.
#' @seealso [summary.jointpanel_fit()], [vcov.jointpanel_fit()], [confint.jointpanel_fit()],
#'   [update.jointpanel_fit()], and each model's `predict()` and `simulate()`.
#' @examples
#' fit <- cbre(employed ~ age + kids, simulated_couples, id = "person", cluster = "couple")
#' coef(fit)
#' AIC(fit)
#' @name jointpanel-methods
NULL

#' @rdname jointpanel-methods
#' @export
coef.jointpanel_fit <- function(object, ...) object$coefficients

#' @rdname jointpanel-methods
#' @export
logLik.jointpanel_fit <- function(object, ...) {
  structure(object$loglik, df = sum(object$status != "fixed"), nobs = nobs(object), class = "logLik")
}

#' @rdname jointpanel-methods
#' @export
nobs.jointpanel_fit <- function(object, ...) {
  index <- object$panel$index
  rows <- sum(object$panel$frequency[index$unit[index$person]])
  if (rows <= .Machine$integer.max) as.integer(rows) else rows
}

#' @rdname jointpanel-methods
#' @export
formula.jointpanel_fit <- function(x, ...) x$arguments$formula

#' @rdname jointpanel-methods
#' @export
terms.jointpanel_fit <- function(x, ...) x$panel$equations[[1]]$terms

#' @rdname jointpanel-methods
#' @export
model.frame.jointpanel_fit <- function(formula, ...) {
  panel <- formula$panel
  frame <- equation_frames(panel, panel$equations[1], panel$data, outcomes = TRUE)[[1]]
  structure(frame[sort(panel$index$rows), , drop = FALSE], terms = terms(formula), na.action = panel$na_action)
}

#' @rdname jointpanel-methods
#' @export
model.matrix.jointpanel_fit <- function(object, ...) {
  panel <- object$panel
  panel$na_action <- NULL
  in_caller_order(panel, panel$equations[[1]]$x)
}
