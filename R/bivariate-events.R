#' Joint events, partial effects and dependence in a bivariate panel model
#'
#' Probabilities have the unit effects integrated out, and are averaged over the sample (Gunawan et
#' al., equation 22). For a Bayesian fit each quantity is computed at each of `draws` draws, and the
#' columns are its posterior mean, standard deviation and equal-tailed interval.
#'
#' An event names the outcomes. A binary one is `TRUE` at its event; a continuous one must be compared
#' with a number by `<`, `<=`, `>` or `>=`, as in `~ drinks & health < 0` or
#' `~ health > -1 & health < 1`. With a Gaussian copula and `periods = "each"` the probability has a
#' closed form. Otherwise it is integrated to about 1e-5, so do not condition on what is nearly that
#' improbable; `refine` in [jointpanel_control()] makes it finer.
#'
#' @inheritParams partial_effects
#' @inheritParams event_prob
#' @param fit A fit from [bivariate_panel()].
#' @param event A one-sided formula. Without an event, `partial_effects()` gives the effects on
#'   each outcome's probability or mean, and adds the column `outcome`.
#' @param ... Other arguments of [event_prob()] and [partial_effects()], such as `given`. `copula = "independence"`
#'   makes both the errors and the effects independent.
#' @param draws For a Bayesian fit, how many draws to use, evenly spaced; `Inf` for all.
#' @param of Whose dependence: the errors' within a period, or the unit effects'.
#' @return A data frame with `estimate`, `std.error`, `conf.low` and `conf.high`.
#' @examples
#' fit <- bivariate_panel(cbind(drinks, health) ~ separated + female, simulated_life_events,
#'   id = "person", method = "ml"
#' )
#' event_prob(fit, ~drinks, given = ~ health < 0, by = "female")
#' partial_effects(fit, "separated", event = ~ drinks & health < 0)
#' dependence(fit)
#' @name bivariate-events
NULL

#' @rdname bivariate-events
#' @export
event_prob.bivariate_panel <- function(fit, event, ..., draws = 1000) { # nolint: object_name_linter.
  event_prob.jointpanel_fit(with_draws(fit, draws), if (!missing(event)) event, ...)
}

#' @rdname bivariate-events
#' @export
partial_effects.bivariate_panel <- function(fit, variables = NULL, event = NULL, ..., # nolint: object_name_linter.
                                            draws = 1000) {
  fit <- with_draws(fit, draws)
  if (!is.null(event)) {
    return(partial_effects.jointpanel_fit(fit, variables, event, ...))
  }
  do.call(rbind, lapply(names(fit$outcomes), function(name) {
    cbind(outcome = name, partial_effects.jointpanel_fit(replace(fit, "margin", name), variables, NULL, ...))
  }))
}

#' @export
event_cases.bivariate_panel <- function(fit, panel, question) { # nolint: object_name_linter.
  rows <- seq_along(panel$index$rows)
  if (is.null(question)) {
    k <- match(fit$margin, names(fit$outcomes))
    return(
      list(case = rows, probability = function(panel) function(coefficients) outcome_mean(fit, panel, coefficients, k))
    )
  }
  cells <- event_cells(fit, question)
  if (!any(cells$given)) abort("event", "`given` can never hold.")
  case <- if (question$periods == "each") rows else panel$index$person
  start <- run_starts(tabulate(case))
  probability <- function(panel) {
    answer <- function(coefficients, independent) {
      always <- cell_probability(fit, panel, coefficients, cells$cuts, start, independent)
      parts <- answer_question(question, function(combine) always(combine(cells$event, cells$given)))
      if (any(parts$given < 1e-13)) abort("event", "`given` is too improbable in some rows to condition on.")
      pmin(parts$joint / parts$given, 1)
    }
    function(coefficients) {
      fitted <- answer(coefficients, question$copula == "independence")
      if (question$copula == "difference") fitted - answer(coefficients, TRUE) else fitted
    }
  }
  list(case = case, probability = probability)
}

# A function from a truth for each cell to the probability that it holds in every row of each run.
cell_probability <- function(fit, panel, coefficients, cuts, start, independent = FALSE) {
  job <- c(error_job(fit), list(
    index1 = equation_index(fit, panel, coefficients, fit$core_order[1]),
    index2 = equation_index(fit, panel, coefficients, fit$core_order[2]),
    shape = core_shape(fit, coefficients), cuts = cuts, start = start, refine = fit$control$refine
  ))
  if (independent) job[c("family", "shape")] <- list("gaussian", replace(job$shape, 3:4, 0))
  function(holds) call_rust(rust_bivariate_events, job, list(holds = as.numeric(holds)))
}

