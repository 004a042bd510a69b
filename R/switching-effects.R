#' Average partial effects in a switching probit
#'
#' Effects on a probability in each group, averaged over all rows whichever group they are in; `by` can
#' split them by the group variable. Variables change as in [partial_effects()], in both equations,
#' with Mundlak means held. An effect that needs a coefficient dropped from one group is `NA` there.
#'
#' For bootstrap errors, pass a result of [cluster_bootstrap()] as `vcov`, or bootstrap the effects
#' themselves with its `statistic`.
#'
#' @inheritParams partial_effects
#' @inheritParams event_prob
#' @param fit A fit from [switching_probit()].
#' @param event,given For the effect on an event instead, as in [event_prob.switching_probit()].
#' @param type
#'   * `"unconditional"`: on the outcome of someone assigned to the group at random.
#'   * `"conditional"`: on the outcome given that the group was chosen. It includes the change in who chooses it.
#'   * `"selection"`: on the probability of choosing the group.
#'
#'   The best-alternative estimator gives only the first.
#' @param difference Whether to give the difference between each pair of groups instead.
#' @param ... Unused.
#' @return A data frame with `term`, `group`, the `by` column, `estimate`, `std.error`, `conf.low` and
#'   `conf.high`. A difference has a `group` such as `"b - a"`. A `by` column named like another gets `by_` in front.
#' @examples
#' fit <- switching_probit(satisfied ~ female + ability,
#'   job ~ female + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker"
#' )
#' partial_effects(fit)
#' partial_effects(fit, "female", type = "conditional", difference = TRUE)
#' partial_effects(fit, "mother_caring", type = "selection")
#' @export
partial_effects.switching_probit <- function(fit, variables = NULL, # nolint: object_name_linter, object_length_linter.
                                             event = NULL, given = NULL,
                                             type = c("unconditional", "conditional", "selection"), by = NULL, ...,
                                             difference = FALSE, newdata = NULL, vcov = NULL, level = 0.95) {
  check_no_dots(...)
  check_flag(difference, "difference")
  target <- if (is.null(event) && is.null(given)) {
    effects_by_group(fit, check_choice(type, c("unconditional", "conditional", "selection"), "type"), difference)
  } else if (missing(type) && !difference) {
    effects_on_event(fit, event_question(event, given))
  } else {
    abort("argument", "`type` and `difference` are for effects by group, so they cannot go with `event`.")
  }
  panel <- averaging_panel(fit$panel, newdata, character(), equations = target$equations)
  panel$equations <- panel$equations[target$equations]
  average <- average_cases(panel, seq_along(panel$index$rows), by)
  used <- model_variables(replace(fit$panel, "equations", list(fit$panel$equations[target$equations])))
  if (length(variables %||% used) == 0) abort("argument", "There is no variable to take the effect of.")
  contrasts <- variable_contrasts(fit$panel, panel, variables %||% used)
  effects <- lapply(contrasts, function(contrast) {
    means <- lapply(contrast[c("from", "to")], function(panel) {
      state <- switching_state(fit, panel)
      lapply(target$measures, function(measure) linearise(state, measure(state), average$mean))
    })
    unknown <- ifelse(vapply(target$outcomes, needs_dropped_column, NA, fit = fit, contrast = contrast), NA, 1)
    do.call(
      rbind, target$combine(Map(function(...) (..2 - ..1) * ..3 / contrast$distance, means$from, means$to, unknown))
    )
  })
  labels <- cross_labels(cross_labels(list(term = names(contrasts)), target$labels), distinct_by(average$labels))
  report_linearised(fit, do.call(rbind, effects), labels, vcov, level)
}

# What effects are taken of: `measures` of a state, the groups whose `outcomes` each one uses, and how
# to `combine` their results under `labels`.
effects_by_group <- function(fit, type, difference) {
  if (type != "unconditional") require_joint_sorting(fit, paste(type, "effects"))
  labels <- fit$groups$labels
  probability <- switch(type,
    unconditional = unconditional_probability,
    conditional = conditional_probability,
    selection = group_probability
  )
  pairs <- utils::combn(length(labels), 2)
  list(
    equations = needed_equations(type),
    measures = lapply(seq_along(labels), function(group) function(state) probability(state, group)),
    outcomes = lapply(seq_along(labels), function(group) group[type != "selection"]),
    combine = if (difference) function(effects) Map(`-`, effects[pairs[2, ]], effects[pairs[1, ]]) else identity,
    labels = list(group = if (difference) paste(labels[pairs[2, ]], "-", labels[pairs[1, ]]) else labels)
  )
}

