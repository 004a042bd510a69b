# Repeated rows and runs are numbered from one, in order of appearance, so each is evaluated once.

# Zero-based offsets of consecutive runs, ending with the total.
run_starts <- function(lengths) c(0L, cumsum(as.integer(lengths)))

number_runs <- function(values, lengths) {
  call_rust(rust_number_runs, list(values = as.double(values), start = run_starts(lengths)))
}

number_rows <- function(...) {
  rows <- cbind(...)
  number_runs(t(rows), rep.int(ncol(rows), nrow(rows)))
}

# Where each number first appears.
first_of <- function(numbers) {
  first <- rep(NA_integer_, max(numbers, 0L))
  places <- rev(which(numbers > 0))
  first[numbers[places]] <- places
  first
}

# Sums by a group numbered from one; a group with no element gets zero.
sum_by <- function(values, group, groups = max(group)) {
  sums <- matrix(0, groups, NCOL(values))
  sums[unique(group), ] <- rowsum(values, group, reorder = FALSE)
  if (is.matrix(values)) sums else sums[, 1]
}
