persistent_pairs <- function(sigma, units = 300) {
  withr::local_seed(1)
  id <- rep(seq_len(units), each = 6)
  effects <- matrix(rnorm(2 * units), units) %*% chol(rbind(c(1, 0.5), c(0.5, 1)))
  errors <- matrix(rnorm(12 * units), ncol = 2) %*% chol(rbind(c(1, 0.4), c(0.4, 1)))
  x <- rnorm(length(id))
  data.frame(
    id, x, y = -2 + x + sigma * effects[id, 1] + errors[, 1] > 0, w = x + sigma * effects[id, 2] + errors[, 2] > 0,
    wage = x + 0.3 * effects[id, 2] + 0.15 * errors[, 2]
  )
}

test_that("very persistent outcomes have the likelihood of direct integration", {
  skip_if_not_installed("VGAM")
  data <- persistent_pairs(12, 12)
  values <- c(-2, 1, 0.1, 1, 15, 6, 0.6, 0.4)
  for (continuous in c(TRUE, FALSE)) {
    b <- if (continuous) c(replace(values, 6, 0.3), 0.15) else values
    formula <- if (continuous) cbind(y, second = wage) ~ x else cbind(y, second = w) ~ x
    names <- c(
      outer(c("_(Intercept)", "_x"), c("y", "second"), function(a, b) paste0(b, a)), "(sigma)_y", "(sigma)_second"
    )
    fixed <- setNames(b, c(names, "(rho_effects)", "(rho)", "(residual_sd)")[seq_along(b)])
    fit <- bivariate_panel(formula, data, "id", fixed = fixed)
    first <- seq(-90, 90, 0.45)
    second <- if (continuous) seq(-1.6, 1.6, 0.04) else seq(-36, 36, 0.45)
    nodes <- expand.grid(first = first, second = second)
    prior <- dnorm(nodes$first, 0, b[5]) * dnorm(
      nodes$second, b[7] * b[6] / b[5] * nodes$first, b[6] * sqrt(1 - b[7]^2)
    )
    units <- if (continuous) 1:12 else 1:3
    expected <- vapply(split(data, data$id)[units], function(unit) {
      for (t in 1:6) {
        side <- 2 * unit$y[t] - 1
        index <- list(b[1] + b[2] * unit$x[t] + nodes$first, b[3] + b[4] * unit$x[t] + nodes$second)
        prior <- prior * if (continuous) {
          error <- (unit$wage[t] - index[[2]]) / b[9]
          dnorm(error) / b[9] * pnorm(side * (index[[1]] + b[8] * error) / sqrt(1 - b[8]^2))
        } else {
          other <- 2 * unit$w[t] - 1
          VGAM::pbinorm(
            pmin(pmax(side * index[[1]], -9), 9), pmin(pmax(other * index[[2]], -9), 9), cov12 = side * other * b[8]
          )
        }
      }
      log(sum(prior) * 0.45 * diff(second[1:2]))
    }, 1)
    expect_within(fit$unit_loglik[units], expected, 1e-5)
    expect_exact_derivatives(fit, tolerance = 1e-5)
  }
})

test_that("a sigma of 15 converges, to the estimates of cbre() where the outcomes are apart", {
  data <- persistent_pairs(15)
  expect_true(bivariate_panel(cbind(y, wage) ~ x, data, "id", method = "ml")$converged)
  apart <- bivariate_panel(
    cbind(y, w) ~ x, data, "id", copula = "independence", method = "ml", fixed = c(`(rho_effects)` = 0)
  )
  alone <- lapply(c(y ~ x, w ~ x), cbre, data, "id", link = "probit")
  expect_true(apart$converged)
  expect_within(logLik(apart), logLik(alone[[1]]) + logLik(alone[[2]]), 1e-4)
})

test_that("union membership and wages in the PSID converge", {
  skip_if_not_installed("AER")
  data("PSID7682", package = "AER", envir = environment())
  fit <- bivariate_panel(cbind(union, log(wage)) ~ experience + education, PSID7682, "id", "year", method = "ml")
  expect_true(fit$converged)
  expect_gt(coef(fit)[["(sigma)_union"]], 5)
})

test_that("an empty outcome cell is named", {
  data <- transform(persistent_pairs(1, 100), w = w & !y)
  said <- warnings_of(bivariate_panel(cbind(y, w) ~ x, data, method = "ml"))
  expect_match(names(said), "cell `y=1,w=1` is empty", all = FALSE)
})
