whole <- design_data()
data <- whole[withr::with_seed(1, sample(nrow(whole), 430)), ]

test_that("lag() is the panel's, however it is qualified or masked", {
  lag <- 2
  expected <- earlier(data$x, data, 2)
  formulas <- c(y ~ lag(x, lag), y ~ stats::lag(x, 2), y ~ dplyr::lag(x, n = 2), y ~ plm::lag(k = lag, x))
  for (formula in formulas) {
    panel <- panel_of(formula, data)
    expect_identical(colnames(panel$equations$formula$x)[2], labels(terms(formula)))
    expect_within(panel$equations$formula$x[, 2], expected[panel$index$rows], 0)
    expect_within(new_columns(panel, data)[, 2], na.omit(expected), 0)
  }
  data$lag <- data$z
  expect_within(new_columns(panel_of(y ~ I(lag(x, 2) * lag), data), data)[, 2], na.omit(expected * data$z), 0)
})

test_that("lags nest with statistics and with each other", {
  past <- earlier(data$x, data)
  panel <- panel_of(y ~ scale(lag(x)) + lag((x - mean(x))^2) + is.na(lag(lag(z))), data)
  rows <- which(data$unit < 9)
  expected <- cbind(scale(past), (past - mean(data$x))^2, is.na(earlier(earlier(data$z, data), data)))
  expect_within(new_columns(panel, data[rows, ])[, 2:4], na.omit(expected[rows, ]), 1e-12)
})

test_that("`subset` takes the panel's lag", {
  for (subset in c(~ lag(y) == 0, ~ dplyr::lag(y) == 0, ~ which(stats::lag(y) == 0))) {
    expect_setequal(panel_of(y ~ x, data, subset = subset)$index$rows, which(earlier(data$y, data) == 0))
  }
  expect_length(panel_of(y ~ x, data, subset = ~ !duplicated(unit))$index$rows, 120)
})

test_that("whatever else shifts rows by position is an error that says what to write", {
  idle <- function(v) lag(v)
  alias <- stats::lag
  previous <- function(v) c(NA, head(v, -1))
  shifted <- function(v) data.table::shift(v)
  terms <- alist(
    data.table::shift(x), data.table::shift(x, type = "lead"), lead(x), plm::lead(x), diff(x), c(NA, diff(x)), idle(x),
    alias(x), previous(x), shifted(x), I(x - previous(x)), c(x[-1], NA), log(previous(income)), do.call("lag", list(x)),
    ave(x, unit, FUN = lag), I(previous(kind == "a")), c(NA, diff(time)), c(NA, head(rows$x, -1)),
    previous(lag(x)), with(rows, c(NA, diff(x))), as.vector(stats::filter(x, rep(1 / 3, 3)))
  )
  for (term in terms) {
    for (rows in list(whole, data)) {
      expect_refusal(panel_of(eval(call("~", quote(y), term)), rows), "formula", "write `lag\\(x\\)`")
      expect_refusal(panel_of(y ~ z, rows, subset = eval(call("~", call(">", term, 0)))), "formula", "`lag\\(x\\)`")
    }
  }
  expect_refusal(panel_of(y ~ dplyr::lag(x, default = 0), data), "formula", "`lag\\(x, k\\)`")
  expect_refusal(panel_of(y ~ lag(x, -1), data), "argument", "lead")
})

test_that("what only looks like a shift is left alone", {
  lag <- 2
  times <- function(v, shift = 1) sapply(v, function(one) one * lag + shift)
  terms <- alist(
    times(x), with(data, x / diff(range(x))), data$x / diff(range(data$x)), ave(x, unit, FUN = cumsum), cummax(x),
    rank(kids, ties.method = "first"), ave(x, unit, FUN = seq_along), earlier(x, data),
    (function(v) earlier(v, data))(x), duplicated(unit)
  )
  for (term in terms) {
    panel <- panel_of(eval(bquote(y ~ I(.(term)))), data)
    expect_within(panel$equations$formula$x[, 2], eval(term, data)[panel$index$rows], 0)
  }
})

test_that("a shift within units serves only where it is the panel's lag", {
  formula <- y ~ ave(x, unit, FUN = function(v) c(NA, head(v, -1)))
  expect_within(panel_of(formula, whole)$equations$formula$x[, 2], na.omit(earlier(whole$x, whole)), 0)
  expect_refusal(panel_of(formula, data), "formula", "`lag\\(x\\)`")
  expect_refusal(panel_of(formula, whole[-2, ]), "formula", "`lag\\(x\\)`")
})
