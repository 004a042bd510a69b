# The pooled log-likelihood, scores and Hessian, in the form that `estimate_model()` takes.

#' @export
likelihood_model.switching_probit <- function(fit, held = names(fit$fixed)) {
  switching_model(fit, held, always_score = TRUE)
}

# With `most_rows`, larger groups are thinned to that many rows and weighted to match. Models of the same data can
# share their `designs`. An `added` column, with a value for each row, has each group's last outcome parameter.
switching_model <- function(fit, held = names(fit$fixed), always_score = FALSE, most_rows = Inf,
                            designs = design_store(), added = NULL) {
  fit <- current_fit(fit)
  table <- fit$parameters
  slots <- lapply(switching_slots(fit), function(slot) {
    slot$first <- if (length(slot$places) > 0) slot$places[1] - 1
    if (!is.null(added) && identical(slot$equation, "formula")) {
      slot[c("places", "added")] <- list(utils::head(slot$places, -1), added)
    }
    with_rotation(slot, fit, table$name %in% held)
  })
  parts <- lapply(switching_parts(fit), part_job, fit = fit, slots = slots, most_rows = most_rows, designs)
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
    evaluate = pooled_evaluator(rust_switching_likelihood, parts, fit$control$threads, always_score)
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
  basis <- orthogonal_basis(x[, seq_along(keep), drop = FALSE], keep)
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

part_job <- function(part, fit, slots, most_rows, designs) {
  rows <- part$rows[evenly_spaced(length(part$rows), most_rows)]
  slot_job <- function(slot) {
    equation <- if (!is.null(slot$equation)) fit$panel$equations[[slot$equation]]
    design <- c(if (!is.null(slot$rotation)) list(designs(fit, slot, rows)), if (!is.null(slot$added)) {
      list(slot$added[rows])
    })
    list(offset = slot$constant + slot_offset(equation, rows), first = slot$first, design = design)
  }
  c(part$cell[names(part$cell) != "slots"], list(
    slots = lapply(unname(slots[part$cell$slots]), slot_job),
    sign = if (part$has_outcome) 2 * fit$outcome$y[rows] - 1 else rep(1, length(rows)),
    unit = fit$panel$index$unit[fit$panel$index$person[rows]] - 1L, stands_for = length(part$rows) / length(rows)
  ))
}

# A function that gives a slot's rotated regressors on some rows, and rotates none twice. The utilities of unordered
# groups nearly always share theirs.
design_store <- function() {
  stored <- list()
  function(fit, slot, rows) {
    key <- list(rows, slot$equation, slot$rotation)
    found <- Find(function(entry) identical(entry$key, key), stored, right = TRUE)
    if (is.null(found)) {
      x <- fit$panel$equations[[slot$equation]]$x
      found <- list(key = key, design = rotated_design(x, rows, slot$rotation, fit$control$threads))
      stored <<- c(stored, list(found))
    }
    found$design
  }
}

rotated_design <- function(x, rows, rotation, threads) {
  used <- match(rotation$columns, colnames(x))
  basis <- matrix(0, ncol(x), length(used))
  basis[used, ] <- rotation$basis
  centre <- replace(numeric(ncol(x)), used, rotation$centre)
  working_columns(x, basis, threads, as.integer(rows), centre, in_blocks = TRUE)
}
