couples <- few_couples(300)
ml <- fit_couples(couples, employed ~ role + kids)
marginal <- update(ml, copula = "independence")

# Scores by cluster, by numerical differences of fits with every parameter fixed.
numerical_scores <- function(fit, values) {
  units <- function(at) update(fit, fixed = setNames(at, names(coef(fit))))$unit_loglik
  numDeriv::jacobian(units, values, method.args = list(r = 2, d = 1e-3))
}

test_that("the two-step estimator is random effects, then the copula, with stacked errors", {
  skip_if_not_installed("numDeriv")
  fit <- update(ml, method = "two-step")
  expect_equal(coef(fit), coef(update(ml, fixed = coef(marginal))), tolerance = 1e-6)
  expect_equal(vcov(fit)[1:4, 1:4], vcov(marginal), tolerance = 1e-5)
  total <- function(at) as.numeric(logLik(update(ml, fixed = setNames(at, names(coef(ml))))))
  second <- numDeriv::hessian(total, coef(fit), method.args = list(r = 2, d = 0.01))[5, ]
  inverse <- solve(rbind(cbind(-solve(vcov(marginal, "model")), 0), second))
  moments <- cbind(numerical_scores(marginal, coef(marginal)), numerical_scores(ml, coef(fit))[, 5])
  expect_equal(vcov(fit), inverse %*% crossprod(moments) %*% t(inverse), tolerance = 1e-3, ignore_attr = TRUE)
})

test_that("the improved estimator minimises GMM on each role's scores", {
  skip_if_not_installed("numDeriv")
  set.seed(2)
  panel <- transform(normal_clusters(300), role = member)
  first <- fit_reference(panel, formula = y ~ x, copula = "independence")
  fit <- update(first, method = "improved")
  roles <- lapply(split(panel, panel$role), function(rows) update(first, data = rows))
  moments <- function(values) do.call(cbind, lapply(roles, numerical_scores, values = values))
  weight <- solve(crossprod(moments(coef(first))))
  jacobian <- numDeriv::jacobian(function(at) colSums(moments(at)), coef(fit), "simple", method.args = list(eps = 1e-3))
  step <- solve(t(jacobian) %*% weight %*% jacobian, t(jacobian) %*% weight %*% colSums(moments(coef(fit))))
  expect_within(step, 0, 0.01 * sqrt(diag(vcov(fit))))
  expect_equal(unname(vcov(fit, "model")), solve(t(jacobian) %*% weight %*% jacobian), tolerance = 0.01)
  expect_equal(coef(update(fit, copula = "frank"))[1:3], coef(fit), tolerance = 1e-6)
  totals <- colSums(moments(coef(fit)))
  expect_output(print(summary(fit)), sprintf("J = %.2f on 3 df", totals %*% weight %*% totals))
  expect_refusal(update(fit, member = NULL, subset = id + cluster > 2), "argument", "equal size")
  expect_refusal(update(marginal, . ~ kids, method = "improved"), "convergence", "contradict")
})

test_that("under a correct model the augmented estimator is about maximum likelihood", {
  set.seed(1)
  efficient <- fit_reference(normal_clusters(1500))
  fit <- update(efficient, method = "augmented")
  errors <- sqrt(diag(vcov(efficient, "robust")))
  expect_within(coef(fit), coef(efficient), 0.3 * errors)
  expect_within(sqrt(diag(vcov(fit))) / errors, 1, 0.03)
  expect_false(isTRUE(all.equal(coef(fit), coef(efficient))))
  expect_match(independence_test(fit)$method, "Wald")
})

test_that("moments that the sample cannot support are left out, with a warning", {
  few <- simulated_couples[simulated_couples$couple <= 150, ]
  fit_by_method <- function(method) {
    cbre(employed ~ role * kids + age, few, "person", "couple", member = "role", method = method)
  }
  for (pair in list(c("augmented", "ml"), c("improved", "two-step"))) {
    said <- warnings_of(fit_by_method(pair[1]))
    expect_match(names(said), "would add 6 moments, but 150 clusters support at most 4.*Maximum likelihood")
    expect_equal(vcov(attr(said, "value")), vcov(fit_by_method(pair[2]), "robust"))
  }
})

test_that("a mixture finds a maximum with negative dependence in one component", {
  withr::local_seed(4)
  rho <- ifelse(runif(800) < 0.35, -0.8, 0.8)
  first <- rnorm(800)
  data <- expand.grid(time = 1:6, couple = 1:800, role = 1:2)
  data$y <- 2.5 * rep(c(first, rho * first + sqrt(1 - rho^2) * rnorm(800)), each = 6) + rlogis(nrow(data)) > 0
  fit <- cbre(y ~ 1, data, "role", "couple", copula = copula_mixture("clayton", "gaussian"))
  starts <- list(c(3, -0.7, 0.6), c(0.2, 0.8, 0.3), c(6, 0.1, 0.5))
  others <- sapply(starts, function(start) logLik(update(fit, start = setNames(start, names(coef(fit))[3:5]))))
  expect_gt(logLik(fit), max(others) - 1e-4)
  expect_lt(coef(fit)[["(rho)_2"]], -0.5)
})
