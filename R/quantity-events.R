#' Probabilities of joint and conditional events
#'
#' The model's probability of an event, with unit effects integrated out, averaged over the sample with
#' its weights. A conditional probability is taken for each unit at its own regressors, and then averaged.
#' In an event `|` means "or"; a condition goes in `given`. Standard errors come from the delta method, and
#' take the regressors as given. After a Bayesian fit the columns are the posterior mean, standard deviation
#' and equal-tailed interval.
#'
#' A result that depends on a coefficient that was dropped as collinear is `NA`, with a warning.
#'
#' @section Events in each model:
#' * **[cbre()]**: an event names levels of `member`, each `TRUE` when that person's outcome is the event, and
#'   may use `.count` and `.size`, the number of successes and of persons in the cluster in that period. The
#'   fit needs `time`. A period in which a named person is absent is left out, as is a cluster in which `given`
#'   is impossible. The cost of `.count` is polynomial in the size of the cluster. Over several periods it also
#'   grows exponentially with their number, except in pairs, and a job that is too large is refused.
#' * **[schmidt_strauss()]**: an event names the two outcomes, and may use `.count`. With `periods = "each"` it
#'   is for one period at the observed lags. `"all"` and `"any"` follow each spell forward from its initial
#'   state. Fixed effects leave probabilities unidentified.
#' * **[switching_probit()]**: an event names the outcome, the group variable, or both, as in
#'   `~ y & job == "caring"`. The model says nothing of dependence over time, so `periods` must be `"each"`.
#' * **[bivariate_panel()]**: an event names the outcomes, and compares a continuous one with a number by `<`,
#'   `<=`, `>` or `>=`, as in `~ drinks & health < 0`. With a Gaussian copula and `periods = "each"` the
#'   probability has a closed form. Otherwise it is integrated to about 1e-5, so do not condition on what is
#'   nearly that improbable; `refine` in [jointpanel_control()] makes it finer.
#'
#' @param fit A fit.
#' @param event A one-sided formula, such as `~ wife | husband` (at least one of them) or
#'   `~ .count >= 3`.
#' @param given An event to condition on.
#' @param periods `"each"` averages the probability over periods. `"all"` asks that the event hold in
#'   every period of a unit, and `"any"` in at least one; the same then goes for `given`.
#' @param newdata A data frame to average over instead of the sample. Its weights are used if it has
#'   the fit's weight columns.
#' @param by A column, as a string or one-sided formula: one result for each of its values. If the result has
#'   another column of that name, this one gets `by_` in front.
#' @param copula `"independence"` gives the counterfactual without dependence and with the other parameters as
#'   fitted, and `"difference"` the fitted probability less that counterfactual. It makes the effects
#'   independent in [cbre()], and both the effects and the errors in [bivariate_panel()]. It sets `(rho)` and
#'   `(rho_effects)` to zero in [schmidt_strauss()], where a shared random effect stays, and is random sorting
#'   in [switching_probit()].
#' @param vcov The covariance behind the standard errors: a `type` of [vcov.jointpanel_fit()], a
#'   one-sided formula to cluster on, a matrix, a result of [cluster_bootstrap()], or `FALSE` to skip
#'   them. The default is the fit's own.
#' @param level The confidence level.
#' @param draws For a Bayesian fit, how many draws to use, evenly spaced; `Inf` for all.
#' @param ... Unused: a misspelt argument is an error.
#' @return A data frame with `estimate`, `std.error`, `conf.low` and `conf.high`, after the `by` column. It
#'   prints under a heading that states the event, the condition, the periods, the sample and the kind of error.
#' @aliases bivariate-events event_prob.switching_probit
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples,
#'   id = "person", cluster = "couple", time = "year", member = "role"
#' )
#' event_prob(fit, ~wife, given = ~ !husband, by = "year")
#'
#' # At least one partner works in every year, and what assortative mating costs of that
#' event_prob(fit, ~ wife | husband, periods = "all")
#' event_prob(fit, ~ wife | husband, periods = "all", copula = "difference")
#'
#' mixed <- bivariate_panel(cbind(drinks, health) ~ female, simulated_life_events, "person", method = "ml")
#' event_prob(mixed, ~drinks, given = ~ health < 0, by = "female")
#' @export
event_prob <- function(fit, event, given = NULL, periods = c("each", "all", "any"), newdata = NULL, by = NULL,
                       copula = c("fitted", "independence", "difference"), ..., vcov = NULL, level = 0.95,
                       draws = 1000) {
  check_no_dots(...)
  fit <- with_draws(current_fit(check_fit(fit)), draws)
  copula <- check_choice(copula %||% "fitted", c("fitted", "independence", "difference"), "copula")
  question <- event_question(if (!missing(event)) event, given, periods)
  cases <- event_cases(fit, averaging_reader(fit, newdata), list(question))
  chances <- cases$chances
  cases$chances <- function(...) {
    own <- chances(..., independent = copula == "independence")
    if (copula == "difference") list(chain_chances(c(own, chances(..., independent = TRUE)), c(1, -1))) else own
  }
  title <- c(paste0("Probability of ", question_words(question), "."), switch(copula,
    independence = paste0("It is the counterfactual with ", cases$independence, "."),
    difference = paste0("Shown is the fitted probability less the counterfactual with ", cases$independence, ".")
  ))
  average_chances(fit, cases, list(), by, vcov, level, c(-(copula == "difference"), 1), title)
}

