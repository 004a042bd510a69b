# Errors of averages that allow for the sampling of the units, and so of their regressors.
#
# A quantity then has a column for each independent unit: its influence through the coefficients, plus how far its
# own average lies from the sample's. A Bayesian fit's draws each get a random reweighting of the units instead.

is_unconditional <- function(vcov) {
  identical(vcov, "unconditional") || (is_pair(vcov) && identical(vcov[[1]], "unconditional"))
}

is_pair <- function(vcov) is.list(vcov) && !is.object(vcov) && length(vcov) == 2 && is_formula(vcov[[2]], 1)

# The formula to cluster on that a verb's `vcov` holds, if any.
vcov_cluster <- function(vcov) if (is_pair(vcov)) vcov[[2]] else if (is_formula(vcov, 1)) vcov

# A `root` for `evaluate_cases()` whose columns are the units' influences.
influence_root <- function(fit, unconditional) {
  if (!is_bayesian(fit)) {
    return(structure(tcrossprod(fit$working$basis, unit_influence(fit)), unconditional = unconditional))
  }
  # This is the Bayesian bootstrap to first order.
  counts <- fit$panel$frequency
  shifts <- matrix(stats::rnorm(length(counts) * nrow(draw_matrix(fit))), length(counts)) / sqrt(counts)
  structure(matrix(0, length(coef(fit)), 0), unconditional = TRUE, shifts = shifts - rowMeans(shifts))
}

# The fit's unit behind each case. New data must say which of the sample's units their rows stand for.
case_units <- function(fit, cases) {
  panel <- cases$panel
  rows <- case_rows(cases)
  first <- rows[first_of(cases$case %||% seq_along(rows))]
  if (!isTRUE(panel$is_new)) {
    return(row_units(panel)[first])
  }
  key <- fit$panel$columns$cluster %||% fit$panel$columns$id
  # Automatic row names match anything, so without an id the outcomes must agree too.
  outcomes <- if (is.null(key)) intersect(
    unlist(lapply(outcome_settings(fit), `[[`, "variables")), names(fit$panel$data)
  )
  needed <- c(key, outcomes, fit$panel$columns$frequency)
  labels <- function(data) if (is.null(key)) rownames(data) else data[[key]]
  place <- if (all(needed %in% names(panel$data))) {
    match(labels(panel$data)[panel$index$rows[first]], labels(fit$panel$data)[fit$panel$index$rows])
  }
  agrees <- function(name) {
    isTRUE(all(panel$data[[name]][panel$index$rows[first]] == fit$panel$data[[name]][fit$panel$index$rows[place]]))
  }
  if (is.null(place) || anyNA(place) || !all(vapply(outcomes, agrees, NA))) {
    abort(
      "argument", "Unconditional errors describe the sampling of the fit's own units, so each row of `newdata` must ",
      "come from one of them, and keep its ", if (is.null(key)) "row name and ", enumerate(needed), "."
    )
  }
  row_units(fit$panel)[place]
}

# Adds the units' own parts to `values`, which has a row for each group of each output. `means_by(groups)` gives the
# same outputs' means in other groups.
with_sampling <- function(values, fit, cases, groups, root, means_by) {
  used <- groups$group > 0
  unit <- case_units(fit, cases)[used]
  cell <- number_rows(unit, groups$group[used])
  first <- first_of(cell)
  group <- groups$group[used][first]
  weight <- sum_by(groups$weight[used], cell)
  own <- matrix(means_by(replace(groups, "group", list(replace(groups$group, used, cell)))), length(first))
  # The rows of `values` that each cell of each output belongs to.
  rows <- group + max(group) * (col(own) - 1)
  parts <- matrix(0, nrow(values), length(fit$panel$frequency))
  parts[cbind(c(rows), unit[first])] <- (own - values[c(rows), 1]) * weight / sum_by(weight, group)[group]
  values[, -1] <- values[, -1] + if (is_bayesian(fit)) parts %*% attr(root, "shifts") else parts
  values
}
