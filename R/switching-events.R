#' Events and dependence in a switching probit
#'
#' `event_prob()` averages over rows the probability of an event that names the outcome, the group
#' variable, or both. The model says nothing of dependence over time, so an event is within one period.
#' `dependence()` restates each `(rho)`, the correlation of a group's outcome error with the selection
#' error, as Kendall's tau and Spearman's rho; normal errors have no tail dependence.
#'
#' @inheritParams event_prob
#' @param fit A fit from [switching_probit()].
#' @param event A one-sided formula, such as `~ y & job == "caring"`. The outcome's name is `TRUE` for the event.
#' @param periods Only `"each"`.
#' @param copula `"independence"` gives the counterfactual of random sorting, with every `(rho)` zero and
#'   the other parameters as fitted, and `"difference"` the fitted probability less that counterfactual.
#' @param ... Unused.
#' @return A data frame with `estimate`, `std.error`, `conf.low` and `conf.high`, after the `by` column,
#'   or for `dependence()` after `term` and `group`.
#' @examples
#' fit <- switching_probit(satisfied ~ female + ability,
#'   job ~ female + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker"
#' )
#' event_prob(fit, ~satisfied, given = ~ job != "other", by = "female")
#' dependence(fit)
#' @export
event_prob.switching_probit <- function(fit, event, given = NULL, periods = "each", # nolint: object_name_linter.
                                        newdata = NULL, by = NULL, copula = c("fitted", "independence", "difference"),
                                        ..., vcov = NULL, level = 0.95) {
  check_no_dots(...)
  question <- event_question(if (!missing(event)) event, given, periods, copula)
  if (question$periods != "each") {
    abort("unsupported", "A switching probit has no model of dependence over time, so `periods` must be \"each\".")
  }
  probability <- switching_event(fit, question)$probability
  panel <- averaging_panel(fit$panel, newdata, character())
  average <- average_cases(panel, seq_along(panel$index$rows), by)
  without <- function(zeroed) {
    state <- switching_state(fit, panel, replace(coef(fit), zeroed, 0))
    linear <- linearise(state, probability(state), average$mean)
    linear[, 1 + zeroed] <- 0
    linear
  }
  rhos <- which(fit$parameters$block == "rho")
  linear <- switch(question$copula,
    fitted = without(integer()),
    independence = without(rhos),
    difference = without(integer()) - without(rhos)
  )
  report_linearised(fit, linear, average$labels, vcov, level, c(if (question$copula == "difference") -1 else 0, 1))
}

# An event's `probability` in a state, and the groups in which it depends on their `outcomes`.
switching_event <- function(fit, question) {
  cells <- expand.grid(y = 0:1, group = seq_along(fit$groups$labels))
  values <- stats::setNames(list(cells$y == 1, fit$groups$values[cells$group]), c(fit$outcome$name, fit$groups$name))
  # Ordered levels compare by their order, not as text.
  if (fit$type == "ordered" && is.character(values[[2]])) {
    values[[2]] <- lapply(values[[2]], ordered, levels = fit$groups$labels)
  }
  given <- if (!is.null(question$given)) event_truth(question$given, values, names(values))
  if (!is.null(given) && !any(given)) abort("event", "`given` holds for no outcome and group, so it is impossible.")
  holds <- event_truth(question$event, values, names(values)) & (given %||% TRUE)
  splits <- function(truth) cells$group[cells$y == 1][truth[cells$y == 1] != truth[cells$y == 0]]
  list(
    probability = function(state) cells_probability(state, cells[holds, ], if (!is.null(given)) cells[given, ]),
    outcomes = union(splits(holds), splits(given))
  )
}

#' @rdname event_prob.switching_probit
#' @export
dependence.switching_probit <- function(fit, ..., vcov = NULL, level = 0.95) { # nolint: object_name_linter.
  check_no_dots(...)
  if (fit$method == "separate") abort("unsupported", "Separate probits estimate no correlation.")
  measures <- function(coefficients) {
    rho <- unname(coefficients[fit$parameters$block == "rho"])
    c(2 / pi * asin(rho), 6 / pi * asin(rho / 2), numeric(2 * length(rho)))
  }
  labels <- cross_labels(list(term = dependence_terms), list(group = fit$groups$labels))
  report_quantity(fit, measures, labels, vcov, level, c(-1, 1))
}
