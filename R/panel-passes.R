# Passes over long vectors, which the core makes without copies and on several threads.

# Below this length R's own pass is done before the core has been called, and threads would only cost time.
long_vector <- 30000

# Passes run deep within the reading of a panel, so the call that reads one sets their `threads` while it lasts.
pass_settings <- new.env(parent = emptyenv())

# Lets passes use `threads` until the calling function exits, if its data have many `rows`.
local_pass_threads <- function(threads, rows) {
  restore <- call("assign", "threads", pass_settings$threads, pass_settings)
  do.call(on.exit, list(restore, add = TRUE), envir = parent.frame())
  pass_settings$threads <- if (isTRUE(threads > 1) && rows >= long_vector) threads
}

call_pass <- function(routine, ...) call_rust(routine, ..., list(threads = pass_settings$threads))

as_parts <- function(vectors) lapply(unname(vectors), function(values) list(values = values))

is_every_row <- function(rows, count) {
  is.integer(rows) && length(rows) == count && call_rust(rust_is_sequence, list(rows = rows, count = count))
}

# Data that are complete and in order need no copy. `[` is left to drop what attributes it would.
take_rows <- function(values, rows) {
  if (is.null(attributes(values)) && is_every_row(rows, length(values))) {
    return(values)
  }
  take_long_rows(values, rows) %||% if (length(dim(values)) > 1) values[rows, , drop = FALSE] else values[rows]
}

# NULL unless many row numbers are taken from a bare vector of numbers, or from a matrix without names for its rows.
take_long_rows <- function(values, rows) {
  if (length(rows) < long_vector || !is.integer(rows) || !is_bare_numbers(values)) {
    return(NULL)
  }
  taken <- call_pass(rust_take_rows, list(values = values, rows = rows, count = NROW(values)))
  if (is.null(taken) || !is.matrix(values)) taken else as_matrix(taken, c(length(rows), ncol(values)), dimnames(values))
}

is_bare_numbers <- function(values) {
  allowed <- if (is.matrix(values) && is.null(rownames(values))) c("dim", "dimnames")
  is.numeric(values) && length(values) > 0 && all(names(attributes(values)) %in% allowed)
}

# For a vector that nothing else holds. `dim<-` cannot know that, and would copy it.
as_matrix <- function(values, dim, dimnames) {
  data.table::setattr(values, "dim", dim)
  data.table::setattr(values, "dimnames", dimnames)
  values
}

# `columns` of `count` numbers each, as doubles one after another. A single double stands for a whole column.
join_columns <- function(columns, count) call_pass(rust_join_columns, list(parts = as_parts(columns), count = count))

# `which(values %in% sought)`, for logical or integer values.
places_of <- function(values, sought = TRUE) call_pass(rust_places, list(values = values, sought = sought))

# Whether each column of `x` equals the column of `other` at its place in `places`; zero stands for none.
same_columns <- function(x, other, places) {
  call_rust(rust_same_columns, list(x = x, other = other, places = places)) == 1
}

any_missing <- function(values) {
  is_long <- length(values) >= long_vector && !is.object(values) && (is.numeric(values) || is.logical(values))
  if (is_long) call_pass(rust_any_missing, list(values = values)) else anyNA(values)
}

# `replace(rep(TRUE, count), places, FALSE)`, for rising `places`.
true_except <- function(count, places = integer()) call_pass(rust_true_except, list(count = count, places = places))

# `range()` would copy the values.
extremes <- function(values) {
  is_long <- length(values) >= long_vector / 3 && is.double(values) && !is.object(values)
  (if (is_long) call_rust(rust_extremes, list(values = values))) %||% c(min(values), max(values))
}

all_finite <- function(doubles) call_pass(rust_all_finite, list(values = doubles))

# Whether `order()` would leave the rows of `codes` as they are; with `strictly`, also whether no two are equal.
are_sorted <- function(codes, strictly = FALSE) {
  call_pass(rust_are_sorted, list(parts = as_parts(codes), strictly = strictly))
}