# The `cuts` of the core's second outcome, and whether the `event` and the `given` hold in each cell:
# an interval between cuts with a value of the first outcome, which varies fastest.
event_cells <- function(fit, question) {
  names <- names(fit$outcomes)[fit$core_order]
  written <- lapply(fit$panel$equations[fit$core_order], function(equation) equation$terms[[2]])
  events <- lapply(Filter(Negate(is.null), question[c("event", "given")]), function(event) {
    replace(event, 2, list(name_outcomes(event[[2]], written)))
  })
  cuts <- 0
  levels <- c(FALSE, TRUE)
  if (error_job(fit)$continuous) {
    cuts <- sort(
      unique(as.numeric(unlist(lapply(events, function(event) event_cuts(event[[2]], names, environment(event))))))
    )
    edges <- c(-.Machine$double.xmax, cuts, .Machine$double.xmax)
    levels <- edges[-1] / 2 + edges[-length(edges)] / 2
  }
  outcomes <- stats::setNames(list(rep(c(FALSE, TRUE), length(levels)), rep(levels, each = 2)), names)
  truths <- lapply(events, event_truth, outcomes = outcomes, known = names(fit$outcomes))
  list(cuts = cuts, event = truths$event, given = truths$given %||% rep(TRUE, 2 * length(levels)))
}

# An outcome such as `log(wage)` may be written in an event as it is in the formula.
name_outcomes <- function(expression, written) {
  same <- vapply(written, identical, NA, expression)
  if (any(same)) {
    return(as.name(names(written)[same]))
  }
  if (is.call(expression)) {
    as.call(c(expression[[1]], lapply(as.list(expression)[-1], name_outcomes, written)))
  } else {
    expression
  }
}

# The numbers with which the continuous outcome, the second of `names`, is compared.
event_cuts <- function(expression, names, env) {
  if (!names[2] %in% all.vars(expression)) {
    return(NULL)
  }
  parts <- as.list(expression)[-1]
  bare <- vapply(parts, identical, NA, as.name(names[2]))
  if (is.call(expression) && !any(bare)) {
    return(unlist(lapply(parts, event_cuts, names, env)))
  }
  compares <- is.call(expression) && deparse1(expression[[1]]) %in% c("<", "<=", ">", ">=") && sum(bare) == 1
  cut <- if (compares && !any(names %in% all.vars(parts[!bare][[1]]))) {
    with_context(eval(parts[!bare][[1]], env), "event", "Could not evaluate the event")
  }
  if (!is_number(cut)) {
    abort(
      "event", "`", names[2], "` is continuous, so an event must compare it with one number, as in `", names[2],
      " < 0`."
    )
  }
  cut
}

#' @rdname bivariate-events
#' @export
dependence.bivariate_panel <- function(fit, of = c("errors", "effects"), ..., # nolint: object_name_linter.
                                       vcov = NULL, level = 0.95) {
  check_no_dots(...)
  errors <- check_choice(of, c("errors", "effects"), "of") == "errors"
  copula <- if (errors) fit$copula else copula_family("gaussian")
  name <- if (errors) "(rho)" else "(rho_effects)"
  measures <- if (copula$name == "independence") {
    function(theta) numeric(4)
  } else if (copula$name == "gaussian") {
    function(theta) c(2 * asin(theta), 6 * asin(theta / 2), 0, 0) / pi * if (copula$rotation %in% c(90, 270)) -1 else 1
  } else {
    interpolated_measures(copula, draw_matrix(fit)[, name], fit$control$threads)
  }
  quantity <- function(coefficients) measures(unname(coefficients[name]))
  report_quantity(fit, quantity, list(term = dependence_terms), vcov, level, list(c(-1, -1, 0, 0), 1))
}

# Each value costs an integral, so many draws share a spline through some of their quantiles.
interpolated_measures <- function(copula, draws, threads) {
  exact <- function(theta) copula_measures(copula, unname(theta), threads)
  if (length(unique(draws)) <= 50) {
    return(exact)
  }
  knots <- unique(
    sort(c(stats::quantile(draws, 0:20 / 20, names = FALSE), seq(min(draws), max(draws), length.out = 12)[2:11]))
  )
  splines <- apply(vapply(knots, exact, numeric(4)), 1, function(values) stats::splinefun(knots, values, "monoH.FC"))
  function(theta) vapply(splines, function(spline) spline(theta), 1)
}
