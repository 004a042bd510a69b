# The sample of a Schmidt-Strauss model, and each row's history. A state is 2 y1 + y2.

# The equations that hold the covariates of `dependence`, `lags` and `kappa`, when there are any.
ss_covariate_equations <- c(dependence = "(rho)", lags = "(lags)", kappa = "(kappa)")

has_terms <- function(formula) !identical(formula[[2]], 1)

check_ss_arguments <- function(arguments) {
  if (arguments$effects != "none" && is.null(arguments$id)) abort("argument", "A model with effects needs `id`.")
  if (!arguments$dynamic && has_terms(arguments$lags)) abort("argument", "`lags` needs `dynamic = TRUE`.")
  if (has_terms(arguments$kappa) && !arguments$effects %in% c("shared", "random")) {
    abort("argument", "`kappa` needs a single effect: `effects = \"shared\"` or `\"random\"`.")
  }
  method <- arguments$method
  if (method != "auto" && !has_fixed_effects(arguments)) {
    abort("argument", "`method = \"", method, "\"` is for fixed effects. This model uses maximum likelihood.")
  }
  if (method %in% c("two-step", "gmm") && !arguments$dynamic) {
    abort("argument", "`method = \"", method, "\"` is for dynamic models. A static one needs only `\"conditional\"`.")
  }
}

# The variables of an expression, other than those inside lag() or initial().
current_variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  if (!is_call_to(expression, c("lag", "initial"))) unlist(lapply(as.list(expression)[-1], current_variables))
}

# The outcomes' variables that `find` meets on the right of any formula.
outcomes_on_right <- function(formulas, find) {
  variables <- lapply(formulas[1:2], function(formula) all.vars(formula[[2]]))
  regressors <- lapply(formulas, function(formula) {
    terms <- with_context(stats::terms(formula, allowDotAsName = TRUE), "formula", "Could not read the formula")
    lapply(term_variables(terms)[setdiff(which(is_used(terms)), attr(terms, "response"))], find)
  })
  intersect(unlist(variables[lengths(variables) == 1]), unlist(regressors))
}

check_exogenous <- function(formulas, effects) {
  found <- outcomes_on_right(formulas, if (effects == "none") current_variables else all.vars)
  if (length(found) > 0) {
    abort(
      "formula", "An outcome cannot be a regressor, as ", enumerate(found), " is. `(rho)` is the effect of each ",
      "outcome on the other, and `dynamic = TRUE` adds their lags."
    )
  }
}

read_ss_sample <- function(data, arguments) {
  local_pass_threads(arguments$control$threads, nrow(data))
  formulas <- pair_formulas(arguments$formula, data)
  names <- names(formulas)
  covariates <- stats::setNames(arguments[names(ss_covariate_equations)], ss_covariate_equations)
  formulas <- c(formulas, Filter(has_terms, covariates))
  check_exogenous(formulas, arguments$effects)
  if (arguments$dynamic) {
    sample <- read_dynamic_sample(formulas, data, arguments)
  } else {
    panel <- read_ss_panel(formulas, data, arguments)
    outcomes <- Map(binary_outcome, lapply(panel$equations[names], `[[`, "response"), names, borrow = TRUE)
    history <- list(state = outcome_states(outcomes), spell = panel$index$person)
    sample <- list(panel = panel, outcomes = outcomes, history = history)
  }
  for (name in names) sample$panel$equations[[name]]$response <- sample$outcomes[[name]]$y <- NULL
  for (name in names(covariates)[names(covariates) %in% names(formulas)]) {
    has_covariates(sample$panel$equations[[name]], names(ss_covariate_equations)[ss_covariate_equations == name])
  }
  sample
}

outcome_states <- function(outcomes) call_pass(rust_ss_states, list(first = outcomes[[1]]$y, second = outcomes[[2]]$y))

# Under `cbind()` the two equations have one matrix, which is built and held once.
read_ss_panel <- function(formulas, data, arguments, lags = NULL) {
  names <- names(formulas)
  averaged <- if (!is.null(arguments$mundlak)) names[1:2]
  if (is.list(arguments$formula)) {
    return(read_panel(formulas, data, arguments, averaged, lags))
  }
  formulas[[2]][[3]] <- 1
  panel <- read_panel(formulas, data, arguments, averaged[1], lags)
  panel["averaged"] <- list(averaged)
  first <- panel$equations[[1]]
  second <- panel$equations[[2]]
  panel$equations[[2]] <- replace(first, c("terms", "frozen", "tied", "response"), list(
    with_response_of(first$terms, second$terms), c(second$frozen, first$frozen[-1]),
    c(second$tied, first$tied[setdiff(names(first$tied), names(second$tied))]), second$response
  ))
  panel$equations[[2]]$drawn <- c(second$drawn, first$drawn)
  dropped <- colnames(first$aliases)
  if (length(dropped) > 0) {
    inform("collinear", "Also dropped from `", names[2], "` as collinear: ", enumerate(dropped, Inf), ".")
  }
  panel
}

with_response_of <- function(terms, other) {
  terms[[2]] <- other[[2]]
  for (name in c("variables", "predvars")) attr(terms, name)[[2]] <- attr(other, name)[[2]]
  if (length(attr(terms, "factors")) > 0) rownames(attr(terms, "factors"))[1] <- names(attr(other, "dataClasses"))
  structure(terms, dataClasses = c(attr(other, "dataClasses"), attr(terms, "dataClasses")[-1]))
}

# For each row, the row one step earlier if that has both of the outcomes' `values`.
outcome_sources <- function(values, lags) {
  source <- lags$sources(1)
  if (any(vapply(values, any_missing, NA))) {
    source[which(!do.call(stats::complete.cases, unname(values))[source])] <- NA
  }
  source
}

