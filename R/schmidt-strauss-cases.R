# What the Schmidt-Strauss models supply to the verbs.

require_probabilities <- function(fit, what) {
  if (has_fixed_effects(fit)) {
    abort(
      "identification", what, " depend on the distribution of the effects, which fixed effects leave unidentified. ",
      "Use `effects = \"random\"` or `\"bivariate\"`."
    )
  }
}

# The rows of `panel` that have their lags, with the seven indices of `ss_blocks()` and the effects' parameters.
ss_cases <- function(fit, panel, needs_lags = TRUE) {
  history <- ss_history(fit, panel, needs_lags)
  rows <- if (is.null(history$previous)) seq_along(panel$index$rows) else which(!is.na(history$previous))
  outcomes <- names(fit$outcomes)
  means <- if (has_random_effects(fit) && length(rows) > 0) {
    lapply(outcomes, effect_mean_block, fit = fit, initial = history$initial[rows], count = length(rows))
  }
  columns <- as.character(seq_along(means[[1]]$names))
  of_outcome <- function(j) {
    join_indices(
      equation_index(fit, outcomes[j], function(columns) sprintf("%s_%s", outcomes[j], columns)),
      new_index("(set)", outcomes[j], NA), new_index("(initial)", columns, means[[j]]$names),
      if (j == 2 && fit$effects %in% c("shared", "random")) covariate_index(fit, "(kappa)", "(kappa)")
    )
  }
  of_lag <- function(outcome, lagged) {
    name <- function(columns) lag_names(outcome, lagged, columns)
    if (is.null(fit$panel$equations[["(lags)"]])) parameter_index(name("(Intercept)")) else equation_index(fit, "(lags)", name)
  }
  lags <- if (fit$dynamic) stats::setNames(Map(of_lag, rep(outcomes, each = 2), rep(outcomes, 2)), paste0("lag", 1:4))
  effects <- lapply(stats::setNames(nm = ss_names(fit, "effect")), parameter_index)
  list(
    panel = panel, rows = rows, spell = history$spell[rows], settable = outcomes, noun = "row",
    indices = c(list(first = of_outcome(1), second = of_outcome(2), rho = covariate_index(fit, "(rho)", "(rho)")), lags, effects),
    traits = list(previous = history$previous[rows] %||% integer(length(rows))),
    equations = if (length(columns) > 0) list(`(initial)` = list(x = `colnames<-`(means[[1]]$x, columns))),
    empty = new_condition("error", "data", "No row of `newdata` has both outcomes one step earlier, or an initial state.")
  )
}

# Fixed effects absorb columns, and then the index is defined without them.
#' @export
model_aliases.schmidt_strauss <- function(fit) {
  lapply(fit$layout$triangles[!has_fixed_effects(fit)], function(triangle) {
    dropped <- setdiff(colnames(triangle), fit$parameters$name)
    if (length(dropped) > 0) column_aliases(triangle, dropped)
  })
}

#' @export
outcome_cases.schmidt_strauss <- function(fit, read, type, ...) {
  names <- names(fit$outcomes)
  if (type == "joint") {
    return(cell_cases(fit, read, names))
  }
  if (type == "link") {
    labels <- c(names, if (length(ss_names(fit, "rho")) > 0) "(rho)")
    chances <- function(values, sample, slopes) {
      lagged <- state_outcomes(sample$traits$previous)
      rates <- list(
        list(first = 1, lag1 = lagged[, 1], lag2 = lagged[, 2]), list(second = 1, lag3 = lagged[, 1], lag4 = lagged[, 2]),
        list(rho = 1)
      )
      lapply(rates[seq_along(labels)], function(rates) index_chance(values, sample, rates[names(rates) %in% names(values)]))
    }
    return(c(ss_cases(fit, read()), list(labels = labels, chances = chances)))
  }
  cells <- if (type == "response") list(own = 1:2) else list(own = rep(1:2, each = 2), other = c(0, 1, 0, 1))
  questions <- .mapply(function(own, other = NULL) {
    event_question(outcome_event(names[own]), if (!is.null(other)) outcome_event(names[-own], other))
  }, cells, NULL)
  labels <- if (type == "response") names else sprintf("%s|%s=%d", names[cells$own], rev(names)[cells$own], cells$other)
  about <- list(labels = labels, column = "outcome", subject = "the probability of each outcome in one period")
  c(event_cases(fit, read, questions), about)
}

