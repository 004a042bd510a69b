
test_that("a sandwich keeps its digits where its three factors would cancel", {
  set.seed(1)
  plain <- matrix(rnorm(600), 200)
  weights <- runif(200)
  for (gap in c(1, 1e-6)) {
    bread <- solve(rbind(c(1, 1, 0), c(1, 1 + gap, 0), c(0, 0, 1)))
    expect_equal(sandwich_of(plain %*% solve(bread), weights, bread, 1), crossprod(plain * weights), tolerance = 1e-7)
  }
})