effects_on_event <- function(fit, question) {
  require_joint_sorting(fit, "effects on events")
  event <- switching_event(fit, question)
  list(
    equations = c("formula", "selection"), measures = list(event$probability), outcomes = list(event$outcomes),
    combine = identity, labels = list()
  )
}

needs_dropped_column <- function(groups, fit, contrast) {
  dropped <- unlist(lapply(groups, columns_dropped_in, fit = fit))
  length(dropped) > 0 && any(contrast$from$equations$formula$x[, dropped] != contrast$to$equations$formula$x[, dropped])
}

# The group variable is often called `group`, and is a natural `by`.
distinct_by <- function(labels) {
  taken <- names(labels) %in% c("term", "group", "reference", "among")
  if (any(taken)) names(labels) <- paste0("by_", names(labels))
  labels
}

#' Average effects of being in one group rather than another
#'
#' The probability of the event in each group less that in the reference group. Among all rows this is
#' the average treatment effect, from the `"unconditional"` predictions of
#' [predict.switching_probit()]. Among the rows of one group it is the effect on its members, from the
#' `"counterfactual"` predictions: for the group itself, the effect on the treated. Standard errors come
#' from the delta method, and take the regressors and the observed groups as given.
#'
#' @inheritParams event_prob
#' @param fit A fit from [switching_probit()]. The best-alternative estimator gives only the effects
#'   among all rows.
#' @param reference The level of the group variable to compare with; by default the first.
#' @param newdata A data frame to average over instead of the sample. It must have the group variable.
#' @return A data frame with `group`, `reference`, `among` (`"all"`, or a group as in `"job = caring"`),
#'   the `by` column, `estimate`, `std.error`, `conf.low` and `conf.high`. A group with no rows at a value of
#'   `by` has no row there.
#' @examples
#' fit <- switching_probit(satisfied ~ female + ability,
#'   job ~ female + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker"
#' )
#' treatment_effects(fit, reference = "other")
#' @export
treatment_effects <- function(fit, reference = NULL, newdata = NULL, by = NULL, vcov = NULL, level = 0.95) {
  labels <- check_switching(fit, "treatment_effects")$groups$labels
  reference <- match_groups(fit, reference %||% labels[1], "reference", single = TRUE)
  panel <- averaging_panel(fit$panel, newdata, character())
  state <- switching_state(fit, panel)
  everyone <- average_cases(panel, seq_along(panel$index$rows), by)
  against_reference <- function(probability, reduce) {
    means <- lapply(seq_along(labels), function(group) linearise(state, probability(group), reduce))
    lapply(means[-reference], `-`, means[[reference]])
  }
  effects <- against_reference(function(group) unconditional_probability(state, group), everyone$mean)
  among <- "all"
  if (fit$method != "best-alternative") {
    own <- observed_groups(fit, panel)
    if (anyNA(own)) abort("missing", "`", fit$groups$name, "` has missing values in `newdata`.")
    values <- max(everyone$group)
    members_mean <- function(rows) {
      sums <- sum_by(everyone$weight * cbind(1, rows), (own - 1) * values + everyone$group, length(labels) * values)
      sums[, -1, drop = FALSE] / sums[, 1]
    }
    on_members <- against_reference(function(group) conditional_probability(state, own, group), members_mean)
    effects <- Map(rbind, effects, on_members)
    among <- c(among, paste(fit$groups$name, "=", labels))
  }
  pairs <- list(group = labels[-reference], reference = rep(labels[reference], length(labels) - 1))
  rows <- cross_labels(cross_labels(pairs, list(among = among)), distinct_by(everyone$labels))
  linear <- do.call(rbind, effects)
  present <- !is.na(linear[, 1])
  report_linearised(fit, linear[present, , drop = FALSE], lapply(rows, `[`, present), vcov, level, c(-1, 1))
}

check_switching <- function(fit, verb) {
  if (!inherits(check_fit(fit), "switching_probit")) {
    abort("unsupported", "`", verb, "()` compares groups, so it needs a fit from `switching_probit()`.")
  }
  fit
}
