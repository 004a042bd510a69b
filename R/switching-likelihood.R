# The pooled log-likelihood, scores and Hessian, in the form that `estimate_model()` takes.

#' @export
likelihood_model.switching_probit <- function(fit, held = names(fit$fixed)) {
  switching_model(fit, held, always_score = TRUE)
}

# With `most_rows`, larger groups are thinned to that many rows and weighted to match. Beside what any model has, this
# has `added_score`, as in `added_evaluator()`.
switching_model <- function(fit, held = names(fit$fixed), always_score = FALSE, most_rows = Inf) {
  fit <- current_fit(fit)
  table <- fit$parameters
  slots <- lapply(switching_slots(fit), with_rotation, fit, table$name %in% held)
  parts <- lapply(switching_parts(fit), part_job, fit, slots, most_rows, row_units(fit$panel))
  basis <- diag(nrow(table))
  for (slot in Filter(function(slot) !is.null(slot$rotation), slots)) {
    basis[slot$places, slot$places] <- slot$rotation$basis
    if (slot$equation == "selection" && fit$type == "ordered") {
      cuts <- table$block == "cut"
      basis[cuts, slot$places] <- rep(slot$rotation$centre %*% slot$rotation$basis, each = sum(cuts))
    }
  }
  list(
    parameters = table, constraints = ordered_cuts(table), basis = basis, integrated = is_race(fit),
    evaluate = pooled_evaluator(rust_switching_likelihood, parts, fit$control$threads, always_score),
    added_score = added_evaluator(rust_switching_added, Filter(function(part) part$has_outcome, parts), fit$control)
  )
}

ordered_cuts <- function(table) {
  cuts <- table$name[table$block == "cut"]
  rises <- if (length(cuts) > 1) linear_constraints(diff(each_of(cuts)), 1e-6, "the cuts must increase")
  stack_constraints(list(rises), table$name)
}

# Gives an index the `basis` in which its columns are orthogonal. Where free cuts stand for the
# intercept, they also take up the `centre` of the columns.
with_rotation <- function(slot, fit, held) {
  if (is.null(slot$equation) || length(slot$places) == 0) {
    return(slot)
  }
  table <- fit$parameters
  keep <- held[slot$places]
  centre <- numeric(length(keep))
  x <- if (slot$equation == "formula") fit$condensed$outcome[[table$group[slot$places[1]]]] else fit$condensed$selection
  if (slot$equation == "selection" && fit$type == "ordered") {
    centred <- !any(held[table$block == "cut"])
    if (centred) centre[!keep] <- (x[1, -1] / x[1, 1])[!keep]
    x <- x[if (centred) -1 else TRUE, -1, drop = FALSE]
  }
  basis <- orthogonal_basis(x, keep)
  c(slot, list(rotation = list(columns = table$column[slot$places], basis = basis, centre = centre)))
}

# The sets of rows that share a cell.
switching_parts <- function(fit) {
  code <- fit$groups$code
  groups <- seq_along(fit$groups$labels)
  members <- lapply(groups, function(group) {
    list(cell = switching_cell(fit, group), rows = places_of(code, group), has_outcome = TRUE)
  })
  rests <- lapply(groups[fit$method == "best-alternative"], function(group) {
    list(cell = switching_cell(fit, group, NULL, TRUE), rows = which(code != group), has_outcome = FALSE)
  })
  c(members, rests)
}

part_job <- function(part, fit, slots, most_rows, units) {
  rows <- if (length(part$rows) > most_rows) part$rows[evenly_spaced(length(part$rows), most_rows)] else part$rows
  slots <- unname(slots[part$cell$slots])
  # The utilities of unordered groups nearly always share their rotated regressors.
  designs <- lapply_once(lapply(slots, `[`, c("equation", "rotation")), function(slot) {
    x <- if (!is.null(slot$rotation)) fit$panel$equations[[slot$equation]]$x
    if (!is.null(x)) list(rotated_design(x, rows, slot$rotation, fit$control$threads))
  })
  slot_job <- function(slot, design) {
    equation <- if (!is.null(slot$equation)) fit$panel$equations[[slot$equation]]
    first <- if (length(slot$places) > 0) slot$places[1] - 1
    list(offset = slot$constant + slot_offset(equation, rows), first = first, design = design)
  }
  c(part$cell[names(part$cell) != "slots"], list(
    slots = Map(slot_job, slots, designs), rows = rows, has_outcome = part$has_outcome,
    sign = if (part$has_outcome) 2 * fit$outcome$y[rows] - 1 else rep(1, length(rows)),
    unit = units[rows] - 1L, stands_for = length(part$rows) / length(rows)
  ))
}

rotated_design <- function(x, rows, rotation, threads) {
  used <- match(rotation$columns, colnames(x))
  basis <- matrix(0, ncol(x), length(used))
  basis[used, ] <- rotation$basis
  centre <- replace(numeric(ncol(x)), used, rotation$centre)
  working_columns(x, basis, threads, as.integer(rows), centre, in_blocks = TRUE)
}
