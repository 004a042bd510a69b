# Passes over vectors long enough for several threads, against their definitions in plain R.

long <- 300007L

on_threads <- function(code) {
  code <- substitute(code)
  frame <- parent.frame()
  run <- function(threads) {
    local_pass_threads(threads, long)
    eval(code, frame)
  }
  for (threads in 1:2) run(threads)
}

test_that("rows are taken as `[` takes them", {
  set.seed(1)
  rows <- replace(sample(1000L, long, TRUE), c(1, 70000), NA)
  whole <- c(NA, sample(999L))
  x <- matrix(c(NaN, rnorm(1999)), 1000, dimnames = list(NULL, c("a", "b")))
  on_threads({
    for (values in list(whole, x[, 1], factor(whole), whole > 500, stats::setNames(whole, whole), integer())) {
      for (own in list(rows, c(rows, 0L), c(rows, 1001L), -rows[2:60000])) {
        expect_identical(take_rows(values, own), values[own])
      }
    }
    for (values in list(x, unname(x), x[, 1, drop = FALSE], x[, 0], `rownames<-`(x, whole))) {
      expect_identical(take_rows(values, rows), values[rows, , drop = FALSE])
    }
    expect_error(take_rows(x, c(rows, 1001L)), "out of bounds")
  })
})

test_that("places, order, first appearances and finiteness are those of plain R", {
  set.seed(2)
  flags <- sample(c(TRUE, FALSE, NA), long, TRUE)
  rising <- cumsum(c(1L, rbinom(long - 1, 1, 0.4)))
  on_threads({
    expect_identical(places_of(flags), which(flags))
    expect_identical(places_of(flags, NA), which(is.na(flags)))
    for (numbers in list(rising, rising + (rising > 9), rev(rising), c(rising, NA), c(rising, -1L))) {
      expect_identical(first_of(numbers), match(seq_len(max(numbers, na.rm = TRUE)), numbers))
      expect_identical(are_sorted(list(numbers)), identical(order(numbers), seq_along(numbers)))
    }
    expect_true(is_every_row(seq_len(long), long) && is_every_row(seq_len(long) + 0L, long))
    expect_false(is_every_row(replace(seq_len(long), long, 1L), long))
    expect_true(all_finite(rep(.Machine$double.xmax, long)))
    for (value in c(-Inf, NaN, NA)) expect_false(all_finite(c(rising, value)))
    expect_identical(join_columns(list(2, rising, rising / 2), long), c(rep(2, long), rising, rising / 2))
  })
})

test_that("long keys get the codes of their sorted values", {
  set.seed(3)
  rising <- sort(sample(1e5L, long, TRUE))
  keys <- list(
    rising, 1e9 * rising, c(NA, rising), c(rising, NaN), c(rising, 7L), replace(rising, 2^15 + 1, 1L), rev(rising) / 3,
    c(rep_len(c(1L, 3L), long), 2L), c(rep_len(1:3, long), NA)
  )
  on_threads(for (values in keys) {
    for (rows in list(seq_along(values), seq(2L, length(values)))) {
      levels <- sort(unique(values[rows]))
      expect_identical(encode(values, rows, 0L), list(code = match(values[rows], levels) - 1L, levels = levels))
    }
  })
  dense <- match(rising, unique(rising))
  keys <- list(dense, rev(dense), dense - 1L, dense + (dense > 9), c(dense, NA), c(rep(1L, long), 2L), c(dense, 1e9L))
  on_threads(for (values in keys) {
    levels <- sort(unique(values))
    for (first in 0:1) {
      expected <- list(code = match(values, levels) + first - 1L, levels = levels)
      expect_identical(encode(values, first = first, borrow = TRUE), expected)
    }
  })
})

