# What the bivariate model supplies to the verbs (Gunawan et al., equation 22).

# The two indices in the core's order, and then the parameters of its shape.
bivariate_indices <- function(fit) {
  of_outcome <- function(k) {
    name <- names(fit$outcomes)[k]
    c(equation_index(fit, name, function(columns) sprintf("%s_%s", name, columns)), list(unit = outcome_units(fit)[k]))
  }
  shape <- c(sigma_names(fit)[fit$core_order], "(rho_effects)", "(rho)", if (error_job(fit)$continuous) "(residual_sd)" else NA)
  names(shape) <- c("sigma1", "sigma2", "rho_effects", "rho", "residual")
  c(stats::setNames(lapply(fit$core_order, of_outcome), c("index1", "index2")), lapply(shape, parameter_index))
}

#' @export
outcome_cases.bivariate_panel <- function(fit, read, type, ...) {
  if (type == "joint") {
    if (error_job(fit)$continuous) abort("unsupported", "`type = \"joint\"` needs two binary outcomes. Use `event_prob()`.")
    return(cell_cases(fit, read, names(fit$outcomes)))
  }
  binary <- vapply(fit$outcomes, is_binary, NA)
  chances <- function(values, sample, slopes) {
    Map(function(place, curved) {
      own <- values[paste0(c("index", "sigma"), place)]
      if (curved) probit_chance(own, sample, slopes) else index_chance(values, sample, stats::setNames(list(1), names(own)[1]))
    }, fit$core_order, binary & type == "response")
  }
  indices <- bivariate_indices(fit)
  list(
    panel = read(), indices = indices[c(TRUE, TRUE, type == "response" & binary[fit$core_order], FALSE, FALSE, FALSE)],
    chances = chances, labels = names(fit$outcomes), column = "outcome", outcome_first = TRUE, noun = "row",
    subject = paste0("the probability ", if (!all(binary)) "or mean ", "of each outcome in one period")
  )
}

#' @export
event_cases.bivariate_panel <- function(fit, read, questions) {
  single <- questions[[1]]$periods == "each"
  panel <- read(if (!single) c("id", "time"))
  cells <- event_cells(fit, questions)
  always <- function(tables, values, sample, slopes, independent) {
    job <- c(error_job(fit), list(cuts = cells$cuts, holds = as.double(unlist(tables)), refine = fit$control$refine))
    ties <- if (independent) c("rho_effects", "rho")
    if (independent) job$family <- "gaussian"
    chances <- core_chances(rust_bivariate_chances, replace(values, ties, list(0)), sample, slopes, job)
    lapply(chances, function(chance) chance[!names(chance) %in% ties])
  }
  list(
    panel = panel, case = if (!single) panel$index$person, indices = bivariate_indices(fit),
    chances = answer_questions(questions, cells$truths, always, 1e-13), noun = if (single) "row" else "unit",
    independence = "independent effects and errors"
  )
}

# The `cuts` of the core's second outcome, and each question's `truths` in the cells: an interval between
# cuts with a value of the first outcome, which varies fastest.
event_cells <- function(fit, questions) {
  names <- names(fit$outcomes)[fit$core_order]
  written <- lapply(fit$panel$equations[fit$core_order], function(equation) equation$terms[[2]])
  questions <- lapply(questions, function(question) {
    lapply(Filter(Negate(is.null), question[c("event", "given")]), function(event) {
      replace(event, 2, list(name_outcomes(event[[2]], written)))
    })
  })
  cuts <- 0
  levels <- c(FALSE, TRUE)
  if (error_job(fit)$continuous) {
    cuts <- lapply(unlist(questions), function(event) event_cuts(event[[2]], names, environment(event)))
    cuts <- sort(unique(as.numeric(unlist(cuts))))
    edges <- c(-.Machine$double.xmax, cuts, .Machine$double.xmax)
    levels <- edges[-1] / 2 + edges[-length(edges)] / 2
  }
  outcomes <- stats::setNames(list(rep(c(FALSE, TRUE), length(levels)), rep(levels, each = 2)), names)
  list(cuts = cuts, truths = lapply(questions, possible_truths, outcomes, names(fit$outcomes)))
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

#' @export
dependence_cases.bivariate_panel <- function(fit, of = c("errors", "effects"), ...) {
  check_no_dots(...)
  errors <- check_choice(of, c("errors", "effects"), "of") == "errors"
  copula <- if (errors) fit$copula else copula_family("gaussian")
  name <- intersect(if (errors) "(rho)" else "(rho_effects)", fit$parameters$name)
  measures <- switch(copula$name,
    independence = function(theta) numeric(4),
    gaussian = function(theta) gaussian_measures(if (copula$rotation %in% c(90, 270)) -theta else theta),
    interpolated_measures(copula, draw_matrix(fit)[, name], fit$control$threads)
  )
  subject <- if (errors) {
    c("Dependence between the two outcomes' errors in one period.", "The measures are conditional on the regressors and on the unit's effects.")
  } else {
    c("Dependence between a unit's two effects.", "The measures describe the effects, not the outcomes, and are marginal: they condition on no outcome.")
  }
  parameter_cases(fit, name, measures, list(term = dependence_terms), subject)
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
