# Feedback: outcomes that appear among the regressors, with a lag or from the other equation.

outcome_equations <- function(panel) Filter(function(equation) attr(equation$terms, "response") == 1, panel$equations)

without_wrapping <- function(expr) if (is_call_to(expr, c("I", "("))) without_wrapping(expr[[2]]) else expr

# A row for each time that a regressor reads an outcome: the `outcome`'s number, the `equation` and the variable's
# `position` in it, and the route. It is `exact` if the outcome's value settles what is read. A term that is tied
# to the sample has no `steps`.
outcome_feedback <- function(panel) {
  outcomes <- outcome_equations(panel)
  found <- list()
  for (k in seq_along(outcomes)) {
    outcome <- without_wrapping(outcomes[[k]]$frozen[[1]])
    variables <- intersect(value_names(outcome), c(names(panel$data), names(outcomes[[k]]$tied)))
    for (name in names(panel$equations)) {
      equation <- panel$equations[[name]]
      positions <- regressor_positions(equation)
      if (length(equation$tied) == 0) {
        plain <- positions[vapply(equation$frozen[positions], is.name, NA)]
        positions <- setdiff(positions, plain[!vapply(equation$frozen[plain], as.character, "") %in% variables])
      }
      for (position in positions) {
        routes <- outcome_routes(equation, equation$frozen[[position]], outcome, variables)
        found <- c(found, lapply(routes, c, list(outcome = k, equation = name, position = position)))
      }
    }
  }
  fields <- list(outcome = 0, equation = "", position = 0, steps = 0, partners = 0, initial = 0, exact = NA)
  as_table(Map(function(field, kind) vapply(found, `[[`, kind, field), names(fields), fields))
}

outcome_routes <- function(equation, expr, outcome, variables) {
  tied <- names(Filter(function(part) all(variables %in% part$variables), equation$tied[length(variables) > 0]))
  if (!any(value_names(expr) %in% c(variables, tied))) {
    return(list())
  }
  routes <- lapply(mentions(name_parts(expr, list(.outcome = outcome)), environment(equation$terms)), function(x) {
    # One of an outcome's several variables may well be a regressor, as in `I(wage > minimum) ~ minimum`.
    is_part <- x$name %in% variables && (length(variables) == 1 || x$route[["steps"]] > 0)
    if (x$name == ".outcome" || is_part) {
      c(as.list(x$route), exact = !is_part)
    } else if (x$name %in% tied) {
      c(as.list(replace(x$route, "steps", NA)), exact = FALSE)
    }
  })
  Filter(Negate(is.null), routes)
}

# The feedback that moves with the outcomes: not their initial values, nor what is only averaged.
moving_feedback <- function(panel) {
  feedback <- outcome_feedback(panel)
  if (nrow(feedback) == 0) feedback else feedback[feedback$initial == 0 & feedback$equation != ".mundlak", ]
}

is_lagged <- function(feedback) !feedback$steps %in% 0

feedback_terms <- function(panel, feedback) {
  term <- function(name, position) names(panel$equations[[name]]$frozen)[position]
  unique(unlist(Map(term, feedback$equation, feedback$position)))
}

# An equation's columns whose terms have a variable at any of `positions`.
columns_of_variables <- function(equation, positions) {
  factors <- attr(equation$terms, "factors")
  terms <- if (length(factors) > 0) colnames(factors)[colSums(factors[positions, , drop = FALSE]) > 0]
  names(equation$term_of)[equation$term_of %in% terms]
}

# A row cannot be explained by an outcome that is drawn together with its own.
check_predetermined <- function(panel, lags) {
  feedback <- outcome_feedback(panel)
  if (nrow(feedback) == 0) {
    return(invisible())
  }
  current <- feedback[feedback$partners > 0 & feedback$initial == 0 & !is_lagged(feedback), ]
  if (nrow(current) > 0) {
    abort(
      "formula", "The partner's current outcome cannot be a regressor, as in ",
      enumerate(feedback_terms(panel, current)),
      ": each would explain the other. `schmidt_strauss()` models that; here, use `lag(partner())`."
    )
  }
  initial <- feedback[feedback$initial > 0, ]
  if (nrow(initial) > 0 && anyNA(lags$sources(1)[panel$index$rows])) {
    abort(
      "formula", "In a spell's first period ", enumerate(feedback_terms(panel, initial)), " is the outcome itself. ",
      "Add the outcome's `lag()`, or leave first periods out with `subset`."
    )
  }
}

# Warns of outcomes whose lag has no `initial()` beside it.
report_initial_conditions <- function(panel) {
  feedback <- outcome_feedback(panel)
  if (nrow(feedback) == 0) {
    return(invisible())
  }
  lagged <- moving_feedback(panel)
  lagged <- lagged[which(lagged$steps > 0 & !lagged$outcome %in% feedback$outcome[feedback$initial > 0]), ]
  if (nrow(lagged) > 0) {
    warn(
      "initial", "The coefficient of ", enumerate(feedback_terms(panel, lagged)), " is biased unless the first period ",
      "is unrelated to the unit's effect. Use `dynamic = TRUE`, which allows for that, or say ",
      "`initial = \"exogenous\"` if the process starts with the panel."
    )
  }
}
