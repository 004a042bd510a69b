# What the bivariate model supplies to the verbs (Gunawan et al., equation 22).

# The two indices in the core's order, and then the parameters of its shape.
bivariate_indices <- c("index1", "index2", "sigma1", "sigma2", "rho_effects", "rho", "residual")

bivariate_cases <- function(fit, panel) {
  outcomes <- names(fit$outcomes)[fit$core_order]
  residual <- if (error_job(fit)$continuous) "(residual_sd)" else NA
  cause <- if (has_binary_cause(fit)) names(fit$outcomes)[cause_of(fit)]
  of_outcome <- function(name) {
    c(equation_index(fit, name, paste0(name, "_")), stats::setNames(NA, column_key("(set)", name))[name %in% cause])
  }
  shape <- c(sigma_names(fit)[fit$core_order], "(rho_effects)", "(rho)", residual)
  indices <- c(lapply(outcomes, of_outcome), lapply(shape, parameter_index))
  names(indices) <- bivariate_indices
  list(
    panel = panel, indices = indices, units = c(index2 = prod(outcome_units(fit))), noun = "row", settable = cause,
    variables = if (!is.null(cause)) variables_with_cause(fit, cause)
  )
}

#' @export
outcome_cases.bivariate_panel <- function(fit, read, type, structural = FALSE, ...) {
  binary <- vapply(fit$outcomes, is_binary, NA)
  if (type == "joint") {
    if (!all(binary)) abort("unsupported", "`type = \"joint\"` needs two binary outcomes. Use `event_prob()`.")
    return(cell_cases(fit, read, names(fit$outcomes)))
  }
  models <- ifelse(binary & type == "response", "probit", "index")
  blocks <- unname(Map(core_block, models, paste0("index", fit$core_order), paste0("sigma", fit$core_order)))
  recursive <- type == "response" && !structural && has_binary_cause(fit)
  cases <- bivariate_cases(fit, read(defaults = if (recursive) cause_defaults(fit)))
  if (recursive) {
    cases <- bivariate_variants(fit, cases)
    blocks[[3 - cause_of(fit)]] <- effect_block(fit)
  } else if (!is.null(cause_of(fit))) {
    cases$notes <- paste(names(fit$outcomes)[cause_of(fit)], "is held as observed in the other outcome's equation.")
  }
  c(cases, list(
    blocks = blocks, labels = names(fit$outcomes), column = "outcome", outcome_first = TRUE,
    subject = paste0("the probability ", if (!all(binary)) "or mean ", "of each outcome in one period")
  ))
}

#' @export
event_cases.bivariate_panel <- function(fit, read, questions) {
  single <- questions[[1]]$periods == "each"
  cases <- bivariate_cases(fit, read(if (!single) c("id", "time"), defaults = cause_defaults(fit)))
  if (!single) cases[c("case", "noun")] <- list(cases$panel$index$person, "unit")
  cases <- follow_feedback(fit, cases, events_block(fit, questions), questions[[1]], runs_forward(fit, questions[[1]]))
  block <- cases$blocks[[1]]
  apart <- replace(block, c("family", "arguments"), list("gaussian", sub("^rho.*", "zero", block$arguments)))
  c(cases, list(
    independent = list(apart), independence = "independent effects and errors", notes = lag_note(fit, questions[[1]])
  ))
}

events_block <- function(fit, questions) {
  cells <- event_cells(fit, questions)
  settings <- c(question_settings(questions, cells$truths, 1e-13), cells["cuts"], fit$control["refine"])
  c(core_block("bivariate", bivariate_indices), error_job(fit), settings)
}

# The `cuts` of the core's second outcome, and each question's `truths` in the cells: an interval between
# cuts with a value of the first outcome, which varies fastest.
event_cells <- function(fit, questions) {
  names <- names(fit$outcomes)[fit$core_order]
  # An outcome such as `log(wage)` may be written in an event as it is in the formula.
  written <- lapply(fit$panel$equations[fit$core_order], function(equation) equation$terms[[2]])
  questions <- lapply(questions, function(question) {
    lapply(Filter(Negate(is.null), question[c("event", "given")]), function(event) {
      replace(event, 2, list(name_parts(event[[2]], written)))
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
  list(cuts = cuts, truths = lapply(questions, question_truths, outcomes, names(fit$outcomes)))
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
