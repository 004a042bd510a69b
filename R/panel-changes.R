# How the columns of each equation move when one variable of the data changes, and unit means do not.
#
# A "change" is a list, by equation, of the columns that the variable enters, dropped ones and "(offset)"
# included. Each has a value for each of the panel's rows, or one for them all.

model_equations <- function(fitted) fitted$equations[names(fitted$equations) != ".mundlak"]

model_mentions <- function(fitted) {
  found <- lapply(unname(model_equations(fitted)), function(equation) {
    frozen <- unname(equation$frozen[regressor_positions(equation)])
    lapply(unlist(lapply(frozen, moving_mentions, environment(equation$terms)), recursive = FALSE), function(found) {
      c(found, list(variables = equation$tied[[found$name]]$variables %||% found$name))
    })
  })
  unlist(found, recursive = FALSE)
}

model_variables <- function(fitted) {
  intersect(unlist(lapply(model_mentions(fitted), `[[`, "variables")), names(fitted$data))
}

# The variables as some term reaches them through operators, under labels such as "lag(y)".
routed_variables <- function(fitted) {
  routed <- list()
  for (found in model_mentions(fitted)) {
    if (found$name %in% names(fitted$data) && any(found$route != 0)) routed[mention_labels(found)] <- list(found[1:2])
  }
  routed
}

# For each term of the result, the change that is its `slope`, or the changes `from` and `to` of its difference.
# `fitted` is the fit's panel, `panel` the one to change, and `chosen` the rows of its data that change.
variable_changes <- function(fitted, panel, variables, chosen = NULL, routed = routed_variables(fitted)) {
  requests <- variable_requests(fitted, variables, names(routed))
  designs <- list(sample = row_designs(fitted, fitted, names(fitted$equations)), target = row_designs(fitted, panel))
  if (!is.null(chosen) && all(chosen)) chosen <- NULL
  changes <- Map(function(name, pair) {
    variable <- c(routed[[name]] %||% list(name = name), label = name)
    pair <- pair %||% variable[["pair"]]
    check_followed(fitted$equations[names(designs$target)], variable$name)
    variables <- scalar_variables(fitted$data, variable, pair)
    unlist(lapply(variables, changes_of, pair, designs, chosen, isTRUE(panel$is_new)), recursive = FALSE)
  }, names(requests), requests)
  unlist(unname(changes), recursive = FALSE) %||% list()
}

variable_requests <- function(fitted, variables, routed) {
  available <- model_variables(fitted)
  requests <- if (is.list(variables)) {
    variables
  } else {
    lapply(stats::setNames(nm = variables %||% available), function(name) NULL)
  }
  if (length(requests) == 0 || is.null(names(requests)) || !all(names(requests) %in% c(available, routed))) {
    for (equation in model_equations(fitted)) {
      for (name in names(equation$tied)) {
        tied <- equation$tied[[name]]
        asked <- length(available) == 0 || any(c(name, tied$term) %in% names(requests))
        if (asked && tied$term %in% names(equation$frozen)[regressor_positions(equation)]) abort_tied(tied, "anew")
      }
    }
    abort(
      "argument", "`variables` must name variables of the model",
      if (length(available) > 0) paste0(": ", enumerate(c(available, routed), 20)), "."
    )
  }
  requests
}

check_followed <- function(equations, name) {
  for (equation in Filter(function(equation) length(equation$tied) > 0, equations)) {
    used <- unlist(lapply(equation$frozen[regressor_positions(equation)], value_names))
    for (tied in equation$tied[names(equation$tied) %in% used]) {
      if (name %in% tied$variables) {
        abort_tied(tied, paste0("for a change in `", name, "`"), " Or name the other variables in `variables`.")
      }
    }
  }
}

# Each column of a matrix is a variable of its own, named as in glm().
scalar_variables <- function(data, variable, pair) {
  name <- variable$name
  if (!is.null(pair) && (!is.atomic(pair) || length(pair) != 2 || anyNA(pair))) {
    abort("argument", "Give `", name, "` two values in `variables`.")
  }
  values <- data[[name]]
  if (!is.matrix(values) || ncol(values) == 1) {
    pull_column(data, name, "variables")
    return(list(variable))
  }
  if (!is.null(pair)) {
    abort("argument", "`", name, "` is a matrix, so two values cannot set it. Make its columns variables of the data.")
  }
  labels <- paste0(variable$label, colnames(values) %||% seq_len(ncol(values)))
  lapply(seq_along(labels), function(j) replace(variable, c("label", "column"), list(labels[j], j)))
}