event_question <- function(event, given = NULL, periods = "each") {
  list(
    event = check_formula(event, "event", 1), given = if (!is.null(given)) check_formula(given, "given", 1),
    periods = check_choice(periods, c("each", "all", "any"), "periods")
  )
}

question_words <- function(question, event = event_words(question$event[[2]])) {
  when <- c(each = "in one period", all = "in every period", any = "in at least one period")[[question$periods]]
  given <- if (!is.null(question$given)) {
    paste(", given", event_words(question$given[[2]]), if (question$periods == "each") "in that period" else when)
  }
  paste0(event, " ", when, given)
}

# The event that each of the outcomes in `names` has its element of `values`.
outcome_event <- function(names, values = TRUE) {
  parts <- Map(function(name, value) if (value) as.name(name) else call("!", as.name(name)), names, values)
  structure(call("~", Reduce(function(a, b) call("&", a, b), parts)), class = "formula", .Environment = baseenv())
}

cell_labels <- function(names) sprintf("%s=%d,%s=%d", names[1], c(0, 0, 1, 1), names[2], c(0, 1, 0, 1))

# The four cells of two outcomes or members.
cell_cases <- function(fit, read, names) {
  cells <- lapply(0:3, function(cell) event_question(outcome_event(names, c(cell %/% 2, cell %% 2))))
  replace(event_cases(fit, read, cells), "labels", list(cell_labels(names)))
}

# Whether a question's `event` and `given` hold in each row of `outcomes`.
question_truths <- function(question, outcomes, known = names(outcomes)) {
  event <- event_truth(question$event, outcomes, known)
  list(event = event, given = if (is.null(question$given)) event | TRUE else event_truth(question$given, outcomes, known))
}

possible_truths <- function(...) {
  truths <- question_truths(...)
  if (!any(truths$given)) abort("event", "`given` can never hold: it is impossible for every set of outcomes.")
  truths
}

# Rows are evaluated one at a time, so that any(), all() and sum() mean what they say.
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

# The `chances` of questions, for a model whose `always(tables, ...)` gives the chance that each logical table
# holds in all of a case's periods. A condition must be more probable than `least`, which the model resolves.
answer_questions <- function(questions, truths, always, least) {
  wanted <- Map(function(question, truth) {
    tables <- with(truth, if (question$periods == "any") list(!event, !given, !event & !given) else list(event & given, given))
    if (is.null(question$given)) tables[1] else tables
  }, questions, truths)
  tables <- unique(unlist(wanted, recursive = FALSE))
  places <- lapply(wanted, vapply, function(table) Position(function(other) identical(other, table), tables), 1L)
  opposite <- function(chance) chain_chances(list(chance), -1, 1 - chance$value)
  function(values, sample, slopes, independent = FALSE) {
    chances <- always(tables, values, sample, slopes, independent)
    Map(function(question, places) {
      own <- chances[places]
      if (question$periods == "any") {
        given <- opposite(own[[min(2, length(own))]])
        own <- if (length(own) == 1) list(given) else list(chain_chances(c(list(given), own[-2]), c(1, -1, 1)), given)
      }
      if (length(own) == 1) own[[1]] else conditional_chance(own[[1]], own[[2]], least)
    }, questions, places)
  }
}

conditional_chance <- function(joint, given, least) {
  if (any(given$value < least)) abort("event", "`given` is too improbable in some units to condition on.")
  ratio <- pmin(pmax(joint$value / given$value, 0), 1)
  chain_chances(list(joint, given), list(1 / given$value, -ratio / given$value), ratio)
}
