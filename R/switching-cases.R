# What the switching probit supplies to the verbs. Every probability is that of some cells, given others.

# An index for each slot that has parameters in the given equations. Ordered groups have no intercept to select.
switching_indices <- function(fit, equations = c("formula", "selection")) {
  of_equation <- function(equation, prefixes, block, groups) {
    indices <- lapply(prefixes, function(prefix) equation_index(fit, equation, function(columns) sprintf("%s%s", prefix, columns)))
    if (equation %in% equations) stats::setNames(indices, paste0(block, groups))
  }
  others <- fit$parameters[fit$parameters$block %in% c("rho", "cut"), ]
  c(
    of_equation("formula", outcome_prefixes(fit), "outcome", seq_along(fit$groups$labels)),
    of_equation("selection", selection_prefixes(fit), "selection", selection_groups(fit)),
    stats::setNames(lapply(others$name, parameter_index), sprintf("%s%s", others$block, others$group))
  )
}

#' @export
model_aliases.switching_probit <- function(fit) {
  lapply(seq_along(fit$groups$labels), function(group) {
    dropped <- columns_dropped_in(fit, group)
    if (length(dropped) > 0) {
      x <- condense_design(fit$panel$equations$formula$x, fit$control$threads, which(fit$groups$code == group))
      colnames(x) <- paste0(outcome_prefixes(fit)[group], colnames(x))
      column_aliases(x[, !colnames(x) %in% names(fit$fixed), drop = FALSE], paste0(outcome_prefixes(fit)[group], dropped))
    }
  })
}

# The predictions of each of several types, for the given `groups` in turn; with NULL, for the row's own group.
#' @export
outcome_cases.switching_probit <- function(fit, read, type, groups = seq_along(fit$groups$labels), ...) {
  alone <- c(link = "formula", unconditional = "formula", selection = "selection")[type]
  equations <- if (anyNA(alone)) c("formula", "selection") else unique(alone)
  panel <- read(equations = equations)
  panel$equations <- panel$equations[equations]
  own <- if (any(type == "counterfactual" | type == "conditional" & is.null(groups))) observed_groups(fit, panel)
  cells <- function(group, y = NULL, outcome_of = group) list(group = group, y = y, outcome_of = outcome_of)
  given_group <- function(group, of = group) list(list(cells(group, 1, of)), list(cells(group)))
  ratios <- function(type, own) {
    switch(type,
      response = list(list(lapply(seq_along(fit$groups$labels), cells, y = 1), NULL)),
      selection = lapply(groups, function(group) list(list(cells(group)), NULL)),
      conditional = lapply(groups %||% own, given_group), counterfactual = lapply(groups, given_group, group = own)
    )
  }
  of_type <- function(type, values, sample, slopes) {
    indices <- paste0("outcome", groups)
    switch(type,
      link = lapply(indices, function(name) index_chance(values, sample, stats::setNames(list(1), name))),
      unconditional = lapply(indices, function(name) probit_chance(values[name], sample, slopes)),
      ratio_chances(fit, lapply(seq_len(max(sample$traits$own, 1)), ratios, type = type), values, sample, slopes)
    )
  }
  event <- paste("the probability that", describe_outcome(fit$outcome), "in one period")
  subjects <- c(
    unconditional = paste0(event, ", for someone assigned to each group at random"),
    conditional = paste0(event, ", given that each group is chosen"), selection = "the probability of choosing each group"
  )
  c(switching_cases(fit, panel, equations), list(
    rows = if (!is.null(own)) which(!is.na(own)), traits = if (!is.null(own)) list(own = own[!is.na(own)]),
    chances = function(...) unlist(lapply(type, of_type, ...), recursive = FALSE), subject = subjects[type], column = "group",
    labels = if (length(groups) > 1) fit$groups$labels[groups]
  ))
}

switching_cases <- function(fit, panel, equations = c("formula", "selection")) {
  list(
    panel = panel, indices = switching_indices(fit, equations), noun = "row", independence = "random sorting",
    variables = model_variables(replace(fit$panel, "equations", list(fit$panel$equations[equations]))),
    taken = c("group", "reference", "among"),
    empty = new_condition("error", "missing", "`", fit$groups$name, "` has missing values in `newdata`.")
  )
}

