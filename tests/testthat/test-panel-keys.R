# The core's passes over rows, against their definitions in plain R.

test_that("codes follow the sorted values for every kind of key", {
  set.seed(1)
  draw <- function(values) sample(c(values, values, NA), 200, TRUE)
  keys <- list(
    draw(-5:40), draw(c(-1, 1) * .Machine$integer.max), draw(c(TRUE, FALSE)), draw(1990:2020 + 0), draw(2^53 - 0:30),
    draw(c(rnorm(30), Inf, -Inf)), draw(20150101000000 + 1e6 * 1:50), as.Date("2012-01-31") + draw(30 * 0:9),
    draw(letters), rep(NA_real_, 200), rep(NA, 200)
  )
  for (values in keys) {
    for (rows in list(NULL, 1:200, sample(200, 60), integer())) {
      chosen <- if (is.null(rows)) values else values[rows]
      levels <- sort(unique(chosen))
      expect_identical(encode(values, rows), list(code = match(chosen, levels), levels = levels))
    }
  }
  expect_identical(encode(factor(c("b", NA, "a"), c("c", "b", "a"))), list(code = c(1L, NA, 2L), levels = c("b", "a")))
})

test_that("rows, runs and stretches are numbered in order of appearance", {
  set.seed(2)
  in_order <- function(labels) match(labels, unique(labels))
  for (count in c(1, 7, 3000)) {
    a <- sample(4, count, TRUE)
    b <- matrix(sample(c(0, 0.5, NA), 2 * count, TRUE), count)
    expect_identical(number_rows(a, b, 1), in_order(paste(a, b[, 1], b[, 2])))
    expect_identical(first_of(a - 1), match(seq_len(max(a) - 1), a - 1))
    run <- sort(sample(count, count, TRUE))
    labels <- vapply(split(a, factor(run, seq_len(max(run)))), toString, "")
    expect_identical(number_runs(a, tabulate(run)), in_order(labels))
    rows <- sample(count)
    lengths <- rle(paste(a, run %% 2L)[rows])$lengths
    expect_identical(number_stretches(list(a, run %% 2L), rows), rep(seq_along(lengths), lengths))
  }
})

test_that("a lag is the same person's row that many steps earlier", {
  set.seed(3)
  for (step in 1:3) {
    data <- expand.grid(time = 1:12, id = 1:30)[sample(360, 240), ]
    data$time[1:3] <- NA
    sources <- lag_operator(data, list(id = "id", cluster = NULL, time = "time"), step)$sources
    for (k in 0:2) {
      expected <- match(paste(data$id, data$time - k * step), paste(data$id, data$time))
      expect_identical(sources(k), replace(expected, 1:3, NA))
    }
  }
})

test_that("a step that rounding swallows is refused", {
  data <- data.frame(id = 1, time = c(0.3, 0.1 + 0.2, 5, 6))
  columns <- list(id = "id", cluster = NULL, time = "time")
  expect_refusal(lag_operator(data, columns)$lag(data$time), "time", "lost in the rounding of `time`")
  expect_refusal(lag_operator(data[3:4, ], columns, 1e-20)$sources(1), "time", "step of 1e-20")
})

test_that("columns made by tapply() serve as keys and regressors", {
  couples <- few_couples(60)
  arrays <- couples
  for (name in c("person", "couple", "kids")) arrays[[name]] <- tapply(couples[[name]], seq_len(nrow(couples)), max)
  expect_same_fit(fit_couples(arrays), fit_couples(couples), 1e-10)
})
