# What the Schmidt-Strauss models supply to the verbs.

require_probabilities <- function(fit, what) {
  if (has_fixed_effects(fit)) {
    abort(
      "identification", what, " depend on the effects themselves, which a fixed-effects fit leaves unidentified. For ",
      "averages, use `event_prob()`, `partial_effects()` or `transition_matrix()`. Otherwise use ",
      "`effects = \"random\"` or `\"bivariate\"`."
    )
  }
}

# The rows of `panel` that have their lags, in order of their spells, with the seven indices of `ss_blocks()` and the
# effects' parameters.
ss_cases <- function(fit, panel, needs_lags = TRUE, among = NULL) {
  history <- ss_history(fit, panel, needs_lags)
  rows <- if (is.null(history$previous)) seq_along(panel$index$rows) else which(!is.na(history$previous))
  if (!is.null(among)) rows <- rows[among[rows]]
  rows <- rows[order(as.integer(history$spell[rows]))]
  outcomes <- names(fit$outcomes)
  means <- if (has_random_effects(fit) && length(rows) > 0) {
    lapply(outcomes, effect_mean_block, fit = fit, initial = history$initial[rows], count = length(rows))
  }
  initial <- as.list(as.data.frame(unname(means[[1]]$x)))
  of_outcome <- function(j) {
    c(
      equation_index(fit, outcomes[j], paste0(outcomes[j], "_")), stats::setNames(NA, column_key("(set)", outcomes[j])),
      if (length(initial) > 0) stats::setNames(means[[j]]$names, names(initial)),
      if (j == 2 && fit$effects %in% c("shared", "random")) covariate_index(fit, "(kappa)", "(kappa)")
    )
  }
  of_lag <- function(j, k) equation_index(fit, "(lags)", name = function(x) lag_names(outcomes[j], outcomes[k], x))
  indices <- c(
    list(first = of_outcome(1), second = of_outcome(2), rho = covariate_index(fit, "(rho)", "(rho)")),
    if (fit$dynamic) Map(of_lag, c(lag1 = 1, lag2 = 1, lag3 = 2, lag4 = 2), 1:2),
    lapply(stats::setNames(nm = ss_names(fit, "effect")), parameter_index)
  )
  list(
    panel = panel, rows = rows, spell = history$spell[rows], settable = outcomes, noun = "row", indices = indices,
    traits = c(initial, list(previous = history$previous[rows] %||% 0)),
    changes = if (fit$dynamic) lag_changes(outcomes, history$previous[rows]),
    empty = new_condition("error", "data", "No row of `newdata` has both outcomes one step earlier.")
  )
}

# The effect of a lag changes one outcome of the `previous` state, which the model takes as a column.
lag_changes <- function(outcomes, previous) {
  changes <- lapply(1:2, function(j) {
    others <- state_outcomes(previous)[, 3 - j] * j
    lapply(c(from = 0, to = 3 - j), function(own) list(`(state)` = list(previous = others + own)))
  })
  stats::setNames(changes, sprintf("lag(%s)", outcomes))
}

state_indices <- function(fit) c("first", "second", "rho", if (fit$dynamic) paste0("lag", 1:4))

# A block of the chance of keeping to the states that each table of `settings` allows, with the `ties` at zero.
state_block <- function(fit, settings, previous = "previous", periods = 1, ties = NULL) {
  indices <- state_indices(fit)
  effects <- ss_names(fit, "effect")
  parameters <- replace(coef(fit)[effects], effects %in% ties, 0)
  c(
    core_block("states", replace(c(indices, effects), c(indices, effects) %in% ties, "zero"), previous), settings,
    indices = length(indices), effects_job(fit, parameters, periods),
    if (length(effects) > 0) list(load_slopes = effect_loads(parameters)$slopes)
  )
}

each_state <- list(tables = c(diag(4) == 1))

# Fixed effects absorb columns, and then the index is defined without them.
#' @export
model_aliases.schmidt_strauss <- function(fit) if (!has_fixed_effects(fit)) absorbed_aliases(fit)

absorbed_aliases <- function(fit) {
  Filter(length, lapply(fit$layout$triangles, function(triangle) {
    dropped <- setdiff(colnames(triangle), fit$parameters$name)
    if (length(dropped) > 0) column_aliases(triangle, dropped)
  }))
}

