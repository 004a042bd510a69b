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
