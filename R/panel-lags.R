# `lag()` in formulas is the panel's lag. Whatever else moves values between rows by position is refused.

shifting_functions <- c("lag", "lead", "shift", "diff", "flag", "flead", "fdiff", "Lag", "Lead", "embed")

calls_lag <- function(expr) length(find_parts(expr, function(part) is_call_to(part, c("lag", ".lag")))) > 0

uses_lag <- function(formulas) any(vapply(formulas, calls_lag, NA))

# Renames every package's `lag()` to `.lag()`, which no variable or function can mask.
panel_lags <- function(expr) {
  if (!is.call(expr)) {
    return(expr)
  }
  if (!is_call_to(expr, "lag")) {
    return(map_arguments(expr, panel_lags))
  }
  matched <- attempt(match.call(function(x, k, n) NULL, expr))
  if (is.null(matched$x) || length(matched) > 3) {
    abort(
      "formula", "`", deparse1(expr), "` is not a lag that the panel can take. Write `lag(x)`, or `lag(x, k)` for ",
      "`k` steps earlier; the order comes from `time`, and a row without a lag is missing."
    )
  }
  call(".lag", panel_lags(matched$x), matched$k %||% matched$n %||% 1)
}

abort_shift <- function(term) {
  abort(
    "formula", "`", term, "` does not follow the panel's units and times, so it would take values from the ",
    "wrong rows. In the formula itself, write `lag(x)` for the previous period and `I(x - lag(x))` for a change. ",
    "Make a lead a column of the data beforehand."
  )
}

# The functions that an expression names, and those that users' own functions among them name in turn.
reached_functions <- function(expr, home, found = list()) {
  qualified <- find_parts(expr, function(part) is_call_to(part, c("::", ":::")))
  for (name in c(lapply(union(called_names(expr), value_names(expr)), as.name), qualified)) {
    value <- called_function(as.call(list(name)), home)
    if (is.null(value) || any(vapply(found, identical, NA, value))) next
    found <- c(found, stats::setNames(list(value), called_name(as.call(list(name)))))
    if (is_own_function(value)) {
      code <- call("function", formals(value), body(value))
      found <- reached_functions(code, environment(value), found)
    }
  }
  found
}

# Columns of the data are no functions, whatever their names.
functions_in <- function(expr, scope) {
  columns <- intersect(value_names(expr), names(scope$columns))
  reached_functions(replace_names(expr, lapply(stats::setNames(nm = columns), function(name) 0)), scope$home)
}

names_a_shift <- function(expr, scope) {
  called <- vapply(find_parts(expr, is.call), called_name, "")
  any(c(called, names(functions_in(expr, scope))) %in% shifting_functions)
}

# On a plain vector, stats::lag() changes only the attribute `tsp`, and leaves the values unlagged.
hides_idle_lag <- function(expr, value, scope) {
  if (isTRUE(attr(value, "tsp")[1] != 1) && !inherits(value, "ts")) {
    return(TRUE)
  }
  idle <- function(candidate) identical(candidate, stats::lag)
  numbers <- Filter(function(name) !is.function(get0(name, scope$home)), value_names(expr))
  expr <- replace_names(expr, lapply(stats::setNames(nm = numbers), function(name) 0))
  any(vapply(functions_in(expr, scope), idle, NA))
}

# Whether an expression that is no function of its row takes a neighbouring row's value by position. That is
# the panel's lag only within persons whose rows are in order of time, without gaps.
shifts_by_position <- function(expr, value, scope) {
  keys <- scope$keys
  used <- intersect(value_names(expr), names(scope$columns))
  named <- names_a_shift(expr, scope)
  if (length(used) == 0 || calls_lag(expr)) {
    return(named)
  }
  on_columns <- function(columns) attempt(eval(expr, columns, scope$home))
  backwards <- rev(seq_len(scope$count))
  if (same_values(on_columns(lapply(scope$columns[used], take_rows, backwards)), take_rows(value, backwards))) {
    return(FALSE)
  }
  codes <- lapply(key_columns(scope$data, keys[c("id", "cluster")]), function(key) match(key, key))
  person <- if (length(codes) > 0) do.call(number_rows, codes) else seq_len(scope$count)
  own <- which(person == person[ceiling(scope$count / 2)])
  blanked <- if (all(used %in% unlist(keys))) used[named] else setdiff(used, unlist(keys))
  within <- named
  for (row in unique(c(own[1], own[length(own)]))) {
    columns <- scope$columns[used]
    columns[blanked] <- lapply(columns[blanked], take_rows, replace(seq_len(scope$count), row, NA))
    moved <- rows_that_differ(on_columns(columns), value)
    nearby <- length(moved) > 0 && all(abs(moved - row) < min(25, scope$count / 4))
    unit <- if (named || !row %in% moved) person else codes$cluster %||% person
    if ((named || nearby) && any(unit[moved] != unit[row])) {
      return(TRUE)
    }
    within <- within || (length(moved) == 1 && moved != row)
  }
  within && !in_time_order(scope, person)
}

in_time_order <- function(scope, person) {
  lags <- attempt(lag_operator(scope$data, scope$keys, scope$lags$step))
  if (is.null(lags)) {
    return(TRUE)
  }
  sorted <- order(person)
  previous <- replace(c(NA, sorted[-length(sorted)]), changes(person[sorted]), NA)
  identical(as.integer(lags$sources(1)[sorted]), as.integer(previous))
}