#' @export
event_cases.schmidt_strauss <- function(fit, read, questions) {
  require_probabilities(fit, "Probabilities and partial effects")
  single <- questions[[1]]$periods == "each"
  cases <- ss_cases(fit, read(if (!single) c("id", "time")))
  if (!single) {
    sorted <- order(cases$spell)
    cases[c("rows", "case", "noun")] <- list(cases$rows[sorted], number_stretches(list(cases$spell), sorted), "spell")
    cases$traits$previous <- cases$traits$previous[sorted] * changes(cases$case)
    cases$equations <- lapply(cases$equations, function(equation) list(x = take_rows(equation$x, sorted)))
  }
  y <- state_outcomes(0:3) == 1
  outcomes <- stats::setNames(list(y[, 1], y[, 2], rowSums(y), rep(2, 4)), c(names(fit$outcomes), ".count", ".size"))
  truths <- lapply(questions, possible_truths, outcomes)
  start <- if (single) "The outcomes one step earlier are as observed." else "Each spell runs forward from its initial state."
  c(cases, list(
    chances = answer_questions(questions, truths, function(...) state_chances(fit, ...), 1e-150), notes = start[fit$dynamic],
    independence = paste0("(rho)", if (fit$effects == "bivariate") " and (rho_effects)", " at zero")
  ))
}

# The chance of keeping to the states that each of `tables` allows.
state_chances <- function(fit, tables, values, sample, slopes, independent = FALSE) {
  ties <- if (independent) intersect(c("rho", "(rho_effects)"), names(values))
  values[ties] <- list(0)
  effects <- ss_names(fit, "effect")
  parameters <- unlist(values[effects])
  job <- c(
    ss_job(fit), effects_job(fit, parameters, max(diff(sample$start), 1)), sample$traits["previous"],
    list(allowed = as.double(unlist(tables)), load_slopes = if (length(effects) > 0) effect_loads(parameters)$slopes)
  )
  chances <- core_chances(rust_ss_chances, values[!names(values) %in% effects], sample, slopes, job, more = effects)
  lapply(chances, function(chance) chance[!names(chance) %in% ties])
}

each_state <- lapply(1:4, `==`, 1:4)

# The sixteen transitions, with the state that they lead to varying fastest.
transition_cases <- function(fit, read) {
  require_probabilities(fit, "Transition probabilities")
  chances <- function(values, sample, slopes) {
    unlist(lapply(0:3, function(from) {
      state_chances(fit, each_state, values, replace(sample, "traits", list(list(previous = rep(from, sample$rows)))), slopes)
    }), recursive = FALSE)
  }
  cases <- ss_cases(fit, read(), needs_lags = FALSE)
  c(cases[names(cases) != "traits"], list(chances = chances, states = state_labels(fit)))
}

#' @export
dependence_cases.schmidt_strauss <- function(fit, newdata = NULL, by = NULL, ...) {
  check_no_dots(...)
  require_rho(fit)
  if (!all(is.finite(coef(fit)))) abort("unsupported", "The estimate of exp(rho) is not positive.")
  correlated <- !has_fixed_effects(fit)
  chances <- function(values, sample, slopes) {
    correlation <- if (correlated) list(cell_correlation(state_chances(fit, each_state, values, sample, slopes)))
    c(list(index_chance(values, sample, list(rho = 1))), correlation, correlation)
  }
  given <- paste0("the regressors", if (fit$dynamic) " and the lags")
  subject <- c(
    "Dependence between the two outcomes in one period.",
    paste0("The log odds ratio is conditional on ", given, if (fit$effects != "none") ", and on the unit's effects", "."),
    if (correlated) paste0(
      "Tau and Spearman's rho are conditional on ", given,
      if (has_random_effects(fit)) ", but marginal over the effects, whose part in the dependence they include", "."
    )
  )
  labels <- list(term = c("log_odds_ratio", if (correlated) c("tau", "spearman")))
  cases <- ss_cases(fit, averaging_panel(fit$panel, newdata, NULL), needs_lags = correlated)
  c(cases, list(chances = chances, labels = labels, subject = subject, by = by))
}

cell_correlation <- function(cells) {
  p <- lapply(cells, `[[`, "value")
  first <- list(p[[1]] + p[[2]], p[[3]] + p[[4]])[c(1, 1, 2, 2)]
  second <- list(p[[1]] + p[[3]], p[[2]] + p[[4]])[c(1, 2, 1, 2)]
  spread <- sqrt(first[[1]] * first[[4]] * second[[1]] * second[[4]])
  value <- (p[[1]] * p[[4]] - p[[2]] * p[[3]]) / spread
  rate <- function(sign, opposite, a, b) sign * opposite / spread - value * (1 / a + 1 / b) / 2
  chain_chances(cells, Map(rate, c(1, -1, -1, 1), rev(p), first, second), value)
}
