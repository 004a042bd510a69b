# Events over the members and periods of a cluster (Pereda-Fernández 2019, equation 3).

#' @export
event_cases.cbre <- function(fit, panel, question) { # nolint: object_name_linter.
  if (is.null(question)) {
    return(
      list(case = seq_along(panel$index$rows), probability = function(panel) row_probabilities(fit, panel$equations))
    )
  }
  cases <- cluster_cases(fit, panel, question)
  probability <- function(panel) {
    layout <- event_layout(fit, panel, cases)
    answer <- function(coefficients, independent) {
      parts <- answer_question(question, function(combine) {
        case_probabilities(fit, layout, cases, combine, coefficients, independent)
      })
      if (any(parts$given < 1e-250)) abort("event", "`given` is too improbable in some clusters to condition on.")
      parts$joint / parts$given
    }
    function(coefficients) {
      fitted <- answer(coefficients, question$copula == "independence")
      if (question$copula == "difference") fitted - answer(coefficients, TRUE) else fitted
    }
  }
  c(cases, list(probability = probability))
}

# The probability that `combine(event, given)` holds in all the periods of each case.
case_probabilities <- function(fit, layout, cases, combine, coefficients, ...) {
  truths <- lapply(cases$truths, function(truth) {
    list(size = truth$size, table = as.integer(combine(truth$event, truth$given)))
  })
  layout_probabilities(fit, layout, list(named = length(cases$named), truths = truths), coefficients, ...)
}

# Which rows enter an event and in which case, and its truth for each number of persons present.
cluster_cases <- function(fit, panel, question) {
  index <- panel$index
  if (is.null(index$period)) abort("argument", "Events match persons by period, so the fit needs `time`.")
  used <- c(all.vars(question$event), all.vars(question$given))
  named <- which(index$roles %in% used)
  if (length(named) > 10) abort("limit", "An event can name at most 10 members. Use `.count` for more.")
  everyone <- any(c(".count", ".size") %in% used) || length(named) == 0
  # The named members come first, in the order of their roles.
  rank <- match(index$role %||% integer(length(index$unit)), named, nomatch = length(named) + 1)
  is_named <- rank <= length(named)
  if (anyDuplicated(number_rows(index$unit, rank)[is_named])) {
    abort("event", "A role that the event names is held by several persons of one cluster. Use `.count`.")
  }
  unit <- index$unit[index$person]
  occasion <- number_rows(unit, index$period)
  complete <- sum_by(as.numeric(is_named[index$person]), occasion) == length(named)
  included <- complete[occasion] & (everyone | is_named[index$person])
  size <- sum_by(as.numeric(included), occasion)
  sizes <- setdiff(sort(unique(size)), 0)
  truths <- lapply(sizes, period_truths, question = question, named = index$roles[named], roles = index$roles)

  case <- if (question$periods == "each") occasion else unit
  possible <- vapply(truths, function(truth) any(truth$given), NA)[match(size[occasion], sizes)]
  blocked <- if (question$periods == "any") {
    !case %in% case[included & possible]
  } else {
    case %in% case[included & !possible]
  }
  included <- included & !blocked
  report_left_out(occasion, included)
  case <- ifelse(included, match(case, unique(case[included])), NA_integer_)
  list(case = case, occasion = occasion, rank = rank, named = named, size = size, truths = truths)
}

report_left_out <- function(occasion, included) {
  if (!any(included)) abort("event", "No cluster has the named members together in a period where `given` can hold.")
  lost <- max(occasion) - length(unique(occasion[included]))
  if (lost > 0) {
    inform(
      "dropped", "Left out ", count_of(lost, "cluster-period"),
      " where a named member is absent or `given` cannot hold."
    )
  }
}

# The named outcomes vary fastest, as bits, and then the number of the others' successes.
period_truths <- function(size, question, named, roles) {
  grid <- expand.grid(c(rep(list(c(FALSE, TRUE)), length(named)), list(0:(size - length(named)))))
  outcomes <- c(
    stats::setNames(as.list(grid[seq_along(named)]), named), list(.count = rowSums(grid), .size = rep(size, nrow(grid)))
  )
  known <- c(".count", ".size", roles)
  given <- if (is.null(question$given)) rep(TRUE, nrow(grid)) else event_truth(question$given, outcomes, known)
  list(size = size, event = event_truth(question$event, outcomes, known), given = given)
}

# Whether the `"event"` or the `"given"` held in each case of one period, for the outcomes `y`.
observed_truth <- function(cases, panel, y, which) {
  rows <- which(!is.na(cases$case))
  stride <- 2^(cases$rank[panel$index$person[rows]] - 1)
  place <- sum_by(y[rows] * stride, cases$case[rows]) + 1
  size <- cases$size[cases$occasion[rows]][first_of(cases$case[rows])]
  holds <- logical(length(place))
  for (truth in cases$truths) holds[size == truth$size] <- truth[[which]][place[size == truth$size]]
  holds
}

# Each case becomes a cluster of its own, whose entries are coded by period.
event_layout <- function(fit, panel, cases) {
  index <- panel$index
  rows <- which(!is.na(cases$case))
  rows <- rows[order(cases$case[rows], cases$rank[index$person[rows]], index$person[rows], method = "radix")]
  case <- cases$case[rows]
  person <- index$person[rows]
  by_period <- order(case, index$period[rows], method = "radix")
  occasions <- number_stretches(list(cases$occasion[rows]), by_period)
  period <- integer(length(rows))
  period[by_period] <- occasions - occasions[first_of(case[by_period])][case[by_period]]

  opens <- changes(case) | changes(person)
  persons <- person_table(panel, fit$copula)
  check_known_roles(fit, panel, max(tabulate(case[opens])))
  members <- list(
    unit = case[opens], role = persons$role[person[opens]], scale = persons$scale[person[opens], , drop = FALSE]
  )
  regressors <- distinct_regressors(panel$equations$formula)
  entries <- list(row = regressors$row[rows], code = period, member = cumsum(opens))
  dependence <- cluster_covariates(panel)[index$unit[person[first_of(case)]], , drop = FALSE]
  c(nest_entries(entries, members, dependence), regressors, list(periods = max(period) + 2))
}

# New data must stay within what the fitted copula describes.
check_known_roles <- function(fit, panel, size) {
  if (!isTRUE(panel$is_new)) {
    return(invisible())
  }
  if (needs_roles(fit$copula) || pairs_only(fit$copula)) check_copula_serves(fit$copula, panel$index)
  if (size > 2 && fit$size <= 2 && fit$copula$name != "independence") {
    abort("limit", "The copula was fitted to pairs, but `newdata` has a cluster of ", size, ".")
  }
}
