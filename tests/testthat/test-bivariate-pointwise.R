# Each unit's log-likelihood by the trapezoid rule over the standardised effects, from the textbook
# formulas. `given(y, index, residual, rho)` is the probability of the first outcome given the second error.
trapezoid_loglik <- function(data, at, given, second = "c2", step = 0.1) {
  grid <- expand.grid(u = seq(-8, 8, by = step), v = seq(-10, 10, by = 0.1))
  tie <- at[["(rho_effects)"]]
  first_effect <- at[["(sigma)_y1"]] * grid$u
  second_effect <- at[[paste0("(sigma)_", second)]] * (tie * grid$u + sqrt(1 - tie^2) * grid$v)
  index <- function(outcome, row) at[[paste0(outcome, "_(Intercept)")]] + at[[paste0(outcome, "_x")]] * row$x
  of_row <- function(row) {
    mean <- index(second, row) + second_effect
    if (second == "y2") {
      return(pnorm((2 * row$y1 - 1) * (index("y1", row) + first_effect)) * pnorm((2 * row$y2 - 1) * mean))
    }
    residual <- (row$c2 - mean) / at[["(residual_sd)"]]
    dnorm(residual) / at[["(residual_sd)"]] * given(row$y1, index("y1", row) + first_effect, residual, at[["(rho)"]])
  }
  vapply(split(data, data$id), function(unit) {
    rows <- lapply(split(unit, seq_len(nrow(unit))), of_row)
    log(sum(0.1 * step * dnorm(grid$u) * dnorm(grid$v) * Reduce(`*`, rows), na.rm = TRUE))
  }, 1)
}

pointwise_data <- function(sigma) {
  data <- data.frame(id = rep(1:60, each = 4), time = 1:4, x = rnorm(240))
  latent <- 0.5 * data$x + sigma * matrix(rnorm(120), 60)[data$id, ] + matrix(rnorm(480), 240) + 0.5 * rnorm(240)
  cbind(data, y1 = as.integer(latent[, 1] > 0), y2 = as.integer(latent[, 2] > 0), c2 = latent[, 2])
}

gaussian_given <- function(y, index, residual, rho) pnorm((2 * y - 1) * (index + rho * residual) / sqrt(1 - rho^2))

clayton_given <- function(y, index, residual, rho) {
  failure <- (1 + pnorm(residual)^rho * (pnorm(-index)^-rho - 1))^(-1 - 1 / rho)
  if (y == 1) 1 - failure else failure
}

test_that("log_lik() matches direct integration, also at the most extreme draws", {
  cases <- list(
    list(sigma = 0.1, second = "c2", copula = "gaussian", given = gaussian_given),
    list(sigma = 3, second = "c2", copula = "gaussian", given = gaussian_given),
    list(sigma = 1, second = "c2", copula = "clayton", given = clayton_given),
    list(sigma = 2, second = "y2", copula = "independence")
  )
  for (case in cases) {
    set.seed(1)
    data <- pointwise_data(case$sigma)
    fit <- suppressWarnings(bivariate_short(list(y1 ~ x, reformulate("x", case$second)), data, copula = case$copula))
    draws <- as.matrix(fit)
    chosen <- c(1, which.min(draws[, "(sigma)_y1"]), which.max(draws[, "(sigma)_y1"]), which.max(draws[, "y1_x"]))
    expected <- sapply(chosen, function(i) trapezoid_loglik(data[data$id <= 8, ], draws[i, ], case$given, case$second))
    errors <- abs(t(log_lik(fit)[chosen, 1:8]) - expected)
    expect_lt(mean(errors), 1e-4, label = case$copula)
    expect_lt(max(errors), 1e-3, label = case$copula)
  }
})

test_that("a draw far from all the others is still integrated", {
  set.seed(2)
  data <- pointwise_data(1)
  fit <- bivariate_short(data = data)
  fit$draws[50, 1, c("y1_x", "c2_(Intercept)", "(sigma)_y1", "(rho)", "(residual_sd)")] <- c(-2, 2, 0.2, -0.7, 0.6)
  expected <- trapezoid_loglik(data[data$id <= 8, ], fit$draws[50, 1, ], gaussian_given)
  expect_within(log_lik(fit)[50, 1:8], expected, 1e-3)
  fit$draws[60, 1, "(sigma)_y1"] <- 25
  expected <- trapezoid_loglik(data[data$id <= 8, ], fit$draws[60, 1, ], gaussian_given, step = 0.01)
  expect_within(log_lik(fit)[60, 1:8], expected, 1e-3)
})

test_that("log_lik() does not depend on the threads, and takes a sigma of zero", {
  set.seed(3)
  data <- pointwise_data(1)
  fit <- bivariate_short(data = data, fixed = c("(sigma)_y1" = 0, "(rho_effects)" = 0))
  on_threads <- function(threads) log_lik(replace(fit, "control", list(jointpanel_control(threads))))
  expect_identical(on_threads(1), on_threads(2))
  expected <- trapezoid_loglik(data[data$id <= 8, ], fit$draws[7, 1, ], gaussian_given)
  expect_within(log_lik(fit)[7, 1:8], expected, 1e-4)
})
