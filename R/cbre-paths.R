# Events and transitions of a copula model whose regressors hold earlier outcomes.

own_or_partner <- function(k, route) 1 + route[["partners"]] %% 2

# In one period, a person's own lag is followed, and the partner's if the partner is in the same case.
follows_present <- function(cases) {
  id <- cases$panel$data[[cases$panel$columns$id]]
  own <- id[cases$panel$index$rows[cases$rows]]
  first <- first_of(cases$case)[cases$case]
  other <- own[2 * first + tabulate(cases$case)[cases$case] - 1 - seq_along(own)]
  function(route, sources) ifelse(id[sources] == own | id[sources] == other, route[["steps"]], NA)
}

# The cases of an event, with every row that carries outcomes on to theirs, and a variant for each earlier state.
cluster_paths <- function(fit, cases, index, question) {
  feedback <- lagged_feedback(fit)
  if (!is.null(fit$control$paper_grid)) abort("unsupported", "The paper's grid cannot follow lagged outcomes.")
  coupled <- any(feedback$partners > 0)
  unit <- index$unit[index$person]
  case <- if (question$long_run) number_rows(unit, index$period) else unit
  counted <- seq_along(unit) %in% cases$rows
  involved <- case %in% case[counted] & (coupled | index$person %in% index$person[counted])
  rows <- which(involved & !(question$long_run & cases$panel$first %||% FALSE))
  rows <- rows[order(case[rows], cases$rank[index$person[rows]], index$person[rows], method = "radix")]
  cases[c("case", "traits")] <- cluster_traits(fit, cases$panel, rows, number_stretches(list(case[rows])))
  if (any(cases$traits$member > 1)) {
    abort(
      "limit", "With lagged outcomes, an event over time can follow at most two persons of a cluster, counting those ",
      "whose outcomes enter through `partner()`. Use `simulate()` for more."
    )
  }
  cases$rows <- rows
  cases$traits$counted <- counted[rows]
  followed <- if (question$long_run) follows_present(cases) else follows_sources(fit, cases, cases$traits$period)
  states <- if (coupled) lapply(0:3, state_bits) else list(list(0), list(1))
  cases$depth <- lag_depth(fit)
  with_variants(
    fit, cases, "index", feedback, lapply(histories(states, cases$depth), state_setting, followed, own_or_partner)
  )
}

# Pairs with two roles move between four states. Otherwise each person moves between two.
#' @export
transition_cases.cbre <- function(fit, read) {
  roles <- fit$panel$index$roles
  paired <- length(roles) == 2 && fit$size == 2
  if (paired) {
    cases <- cell_cases(fit, read, roles)
    role <- cases$panel$index$role[cases$panel$index$person[cases$rows]]
    states <- lapply(0:3, function(state) list(state_outcomes(state)[role], state_outcomes(state)[3 - role]))
  } else {
    cases <- outcome_cases(fit, read, "response")
    cases$blocks[[1]]$tables <- c(1L, 0L, 0L, 1L)
    cases$labels <- paste0(fit$outcome$name, "=", 0:1)
    states <- list(list(0, NULL), list(1, NULL))
  }
  followed <- if (paired) follows_present(cases) else follows_all
  settings <- lapply(histories(states), state_setting, followed, own_or_partner)
  cases <- with_variants(fit, cases, "index", lagged_feedback(fit), settings)
  from <- function(variant) {
    replace(cases$blocks[[1]], "arguments", list(c(variant_name("index", variant), cases$blocks[[1]]$arguments[-1])))
  }
  replace(cases, c("blocks", "notes"), list(lapply(seq_along(states), from), NULL))
}
