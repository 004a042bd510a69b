# The fitted panel's columns on other data, and results in the caller's order of rows.

# A panel of the complete rows of `newdata`, or the sample itself when that is NULL. It needs the
# key columns in `keys`, and builds the equations in `equations`, with their outcomes if `outcomes`.
# `defaults` has a value for each column whose own values will not be used.
target_panel <- function(panel, newdata, keys = character(), equations = names(panel$equations), outcomes = FALSE,
                         defaults = list()) {
  if (is.null(newdata)) {
    return(panel)
  }
  data <- model_data(newdata, "newdata")
  for (name in names(defaults)) data[[name]] <- rep(defaults[[name]], nrow(data))
  joint <- !is.null(panel$stand_ins) && "formula" %in% equations
  if (joint) equations <- union(equations, "initial")
  averages <- !is.null(panel$mundlak) && !all(colnames(panel$mundlak$means) %in% names(data))
  if (averages) keys <- union(keys, c("id", "cluster"))
  weighted <- intersect(keys, c("weights", "frequency"))
  keys <- setdiff(keys, weighted[!vapply(panel$columns[weighted], function(name) any(name %in% names(data)), NA)])
  columns <- Map(function(name, key) if (key %in% keys) name, panel$columns, names(panel$columns))
  equations <- panel$equations[union(setdiff(equations, ".mundlak"), if (averages) panel$mundlak$sources)]
  frames <- equation_frames(panel, equations, list(data = data, is_new = TRUE), outcomes)
  given_means <- data[intersect(colnames(panel$mundlak$means), names(data))]
  needed <- if (joint) replace(frames, "formula", list(without_lagged(frames$formula, equations$formula$frozen)))
  lacking <- missing_by_variable(c(needed %||% frames, list(key_columns(data, columns), given_means)))
  rows <- weighted_rows(data, columns, which(!Reduce(`|`, lacking, logical(nrow(data)))))
  if (length(rows) == 0) {
    return(list(data = data, is_new = TRUE, index = list(rows = integer())))
  }
  index <- index_rows(data, columns, rows, panel$index$roles)
  target <- list(data = data, columns = columns, index = index, is_new = TRUE)
  if (joint) {
    lags <- fitted_lags(panel, equations, data)
    target <- c(target, split_first_periods(frames$formula, equations$formula$frozen, index$rows, lags))
    if (all(target$first)) abort("data", "No row of `newdata` has the period before it, which the lags need.")
  }
  rows <- lapply(names(equations), equation_rows, panel = target)
  built <- Map(rebuild_equation, equations, frames, rows, list(index$rows))
  means <- if (averages) {
    new_mundlak_means(panel, index, built[panel$mundlak$sources], data)
  } else {
    as.matrix(given_means[index$rows, , drop = FALSE])
  }
  c(target, list(equations = fitted_columns(panel, built, means)), unit_weights(data, columns, index))
}

# Like `target_panel()`, for quantities that average over units and so need some.
averaging_panel <- function(panel, newdata, keys, ...) {
  target <- target_panel(panel, newdata, c(keys, "weights", "frequency"), ...)
  lost <- nrow(target$data) - length(target$index$rows)
  if (length(target$index$rows) == 0) abort("data", "`newdata` has no complete row.")
  if (!is.null(newdata) && lost > 0) {
    inform("dropped", "Left out ", count_of(lost, "row"), " of `newdata` with missing values or zero weight.")
  }
  target
}

# Splits rebuilt equations and the unit means into the columns that the fit kept, and those that it `dropped`.
fitted_columns <- function(panel, built, means) {
  built$.mundlak <- NULL
  for (name in names(built)) {
    x <- if (ncol(means) > 0) cbind(built[[name]]$x, means) else built[[name]]$x
    fitted <- panel$equations[[name]]
    built[[name]]$x <- x[, colnames(fitted$x), drop = FALSE]
    if (!is.null(fitted$aliases)) built[[name]]$dropped <- x[, colnames(fitted$aliases), drop = FALSE]
  }
  built
}

# Values (or matrix rows) for a panel's rows, in the caller's order: one for every row of new
# data, and for the sample as `na.action` asks.
in_caller_order <- function(panel, values) {
  rows <- panel$index$rows
  wanted <- if (isTRUE(panel$is_new)) seq_len(nrow(panel$data)) else sort(rows)
  labels <- rownames(panel$data)[wanted]
  if (is.matrix(values)) {
    values <- values[match(wanted, rows), , drop = FALSE]
    rownames(values) <- labels
  } else {
    values <- stats::setNames(values[match(wanted, rows)], labels)
  }
  stats::naresid(panel$na_action, values)
}
