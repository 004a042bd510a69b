test_that("products of tall matrices equal R's own, on any number of threads", {
  set.seed(1)
  for (shape in list(c(1, 1), c(300, 3), c(30000, 10), c(9000, 23), c(300, 210))) {
    x <- matrix(rnorm(prod(shape)), shape[1])
    rows <- sample(nrow(x), ceiling(0.8 * nrow(x)))
    scale <- runif(length(rows))
    centre <- rnorm(ncol(x))
    basis <- matrix(rnorm(ncol(x) * (ncol(x) + 1)), ncol(x))
    products <- function(threads) {
      list(
        cross_product(x, threads), cross_product(x, threads, rows, scale, basis), working_rows(x, basis, threads),
        working_rows(x, basis, threads, rows, centre), working_columns(x, basis, threads, rows, centre),
        row_indices(t(chosen), centre, scale, threads)
      )
    }
    chosen <- x[rows, , drop = FALSE]
    expected <- list(
      crossprod(x), crossprod((scale * chosen) %*% basis), t(x %*% basis), t(sweep(chosen, 2, centre) %*% basis),
      sweep(chosen, 2, centre) %*% basis, drop(chosen %*% centre) + scale
    )
    expect_equal(products(1), expected, tolerance = 1e-12)
    expect_identical(products(2), products(1))
  }
})

test_that("a column is dropped when it depends on others that are nearly collinear themselves", {
  set.seed(29)
  kept <- replicate(300, {
    post <- rbinom(500, 1, runif(1, 0.03, 0.5))
    toString(colnames(suppressMessages(drop_collinear(list(x = cbind(one = 1, year = 2012 + post, post)), "x")$x)))
  })
  expect_identical(unique(kept), "one, year")
})

test_that("the pooled logit matches glm() on counts", {
  set.seed(2)
  x <- cbind(one = 1, a = rnorm(20000), b = 2000 + runif(20000))
  trials <- rpois(20000, 2)
  successes <- rbinom(20000, trials, plogis(0.3 * x[, "a"] + x[, "b"] - 2000.5))
  peer <- glm.fit(x, cbind(successes, trials - successes), family = binomial())
  expect_equal(pooled_logit(x, successes, trials - successes, 2)$coefficients, unname(peer$coefficients))
})

test_that("large fits are identical on one thread and two", {
  set.seed(3)
  panel <- normal_clusters(6000, periods = 2)
  panel[c("unit", "z", "other")] <- list(2 * panel$cluster + panel$member, rnorm(24000), rbinom(24000, 1, 0.4))
  panel$group <- 1 + (panel$z + rnorm(24000) > 0)
  fits <- function(threads) {
    control <- jointpanel_control(threads)
    fits <- list(
      cbre(y ~ x + w, panel, "id", "cluster", control = control),
      schmidt_strauss(cbind(y, other) ~ poly(x, 5) + poly(z, 4) + w, panel, "unit", control = control),
      switching_probit(y ~ poly(x, 7) + w, group ~ poly(x, 7) + z + w, panel, "unit", control = control)
    )
    lapply(fits, function(fit) list(coef(fit), vcov(fit, "robust"), fit$unit_loglik, fit$working$scores))
  }
  expect_identical(fits(2), fits(1))
})
