# Events, partial effects and transitions in the Schmidt-Strauss models.

# An index this far from zero makes an outcome certain, whatever the effects.
decisive_index <- 500

#' @export
event_cases.schmidt_strauss <- function(fit, panel, question) { # nolint: object_name_linter.
  require_probabilities(fit, "Probabilities of events")
  history <- ss_history(fit, panel)
  rows <- rows_with_lags(panel, history)
  if (length(rows) == 0) abort("data", "No row of `newdata` has both outcomes one step earlier.")
  single <- question$periods == "each"
  run <- if (single) seq_along(rows) else match(history$spell[rows], unique(history$spell[rows]))
  truth <- state_truths(fit, question)
  probability <- function(panel, shift = c(0, 0)) {
    forecast <- forecast_function(fit, panel, history, rows, run)
    answer <- function(coefficients) {
      cells <- if (single) forecast(coefficients, shift = shift)
      parts <- answer_question(question, function(combine) {
        allowed <- combine(truth$event, truth$given)
        if (single) drop(cells %*% allowed) else rowSums(forecast(coefficients, allowed, shift))
      })
      if (any(parts$given < 1e-150)) abort("event", "`given` is too improbable in some units to condition on.")
      parts$joint / parts$given
    }
    ties <- c(ss_names(fit, "rho"), intersect("(rho_effects)", fit$parameters$name))
    function(coefficients) {
      switch(question$copula,
        fitted = answer(coefficients),
        independence = answer(replace(coefficients, ties, 0)),
        difference = answer(coefficients) - answer(replace(coefficients, ties, 0))
      )
    }
  }
  list(case = replace(rep(NA_integer_, length(panel$index$rows)), rows, run), probability = probability)
}

# Whether the event and the condition hold in each state.
state_truths <- function(fit, question) {
  y <- state_outcomes(0:3) == 1
  outcomes <- stats::setNames(list(y[, 1], y[, 2], rowSums(y), rep(2, 4)), c(names(fit$outcomes), ".count", ".size"))
  given <- if (is.null(question$given)) rep(TRUE, 4) else event_truth(question$given, outcomes, names(outcomes))
  if (!any(given)) abort("event", "`given` can never hold.")
  list(event = event_truth(question$event, outcomes, names(outcomes)), given = given)
}

#' Events and partial effects in Schmidt-Strauss models
#'
#' Average changes in the probability of each outcome, or of any event, as in [partial_effects()].
#' A variable may also be one of the two outcomes. Its effect is the paper's counterfactual: the
#' probability with that outcome set to one, less that with it set to zero, for the same regressors,
#' lags and effects. Fixed effects leave all of these unidentified.
#'
#' @section Events:
#' Here and in [event_prob()], an event names the two outcomes, and may use `.count`. With
#' `periods = "each"` the probability is for one period at the observed lags, as in
#' [predict.schmidt_strauss()]. `"all"` and `"any"` follow each spell forward from its initial state.
#' `copula = "independence"` sets `(rho)` and `(rho_effects)` to zero; a shared random effect stays.
#'
#' @inheritParams event_prob
#' @param fit A fit from [schmidt_strauss()].
#' @param variables Names of variables or outcomes; by default all the variables, and the outcomes too
#'   unless there is an `event`. A named list of pairs of values asks for differences between them.
#' @param event An event; by default each outcome in turn.
#' @param ... Unused.
#' @return A data frame with `term`; `outcome`, unless there is an `event`; the `by` column; `estimate`,
#'   `std.error`, `conf.low` and `conf.high`.
#' @examples
#' fit <- schmidt_strauss(cbind(wife, husband) ~ kids + degree, simulated_months, id = "couple")
#' partial_effects(fit)
#' partial_effects(fit, "husband", by = "degree")
#' partial_effects(fit, "kids", event = ~ wife & husband)
#' event_prob(fit, ~ wife | husband, periods = "all")
#' @export
partial_effects.schmidt_strauss <- function(fit, variables = NULL, event = NULL, # nolint: object_name_linter.
                                            given = NULL, ..., by = NULL, periods = c("each", "all", "any"),
                                            newdata = NULL, vcov = NULL, level = 0.95) {
  check_no_dots(...)
  require_probabilities(fit, "Partial effects")
  outcomes <- names(fit$outcomes)
  events <- if (is.null(event)) lapply(outcomes, outcome_event) else list(event)
  questions <- lapply(events, event_question, given = given, periods = periods)
  panel <- averaging_panel(fit$panel, newdata, if (questions[[1]]$periods != "each") c("id", "time"))
  cases <- lapply(questions, event_cases, fit = fit, panel = panel)
  average <- average_cases(panel, cases[[1]]$case, by)
  variables <- variables %||% c(model_variables(fit$panel), if (is.null(event) && is.null(given)) outcomes)
  contrasts <- ss_contrasts(fit, panel, variables)

  pairs <- expand.grid(event = seq_along(events), term = seq_along(contrasts))
  if (is.null(event)) pairs <- pairs[names(contrasts)[pairs$term] != outcomes[pairs$event], ]
  effects <- Map(function(cases, contrast) {
    shift <- contrast$shift %||% c(0, 0)
    from <- cases$probability(contrast$from, -shift)
    to <- cases$probability(contrast$to, shift)
    function(coefficients) average$mean(to(coefficients) - from(coefficients)) / contrast$distance
  }, cases[pairs$event], contrasts[pairs$term])
  labels <- c(list(term = names(contrasts)[pairs$term]), if (is.null(event)) list(outcome = outcomes[pairs$event]))
  quantity <- function(coefficients) unlist(lapply(effects, function(effect) effect(coefficients)), use.names = FALSE)
  report_quantity(fit, quantity, cross_labels(labels, average$labels), vcov, level)
}

