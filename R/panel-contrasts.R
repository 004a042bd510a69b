# Counterfactual panels, in which one variable of the data has changed and unit means have not.

model_variables <- function(fitted) {
  equations <- fitted$equations[names(fitted$equations) != ".mundlak"]
  used <- lapply(equations, function(equation) all.vars(attr(stats::delete.response(equation$terms), "variables")))
  intersect(unlist(used), names(fitted$data))
}

# A named list of contrasts: the panels `from` and `to`, and the `distance` to divide their difference by.
# `fitted` is the fit's panel, `panel` the one to change, and `chosen` the rows of its data that change.
variable_contrasts <- function(fitted, panel, variables, chosen = rep(TRUE, nrow(panel$data))) {
  available <- model_variables(fitted)
  requests <- if (is.list(variables)) {
    variables
  } else {
    lapply(stats::setNames(nm = variables %||% available), function(name) NULL)
  }
  if (length(requests) == 0 || is.null(names(requests)) || !all(names(requests) %in% available)) {
    abort(
      "argument", "`variables` must name variables of the model",
      if (length(available) > 0) paste0(": ", enumerate(available, 20)), "."
    )
  }
  unlist(
    unname(Map(contrasts_of, names(requests), requests, list(fitted), list(panel), list(chosen))), recursive = FALSE
  )
}

contrasts_of <- function(name, pair, fitted, panel, chosen) {
  if (!is.null(pair) && (!is.atomic(pair) || length(pair) != 2 || anyNA(pair))) {
    abort("argument", "Give `", name, "` two values in `variables`.")
  }
  current <- pull_column(panel$data, name, "variables")
  changed <- function(values) with_variable(fitted, panel, name, replace_values(current, chosen, values))
  levels <- if (is.factor(pair)) as.character(pair) else pair %||% discrete_values(fitted, name)
  if (is.null(levels)) {
    spread <- stats::sd(fitted$data[[name]][fitted$index$rows])
    return(stats::setNames(list(derivative_contrast(changed, current, spread, name)), name))
  }
  base <- changed(levels[1])
  binary <- !is.character(levels) && all(levels %in% 0:1)
  differences <- lapply(levels[-1], function(level) list(from = base, to = changed(level), distance = 1))
  stats::setNames(
    differences, if (binary || !is.null(pair)) rep(name, length(differences)) else sprintf("%s%s", name, levels[-1])
  )
}

replace_values <- function(column, chosen, values) {
  if (is.factor(column)) levels(column) <- union(levels(column), values)
  chosen <- chosen & !is.na(column)
  replace(column, chosen, if (length(values) == 1) values else values[chosen])
}

with_variable <- function(fitted, panel, name, values) {
  data <- panel$data
  data[[name]] <- values
  equations <- fitted$equations[setdiff(names(panel$equations), ".mundlak")]
  frames <- equation_frames(fitted, equations, data, keyed = panel$data)
  built <- Map(rebuild_equation, equations, frames, list(panel$index$rows))
  current <- pooled_columns(panel$equations)
  panel$equations <- fitted_columns(
    fitted, built, current[, colnames(current) %in% colnames(fitted$mundlak$means), drop = FALSE]
  )
  panel
}

# The values between which a variable is contrasted, or NULL if it has a derivative.
discrete_values <- function(fitted, name) {
  values <- encode(fitted$data[[name]][fitted$index$rows])$levels
  if (!is.numeric(values) || all(values %in% 0:1)) {
    return(values)
  }
  as_category <- vapply(fitted$equations, function(equation) {
    variables <- as.list(attr(equation$terms, "variables"))[-1]
    uses <- vapply(variables, function(variable) name %in% all.vars(variable), NA)
    any(attr(equation$terms, "dataClasses")[uses] %in% c("factor", "ordered", "character", "logical"))
  }, NA)
  if (any(as_category) && length(values) > 25) abort_no_derivative(name)
  if (any(as_category)) values
}

abort_no_derivative <- function(name) {
  abort(
    "argument", "The model is not smooth in `", name, "`, so it has no derivative. Give two values to compare, as in ",
    "`variables = list(", name, " = c(1, 2))`."
  )
}

# A central difference, with a step short enough for every term to be nearly linear over it.
derivative_contrast <- function(changed, current, spread, name) {
  columns <- function(panel) unlist(lapply(panel$equations, `[`, c("x", "offset")), use.names = FALSE)
  centre <- columns(changed(current))
  for (step in max(spread, 1e-100) * 10^-(4:9)) {
    # A step can leave the domain of a term such as log(x); the next one is shorter.
    sides <- tryCatch(
      suppressWarnings(lapply(c(-step, step), function(by) changed(current + by))),
      jointpanel_error_data = function(e) NULL
    )
    if (is.null(sides)) next
    down <- centre - columns(sides[[1]])
    up <- columns(sides[[2]]) - centre
    if (max(abs(up), abs(down)) < 1e-3 * max(abs(centre), 1)) {
      return(list(from = sides[[1]], to = sides[[2]], distance = 2 * step))
    }
  }
  abort_no_derivative(name)
}
