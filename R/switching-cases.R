# What the switching probit supplies to the verbs. Every probability is that of some cells, given others.

# An index for each slot that has parameters in the given equations; the other slots are constant traits.
switching_cases <- function(fit, panel, equations = c("formula", "selection")) {
  of_equation <- function(own, prefixes, names) {
    if (own %in% equations) stats::setNames(lapply(prefixes, equation_index, fit = fit, equation = own), names)
  }
  others <- fit$parameters[fit$parameters$block %in% c("rho", "cut"), ]
  indices <- c(
    of_equation("formula", outcome_prefixes(fit), paste0("outcome", seq_along(fit$groups$labels))),
    of_equation("selection", selection_prefixes(fit), paste0("selection", selection_groups(fit))),
    stats::setNames(lapply(others$name, parameter_index), sprintf("%s%s", others$block, others$group))
  )
  constants <- lapply(switching_slots(fit), `[[`, "constant")
  panel$equations <- panel$equations[equations]
  list(
    panel = panel, indices = indices, traits = constants[setdiff(names(constants), c(names(indices), "zero"))],
    variables = model_variables(replace(fit$panel, "equations", list(fit$panel$equations[equations]))),
    noun = "row", taken = c("group", "reference", "among"),
    empty = new_condition("error", "missing", "`", fit$groups$name, "` has missing values in `newdata`.")
  )
}

#' @export
model_aliases.switching_probit <- function(fit) {
  lapply(seq_along(fit$groups$labels), function(group) {
    dropped <- columns_dropped_in(fit, group)
    if (length(dropped) > 0) {
      x <- condense_design(fit$panel$equations$formula$x, fit$control$threads, which(fit$groups$code == group))
      prefix <- outcome_prefixes(fit)[group]
      colnames(x) <- paste0(prefix, colnames(x))
      column_aliases(x[, !colnames(x) %in% names(fit$fixed), drop = FALSE], paste0(prefix, dropped))
    }
  })
}

# The predictions of each of several types, for the given `groups` in turn; with NULL, for the row's own group.
#' @export
outcome_cases.switching_probit <- function(fit, read, type, groups = seq_along(fit$groups$labels), ...) {
  alone <- c(link = "formula", unconditional = "formula", selection = "selection")[type]
  equations <- if (anyNA(alone)) c("formula", "selection") else unique(alone)
  cases <- switching_cases(fit, read(equations = equations), equations)
  everyone <- seq_along(fit$groups$labels)
  if (any(type == "counterfactual" | type == "conditional" & is.null(groups))) {
    own <- observed_groups(fit, cases$panel)
    cases$rows <- which(!is.na(own))
    cases$traits$plan <- own[cases$rows] - 1
  }
  given_group <- function(group, of = group) list(list(list(group = group, y = 1, of = of)), list(list(group = group)))
  ratios <- function(own, type) {
    switch(type,
      response = list(list(lapply(everyone, function(group) list(group = group, y = 1, of = group)), NULL)),
      selection = lapply(groups, function(group) list(list(list(group = group)), NULL)),
      conditional = lapply(groups %||% own, given_group), counterfactual = lapply(groups, given_group, group = own)
    )
  }
  of_outcomes <- function(model) lapply(paste0("outcome", groups), core_block, model = model, "zero")
  blocks <- lapply(type, function(type) {
    switch(type,
      link = of_outcomes("index"), unconditional = of_outcomes("probit"),
      list(ratio_block(fit, cases, lapply(if (is.null(cases$rows)) 1 else everyone, ratios, type)))
    )
  })
  subject <- switch(type[1],
    unconditional = paste0(outcome_subject(fit$outcome), ", for someone assigned to each group at random"),
    conditional = paste0(outcome_subject(fit$outcome), ", given that each group is chosen"),
    "the probability of choosing each group"
  )
  labels <- if (length(groups) > 1) fit$groups$labels[groups]
  c(cases, list(blocks = unlist(blocks, recursive = FALSE), subject = subject, column = "group", labels = labels))
}

#' @export
event_cases.switching_probit <- function(fit, read, questions) {
  if (questions[[1]]$periods != "each" || questions[[1]]$long_run) {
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
      list(group = group, y = if (!all(holds[, group])) which(holds[, group]) - 1, of = group)
    })
  }
  ratios <- lapply(questions, function(question) {
    truths <- question_truths(question, stats::setNames(outcomes, c(fit$outcome$name, fit$groups$name)))
    list(cells(truths$event & truths$given), if (!is.null(question$given)) cells(truths$given))
  })
  cases <- switching_cases(fit, read())
  block <- ratio_block(fit, cases, list(ratios))
  random <- replace(block, "arguments", list(sub("^rho.*", "zero", block$arguments)))
  c(cases, list(blocks = list(block), independent = list(random), independence = "random sorting"))
}

# `plans` has, for each value of the trait `plan`, the cells of each output's event and of its condition. A cell is a
# `group`, with the outcome `y` that the group `of` would give.
ratio_block <- function(fit, cases, plans) {
  slots <- c(names(cases$indices), setdiff(names(cases$traits), "plan"), "zero")
  # The best-alternative estimator's groups have unrelated equations, which need not add up to one.
  everyone <- if (fit$method == "best-alternative") Map(list, group = seq_along(fit$groups$labels))
  place <- function(cell) {
    own <- switching_cell(fit, cell$group, if (!is.null(cell$y)) cell$of)
    c(replace(own, "slots", list(match(own$slots, slots) - 1L)), sign = if (isTRUE(cell$y == 0)) -1 else 1)
  }
  placed <- function(ratio) list(cells = lapply(ratio[[1]], place), among = lapply(ratio[[2]] %||% everyone, place))
  plans <- lapply(lapply(plans, lapply, placed), function(ratios) {
    cells <- unique(unlist(unlist(ratios, recursive = FALSE, use.names = FALSE), recursive = FALSE))
    list(cells = as.list(cells), ratios = lapply(ratios, lapply, function(own) match(own, cells) - 1L))
  })
  settings <- list(plans = plans, sloped = length(cases$indices), refine = fitted_grid(fit)$refine)
  c(core_block("switching", slots, if (length(plans) > 1) "plan" else "zero"), settings)
}

require_joint_sorting <- function(fit, what) {
  if (fit$method == "best-alternative") {
    abort(
      "unsupported", "The best-alternative estimator has no model of the choice among all groups, so it gives no ",
      what, ". Use `method = \"joint\"`."
    )
  }
}