#' @export
outcome_cases.schmidt_strauss <- function(fit, read, type, ...) {
  names <- names(fit$outcomes)
  if (type == "joint") {
    return(cell_cases(fit, read, names))
  }
  if (type == "link") {
    labels <- c(names, if (length(ss_names(fit, "rho")) > 0) "(rho)")
    lags <- if (fit$dynamic) paste0("lag", 1:4) else rep("zero", 4)
    blocks <- Map(core_block, "lagged index", c("first", "second"), list(lags[1:2], lags[3:4]), "previous")
    blocks <- unname(c(blocks, list(core_block("index", "rho"))))
    return(c(ss_cases(fit, read()), list(labels = labels, blocks = blocks[seq_along(labels)])))
  }
  own <- rep(1:2, each = if (type == "response") 1 else 2)
  questions <- Map(function(own, other) {
    event_question(outcome_event(names[own]), if (type != "response") outcome_event(names[-own], other))
  }, own, 0:1)
  labels <- if (type == "response") names else sprintf("%s|%s=%d", names[own], rev(names)[own], 0:1)
  about <- list(labels = labels, column = "outcome", subject = "the probability of each outcome in one period")
  cases <- event_cases(fit, read, questions)
  cases$blocks[[1]]$lenient <- TRUE
  c(cases, about)
}

#' @export
event_cases.schmidt_strauss <- function(fit, read, questions) {
  y <- state_outcomes(0:3) == 1
  outcomes <- stats::setNames(list(y[, 1], y[, 2], rowSums(y), rep(2, 4)), c(names(fit$outcomes), ".count", ".size"))
  truths <- lapply(questions, question_truths, outcomes)
  if (has_fixed_effects(fit)) {
    return(path_event_cases(fit, read(), questions[[1]], truths))
  }
  single <- questions[[1]]$periods == "each"
  cases <- ss_cases(fit, read(if (!single) c("id", "time")))
  if (!single) cases[c("case", "noun")] <- list(number_rows(cases$spell), "spell")
  settings <- question_settings(questions, truths, 1e-150)
  long_run <- questions[[1]]$long_run
  forward <- runs_forward(fit, questions[[1]])
  if (forward) {
    followed <- if (long_run) follows_all else follows_sources(fit, cases, sequence(tabulate(cases$case)))
    cases <- state_variants(fit, cases, followed, lag_depth(fit))
  }
  if (fit$dynamic && (long_run || !single)) cases$changes <- NULL
  blocks <- function(...) {
    # A stationary share turns from zero to one as sharply as a product over several periods.
    block <- state_block(fit, settings, periods = if (long_run) 6 else max(tabulate(cases$case %||% 1)), ...)
    if (forward) block$arguments <- variant_arguments(block, seq_along(cases$setters))
    if (forward || long_run && fit$dynamic) {
      block[c("model", "variants", "long_run", "depth")] <- list("paths", forward, long_run, lag_depth(fit))
    }
    list(block)
  }
  c(cases, list(
    blocks = blocks(), independent = blocks(ties = c("rho", "(rho_effects)")), notes = lag_note(fit, questions[[1]]),
    independence = paste0("(rho)", if (fit$effects == "bivariate") " and (rho_effects)", " at zero")
  ))
}

# Formulas may hold lagged outcomes of their own, which give the indices a variant for each earlier state.
state_variants <- function(fit, cases, followed, depth = 1) {
  settings <- lapply(histories(lapply(0:3, state_bits), depth), state_setting, followed)
  with_variants(fit, cases, state_indices(fit), lagged_feedback(fit), settings)
}

variant_arguments <- function(block, variants) {
  indices <- block$arguments[seq_len(block$indices)]
  own <- lapply(variants, function(variant) ifelse(indices == "zero", indices, variant_name(indices, variant)))
  append(c(own[[1]], block$arguments[-seq_along(indices)]), unlist(own[-1]), length(block$arguments) - 1)
}

#' @export
transition_cases.schmidt_strauss <- function(fit, read) {
  if (has_fixed_effects(fit)) {
    blocks <- lapply(0:15, function(move) path_block(0:3 == move %% 4, previous = rep(move %/% 4, 4)))
    return(c(path_cases(fit, read()), list(blocks = blocks, labels = state_labels(fit), notes = path_note)))
  }
  cases <- ss_cases(fit, read(), needs_lags = FALSE)
  cases$traits[c("previous", paste0("from", 0:3))] <- c(0, 0:3)
  blocks <- lapply(paste0("from", 0:3), state_block, fit = fit, settings = each_state)
  if (nrow(lagged_feedback(fit)) > 0) {
    cases <- state_variants(fit, cases, follows_all)
    for (from in 1:4) blocks[[from]]$arguments <- variant_arguments(blocks[[from]], from)
  }
  c(cases, list(blocks = blocks, labels = state_labels(fit)))
}