#' @export
event_cases.switching_probit <- function(fit, read, questions) {
  if (questions[[1]]$periods != "each") {
    abort("unsupported", "A switching probit has no model of dependence over time, so `periods` must be \"each\".")
  }
  groups <- seq_along(fit$groups$labels)
  outcomes <- list(rep(c(FALSE, TRUE), length(groups)), rep(fit$groups$values, each = 2))
  # Ordered levels compare by their order, not as text.
  if (fit$type == "ordered" && is.character(outcomes[[2]])) {
    outcomes[[2]] <- lapply(outcomes[[2]], ordered, levels = fit$groups$labels)
  }
  # Where both outcomes of a group count, its outcome's equation plays no part.
  cells <- function(holds) {
    holds <- matrix(holds, 2)
    lapply(which(colSums(holds) > 0), function(group) {
      list(group = group, y = if (!all(holds[, group])) which(holds[, group]) - 1, outcome_of = group)
    })
  }
  ratios <- lapply(questions, function(question) {
    truths <- possible_truths(question, stats::setNames(outcomes, c(fit$outcome$name, fit$groups$name)))
    list(cells(truths$event & truths$given), if (!is.null(question$given)) cells(truths$given))
  })
  c(switching_cases(fit, read()), list(chances = function(values, sample, slopes, independent = FALSE) {
    ratio_chances(fit, list(ratios), values[!(independent & startsWith(names(values), "rho"))], sample, slopes)
  }))
}

# `plans` has, for each value of a row's own group, the cells of each output's event and of its condition.
ratio_chances <- function(fit, plans, values, sample, slopes) {
  slots <- switching_slots(fit)
  constants <- lapply(slots[setdiff(names(slots), names(values))], `[[`, "constant")
  # The best-alternative estimator's groups have unrelated equations, which need not add up to one.
  everyone <- lapply(seq_along(fit$groups$labels)[fit$method == "best-alternative"], function(group) list(group = group))
  place <- function(cell) {
    own <- switching_cell(fit, cell$group, if (!is.null(cell$y)) cell$outcome_of)
    own$slots <- match(own$slots, c(names(values), names(constants))) - 1L
    c(own, list(sign = if (isTRUE(cell$y == 0)) -1 else 1))
  }
  plans <- lapply(plans, function(ratios) {
    ratios <- lapply(ratios, function(ratio) list(cells = lapply(ratio[[1]], place), among = lapply(ratio[[2]] %||% everyone, place)))
    cells <- unique(unlist(unlist(ratios, recursive = FALSE, use.names = FALSE), recursive = FALSE))
    list(cells = as.list(cells), ratios = lapply(ratios, lapply, function(own) match(own, cells) - 1L))
  })
  job <- list(
    indices = unname(c(values, constants)), arguments = length(values), plans = plans, threads = fit$control$threads,
    chosen = (sample$traits$own %||% rep(1L, sample$rows)) - 1L, refine = fitted_grid(fit)$refine
  )
  core_chances(rust_switching_chances, values, sample, slopes, job)
}

#' @export
dependence_cases.switching_probit <- function(fit, ...) {
  check_no_dots(...)
  if (fit$method == "separate") abort("unsupported", "Separate probits estimate no correlation.")
  subject <- c(
    "Dependence between the error of each group's outcome and the selection error.",
    "The measures are conditional on the regressors, and marginal over the groups: they describe everyone."
  )
  labels <- cross_labels(list(term = dependence_terms), list(group = fit$groups$labels))
  measures <- function(rho) c(t(vapply(rho, gaussian_measures, numeric(4))))
  parameter_cases(fit, fit$parameters$name[fit$parameters$block == "rho"], measures, labels, subject)
}

require_joint_sorting <- function(fit, what) {
  if (fit$method == "best-alternative") {
    abort(
      "unsupported", "The best-alternative estimator has no model of the choice among all groups, so it gives no ",
      what, ". Use `method = \"joint\"`."
    )
  }
}
