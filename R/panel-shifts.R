# Terms that move values between rows by position, where the panel's lag was meant, are refused.

shifting_functions <- c("lag", "lead", "shift", "diff", "flag", "flead", "fdiff", "Lag", "Lead", "embed")

abort_shift <- function(term) {
  abort(
    "formula", "`", term, "` does not follow the panel's units and times, so it would take values from the ",
    "wrong rows. In the formula itself, write `lag(x)` for the previous period and `I(x - lag(x))` for a change. ",
    "Make a lead a column of the data beforehand."
  )
}

# The functions that an expression names, and those that users' own functions among them name in turn.
reached_functions <- function(expr, home, found = list(), local = character()) {
  qualified <- find_parts(expr, function(part) is_call_to(part, c("::", ":::")))
  passed <- Filter(function(name) is.function(attempt(get0(name, home))), setdiff(value_names(expr), local))
  for (name in c(lapply(union(setdiff(called_names(expr), operator_names), passed), as.name), qualified)) {
    call <- as.call(list(name))
    value <- called_function(call, home)
    if (is.null(value) || any(vapply(found, identical, NA, value))) next
    found <- c(found, stats::setNames(list(value), called_name(call)))
    if (is_own_function(value)) {
      assignments <- find_parts(body(value), function(part) is_call_to(part, c("<-", "=", "for")))
      own <- c(names(formals(value)), unlist(lapply(assignments, function(part) value_names(part[[2]]))))
      found <- reached_functions(body(value), environment(value), found, own)
    }
  }
  found
}

functions_in <- function(expr, scope) reached_functions(expr, scope$home, local = names(scope$columns))

names_a_shift <- function(expr, scope) {
  called <- vapply(find_parts(expr, is.call), called_name, "")
  any(c(called, names(functions_in(expr, scope))) %in% shifting_functions)
}

# On a plain vector, stats::lag() changes only the attribute `tsp`, and leaves the values unlagged.
hides_idle_lag <- function(expr, value, scope) {
  isTRUE(attr(value, "tsp")[1] != 1 && !inherits(value, "ts")) ||
    any(vapply(functions_in(expr, scope), identical, NA, stats::lag))
}

# Whether an expression that is no function of its row takes a neighbouring row's value by position. That is
# the panel's lag only within persons whose rows are in order of time, without gaps.
shifts_by_position <- function(expr, value, scope) {
  named <- names_a_shift(expr, scope)
  if (!named && is_plain_statistic(expr, scope)) {
    return(FALSE)
  }
  trial <- on_own_columns(expr, scope)
  shuffled <- order((seq_len(scope$count) * sqrt(2)) %% 1)
  if (same_values(trial$evaluate(lapply(trial$columns, take_rows, shuffled)), take_rows(value, shuffled))) {
    return(FALSE)
  }
  codes <- lapply(key_columns(scope$data, scope$keys[c("id", "cluster")]), function(key) match(key, key))
  person <- if (length(codes) > 0) do.call(number_rows, codes) else seq_len(scope$count)
  rows <- range(which(person == person[ceiling(scope$count / 2)]))
  moved <- lapply(rows, rows_that_notice, trial, value, unlist(scope$keys), named)
  crosses <- function(moved, row) {
    # A running sum over a cluster's rows is no lag, though it passes from one person to the next.
    unit <- if (named || !row %in% moved) person else codes[["cluster"]] %||% person
    nearby <- all(abs(moved - row) < min(25, scope$count / 4)) && !scope$count %in% moved
    (named || nearby) && any(unit[moved] != unit[row])
  }
  if (any(mapply(crosses, moved, rows)) || (named && all(lengths(moved) == 0))) {
    return(TRUE)
  }
  passes_on <- mapply(function(moved, row) length(moved) == 1 && moved != row, moved, rows)
  (named || any(passes_on)) && !follows_time(value, trial$columns, scope, person)
}

# The rows whose value changes when one `row` goes missing. Keys stay, unless they are all that a shift reads.
rows_that_notice <- function(row, trial, value, keys, named) {
  columns <- trial$columns
  blanked <- if (named && all(names(columns) %in% keys)) names(columns) else setdiff(names(columns), keys)
  columns[blanked] <- lapply(columns[blanked], take_rows, replace(seq_len(NROW(value)), row, NA))
  rows_that_differ(trial$evaluate(columns), value)
}

# These are common, and are no lags even where the order of rows matters to them.
is_plain_statistic <- function(expr, scope) {
  is_call_to(expr, c("ave", "rank", "cut", "cumsum", "duplicated", "rowid", "rev")) &&
    !"function" %in% all.names(expr) && !any(vapply(functions_in(expr, scope), is_own_function, NA))
}

# The `columns` that an expression reads, lags and `d$x` among them, and a way to `evaluate` it on others.
on_own_columns <- function(expr, scope) {
  if (is_call_to(expr, "with") && length(expr) == 3) {
    source <- attempt(evaluate_written(expr[[2]], scope))
    if (is.data.frame(source) && nrow(source) == scope$count) {
      scope$columns[names(source)] <- source
      expr <- expr[[3]]
    }
  }
  columns <- scope$columns
  name_sources <- function(part) {
    is_source <- is.name(part) || is_call_to(part, c(operator_names, "$", "[["))
    values <- if (is_source) attempt(evaluate_written(part, scope))
    if (!is_by_row(values, scope)) {
      descends <- is.call(part) && !is_call_to(part, c("$", "::", "function"))
      return(if (descends) map_arguments(part, name_sources) else part)
    }
    columns[[deparse1(part)]] <<- values
    as.name(deparse1(part))
  }
  expr <- name_sources(expr)
  list(
    columns = columns[intersect(value_names(expr), names(columns))],
    evaluate = function(columns) attempt(eval(expr, columns, scope$home))
  )
}

# Whether the rows are in order of time without gaps, or `value` is the panel's lag of a column all the same.
follows_time <- function(value, columns, scope, person) {
  lags <- attempt(lag_operator(scope$data, scope$keys, scope$lags$step))
  if (is.null(lags)) {
    return(TRUE)
  }
  sorted <- order(person)
  previous <- replace(c(NA, sorted[-length(sorted)]), changes(person[sorted]), NA)
  is_lag <- function(k) any(vapply(columns, function(column) same_values(lags$lag(column, k), value), NA))
  identical(as.integer(lags$sources(1)[sorted]), as.integer(previous)) || any(vapply(1:4, is_lag, NA))
}
