# Units with the same spells are estimated as one.

set.seed(1)
months <- simulated_months[-sample(nrow(simulated_months), 200), ]
months$one <- 1

test_that("each unit gets its own log-likelihood and scores", {
  fit <- schmidt_strauss(cbind(wife, husband) ~ 1, months, "couple", "month")
  # The model is saturated, so its probabilities are the shares of the four cells.
  state <- 2 * months$wife + months$husband
  shares <- tabulate(state + 1) / nrow(months)
  expect_within(fit$unit_loglik, c(rowsum(log(shares[state + 1]), months$couple)), 1e-8)
  outcomes <- cbind(months$wife, months$husband, state == 3)
  skip_if_not_installed("sandwich")
  expect_within(sandwich::estfun(fit), rowsum(sweep(outcomes, 2, colMeans(outcomes)), months$couple), 1e-7)
})

test_that("every estimator gives what it does when weights of one keep the units apart", {
  specifications <- list(
    list(effects = "shared"), list(effects = "shared", method = "two-step"), list(effects = "random"),
    list(effects = "fixed", method = "conditional"), list(effects = "shared", dynamic = FALSE)
  )
  for (specification in specifications) {
    fitted <- function(...) {
      arguments <- utils::modifyList(list(id = "couple", time = "month", dynamic = TRUE, ...), specification)
      suppressWarnings(do.call(schmidt_strauss, c(list(cbind(wife, husband) ~ 1, months), arguments)))
    }
    merged <- fitted()
    apart <- fitted(weights = "one")
    fields <- c("coefficients", "unit_loglik", "informative", "specification", "layout")
    expect_equal(merged[fields], apart[fields], tolerance = 1e-6)
    expect_equal(merged$working$scores, apart$working$scores, tolerance = 1e-6)
    expect_equal(merged$j_test$statistic, apart$j_test$statistic, tolerance = 1e-6)
    expect_equal(vcov(merged, "robust"), vcov(apart), tolerance = 1e-6)
  }
})

test_that("spells of one window's length are their own windows", {
  data <- ss_sample(3000, 4, seed = 2)
  # A spell too short for a window makes the windows be listed, and adds nothing to the moments.
  short <- transform(data[data$id == 1, ][1:2, ], id = 0)
  listed <- ss_dynamic(rbind(short, data), effects = "shared")
  plain <- ss_dynamic(data, effects = "shared")
  windows <- function(fit) fit$layout$windows[c("start", "state", "initial", "spell", "disjoint")]
  expect_identical(windows(plain), windows(listed))
  expect_identical(plain$layout$windows$unit, listed$layout$windows$unit - 1L)
})