test_that("a long panel's lags and spells follow persons and times, in any order of the rows", {
  set.seed(4)
  sorted <- expand.grid(time = 1:9, id = 1:50000)[-sample(450000, 40000), ]
  sorted[c("y1", "y2")] <- list(rbinom(nrow(sorted), 1, 0.5), rbinom(nrow(sorted), 1, 0.5))
  cell <- function(data, back = 0) 100 * data$id + data$time - back
  for (data in list(sorted, sorted[sample(nrow(sorted)), ])) {
    for (step in 1:2) {
      fits <- lapply(1:2, function(threads) {
        ss_dynamic(data, time_step = step, control = list(threads = threads))
      })
      fields <- c("coefficients", "history", "layout", "working")
      expect_identical(fits[[1]][fields], fits[[2]][fields])
      state <- 2L * data$y1 + data$y2
      source <- match(cell(data, step), cell(data))
      rows <- order(cell(data))
      rows <- rows[!is.na(source[rows])]
      start <- rows
      for (turn in 1:8) start <- ifelse(is.na(source[start]), start, source[start])
      expect_identical(fits[[2]]$panel$index$rows, rows)
      expect_identical(fits[[2]]$history, list(
        state = state[rows], previous = state[source[rows]], initial = state[start], spell = match(start, unique(start))
      ))
    }
  }
  expect_null(pass_settings$threads)
  twice <- sorted[sort(c(seq_len(nrow(sorted)), 2^15)), ]
  expect_refusal(schmidt_strauss(cbind(y1, y2) ~ 1, twice, "id", "time"), "duplicates", "1 duplicate row")
  expect_null(pass_settings$threads)
})

test_that("a sum of numbers has the matrix that model.matrix() gives", {
  data <- data.frame(y = c(0, 1, 1, 0), a = c(0.5, 2, -1, 3), k = c(4L, 1L, 0L, 2L), flag = c(TRUE, FALSE))
  data[c("odd name", "day")] <- list(c(1, 5, 2, 2), as.Date("2020-01-01") + c(1, 4, 9, 2))
  formulas <- c(
    y ~ 1, y ~ k + a, ~ 0 + a, y ~ log(k + 1) + offset(a), y ~ `odd name`, y ~ a:k, y ~ flag + a, y ~ day, y ~ I(a^2),
    y ~ poly(a, 2), y ~ 0
  )
  for (formula in formulas) {
    frame <- stats::model.frame(formula, data)
    expected <- stats::model.matrix(formula, frame)
    rownames(expected) <- NULL
    expect_equal(build_matrix(attr(frame, "terms"), frame), expected, tolerance = 0, ignore_attr = ncol(expected) == 0)
  }
})

test_that("missing values and flags are found as R finds them, in long vectors and on two threads", {
  count <- 1200000L
  local_pass_threads(2, count)
  for (values in list(logical(count), integer(count), c(Inf, numeric(count - 1)))) {
    expect_false(any_missing(values))
    for (place in c(1, 32768, 32769, count)) expect_true(any_missing(replace(values, place, NA)))
  }
  expect_true(any_missing(c(numeric(count), NaN)))
  places <- c(1L, 32768L, 32769L, count)
  expect_identical(true_except(count, places), replace(rep(TRUE, count), places, FALSE))
  expect_identical(true_except(0), logical())
})

test_that("the extremes of a long vector are its range", {
  values <- sin(1:50000)
  odd <- lapply(list(c(-Inf, Inf), NaN, NA, -NaN), c, values)
  for (own in c(list(values, values - 2, values + 2), odd)) {
    expect_identical(extremes(own), range(own))
  }
})

test_that("equal columns and repeated rows are told from others", {
  x <- matrix(sin(1:60000), 20000)
  expect_identical(same_columns(x, replace(x, 40000, 0)[, 3:1], c(3L, 2L, 0L)), c(TRUE, FALSE, FALSE))
  expect_true(rows_seem_distinct(x))
  expect_false(rows_seem_distinct(x[rep(1:10000, each = 2), ]))
  expect_false(rows_seem_distinct(round(x)))
})
