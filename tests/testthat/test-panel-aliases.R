data <- design_data()

nonzero <- function(aliases, column) aliases[aliases[, column] != 0, column, drop = FALSE][, 1]

test_that("aliases are the null vectors of the dropped columns, with exact zeros", {
  data$mix <- 3 * data$x - data$income / 1e4 + 2
  panel <- panel_of(y ~ x + time + I(time^2) + income + mix + z + I((time - 2000)^2) + moment, data)
  aliases <- panel$equations$formula$aliases
  expect_identical(colnames(aliases), c("mix", "I((time - 2000)^2)"))
  expect_equal(nonzero(aliases, 1), c(`(Intercept)` = -2, x = -3, income = 1e-4, mix = 1))
  expect_equal(unname(nonzero(aliases, 2)), c(-4e6, 4000, -1, 1))
  expect_null(panel_of(y ~ x, data)$equations$formula$aliases)
  x <- cbind(a = data$x, b = data$z, c = data$x / 3)
  expect_equal(column_aliases(qr.R(qr(x, tol = 0)), "c"), cbind(c = c(a = -1 / 3, b = 0, c = 1)))
})

test_that("an empty cell, a single level and a Mundlak mean have their aliases", {
  data$flag[data$kind == "c"] <- 0
  panel <- panel_of(y ~ kind * flag, data)
  expect_identical(unname(panel$equations$formula$aliases[, "kindc:flag"]), c(0, 0, 0, 0, 0, 1))
  new <- target_panel(panel, data.frame(kind = c("c", "a"), flag = 1))
  expect_identical(new$equations$formula$dropped, cbind(`kindc:flag` = c(1, 0)))
  expect_within(change_matrix(variable_changes(panel, panel, "flag")$flag$to, panel)[, 3], data$kind == "c", 0)

  single <- panel_of(y ~ x * kind, data, subset = ~ kind == "b")
  expect_equal(nonzero(single$equations$formula$aliases, "kind"), c(`(Intercept)` = -1, kind = 1))
  expect_equal(nonzero(single$equations$formula$aliases, "x:kind"), c(x = -1, `x:kind` = 1))
  changes <- variable_changes(single, single, NULL)
  expect_named(changes, "x")
  expect_within(change_matrix(changes$x$slope, single)[, c("x", "x:kind")], 1, 0)

  means <- panel_of(y ~ x + time, data, mundlak = TRUE)$equations$formula$aliases
  expect_equal(nonzero(means, "mean(time)"), c(`(Intercept)` = -2002.5, `mean(time)` = 1))
})

test_that("ordered selection has the intercept among its aliases, whether or not the formula has one", {
  data$grade <- ordered(findInterval(data$z + data$other, c(0, 1)))
  fit <- suppressWarnings(suppressMessages(
    switching_probit(y ~ x, grade ~ 0 + z + kind + I(kind == "c"), data, "unit", method = "separate")
  ))
  aliases <- fit$panel$equations$selection$aliases
  x <- cbind(`(Intercept)` = 1, model.matrix(~ 0 + z + kind + I(kind == "c"), data))
  expect_identical(dimnames(aliases), list(colnames(x), colnames(x)[5:6]))
  expect_within(x %*% aliases, 0, 1e-12)
  expect_identical(unname(aliases[5:6, ]), diag(2))
})
