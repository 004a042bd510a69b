# From a checked panel to a switching model: its groups, columns and parameters.

# At a correlation of one, some outcomes have no probability and the derivatives are singular.
largest_switching_rho <- 0.999

specify_switching <- function(fit) {
  arguments <- fit$arguments
  equations <- fit$panel$equations
  fit$method <- arguments$method
  fit$outcome <- binary_outcome(equations$formula$response, deparse1(arguments$formula[[2]], backtick = FALSE))
  fit$groups <- read_groups(equations$selection$response, arguments$selection[[2]])
  feedback <- moving_feedback(fit$panel)
  if (any(feedback$outcome == 1 & feedback$equation == "selection" & feedback$steps %in% c(0, NA))) {
    abort("formula", "The outcome `", fit$outcome$name, "` follows from the group, so it cannot be in `selection`.")
  }
  fit$type <- sorting_type(arguments, equations$selection, fit$groups)
  fit$panel$equations$formula$response <- fit$panel$equations$selection$response <- NULL
  if (fit$type == "ordered") fit$panel$equations$selection <- without_constant(fit$panel$equations$selection)
  check_switching_size(fit)
  selection <- fit$panel$equations$selection$x
  if (fit$type == "ordered") selection <- cbind(1, selection)
  fit$condensed <- list(outcome = condensed_by_group(fit), selection = condense_design(selection, fit$control$threads))
  fit$parameters <- switching_parameters(fit)
  names <- fit$parameters$name
  if (anyDuplicated(names)) {
    abort("formula", "Two parameters would be named ", enumerate(names[duplicated(names)]), ". Rename a variable.")
  }
  fit["fixed"] <- list(check_parameter_values(arguments$fixed, "fixed", fit$parameters))
  fit$arguments["start"] <- list(check_parameter_values(arguments$start, "start", fit$parameters))
  check_switching_identified(fit)
  fit$vcov_type <- "robust"
  if (fit$method == "best-alternative") {
    fit$likelihood_name <- "Sum of the groups' log-likelihoods"
    fit$pseudo_likelihood <- "the best-alternative estimator counts every row once for each group"
  } else if (is_pooled(fit)) {
    fit$likelihood_name <- "Partial log-likelihood"
    fit$pseudo_likelihood <- "it is a partial likelihood, which ignores the dependence between a unit's rows"
  }
  fit
}

is_pooled <- function(fit) length(fit$panel$index$rows) > length(fit$panel$frequency)

# Whether the group is the one with the largest utility, and not an interval of one index.
is_race <- function(fit) fit$type == "unordered" && fit$method != "best-alternative"

row_counts <- function(fit) fit$panel$frequency[row_units(fit$panel)]

# The groups' `labels`, their `values` as the data hold them, and each row's `code`.
read_groups <- function(values, expression) {
  variables <- all.vars(expression)
  name <- if (length(variables) == 1) variables else deparse1(expression, backtick = FALSE)
  if (!is.atomic(values) || NCOL(values) != 1) abort("group", "The group `", name, "` must be a single column.")
  coded <- encode(if (is.object(values) && !is.numeric(values)) values else as.vector(values))
  labels <- key_labels(coded$levels)
  if (length(labels) < 2) {
    abort("group", "`", name, "` must have at least two groups, but has only ", enumerate(labels), ".")
  }
  list(name = name, labels = labels, values = coded$levels, code = coded$code)
}

sorting_type <- function(arguments, equation, groups) {
  count <- length(groups$labels)
  type <- arguments$type
  if (type == "auto") type <- if (count == 2) "two" else if (is.ordered(equation$response)) "ordered" else "unordered"
  if (type == "two" && count > 2) {
    abort(
      "group", "`type = \"two\"` needs two groups, but `", groups$name, "` has ", count, ": ",
      enumerate(groups$labels), "."
    )
  }
  if (type == "ordered" && count > 2 && attr(equation$terms, "dataClasses")[[1]] == "character") {
    abort("group", "`", groups$name, "` is text, which has no order. Make it a factor with its levels in order.")
  }
  if (type == "ordered" && arguments$method == "best-alternative") {
    abort("argument", "The best-alternative estimator ignores the order of groups. Add `type = \"unordered\"`.")
  }
  type
}

# The cuts stand for the intercept, whether or not the formula has one.
without_constant <- function(equation) {
  if (!"(Intercept)" %in% colnames(equation$x)) {
    whole <- cbind(`(Intercept)` = 1, with_dropped_columns(equation))
    equation$x <- drop_collinear(list(x = cbind(`(Intercept)` = 1, equation$x)), "`selection`")$x
    equation$aliases <- column_aliases(whole, setdiff(colnames(whole), colnames(equation$x)))
  }
  equation$x <- equation$x[, colnames(equation$x) != "(Intercept)", drop = FALSE]
  equation
}