# A row without a lag is not missing anything, so it is set aside before `na.action` can object.
read_dynamic_sample <- function(formulas, data, arguments) {
  columns <- key_names(arguments)
  lags <- lag_operator(data, columns, arguments$time_step)
  # The outcomes are read again with their equations, and a random one must be the same there.
  draws <- attr(data, "earlier_draws") %||% list(equations = list())
  values <- list()
  for (name in names(formulas)[1:2]) {
    frame <- full_frame(replace(formulas[[name]], 3, 1), data, columns, lags, draws$equations[[name]])
    values[[name]] <- frame[[1]]
    draws$equations[[name]] <- replace_elements(as.list(draws$equations[[name]]), attr(frame, "design")$drawn)
  }
  attr(data, "earlier_draws") <- draws
  source <- outcome_sources(values, lags)
  subset <- read_subset(arguments, data, lags)
  chosen <- subset$chosen
  within <- if (is.null(arguments$subset)) length(chosen) else sum(chosen)
  unlagged <- places_of(source, NA)
  lagless <- unlagged <- if (within < length(chosen)) unlagged[chosen[unlagged]] else unlagged
  keys <- key_columns(data, columns[c("id", "time")])
  for (key in Filter(any_missing, keys)) lagless <- lagless[!is.na(key[lagless])]
  modelled <- if (within < length(chosen)) replace(chosen, lagless, FALSE) else true_except(within, lagless)
  if (length(lagless) > 0 && length(unlagged) == within) {
    abort("identification", "No row has both outcomes one step earlier. Check `time` and `time_step`.")
  }
  arguments$subset <- subset_formula(modelled, baseenv())
  panel <- read_ss_panel(formulas, data, arguments, lags)
  panel$time_step <- lags[c("step", "unit")]
  panel$subset_draw <- subset$drawn
  panel$dropped$subset <- length(chosen) - within

  rows <- panel$index$rows
  used <- call_pass(rust_rows_used, list(rows = rows, sources = source))
  outcomes <- Map(binary_outcome, values, names(values), list(used), borrow = TRUE)
  state <- outcome_states(outcomes)
  if (length(state) < nrow(data)) state <- replace(rep(NA_integer_, nrow(data)), used, state)
  panel$padding <- list(rows = lagless, state = take_rows(state, lagless), na_action = panel$na_action)
  if (!is.null(panel$na_action)) panel$padding$na_action[] <- cumsum(chosen)[modelled][panel$na_action]
  list(panel = panel, outcomes = outcomes, history = follow_spells(rows, source, state))
}

# The `state`, `previous` state, `initial` state and `spell` of each of `rows`. With a step longer than
# the spacing, a unit's spells interleave.
follow_spells <- function(rows, source, state) {
  spells <- call_pass(rust_number_spells, list(rows = rows, sources = source))
  previous <- take_rows(state, take_rows(source, rows))
  initial <- take_rows(take_rows(previous, spells$opening), spells$spell)
  list(state = take_rows(state, rows), previous = previous, initial = initial, spell = spells$spell)
}

# The history of a panel of new data. Columns named like `lag(y1)` and `initial(y1)` take the place of
# earlier rows. `previous` is NA where there is neither.
ss_history <- function(fit, panel, needs_lags = TRUE) {
  rows <- panel$index$rows
  if (!isTRUE(panel$is_new)) {
    return(fit$history)
  }
  if (!fit$dynamic || length(rows) == 0) {
    return(list(spell = panel$index$person))
  }
  given <- function(prefix) {
    names <- sprintf("%s(%s)", prefix, names(fit$outcomes))
    if (all(names %in% names(panel$data))) recoded_states(fit, panel$data[names])[rows]
  }
  previous <- if (needs_lags) given("lag") else integer(length(rows))
  initial <- if (has_random_effects(fit)) given("initial") else previous
  if (!is.null(previous) && !is.null(initial)) {
    return(list(previous = replace(previous, is.na(initial), NA), initial = initial, spell = seq_along(rows)))
  }
  history_from_rows(fit, panel)
}

history_from_rows <- function(fit, panel) {
  equations <- fit$panel$equations[1:2]
  outcomes <- unlist(lapply(equations, function(equation) value_names(equation$frozen[[1]])))
  outcomes <- intersect(outcomes, names(fit$panel$data))
  needed <- c(unlist(fit$panel$columns[c("id", "time")]), outcomes)
  if (!all(needed %in% names(panel$data))) {
    instead <- outer(names(fit$outcomes), c("lag", if (has_random_effects(fit)) "initial"), function(name, prefix) {
      sprintf("%s(%s)", prefix, name)
    })
    abort("column", "A dynamic model needs `newdata` with ", enumerate(needed), ", or with ", enumerate(instead), ".")
  }
  lags <- lag_operator(panel$data, fit$panel$columns, fit$panel$time_step$step)
  values <- lapply(equations, outcome_values, fitted = fit$panel, panel = panel, lags = lags)
  source <- outcome_sources(values, lags)
  rows <- panel$index$rows
  known <- !is.na(source[rows])
  history <- follow_spells(rows[known], source, recoded_states(fit, values))
  lapply(history, function(values) replace(rep(NA_integer_, length(rows)), known, values))
}

recoded_states <- function(fit, values) {
  y <- Map(function(outcome, values) {
    replace(rep(NA_integer_, length(values)), !is.na(values), recode_outcome(outcome, values[!is.na(values)])$y)
  }, fit$outcomes, values)
  2L * y[[1]] + y[[2]]
}

# The two outcomes of each state, as the columns of a matrix.
state_outcomes <- function(state) cbind(state %/% 2L, state %% 2L)

state_labels <- function(fit) cell_labels(names(fit$outcomes))
