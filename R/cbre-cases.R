# What the copula model supplies to the verbs: events over the members and periods of a cluster
# (Pereda-Fernández 2019, equation 3).

least_cluster_chance <- 1e-250

# With `dependence` covariates the copula's first parameter is an index on its link scale.
cbre_indices <- function(fit, copula = TRUE) {
  own <- fit$parameters$name[fit$parameters$block == "copula"]
  single <- has_single_rho(fit$copula)
  theta <- c(
    if (single) list(covariate_index(fit, "dependence", "(rho)")), lapply(setdiff(own, "(rho)"[single]), parameter_index)
  )
  names(theta) <- sprintf("theta%d", seq_along(theta))
  c(list(index = equation_index(fit, "formula"), sigma = covariate_index(fit, "scale", "(sigma)")), if (copula) theta)
}

#' @export
outcome_cases.cbre <- function(fit, read, type, ...) {
  roles <- fit$panel$index$roles
  if (type == "joint") {
    if (length(roles) != 2 || fit$size > 2) {
      abort("unsupported", "`type = \"joint\"` needs pairs, and a fit whose `member` has two roles. Use `event_prob()`.")
    }
    return(cell_cases(fit, read, roles))
  }
  chances <- function(values, sample, slopes) {
    if (type == "link") {
      return(list(index_chance(values, sample, list(index = 1))))
    }
    sample$traits[c("member", "period", "role")] <- list(integer(sample$rows))
    cluster_chances(fit, list(named = 1, size = 1L), list(c(FALSE, TRUE)), values, sample, slopes, independent = TRUE)
  }
  list(
    panel = read(equations = c("formula", "scale")), indices = cbre_indices(fit, FALSE), chances = chances, noun = "row",
    subject = paste("the probability that", describe_outcome(fit$outcome), "in one period")
  )
}

#' @export
event_cases.cbre <- function(fit, read, questions) {
  panel <- read(c("id", "cluster", "time", "member"))
  if (is.null(fit$panel$columns$time)) abort("argument", "Events match persons by period, so the fit needs `time`.")
  cases <- if (length(panel$index$rows) > 0) cluster_cases(fit, panel, questions)
  always <- function(...) cluster_chances(fit, cases$cells, ...)
  c(cases, list(
    panel = panel, indices = cbre_indices(fit), tied = list(scale = "person", dependence = "cluster"),
    chances = if (!is.null(cases)) answer_questions(questions, cases$truths, always, least_cluster_chance),
    noun = if (questions[[1]]$periods == "each") "cluster-period" else "cluster", independence = "independent effects",
    empty = new_condition("error", "event", "No cluster has the named members together in a period where `given` can hold.")
  ))
}

# Which rows enter an event and in which case, and its truth in the `cells` of each number of persons present.
cluster_cases <- function(fit, panel, questions) {
  index <- panel$index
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
  complete <- sum_by(as.numeric(is_named[index$person]), occasion) == length(named)
  included <- complete[occasion] & (everyone | is_named[index$person])
  size <- sum_by(as.numeric(included), occasion)
  if (!any(included)) {
    return(list(rows = integer()))
  }
  outcomes <- period_outcomes(setdiff(sort(unique(size)), 0), index$roles[named])
  truths <- lapply(questions, question_truths, outcomes, c(".count", ".size", index$roles))
  possible <- size[occasion] %in% outcomes$.size[truths[[1]]$given]
  case <- if (periods == "each") occasion else unit
  blocked <- if (periods == "any") !case %in% case[included & possible] else case %in% case[included & !possible]
  rows <- which(included & !blocked)
  rows <- rows[order(case[rows], rank[index$person[rows]], index$person[rows], method = "radix")]
  lost <- max(occasion) - length(unique(occasion[rows]))
  c(if (length(rows) > 0) cluster_traits(fit, panel, rows, number_stretches(list(case[rows]))), list(
    rows = rows, truths = truths, cells = list(named = length(named), size = outcomes$.size),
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
  period <- panel$index$period[rows]
  traits <- list(
    member = within_case(person, seq_along(rows)), period = within_case(period, order(case, period, method = "radix")),
    role = if (needs_roles(fit$copula)) panel$index$role[person] - 1L else integer(length(rows))
  )
  check_known_roles(fit, panel, max(traits$member) + 1)
  list(case = case, traits = traits)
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
