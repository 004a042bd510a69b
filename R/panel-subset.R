# The rows `chosen` by `subset`. If they are random they are also `drawn`, for refits to keep.
read_subset <- function(arguments, data, lags = NULL) {
  before <- random_state()
  drawn <- if (is.language(arguments$subset[[2]])) attr(data, "earlier_draws")$subset
  chosen <- drawn %||% subset_rows(arguments, data, lags)
  list(chosen = chosen, drawn = if (identical(before, random_state())) drawn else chosen)
}

# Whether `subset` chooses each row of the data. Its lags and statistics are those of all rows, as in formulas.
subset_rows <- function(arguments, data, lags = NULL) {
  subset <- arguments$subset
  if (is.null(subset)) {
    return(true_except(nrow(data)))
  }
  keys <- key_names(arguments)
  if (calls_lag(subset)) lags <- lags %||% lag_operator(data, keys, arguments$time_step)
  scope <- new_scope(data, environment(subset), keys, lags)
  written <- with_value_labels(with_operators(subset[[2]], environment(subset)), data)
  label <- if (is.call(written)) deparse1(subset[[2]])
  chosen <- evaluate_or_explain(written, scope, label, "argument", "Could not evaluate `subset`")
  if (is.null(chosen)) chosen <- rep(TRUE, nrow(data))
  if (is.call(written)) check_subset_shifts(written, chosen, scope, label)
  if (is.logical(chosen) && length(chosen) %in% c(1, nrow(data))) {
    chosen <- as.vector(if (any_missing(chosen)) chosen & !is.na(chosen) else chosen)
    return(if (length(chosen) == nrow(data)) chosen else rep_len(chosen, nrow(data)))
  }
  if (is.character(chosen)) chosen <- match(chosen, rownames(data))
  rows <- if (is.numeric(chosen)) with_context(seq_len(nrow(data))[chosen], "argument", "Could not apply `subset`")
  if (is.null(rows) || anyNA(rows) || anyDuplicated(rows)) {
    abort("argument", "`subset` must be a logical value for each row, or distinct row numbers or names.")
  }
  seq_len(nrow(data)) %in% rows
}

# Freezing finds the parts that shift rows, as it does in a formula.
check_subset_shifts <- function(written, chosen, scope, label) {
  if (is_call_to(written, "which")) {
    written <- written[[2]]
    chosen <- evaluate_written(written, scope)
  }
  if (length(chosen) == scope$count) {
    freeze_variables(list(written), stats::setNames(list(chosen), label), scope)
  } else if (is.logical(chosen) && length(chosen) > 1 && names_a_shift(written, scope)) {
    abort_shift(label)
  }
}