changes_of <- function(variable, pair, designs, chosen, is_new) {
  missing_is_level <- has_missing_level(designs$sample, variable)
  levels <- if (is.factor(pair)) as.character(pair) else pair
  levels <- levels %||% discrete_values(designs$sample, variable, missing_is_level)
  if (is.null(levels)) {
    if (is_new && has_steps(designs$target, variable, NULL)) abort_no_derivative(variable$label)
    spread <- function() spread_of(designs$sample, variable)
    slope <- over_designs(designs$target, variable, slope_columns, chosen, spread)
    return(stats::setNames(list(list(slope = slope)), variable$label))
  }
  at <- lapply(seq_along(levels), function(i) {
    over_designs(designs$target, variable, columns_at, chosen, levels[i], missing_is_level)
  })
  binary <- !is.character(levels) && !is.object(levels) && all(levels %in% 0:1)
  labels <- if (binary || !is.null(pair)) variable$label else paste0(variable$label, levels[-1])
  stats::setNames(lapply(at[-1], function(to) list(from = at[[1]], to = to)), rep_len(labels, length(at) - 1))
}

# The two equations of `cbind(y1, y2) ~ x` are twins, and share their result.
over_designs <- function(designs, variable, columns, ...) {
  change <- list()
  for (name in names(designs)) {
    design <- designs[[name]]
    if (length(positions_of(variable, design)) == 0) next
    change[[name]] <- if (is.null(design$twin)) columns(design, variable, ...) else change[[design$twin]]
  }
  change
}

# The values between which a variable is contrasted, or NULL if it has a derivative.
discrete_values <- function(designs, variable, missing_is_level) {
  modelled <- designs[names(designs) != ".mundlak"]
  values <- sample_values(modelled, variable)
  if (anyNA(values)) values <- values[!is.na(values)]
  classes <- unlist(lapply(designs, function(design) design$classes[positions_of(variable, design)]))
  as_factor <- is.character(values) || is.factor(values) || any(classes %in% factor_classes)
  if (!as_factor && is_zero_one(values)) {
    return(if (is.logical(values)) c(FALSE, TRUE) else c(0, 1))
  }
  if (is.character(values) || is.factor(values)) {
    return(distinct_values(values, missing_is_level))
  }
  stepped <- has_steps(modelled, variable, function() spread_of(modelled, variable))
  levels <- if (stepped || as_factor || "logical" %in% classes) distinct_values(values, missing_is_level)
  if (length(levels) %in% seq(2 - as_factor, 25)) levels else if (stepped) abort_no_derivative(variable$label)
}

distinct_values <- function(values, missing_is_level) {
  levels <- encode(values)$levels
  if (missing_is_level && !anyNA(levels)) levels[seq_len(length(levels) + 1)] else levels
}

is_zero_one <- function(values) {
  holds <- function(values) all(values == 0 | values == 1)
  (!is.object(values) || is.numeric(values) || is.logical(values)) && holds(values[seq_len(min(length(values), 20))]) &&
    holds(values)
}

# The values of a variable that the rows use, at whatever lag.
sample_values <- function(designs, variable) {
  inputs <- list()
  for (design in designs) {
    for (position in positions_of(variable, design)) {
      term <- design$term(position)
      own <- inputs_of(term, variable)
      inputs[own] <- term$inputs[own]
    }
  }
  values <- lapply(unname(inputs), function(input) if (is.matrix(input)) input[, variable$column %||% 1] else input)
  if (length(values) == 1) values[[1]] else do.call(c, values)
}

inputs_of <- function(term, variable) {
  own <- names(term$variables)[term$variables == variable$name]
  if (is.null(variable$route)) own else own[vapply(term$routes[own], identical, NA, variable$route)]
}