outcome_event <- function(name) structure(call("~", as.name(name)), class = "formula", .Environment = baseenv())

# The contrasts of `variable_contrasts()`, then those that set an outcome by a `shift` of its index.
ss_contrasts <- function(fit, panel, variables) {
  outcomes <- names(fit$outcomes)
  is_outcome <- if (is.character(variables)) variables %in% outcomes else logical(length(variables))
  settings <- lapply(stats::setNames(nm = unique(variables[is_outcome])), function(name) {
    list(from = panel, to = panel, distance = 1, shift = decisive_index * (outcomes == name))
  })
  only_outcomes <- length(variables) > 0 && all(is_outcome)
  c(if (!only_outcomes) variable_contrasts(fit$panel, panel, variables[!is_outcome]), settings)
}

#' Transition probabilities of a dynamic Schmidt-Strauss fit
#'
#' The probability of each pair of outcomes given each pair one step earlier. Every row of the sample
#' is put in the earlier state in turn, with its own regressors and distribution of random effects, and
#' the results are averaged. So they show state dependence alone, without the sorting of units into
#' states that observed transitions include. Fixed effects leave them unidentified.
#'
#' @inheritParams event_prob
#' @param fit A fit from [schmidt_strauss()] with `dynamic = TRUE`.
#' @param x A result of `transition_matrix()`.
#' @param ... Unused.
#' @return A data frame with `from`, `to`, the `by` column, `estimate`, `std.error`, `conf.low` and
#'   `conf.high`. `as.matrix()` gives the estimates as a matrix whose rows sum to one; with `by`, use it on
#'   the rows of one group.
#' @examples
#' fit <- schmidt_strauss(
#'   cbind(wife, husband) ~ kids, simulated_months, "couple", "month", dynamic = TRUE
#' )
#' transitions <- transition_matrix(fit)
#' head(transitions)
#' round(as.matrix(transitions), 2)
#' @export
transition_matrix <- function(fit, newdata = NULL, by = NULL, vcov = NULL, level = 0.95) {
  if (!inherits(check_fit(fit), "schmidt_strauss") || !fit$dynamic) {
    abort("unsupported", "`transition_matrix()` needs a fit from `schmidt_strauss()` with `dynamic = TRUE`.")
  }
  require_probabilities(fit, "Transition probabilities")
  panel <- averaging_panel(fit$panel, newdata, NULL)
  history <- ss_history(fit, panel, needs_lags = FALSE)
  rows <- rows_with_lags(panel, history)
  if (length(rows) == 0) abort("data", "No row of `newdata` has an initial state.")
  average <- average_cases(panel, match(seq_along(panel$index$rows), rows), by)
  forecasts <- lapply(0:3, function(from) {
    history$previous[] <- from
    forecast_function(fit, panel, history, rows)
  })
  quantity <- function(coefficients) unlist(lapply(forecasts, function(cells) average$mean(cells(coefficients))))
  states <- factor(state_labels(fit), state_labels(fit))
  labels <- cross_labels(list(from = rep(states, each = 4), to = rep(states, 4)), average$labels)
  table <- report_quantity(fit, quantity, labels, vcov, level, c(0, 1))
  structure(table, class = c("jointpanel_transitions", "data.frame"))
}

#' @rdname transition_matrix
#' @export
as.matrix.jointpanel_transitions <- function(x, ...) {
  # Printing a data frame passes its formatted columns through here.
  if (!is.numeric(x$estimate) || !is.factor(x$from) || !is.factor(x$to)) {
    return(NextMethod())
  }
  if (anyDuplicated(x[c("from", "to")])) abort("argument", "`x` has several groups. Choose the rows of one.")
  tapply(x$estimate, list(from = x$from, to = x$to), identity)
}
