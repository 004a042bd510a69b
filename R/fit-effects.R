#' Average partial effects
#'
#' The change in the probability of the outcome, or of any event, when a variable of the data
#' changes, averaged over the sample. The variable is followed through every term that uses it, such
#' as interactions, `I(age^2)`, splines and lags, and through every part of the model. Mundlak means
#' stay as they are.
#'
#' A numeric variable gets a derivative. A 0/1 or logical variable gets the difference between its two
#' values, and a factor, or a number that enters as one, the difference between each level and the
#' first.
#'
#' @inheritParams event_prob
#' @param variables Names of variables; by default all that the model uses. A named list of pairs of
#'   values, such as `list(age = c(30, 50))`, asks for the difference from the first to the second.
#' @param event An event as in [event_prob()]; by default the outcome of each row.
#' @param member Roles for whom the variable changes; by default everyone in the cluster.
#' @return A data frame with `term`, the `by` column, `estimate`, `std.error`, `conf.low` and
#'   `conf.high`. A factor's terms are named as in [glm()].
#' @examples
#' fit <- cbre(employed ~ role * kids + age + I(age^2) + degree, simulated_couples,
#'   id = "person", cluster = "couple", time = "year", member = "role"
#' )
#' partial_effects(fit, c("age", "kids"), by = "role")
#' partial_effects(fit, "degree", event = ~ wife & husband, member = "wife")
#' @export
partial_effects <- function(fit, variables = NULL, ...) {
  check_fit(fit)
  UseMethod("partial_effects")
}

#' @rdname partial_effects
#' @export
partial_effects.jointpanel_fit <- function(fit, variables = NULL, event = NULL, given = NULL, ..., by = NULL,
                                           periods = c("each", "all", "any"), member = NULL, newdata = NULL,
                                           vcov = NULL, level = 0.95) {
  check_no_dots(...)
  question <- if (!is.null(event) || !is.null(given) || !missing(periods)) event_question(event, given, periods)
  keys <- if (!is.null(question)) c("id", "cluster", "time", "member") else if (!is.null(member)) "member"
  panel <- averaging_panel(fit$panel, newdata, keys)
  cases <- event_cases(fit, panel, question)
  average <- average_cases(panel, cases$case, by)
  contrasts <- variable_contrasts(fit$panel, panel, variables, rows_of_roles(panel, member))
  effects <- lapply(contrasts, function(contrast) {
    from <- cases$probability(contrast$from)
    to <- cases$probability(contrast$to)
    function(coefficients) average$mean(to(coefficients) - from(coefficients)) / contrast$distance
  })
  quantity <- function(coefficients) unlist(lapply(effects, function(effect) effect(coefficients)), use.names = FALSE)
  report_quantity(fit, quantity, cross_labels(list(term = names(contrasts)), average$labels), vcov, level)
}

# Which rows of the panel's data belong to the given roles.
rows_of_roles <- function(panel, member) {
  if (is.null(member)) {
    return(rep(TRUE, nrow(panel$data)))
  }
  roles <- panel$index$roles
  if (!is.atomic(member) || length(member) == 0 || !all(member %in% roles)) {
    abort("argument", "`member` must name roles of the fit", if (length(roles) > 0) paste0(": ", enumerate(roles)), ".")
  }
  values <- pull_column(panel$data, panel$columns$member, "member")
  values %in% values[panel$index$rows[roles[panel$index$role[panel$index$person]] %in% member]]
}
