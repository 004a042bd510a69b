# Repeated rows and runs are numbered from one, in order of appearance, so each is evaluated once.

# Zero-based offsets of consecutive runs, ending with the total.
run_starts <- function(lengths) c(0L, cumsum(as.integer(lengths)))

number_runs <- function(values, lengths) {
  call_rust(rust_number_runs, list(values = as.double(values), start = run_starts(lengths)))
}

# The rows of vectors and matrices side by side.
number_rows <- function(...) {
  parts <- Filter(Negate(is.null), list(...))
  rows <- max(vapply(parts, NROW, 1L))
  as_double <- function(part) {
    if (NROW(part) < rows) rep_len(as.double(part), rows) else if (is.double(part)) part else as.double(part)
  }
  call_rust(
    rust_number_rows, list(parts = lapply(unname(parts), function(part) list(values = as_double(part))), rows = rows)
  )
}

# Where each number first appears.
first_of <- function(numbers) {
  first <- rep(NA_integer_, max(numbers, 0L))
  # The last assignment to an element wins, and zeros index nothing.
  places <- seq.int(length(numbers), by = -1L, length.out = length(numbers))
  if (min(numbers, 1L) == 0) places <- places[numbers[places] > 0]
  first[numbers[places]] <- places
  first
}

# Sums by a group numbered from one; a group with no element gets zero.
sum_by <- function(values, group, groups = max(group)) {
  job <- list(values = as.double(values), group = as.integer(group), groups = groups, columns = NCOL(values))
  sums <- call_rust(rust_sum_by, job)
  if (is.matrix(values)) matrix(sums, groups, ncol(values)) else sums
}
