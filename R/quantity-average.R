# Weighted means of a model's chances, and their derivatives in the coefficients.

# `read` for `outcome_cases()` and its kin, for a quantity that averages over units.
averaging_reader <- function(fit, newdata, more_keys = NULL, ...) {
  function(keys = NULL, equations = names(fit$panel$equations)) {
    averaging_panel(fit$panel, newdata, c(keys, more_keys), equations = equations, ...)
  }
}

case_rows <- function(cases) cases$rows %||% seq_along(cases$panel$index$rows)

# Each case's `group` and `weight`, with the groups' `labels` and the `count` of cases, by their frequencies.
case_groups <- function(cases, by) {
  panel <- cases$panel
  rows <- case_rows(cases)
  if (length(rows) == 0) stop(cases$empty)
  if (!is.null(cases$left_out)) inform("dropped", cases$left_out)
  first <- if (is.null(cases$case)) rows else rows[first_of(cases$case)]
  unit <- panel$index$unit[panel$index$person[first]]
  by <- column_name(by, "by")
  groups <- list(
    group = rep(1L, length(first)), weight = (panel$weights * panel$frequency)[unit], labels = list(),
    count = sum(panel$frequency[unit])
  )
  if (!is.null(by)) {
    values <- pull_column(panel$data, by, "by")[panel$index$rows]
    if (anyNA(values[rows])) abort("missing", "`", by, "`, given as `by`, has missing values.")
    what <- paste0("`", by, "`, given as `by`,")
    groups$group <- constant_within(
      encode(values[rows])$code, cases$case %||% seq_along(rows), what, "set of rows that the quantity spans"
    )
    groups$labels <- stats::setNames(list(values[first[first_of(groups$group)]]), by)
  }
  groups
}

used_equations <- function(cases) {
  intersect(unlist(lapply(cases$indices, `[[`, "equation")), names(cases$panel$equations))
}

# Numbers the cases that must be evaluated apart: they differ in design, traits, `group` or other `inputs`.
number_cases <- function(cases, group = NULL, inputs = NULL) {
  parts <- unlist(lapply(cases$panel$equations[used_equations(cases)], `[`, c("x", "dropped", "offset")), FALSE)
  parts <- Filter(function(part) length(part) > 0, c(unname(parts), inputs))
  repeated <- vapply(seq_along(parts), function(k) any(vapply(parts[seq_len(k - 1)], identical, NA, parts[[k]])), NA)
  design <- do.call(number_rows, c(list(integer(length(cases$panel$index$rows))), parts[!repeated]))
  own <- c(cases$traits, lapply(cases$equations, `[[`, "x"), list(group[cases$case %||% TRUE]))
  row <- do.call(number_rows, c(list(design[case_rows(cases)]), own))
  if (is.null(cases$case)) row else number_runs(row, tabulate(cases$case))
}

# The `chosen` cases, ready to be evaluated. They are in order of their `group`, whose mean takes them with `weight`.
case_sample <- function(fit, cases, chosen, group = seq_along(chosen), weight = rep(1, length(chosen))) {
  lengths <- if (is.null(cases$case)) rep(1L, length(chosen)) else tabulate(cases$case)[chosen]
  taken <- if (is.null(cases$case)) chosen else sequence(lengths, first_of(cases$case)[chosen])
  rows <- case_rows(cases)[taken]
  start <- run_starts(lengths)
  panel <- cases$panel
  panel$index[c("rows", "person")] <- lapply(panel$index[c("rows", "person")], take_rows, rows)
  parameters <- union(names(coef(fit)), stats::na.omit(unlist(lapply(cases$indices, `[[`, "parameter"))))
  placed <- function(index) {
    places <- match(index$parameter, parameters, nomatch = length(parameters) + 1)
    list(keys = column_key(index$equation, index$column), places = places, unit = index$unit %||% 1)
  }
  sample <- list(
    panel = panel, rows = length(rows), start = if (!is.null(cases$case)) start, tied = cases$tied,
    traits = lapply(cases$traits, take_rows, taken), weight = rep(weight, lengths),
    lead = replace(numeric(length(rows)), start[-length(start)] + 1L, weight), ends = start[cumsum(tabulate(group)) + 1L],
    parameters = parameters, indices = lapply(cases$indices, placed), chances = cases$chances,
    aliases = index_aliases(fit, cases$indices, parameters)
  )
  names <- stats::setNames(nm = used_equations(cases))
  matrices <- lapply_once(lapply(panel$equations[names], `[[`, "x"), function(x) matrix_columns(x, rows))
  columns <- c(
    Map(equation_columns, panel$equations[names], fit$panel$equations[names], matrices, list(rows)),
    lapply(cases$equations, function(equation) matrix_columns(equation$x, taken))
  )
  known <- c(keyed_columns(sample, columns), stats::setNames(list(1), column_key("", "(Intercept)")))
  absent <- setdiff(unlist(lapply(sample$indices, `[[`, "keys")), names(known))
  c(sample, list(columns = c(known, lapply(stats::setNames(nm = absent), function(key) 0))))
}

# The distinct cases of `groups`, whose means are those of all the cases.
averaging_sample <- function(fit, cases, groups, inputs = NULL) {
  kind <- number_cases(cases, groups$group, inputs)
  first <- first_of(kind)
  share <- sum_by(groups$weight, kind) / sum_by(groups$weight, groups$group)[groups$group[first]]
  sorted <- order(groups$group[first])
  case_sample(fit, cases, first[sorted], groups$group[first][sorted], share[sorted])
}

column_key <- function(equation, column) sprintf("%s\r%s", equation, column)

