#' Probabilities of joint and conditional events
#'
#' The model's probability of an event, averaged over the sample with its weights. A conditional
#' probability is taken for each unit at its own regressors, and then averaged. Standard errors come
#' from the delta method, and take the regressors as given.
#'
#' @section Events in copula models:
#' An event names levels of `member`, each `TRUE` when that person's outcome is the event, and may
#' use `.count` and `.size`: the number of successes and of persons in the cluster in that period.
#' The fit needs `time`. A period in which a named person is absent is left out, as is a cluster in
#' which `given` is impossible.
#'
#' The cost of `.count` is polynomial in the size of the cluster. Over several periods at once it
#' also grows exponentially with their number, except in pairs, and a job that is too large is
#' refused with its size.
#'
#' @param fit A fit.
#' @param event A one-sided formula, such as `~ wife | husband` (at least one of them) or
#'   `~ .count >= 3`.
#' @param given An event to condition on.
#' @param periods `"each"` averages the probability over periods. `"all"` asks that the event hold in
#'   every period of a unit, and `"any"` in at least one; the same then goes for `given`.
#' @param newdata A data frame to average over instead of the sample. Its weights are used if it has
#'   the fit's weight columns.
#' @param by A column, as a string or one-sided formula: one result for each of its values.
#' @param copula `"independence"` gives the counterfactual with independent effects and the other
#'   parameters as fitted, and `"difference"` the fitted probability less that counterfactual.
#' @param vcov The covariance behind the standard errors: a `type` of [vcov.jointpanel_fit()], a
#'   one-sided formula to cluster on, a matrix, a result of [cluster_bootstrap()], or `FALSE` to skip
#'   them. The default is the fit's own.
#' @param level The confidence level.
#' @param ... Arguments of methods.
#' @return A data frame with `estimate`, `std.error`, `conf.low` and `conf.high`, after the `by` column.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples,
#'   id = "person", cluster = "couple", time = "year", member = "role"
#' )
#' event_prob(fit, ~wife, given = ~ !husband, by = "year")
#'
#' # At least one partner works in every year, and what assortative mating costs of that
#' event_prob(fit, ~ wife | husband, periods = "all")
#' event_prob(fit, ~ wife | husband, periods = "all", copula = "difference")
#' @export
event_prob <- function(fit, event, given = NULL, periods = c("each", "all", "any"), newdata = NULL, by = NULL, ...) {
  check_fit(fit)
  UseMethod("event_prob")
}

#' @rdname event_prob
#' @export
event_prob.jointpanel_fit <- function(fit, event, given = NULL, periods = c("each", "all", "any"), newdata = NULL,
                                      by = NULL, copula = c("fitted", "independence", "difference"), ...,
                                      vcov = NULL, level = 0.95) {
  check_no_dots(...)
  question <- event_question(if (!missing(event)) event, given, periods, copula)
  panel <- averaging_panel(fit$panel, newdata, c("id", "cluster", "time", "member"))
  cases <- event_cases(fit, panel, question)
  average <- average_cases(panel, cases$case, by)
  probability <- cases$probability(panel)
  range <- c(if (question$copula == "difference") -1 else 0, 1)
  report_quantity(
    fit, function(coefficients) average$mean(probability(coefficients)), average$labels, vcov, level, range
  )
}

event_question <- function(event, given = NULL, periods = "each", copula = "fitted") {
  list(
    event = check_formula(event, "event", 1), given = if (!is.null(given)) check_formula(given, "given", 1),
    periods = check_choice(periods, c("each", "all", "any"), "periods"),
    copula = check_choice(copula %||% "fitted", c("fitted", "independence", "difference"), "copula")
  )
}

# What a model supplies for events. With `question` NULL, the event is the outcome itself.
#
# Returns `case`, the case (a unit, or a unit in a period) of each row of `panel` or NA, and
# `probability(panel)`, which for any panel of the same rows gives a function from the coefficients
# to the probability in each case.
event_cases <- function(fit, panel, question) UseMethod("event_cases")

# Whether the event holds in each row of `outcomes`. Rows are evaluated one at a time, so that any(),
# all() and sum() mean what they say.
event_truth <- function(event, outcomes, known) {
  unknown <- setdiff(all.vars(event), names(outcomes))
  unknown <- Filter(function(name) !is.atomic(get0(name, environment(event), ifnotfound = list())), unknown)
  if (length(unknown) > 0) {
    abort("event", "The event uses ", enumerate(unknown), ", but can name only ", enumerate(known, 12), ".")
  }
  holds <- function(...) {
    value <- with_context(eval(event[[2]], list(...), environment(event)), "event", "Could not evaluate the event")
    if (!(is.logical(value) || is.numeric(value)) || length(value) != 1 || !value %in% 0:1) {
      abort("event", "`", deparse1(event), "` must be TRUE or FALSE for every set of outcomes.")
    }
    value == 1
  }
  unlist(.mapply(holds, outcomes, NULL))
}

# Any question from `always(truth)`: the probability that `truth(event, given)` holds in all of a
# case's periods, where `truth` combines the two logical tables.
answer_question <- function(question, always) {
  conditional <- !is.null(question$given)
  if (question$periods != "any") {
    joint <- always(function(event, given) event & given)
    return(list(joint = joint, given = if (conditional) always(function(event, given) given) else 1))
  }
  never <- always(function(event, given) !event)
  if (!conditional) {
    return(list(joint = 1 - never, given = 1))
  }
  given <- 1 - always(function(event, given) !given)
  list(joint = pmin(pmax(given - never + always(function(event, given) !event & !given), 0), given), given = given)
}
