unbounded <- list(lower = c(-Inf, -Inf), upper = c(Inf, Inf), matrix = matrix(0, 0, 2), bound = numeric())
newton_only <- list(tolerance = 1e-10, maxit = 200, near = TRUE)

test_that("a search ends unconverged where the derivatives are not finite", {
  objective <- function(u) list(value = sum(u), gradient = c(1, 1), hessian = -diag(c(1, if (u[1] > 0.5) NaN else 1)))
  result <- maximise(objective, c(0, 0), unbounded, newton_only, 1)
  expect_false(result$converged)
  expect_equal(result$estimate, c(1, 1))
})

test_that("a search stops on a flat ridge, but not while it converges slowly", {
  ridge <- function(u) list(value = 1e-4 * u[1] - u[2]^2, gradient = c(1e-4, -2 * u[2]), hessian = -diag(c(1, 2)))
  crawled <- maximise(ridge, c(0, 0), unbounded, newton_only, 1)
  expect_false(crawled$converged)
  expect_lt(crawled$iterations, 10)
  # A Hessian ten times too large takes a tenth of each step.
  bowl <- function(u) list(value = -sum((u - 1)^2) / 2, gradient = 1 - u, hessian = -diag(10, 2))
  slow <- maximise(bowl, c(0, 0), unbounded, newton_only, 1)
  expect_true(slow$converged)
  expect_within(slow$estimate, c(1, 1), 1e-4)
})

test_that("a step is Newton's within the walls, and stops at one that it would cross", {
  point <- list(gradient = c(1, 2), hessian = -rbind(c(2, 1), c(1, 3)))
  step <- function(slack) constrained_step(point, rbind(c(0, -1)), slack, FALSE, c(2, 2))
  expect_equal(step(1), c(0.2, 0.6))
  expect_equal(step(0.5), c(0.25, 0.5))
})

test_that("a secant correction meets the change that was seen, unless that is implausible", {
  hessian <- -rbind(c(2, 1), c(1, 3))
  corrected <- secant_update(hessian, c(1, 2), c(-5, -8))
  expect_equal(drop(corrected %*% c(1, 2)), c(-5, -8))
  expect_equal(corrected, t(corrected))
  expect_identical(secant_update(hessian, c(1, 2), c(5, 8)), hessian)
  expect_identical(secant_update(hessian, c(0, 0), c(0, 0)), hessian)
})

test_that("a root is found within the tolerance from a Jacobian that is wrong", {
  set.seed(1)
  for (trial in 1:20) {
    root <- rnorm(4)
    slope <- diag(runif(4, 0.3, 1.5)) + matrix(rnorm(16, sd = 0.1), 4)
    system_at <- function(u, need) {
      step <- drop(slope %*% tanh(root - u))
      list(step = step, gain = sum(step^2))
    }
    found <- find_root(system_at, numeric(4), list(tolerance = 1e-10, maxit = 200))
    expect_true(found$converged)
    expect_lt(sum((found$u - root)^2), 1e-10)
  }
})

test_that("an exact Jacobian shortens the search, and an absurd one does no harm", {
  set.seed(2)
  root <- rnorm(6)
  slope <- diag(runif(6, 0.5, 1.5)) + matrix(rnorm(36, sd = 0.1), 6)
  search <- function(scale) {
    find_root(function(u, need) {
      step <- drop(slope %*% tanh(root - u))
      response <- if (need == "jacobian" && !is.null(scale)) scale * slope %*% diag(1 - tanh(root - u)^2)
      list(step = step, gain = sum(step^2), response = response)
    }, numeric(6), list(tolerance = 1e-10, maxit = 200))
  }
  expect_lt(search(1)$iterations, search(NULL)$iterations)
  expect_lt(sum((search(1)$u - root)^2), 1e-10)
  for (scale in c(-1, 0, 100, NaN)) expect_identical(search(scale)$u, search(NULL)$u)
})
