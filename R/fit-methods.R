#' Methods that every fit has
#'
#' A fit is plain R data that includes its data frame. It can be saved with [saveRDS()] and used,
#' or updated, in another R process. `fit$caveats` holds the warnings that it gave. `fit$converged` is `TRUE` only if
#' the optimiser reached a maximum and a finer grid confirmed the integration. To get its matrix of regressors, use
#' `model.matrix()`.
#'
#' @param object,x,formula A fit.
#' @param equation In a model with several equations, the position of one or the name of its outcome.
#' @param ... Ignored.
#' @return
#' * `coef()`: every parameter on its natural scale, including any that `fixed` set.
#' * `logLik()`: the log-likelihood, with the number of estimated parameters as `df`.
#'   `AIC()` and `BIC()` refuse a likelihood that is weighted, partial or not maximised.
#' * `nobs()`: the number of rows modelled, counting frequencies.
#' * `formula()`: the `formula` argument in the form that it was given, which may be a list of two.
#' * `terms()` and `model.matrix()`: those of one equation, by default the first.
#' * `model.frame()`: the variables of one equation, or by default of all. Its rows, like those of
#'   `model.matrix()`, are the sample's, in the order of the data.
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
  frequency <- object$panel$frequency
  rows <- if (all(frequency == 1)) length(index$rows) else sum(frequency[index$unit[index$person]])
  if (rows <= .Machine$integer.max) as.integer(rows) else rows
}

#' @rdname jointpanel-methods
#' @export
formula.jointpanel_fit <- function(x, ...) x$arguments$formula

#' @rdname jointpanel-methods
#' @export
terms.jointpanel_fit <- function(x, equation = 1, ...) chosen_equations(x, equation)[[1]]$terms

#' @rdname jointpanel-methods
#' @export
model.frame.jointpanel_fit <- function(formula, equation = NULL, ...) {
  fit <- current_fit(formula)
  panel <- fit$panel
  equations <- chosen_equations(fit, equation)
  frames <- equation_frames(panel, equations, panel, outcomes = TRUE)
  frame <- frames[[1]]
  for (other in frames[-1]) frame[setdiff(names(other), names(frame))] <- other[setdiff(names(other), names(frame))]
  structure(frame[sort(panel$index$rows), , drop = FALSE], terms = equations[[1]]$terms, na.action = panel$na_action)
}

#' @rdname jointpanel-methods
#' @export
model.matrix.jointpanel_fit <- function(object, equation = 1, ...) {
  panel <- object$panel
  panel$na_action <- NULL
  in_caller_order(panel, chosen_equations(current_fit(object), equation)[[1]]$x)
}

# The equations that have an outcome: all, or the one with the given position, name or outcome.
chosen_equations <- function(fit, equation) {
  equations <- outcome_equations(fit$panel)
  if (is.null(equation)) {
    return(equations)
  }
  outcomes <- vapply(equations, function(equation) deparse1(equation$terms[[2]], backtick = FALSE), "")
  found <- if (is.atomic(equation) && length(equation) == 1) {
    if (is.numeric(equation)) seq_along(equations) == equation else names(equations) == equation | outcomes == equation
  }
  if (!isTRUE(any(found))) abort("argument", "`equation` must be a position or a name among ", enumerate(outcomes), ".")
  equations[which(found)[1]]
}