# As with `addNA()`.
has_missing_level <- function(designs, variable) {
  in_design <- function(design) {
    names <- names(design$equation$frozen)[positions_of(variable, design)]
    anyNA(unlist(design$equation$levels[names]))
  }
  any(vapply(designs, in_design, NA)) && anyNA(as.character(sample_values(designs, variable)))
}

abort_no_derivative <- function(name) {
  abort(
    "argument", "The model is not smooth in `", name, "`, so it has no derivative. Give two values to compare, as in ",
    "`variables = list(", name, " = c(1, 2))`."
  )
}

# The columns with the variable set to `value` in the chosen rows.
columns_at <- function(design, variable, chosen, value, missing_is_level) {
  moved <- positions_of(variable, design)
  values <- list()
  for (position in moved) {
    term <- design$term(position)
    inputs <- term$inputs
    own <- inputs_of(term, variable)
    changing <- lapply(own, function(name) {
      input <- inputs[[name]]
      # A missing number has no value to change from.
      stays <- if (missing_is_level || is.factor(input) || is.character(input)) term$rows[[name]] else input
      changing_rows(term, name, chosen, if (is.matrix(stays)) stays[, variable$column %||% 1] else stays)
    })
    if (length(own) == length(inputs) && is.null(variable$column) && all(vapply(changing, isTRUE, NA))) {
      inputs <- lapply(inputs, take_rows, 1L)
    }
    inputs[own] <- Map(set_values, inputs[own], changing, list(value), list(variable))
    values[[position]] <- checked_values(design, position, term_values(term, design$names[position], inputs))
  }
  value_of <- function(position) if (position %in% moved) values[[position]] else design$values(position)
  moved_columns(design, moved, value_of)
}

# The columns that the variables at the `moved` positions enter, from the `value_of()` each variable.
moved_columns <- function(design, moved, value_of) {
  columns <- lapply(entered_terms(design, moved), function(term) term_columns(design, term, value_of))
  offsets <- lapply(moved_offsets(design, moved), function(position) as.double(value_of(position)))
  c(unlist(columns, recursive = FALSE), if (length(offsets) > 0) list(`(offset)` = Reduce(`+`, offsets)))
}

# Whether each row of an input changes, or a single TRUE for all.
changing_rows <- function(term, name, chosen, values) {
  changing <- if (anyNA(values)) !is.na(values) else TRUE
  if (is.null(chosen)) changing else changing & chosen[term$rows[[name]]]
}

set_values <- function(input, rows, value, variable) {
  if (is.factor(input)) {
    levels <- levels(input)
    if (!is.na(value)) levels <- union(levels, as.character(value))
    codes <- replace(as.integer(input), rows, match(as.character(value), levels))
    return(structure(codes, levels = levels, class = class(input)))
  }
  value <- like_sample_time(value, input, variable$name)
  if (is.character(value) && !is.character(input)) {
    abort("data", "`", variable$name, "` is not text, so the values to compare cannot be.")
  }
  if (is.logical(input) && value %in% 0:1) value <- as.logical(value)
  if (is.matrix(input)) input[rows, variable$column %||% 1] <- value else input[rows] <- value
  input
}

# The derivatives of the columns, by the product rule over the variables of each term.
slope_columns <- function(design, variable, chosen, spread) {
  moved <- positions_of(variable, design)
  # A category that gets this far, such as `is.na(x)`, does not move.
  moved <- moved[!design$classes[moved] %in% c(factor_classes, "logical")]
  slopes <- list()
  for (position in moved) {
    slopes[[position]] <- term_slope(design$term(position), variable, chosen, spread)
    if (!all(is.finite(slopes[[position]]))) abort_no_derivative(variable$label)
  }
  columns <- lapply(entered_terms(design, moved), function(term) {
    parts <- lapply(intersect(term_members(term, design), moved), function(moving) {
      value_of <- function(position) if (position == moving) slopes[[moving]] else design$values(position)
      term_columns(design, term, value_of)
    })
    Reduce(function(a, b) Map(`+`, a, b), parts)
  })
  offsets <- lapply(slopes[intersect(moved_offsets(design, moved), moved)], as.double)
  c(unlist(columns, recursive = FALSE), if (length(offsets) > 0) list(`(offset)` = Reduce(`+`, offsets)))
}