matrix_columns <- function(x, rows) {
  lapply(stats::setNames(seq_len(ncol(x)), colnames(x)), function(j) as.double(x[rows, j]))
}

# Adds the constants and the dropped columns, which on the sample follow from the kept ones.
equation_columns <- function(equation, fitted, kept, rows) {
  offset <- equation$offset[rows]
  kept[c("(Intercept)", "(offset)")] <- list(1, if (any(offset != 0)) offset else 0)
  implied <- function(name) {
    sources <- setdiff(rownames(fitted$aliases), colnames(fitted$aliases))
    linear_index(kept[sources], -fitted$aliases[sources, name, drop = FALSE], length(rows))
  }
  dropped <- if (!is.null(equation$dropped)) matrix_columns(equation$dropped, rows)
  c(kept, dropped, lapply(stats::setNames(nm = setdiff(colnames(fitted$aliases), c(names(kept), names(dropped)))), implied))
}

# Columns listed by equation, as one list under their keys.
keyed_columns <- function(sample, equations) {
  index <- sample$panel$index
  for (name in intersect(names(sample$tied), names(equations))) {
    within <- number_rows(if (sample$tied[[name]] == "person") index$person else index$unit[index$person])
    x <- do.call(cbind, Filter(function(column) length(column) > 1, equations[[name]]))
    if (!is.null(x)) constant_within(x, within, paste0("The covariates of `", name, "`"), sample$tied[[name]])
  }
  keyed <- Map(function(own, name) stats::setNames(own, column_key(name, names(own))), equations, names(equations))
  do.call(c, unname(keyed))
}

# `base` plus the columns times each column of `coefficients`. One number stands for a constant.
linear_index <- function(columns, coefficients, rows, base = 0) {
  used <- rowSums(coefficients != 0) > 0
  if (ncol(coefficients) == 1 && all(c(lengths(columns[used]), length(base)) == 1)) rows <- 1
  job <- list(columns = unname(columns[used]), coefficients = coefficients[used, , drop = FALSE], rows = rows, base = base)
  call_rust(rust_linear_index, job)
}

# The sample at a matrix of coefficients with a column for each draw: its indices' `values`, and the means to
# `evaluate` the chances at those or others.
sample_at <- function(sample, coefficients) {
  draws <- ncol(coefficients)
  sample$coefficients <- rbind(coefficients, matrix(0, length(sample$parameters) - nrow(coefficients), draws), 1)
  stacked <- list(
    rows = sample$rows * draws, start = if (!is.null(sample$start)) run_starts(rep(diff(sample$start), draws)),
    traits = lapply(sample$traits, rep, draws)
  )
  sample$evaluate <- function(values, slopes, ...) sample$chances(values, c(stacked, list(...)), slopes)
  sample$values <- index_values(sample, sample$columns)
  sample
}

# What `columns` add to the indices that hold any of them, on top of `base`.
index_values <- function(sample, columns, base = NULL) {
  entered <- Filter(function(index) any(index$keys %in% names(columns)), sample$indices)
  Map(function(index, name) {
    own <- index$keys %in% names(columns)
    linear_index(columns[index$keys[own]], sample$coefficients[index$places[own], , drop = FALSE], sample$rows, base[[name]] %||% 0)
  }, entered, names(entered))
}

# Sums by group of each of `values`, with a row for each group of each, and a column for each draw.
group_sums <- function(sample, values, weights) {
  sums <- call_rust(rust_weighted_sums, list(columns = list(1), values = values, weights = weights, ends = sample$ends))
  size <- c(length(sample$ends), ncol(sample$coefficients), length(values))
  matrix(if (size[2] == 1) sums else aperm(array(sums, size), c(1, 3, 2)), ncol = size[2])
}

# The chain rule: the derivatives of the groups' means in the parameters that multiply `columns`.
mean_slopes <- function(sample, chances, columns = sample$columns) {
  groups <- length(sample$ends)
  slopes <- matrix(0, groups * length(chances), length(sample$parameters))
  for (name in names(sample$indices)) {
    index <- sample$indices[[name]]
    used <- index$keys %in% names(columns) & index$places <= ncol(slopes)
    own <- lapply(chances, `[[`, name)
    moved <- which(lengths(own) > 0)
    if (!any(used) || length(moved) == 0) next
    job <- list(columns = unname(columns[index$keys[used]]), values = own[moved], weights = sample$weight)
    rows <- sequence(rep(groups, length(moved)), (moved - 1) * groups + 1)
    places <- index$places[used]
    slopes[rows, places] <- slopes[rows, places] + call_rust(rust_weighted_sums, job, sample["ends"])
  }
  slopes
}

# The mean chances, with the columns in `change` replaced: a row for each group of each output, and a column
# for each draw or, with `slopes`, for the value and then for its derivative in each parameter.
mean_chances <- function(sample, slopes, change = NULL) {
  moved <- index_values(sample, Map(`-`, change, sample$columns[names(change)]), sample$values)
  chances <- sample$evaluate(replace(sample$values, names(moved), moved), slopes)
  means <- group_sums(sample, lapply(chances, `[[`, "value"), sample$lead)
  if (slopes) cbind(means, mean_slopes(sample, chances, replace(sample$columns, names(change), change))) else means
}

# The table of the mean chances of `cases`, overall or `by` a column, for each output in `labels`.
average_chances <- function(fit, cases, labels, by, vcov, level, range, title) {
  groups <- case_groups(cases, by)
  labels <- cross_labels(labels, groups$labels)
  table <- report_quantity(fit, averaging_sample(fit, cases, groups), mean_chances, labels, vcov, level, range)
  with_heading(table, title, cases, groups, describe_errors(fit, vcov, level))
}
