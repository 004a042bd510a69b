# What the copula model supplies to the verbs: events over the members and periods of a cluster
# (Pereda-Fernández 2019, equation 3).

least_cluster_chance <- 1e-250

# With `dependence` covariates the copula's first parameter is an index on its link scale.
cbre_indices <- function(fit) {
  own <- fit$parameters$name[fit$parameters$block == "copula" & fit$copula$name != "independence"]
  rho <- if (has_single_rho(fit$copula)) list(covariate_index(fit, "dependence", "(rho)"))
  theta <- c(rho, lapply(setdiff(own, "(rho)"), parameter_index))
  names(theta) <- sprintf("theta%d", seq_along(theta))
  index <- c(equation_index(fit, "formula"), if (is_joint(fit)) equation_index(fit, "initial", "initial_"))
  loading <- if (is_joint(fit)) list(loading = c(first = "(loading)", later = NA))
  c(list(index = index, sigma = covariate_index(fit, "scale", "(sigma)")), theta, loading)
}

# In Heckman's model, an average for one period is over those that have a lag.
averaged_rows <- function(panel) if (isTRUE(panel$is_averaged) && !is.null(panel$first)) !panel$first else TRUE

period_traits <- function(panel, rows) {
  if (!is.null(panel$first)) list(first = panel$first[rows], later = !panel$first[rows])
}

# A block of the events in `settings`, whose tables have a truth for each of the `cells`. The core sets the range of
# the quadrature rule from the indices that it is given.
cluster_block <- function(fit, cells, settings, traits = c("member", "period", "role"), variants = NULL) {
  state <- list(index = 0, sigma = 1, theta = unname(coef(fit)["(rho)"]))
  family <- copula_families[[fit$copula$name]]
  indices <- names(cbre_indices(fit))
  if (!is.null(variants)) {
    own <- variant_name("index", seq_along(variants))
    indices <- append(c(own[1], indices[-1]), own[-1], length(indices) - is_joint(fit))
    traits <- c(traits, "counted")
  }
  block <- c(
    core_block("cbre", indices, traits), settings, rule_job(fit, state, 1, 1, fitted_grid(fit)),
    named = cells$named, sizes = list(unique(cells$size)), log_scale = fit$covariates[["scale"]],
    most_sigma = largest_sigma, step = 2e-4, variants = max(length(variants), 1), loaded = is_joint(fit)
  )
  if (fit$covariates[["dependence"]]) {
    block$ties <- c(cbre_dependence_link(fit)[c("name", "strip")], list(range = c(family$lower, family$upper)))
  }
  if (!is.null(block$quantiles) && fit$status[["(rho)"]] == "free") {
    sides <- state$theta + c(-1, 1) * block$step
    block[c("below", "above")] <- lapply(sides, paper_grid_scores, copula = fit$copula, size = fit$control$paper_grid)
  }
  block
}

#' @export
outcome_cases.cbre <- function(fit, read, type, ...) {
  if (type == "joint") {
    if (length(fit$panel$index$roles) != 2 || fit$size > 2) {
      abort("unsupported", "`type = \"joint\"` needs pairs, and a `member` with two roles. Use `event_prob()`.")
    }
    return(cell_cases(fit, read, fit$panel$index$roles))
  }
  fit <- without_copula(fit)
  success <- cluster_block(fit, list(named = 1, size = 1L), list(tables = 0:1), rep("zero", 3))
  panel <- read(equations = c("formula", "scale"))
  rows <- seq_along(panel$index$rows)[averaged_rows(panel)]
  list(
    panel = panel, rows = rows, traits = period_traits(panel, rows), subject = outcome_subject(fit$outcome),
    noun = "row",
    indices = cbre_indices(fit), blocks = list(if (type == "link") core_block("index", "index") else success)
  )
}

