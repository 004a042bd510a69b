# Units with the same spells have the same likelihood and moments, so one unit of each type can stand for all.

# Each unit's `type`, and the `spells` and `windows` of one unit of each type.
typical_units <- function(fit) {
  spells <- fit$layout$spells
  units <- length(fit$panel$frequency)
  type <- if (length(spells$unit) == units) spells$spell + 1L else number_runs(spells$spell, tabulate(spells$unit + 1L))
  leaders <- first_of(type)
  of_leaders <- function(runs) {
    is_one_each <- length(spells$unit) == units && identical(runs$unit, spells$unit)
    kept <- if (is_one_each) leaders else places_of(take_rows(replace(integer(units), leaders, 1L), runs$unit + 1L))
    runs <- keep_runs(runs, kept)
    replace(runs, "unit", list(type[runs$unit + 1L] - 1L))
  }
  c(list(type = type), lapply(fit$layout[intersect(c("spells", "windows"), names(fit$layout))], of_leaders))
}

# The same, with each type's total of the `weights` and of their `squares`.
unit_types <- function(fit) {
  types <- typical_units(fit)
  weights <- estimation_weights(fit)
  c(types, list(weights = sum_by(weights, types$type), squares = sum_by(weights * fit$panel$weights, types$type)))
}

keep_runs <- function(runs, kept) {
  for (name in intersect(c("spell", "unit", "disjoint"), names(runs))) runs[[name]] <- runs[[name]][kept]
  runs
}

# Sampling weights set units apart.
has_repeated_units <- function(fit) {
  spells <- fit$layout$spells
  is.null(fit$panel$columns$weights) && 2 * length(spells$initial) <= length(spells$spell)
}

# `estimate(fit)`, found with each type as one unit that has the frequency of all.
estimate_by_type <- function(fit, estimate) {
  if (!has_repeated_units(fit)) {
    return(estimate(fit))
  }
  types <- typical_units(fit)
  frequency <- sum_by(fit$panel$frequency, types$type)
  merged <- fit
  merged$layout[names(types)[-1]] <- types[-1]
  merged$panel[c("weights", "frequency")] <- list(rep(1, length(frequency)), frequency)
  merged <- estimate(merged)
  merged[c("layout", "panel")] <- fit[c("layout", "panel")]
  merged$working$scores <- take_rows(merged$working$scores, types$type)
  if (!identical(merged$unit_loglik, NA_real_)) merged$unit_loglik <- take_rows(merged$unit_loglik, types$type)
  merged
}

# A `fit` whose refits read one of each set of units that agree in all they read and in the columns `by`, and the
# `copies` that each row of its data stands for. NULL where that gains little. Only its data and arguments are changed.
condensed_for_refits <- function(fit, by, units) {
  data <- fit$panel$data
  columns <- fit$panel$columns
  formulas <- unlist(fit$arguments[c("formula", names(ss_covariate_equations), "mundlak")])
  variables <- unlist(lapply(Filter(is.language, formulas), all.vars))
  read <- as.list(data)[names(data) %in% c(variables, by, columns$time, columns$frequency)]
  is_known <- !"." %in% variables && !anyNA(data[[columns$id]]) && all(vapply(read, is.atomic, NA))
  if (!is_known || !has_repeated_units(fit)) {
    return(NULL)
  }
  chosen <- chosen_rows(fit)
  as_numbers <- function(values) if (mode(values) %in% c("logical", "numeric")) values else match(values, values)
  kind <- do.call(number_rows, c(list(chosen), lapply(unname(read), as_numbers)))
  type <- number_runs(if (is.null(units$sorted)) kind else take_rows(kind, units$sorted), units$size)
  if (2 * max(type) > length(type)) {
    return(NULL)
  }
  rows <- rows_of_units(first_of(type), units)
  copies <- tabulate(type)[type[units$code[rows]]]
  condensed <- lapply(replace(read, columns$id, list(data[[columns$id]])), take_rows, rows)
  frequency <- make.unique(c(names(condensed), variables, columns$frequency %||% "frequency"))
  fit$arguments$frequency <- frequency <- frequency[length(frequency)]
  condensed[[frequency]] <- copies * if (is.null(columns$frequency)) 1 else as.numeric(condensed[[columns$frequency]])
  fit$panel$data <- structure(condensed, class = "data.frame", row.names = .set_row_names(length(rows)))
  fit$panel$subset_draw <- chosen[rows]
  list(fit = fit, copies = copies)
}
