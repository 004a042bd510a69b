# Probabilities of a switching fit, with their exact derivatives.
#
# A quantity is a matrix with a row for each row of a panel: its `value`, then its derivative by each
# slot. Sums and differences of quantities are those of the matrices.

# The value of every slot on the rows of `panel`, for the equations that it has.
switching_state <- function(fit, panel, coefficients = coef(fit)) {
  slots <- Filter(function(slot) all(slot$equation %in% names(panel$equations)), switching_slots(fit))
  rows <- length(panel$index$rows)
  values <- lapply(slots, function(slot) {
    if (is.null(slot$equation)) {
      return(rep(slot$constant + sum(coefficients[slot$places]), rows))
    }
    drop(slot_design(fit, panel, slot) %*% coefficients[slot$places]) + panel$equations[[slot$equation]]$offset
  })
  estimated <- Filter(function(slot) length(slot$places) > 0, slots)
  list(
    fit = fit, panel = panel, values = values, slots = estimated,
    zero = matrix(0, rows, 1 + length(estimated), dimnames = list(NULL, c("value", names(estimated))))
  )
}

slot_design <- function(fit, panel, slot) {
  named_columns(panel$equations[[slot$equation]]$x, fit$parameters$column[slot$places])
}

# A matrix with no columns has no names to index by.
named_columns <- function(x, columns) x[, match(columns, colnames(x)), drop = FALSE]

# A function of one quantity, given its `value` and `slope` there.
chain_rule <- function(quantity, value, slope) {
  result <- quantity * slope
  result[, "value"] <- value
  result
}

# The log probability of being in `group` (one, or one for each row) with the outcome of `outcome_of`
# equal to `y`. By default that is the group's own outcome; with `y` NULL any outcome will do.
log_cell <- function(state, group, y = NULL, outcome_of = NULL) {
  result <- state$zero
  for (own in unique(group)) {
    rows <- which(rep_len(group == own, nrow(result)))
    cell <- switching_cell(state$fit, own, if (!is.null(y)) outcome_of %||% own)
    job <- list(
      slots = do.call(rbind, lapply(state$values[cell$slots], `[`, rows)), sign = if (isTRUE(y == 0)) -1 else 1,
      refine = fitted_grid(state$fit)$refine, threads = state$fit$control$threads
    )
    terms <- matrix(call_rust(rust_switching_cells, job, cell[names(cell) != "slots"]), length(rows), byrow = TRUE)
    used <- c("value", cell$slots) %in% colnames(result)
    result[rows, c("value", cell$slots)[used]] <- terms[, used]
  }
  result
}

# The probability of the union of `cells`, a list of `group` and `y`, given the union of `among`.
cells_probability <- function(state, cells, among = NULL) {
  # The best-alternative estimator's groups have unrelated equations, which need not add up to one.
  if (state$fit$method == "best-alternative") among <- among %||% list(group = seq_along(state$fit$groups$labels))
  log_total <- function(cells) {
    logs <- .mapply(log_cell, cells, list(state = state))
    top <- do.call(pmax, lapply(logs, function(cell) cell[, "value"]))
    shares <- lapply(logs, function(cell) exp(cell[, "value"] - top))
    total <- Reduce(`+`, shares)
    chain_rule(Reduce(`+`, Map(`*`, logs, shares)), top + log(total), 1 / total)
  }
  if (length(cells$group) == 0) {
    return(state$zero)
  }
  logarithm <- log_total(cells) - if (is.null(among)) 0 else log_total(among)
  probability <- pmin(exp(logarithm[, "value"]), 1)
  chain_rule(logarithm, probability, probability)
}

group_probability <- function(state, group) cells_probability(state, list(group = group))

outcome_probability <- function(state) cells_probability(state, list(group = seq_along(state$fit$groups$labels), y = 1))

# The probability of the event in the group `outcome_of`, for someone who chose `group`.
conditional_probability <- function(state, group, outcome_of = NULL) {
  odds <- log_cell(state, group, 1, outcome_of) - log_cell(state, group, 0, outcome_of)
  chain_rule(odds, stats::plogis(odds[, "value"]), stats::dlogis(odds[, "value"]))
}

outcome_index <- function(state, group) {
  name <- paste0("outcome", group)
  index <- state$zero
  index[, colnames(index) == name] <- 1
  chain_rule(index, state$values[[name]], 1)
}

# The probability of the event for someone assigned to `group` at random.
unconditional_probability <- function(state, group) {
  index <- outcome_index(state, group)
  chain_rule(index, stats::pnorm(index[, "value"]), stats::dnorm(index[, "value"]))
}

# A quantity's value beside its derivatives by the coefficients, after the linear map `reduce` of rows.
linearise <- function(state, quantity, reduce = identity) {
  value <- reduce(quantity[, "value", drop = FALSE])
  jacobian <- matrix(0, nrow(value), nrow(state$fit$parameters))
  for (name in names(state$slots)[colSums(quantity != 0 | is.na(quantity))[-1] > 0]) {
    slot <- state$slots[[name]]
    design <- if (is.null(slot$equation)) matrix(1, nrow(quantity)) else slot_design(state$fit, state$panel, slot)
    jacobian[, slot$places] <- reduce(design * quantity[, name])
  }
  unname(cbind(value, jacobian))
}

# The table of estimates for the rows of a result of `linearise()`.
report_linearised <- function(fit, linear, labels, vcov, level, range = c(-Inf, Inf)) {
  tangent <- function(coefficients) drop(linear %*% c(1, coefficients - coef(fit)))
  report_quantity(fit, tangent, labels, vcov, level, range)
}

# The numbers of the groups that `chosen` names by their levels; all of them if it is NULL.
match_groups <- function(fit, chosen, argument, single = FALSE) {
  labels <- fit$groups$labels
  chosen <- chosen %||% labels
  numbers <- if (is.atomic(chosen) && !anyNA(chosen)) match(key_labels(chosen), labels)
  if (length(numbers) == 0 || anyNA(numbers) || anyDuplicated(numbers) || (single && length(numbers) > 1)) {
    abort(
      "argument", "`", argument, "` must name ", if (single) "one level" else "distinct levels", " of `",
      fit$groups$name, "`: ", enumerate(labels, 20), "."
    )
  }
  numbers
}

# The group of each of the panel's rows; NA where new data lack it.
observed_groups <- function(fit, panel) {
  if (!isTRUE(panel$is_new)) {
    return(fit$groups$code)
  }
  selection <- fit$arguments$selection
  values <- with_context(
    eval(selection[[2]], panel$data, environment(selection)),
    "data", "This needs each row's group, `", fit$groups$name, "`, in `newdata`"
  )
  if (!is.atomic(values) || length(values) != nrow(panel$data)) {
    abort("data", "This needs each row's group, `", fit$groups$name, "`, in `newdata`.")
  }
  values <- values[panel$index$rows]
  known <- !is.na(values)
  code <- replace(rep(NA_integer_, length(values)), known, match(key_labels(values[known]), fit$groups$labels))
  if (anyNA(code[known])) {
    unseen <- unique(values[known & is.na(code)])
    abort("level", "`", fit$groups$name, "` has levels that the fit has not seen: ", enumerate(unseen), ".")
  }
  code
}

require_joint_sorting <- function(fit, what) {
  if (fit$method == "best-alternative") {
    abort(
      "unsupported", "The best-alternative estimator has no model of the choice among all groups, so it gives no ",
      what, ". Use `method = \"joint\"`."
    )
  }
}
