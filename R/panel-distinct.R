# Repeated rows and runs are numbered from one, in order of appearance, so each is evaluated once.

# Zero-based offsets of consecutive runs, ending with the total.
run_starts <- function(lengths) c(0L, cumsum(as.integer(lengths)))

number_runs <- function(values, lengths) {
  call_pass(rust_number_runs, list(values = as.integer(values), start = run_starts(lengths)))
}

# The rows of vectors and matrices side by side.
number_rows <- function(...) {
  parts <- Filter(Negate(is.null), list(...))
  rows <- max(vapply(parts, NROW, 1L))
  whole <- function(part) list(values = if (NROW(part) < rows) rep_len(part, rows) else part)
  call_pass(rust_number_rows, list(parts = lapply(unname(parts), whole), rows = rows))
}

# Whether a long matrix shows no repeated row in a sample, so that a search for them would gain little. The sample has
# neighbours, as a person's rows may be alike.
rows_seem_distinct <- function(x) {
  if (nrow(x) <= 10000 || is_intercept(x)) {
    return(FALSE)
  }
  rows <- rep(evenly_spaced(nrow(x) - 1, 2500), each = 2) + 0:1
  max(number_rows(x[rows, , drop = FALSE])) == length(rows)
}

# Numbers the stretches over which no code changes. The `codes` are read in the order of `rows`.
number_stretches <- function(codes, rows = NULL) {
  call_pass(rust_number_stretches, list(parts = as_parts(codes), rows = rows))
}

# Where each positive number first appears.
first_of <- function(numbers) call_pass(rust_first_of, list(numbers = as.integer(numbers)))

# `!duplicated(numbers)`, without hashing.
is_first <- function(numbers) replace(logical(length(numbers)), first_of(numbers), TRUE)

# Sums by a group numbered from one; a group with no element gets zero.
sum_by <- function(values, group, groups = max(group)) {
  job <- list(values = values, group = as.integer(group), groups = groups, columns = NCOL(values))
  sums <- call_rust(rust_sum_by, job)
  if (is.matrix(values)) dim(sums) <- c(groups, ncol(values))
  sums
}

# `lapply()` in which an item that equals the one before shares its result, as equations often share their matrix.
lapply_once <- function(items, task) {
  results <- vector("list", length(items))
  for (i in seq_along(items)) {
    results[i] <- if (i > 1 && identical(items[[i]], items[[i - 1]])) results[i - 1] else list(task(items[[i]]))
  }
  results
}