#' @export
event_cases.cbre <- function(fit, read, questions) {
  question <- questions[[1]]
  roles <- fit$panel$index$roles
  alone <- fit$outcome$name %in% setdiff(c(all.vars(question$event), all.vars(question$given)), roles)
  if (is.null(fit$panel$columns$time) && !alone) {
    abort("argument", "Events match persons by period, so the fit needs `time`.")
  }
  panel <- read(c("id", "cluster", "time", "member"))
  forward <- runs_forward(fit, question)
  if (alone && forward && any(lagged_feedback(fit)$partners > 0)) {
    abort("event", "Over time a person's outcomes depend on the partner's, so the event must name roles of `member`.")
  }
  index <- if (alone) persons_alone(panel$index, fit$outcome$name) else panel$index
  if (alone) fit <- without_copula(fit)
  cases <- if (length(index$rows) > 0) cluster_cases(fit, panel, index, questions)
  cases <- c(cases, list(panel = panel, indices = cbre_indices(fit)))
  if (forward && length(cases$rows) > 0) cases <- cluster_paths(fit, cases, index, question)
  settings <- c(
    question_settings(questions, cases$truths, least_cluster_chance), long_run = forward && question$long_run,
    depth = cases$depth
  )
  blocks <- function(fit) list(cluster_block(fit, cases$cells, settings, variants = cases$setters))
  nouns <- if (alone) c("row", "person") else c("cluster-period", "cluster")
  c(cases, list(
    blocks = blocks(fit), independent = blocks(without_copula(fit)), notes = lag_note(fit, question),
    independence = "independent effects", tied = list(scale = "person", dependence = "cluster"),
    noun = nouns[2 - (question$periods == "each")],
    empty = new_condition("error", "event", "No cluster has the named members together where `given` can hold.")
  ))
}

# The index in which every person is a cluster, with the outcome's `name` for a role.
persons_alone <- function(index, name) {
  persons <- seq_along(index$unit)
  period <- index$period %||% if (length(persons) > 0) sequence(tabulate(index$person))
  replace(index, c("unit", "role", "roles", "period"), list(persons, rep(1L, length(persons)), name, period))
}

# Which rows enter an event and in which case, and its truth in the `cells` of each number of persons present.
cluster_cases <- function(fit, panel, index, questions) {
  periods <- questions[[1]]$periods
  used <- unlist(lapply(questions, function(question) c(all.vars(question$event), all.vars(question$given))))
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
  present <- if (questions[[1]]$long_run) !panel$first %||% FALSE else periods != "each" | averaged_rows(panel)
  complete <- sum_by(as.numeric(is_named[index$person] & present), occasion) == length(named)
  included <- complete[occasion] & present & (everyone | is_named[index$person])
  size <- sum_by(as.numeric(included), occasion)
  if (!any(included)) {
    return(list(rows = integer()))
  }
  outcomes <- period_outcomes(setdiff(sort(unique(size)), 0), index$roles[named])
  truths <- lapply(questions, question_truths, outcomes, c(".count", ".size", index$roles), possible = FALSE)
  possible <- size[occasion] %in% outcomes$.size[truths[[1]]$given]
  case <- if (periods == "each") occasion else unit
  blocked <- if (periods == "any") !case %in% case[included & possible] else case %in% case[included & !possible]
  rows <- which(included & !blocked)
  rows <- rows[order(case[rows], rank[index$person[rows]], index$person[rows], method = "radix")]
  lost <- length(unique(occasion[present])) - length(unique(occasion[rows]))
  c(if (length(rows) > 0) cluster_traits(fit, panel, rows, number_stretches(list(case[rows]))), list(
    rows = rows, rank = rank, truths = truths, cells = list(named = length(named), size = outcomes$.size),
    left_out = if (lost > 0) {
      paste("Left out", count_of(lost, "cluster-period"), "where a named member is absent or `given` cannot hold.")
    }
  ))
}

# For each size in turn, the named outcomes vary fastest, as bits, and then the number of the others' successes.
period_outcomes <- function(sizes, named) {
  grid <- do.call(rbind, lapply(sizes, function(size) {
    expand.grid(c(rep(list(c(FALSE, TRUE)), length(named)), list(0:(size - length(named)), as.integer(size))))
  }))
  counts <- list(.count = rowSums(grid[-ncol(grid)]), .size = grid[[ncol(grid)]])
  c(stats::setNames(as.list(grid[seq_along(named)]), named), counts)
}

# Each row's member and period, counted from zero within its case, and its role where the copula has any.
cluster_traits <- function(fit, panel, rows, case) {
  person <- panel$index$person[rows]
  within_case <- function(code, sorted) {
    numbers <- number_stretches(list(case, code), sorted)
    replace(numbers, sorted, numbers - numbers[first_of(case)][case])
  }
  period <- panel$index$period[rows] %||% rows
  traits <- list(
    member = within_case(person, seq_along(rows)), period = within_case(period, order(case, period, method = "radix")),
    role = if (needs_roles(fit$copula)) panel$index$role[person] - 1L else integer(length(rows))
  )
  check_known_roles(fit, panel, max(traits$member) + 1)
  list(case = case, traits = c(traits, period_traits(panel, rows)))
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