check_switching_size <- function(fit) {
  count <- length(fit$groups$labels)
  widths <- vapply(fit$panel$equations[c("formula", "selection")], function(equation) ncol(equation$x), 1)
  parameters <- count * (widths[[1]] + 1 + if (fit$type == "unordered") widths[[2]] else 1)
  if (count > 200 || parameters > 5000) {
    abort(
      "limit", "`", fit$groups$name, "` has ", count_of(count, "group"), ", which need about ",
      format_count(parameters), " parameters. The limits are 200 groups and 5,000 parameters."
    )
  }
}

# A triangular matrix whose columns have the same mean squares and products as those of `x[rows, ]`.
condense_design <- function(x, threads, rows = NULL) {
  if (ncol(x) == 0) {
    return(x[1, , drop = FALSE])
  }
  triangle <- triangular_factor(x, threads, rows)
  count <- if (is.null(rows)) nrow(x) else length(rows)
  structure(triangle * sqrt(nrow(triangle) / count), dimnames = list(NULL, colnames(x)))
}

outcome_prefixes <- function(fit) paste0(fit$groups$name, fit$groups$labels, "_")

describe_group <- function(fit, group) paste0("`", fit$groups$name, "` = ", fit$groups$labels[group])

# Condenses each group's regressors, less those that the group's own rows cannot tell apart.
condensed_by_group <- function(fit) {
  sizes <- sum_by(row_counts(fit), fit$groups$code)
  lapply(seq_along(sizes), function(group) {
    x <- condense_design(fit$panel$equations$formula$x, fit$control$threads, places_of(fit$groups$code, group))
    free <- which(!sprintf("%s%s", outcome_prefixes(fit)[group], colnames(x)) %in% names(fit$arguments$fixed))
    check_group_size(fit, group, sizes[group], length(free))
    decomposition <- qr(x[, free, drop = FALSE], tol = 1e-10)
    x[, !seq_len(ncol(x)) %in% free[decomposition$pivot[seq_along(free) > decomposition$rank]], drop = FALSE]
  })
}

check_group_size <- function(fit, group, rows, coefficients) {
  if (rows <= coefficients) {
    abort(
      "identification", "The group ", describe_group(fit, group), " is too small: it has ", count_of(rows, "row"),
      " for ", count_of(coefficients, "coefficient"), ". Merge it with another group, or leave it out with `subset`."
    )
  }
}

# The parameters in order, each with its `block`, the `group` that it belongs to and its `column`.
switching_parameters <- function(fit) {
  labels <- fit$groups$labels
  groups <- seq_along(labels)
  block <- function(block, group, prefix, columns, bound = Inf) {
    table <- parameter_table(sprintf("%s%s", prefix, columns), -bound, bound)
    about <- list(block = block, group = group, column = as.character(columns))
    c(table, lapply(about, rep_len, nrow(table)))
  }
  columns <- colnames(fit$panel$equations$selection$x)
  stack_tables(c(
    Map(block, "outcome", groups, outcome_prefixes(fit), lapply(fit$condensed$outcome, colnames), USE.NAMES = FALSE),
    unname(Map(block, "selection", selection_groups(fit), selection_prefixes(fit), list(columns))),
    if (fit$type == "ordered") list(block("cut", groups[-length(groups)], "(cut)_", labels[-length(groups)])),
    if (fit$method != "separate") list(block("rho", groups, "(rho)_", labels, largest_switching_rho))
  ))
}

has_one_selection_index <- function(fit) fit$type != "unordered" && fit$method != "best-alternative"

# The groups that have a selection equation; a common one is filed under the first.
selection_groups <- function(fit) {
  groups <- seq_along(fit$groups$labels)
  if (has_one_selection_index(fit)) 1L else if (is_race(fit)) groups[-1] else groups
}

selection_prefixes <- function(fit) {
  paste0("selection", if (!has_one_selection_index(fit)) fit$groups$labels[selection_groups(fit)], "_")
}

is_free <- function(fit, block) fit$parameters$block %in% block & !fit$parameters$name %in% names(fit$fixed)

check_switching_identified <- function(fit) {
  selection <- fit$panel$equations$selection
  constant <- all(colnames(selection$x) == "(Intercept)") && all(selection$offset == selection$offset[1])
  if (constant && any(is_free(fit, "rho")) && "(Intercept)" %in% fit$parameters$column[is_free(fit, "outcome")]) {
    abort(
      "identification", "`selection` has no regressor, so the correlations cannot be told from the intercepts. ",
      "Add a variable that moves the group, or use `method = \"separate\"`."
    )
  }
  if (sum(fit$panel$frequency) < 2 && !all(fit$parameters$name %in% names(fit$fixed))) {
    abort("identification", "All rows belong to one unit, so there are no clustered errors. Check `id`.")
  }
}
