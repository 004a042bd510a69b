test_that("the test of one correlation is the square of the reference's z", {
  reference <- subset(read_reference("switch-reference.csv"), file == "switch-ordered.csv" & grepl("rho", parameter))
  fit <- switching_fit("ordered")
  test <- independence_test(fit)
  z <- reference$estimate / reference$cluster_se
  expect_within(test$by_group$statistic, z^2, 1e-5)
  expect_within(independence_test(fit, group = 2)$p.value, 2 * pnorm(-abs(z[2])), 1e-7)
  rho <- reference$parameter
  expect_within(test$statistic, coef(fit)[rho] %*% solve(vcov(fit)[rho, rho], coef(fit)[rho]), 1e-8)
  expect_equal(test$parameter, c(df = 3))
  expect_output(print(test), "random sorting.*group +estimate +statistic")
  expect_refusal(independence_test(update(fit, method = "separate")), "unsupported")
})

test_that("equality tests are Wald tests of the differences", {
  fit <- switching_fit("unordered")
  wald <- function(first, second) {
    unit <- diag(length(coef(fit)))
    contrast <- unit[first, , drop = FALSE] - unit[second, , drop = FALSE]
    gap <- contrast %*% coef(fit)
    drop(crossprod(gap, solve(contrast %*% vcov(fit) %*% t(contrast), gap)))
  }
  expect_within(equality_test(fit)$statistic, wald(3:6, c(1, 2, 1, 2)), 1e-7)
  expect_within(equality_test(fit, "x")$statistic, wald(c(4, 6), c(2, 2)), 1e-7)
  expect_within(equality_test(fit, "x", c(1, 3))$p.value, pchisq(wald(6, 2), 1, lower.tail = FALSE), 1e-9)
  expect_equal(equality_test(fit)$parameter, c(df = 4))
  expect_refusal(equality_test(fit, "z"), "argument", "`x`")
  expect_refusal(equality_test(fit, group = 1), "argument")

  held <- update(switching_fit("two"), fixed = c(group1_x = 0.5))
  expect_within(equality_test(held, "x")$statistic, (coef(held)[["group2_x"]] - 0.5)^2 / vcov(held)[4, 4], 1e-8)
})

test_that("a partial likelihood is not treated as a likelihood", {
  fit <- switching_fit("two")
  separate <- update(fit, method = "separate")
  expect_refusal(AIC(fit), "unsupported", "partial likelihood")
  expect_refusal(BIC(fit), "unsupported")
  expect_refusal(anova(separate, fit), "unsupported")
  expect_refusal(compare_fits(separate, fit), "unsupported")
  expect_refusal(confint(fit, 1, method = "profile"), "unsupported")
  expect_no_match(capture.output(print(summary(fit))), "AIC")
  expect_within(anova(fit)["selection_z", "Chisq"], (1.0064170579 / 0.0608064241)^2, 1e-3)
  set.seed(1)
  expect_within(cross_validate(fit, 4)$estimate, fit$loglik - 20, 20)
})

test_that("a cross-section has a likelihood", {
  fit <- switching_probit(y ~ x, group ~ x + z, switching_data("two"))
  separate <- update(fit, method = "separate")
  expect_within(coef(fit), coef(switching_fit("two")), 1e-7)
  expect_within(AIC(fit), 2 * 1153.7312773652 + 18, 1e-6)
  expect_within(anova(separate, fit)[2, c("Chisq", "Df")], c(2 * (fit$loglik - separate$loglik), 2), 1e-9)
  expect_equal(anova(update(fit, selection = . ~ . + time), fit)$Df[2], 1)
  expect_refusal(anova(update(separate, . ~ z + I(z^2), selection = . ~ x + time), fit), "nesting")
  limit <- confint(fit, "(rho)_2", method = "profile")[1]
  expect_within(2 * (fit$loglik - update(fit, fixed = c(`(rho)_2` = limit))$loglik), qchisq(0.95, 1), 1e-3)
})

test_that("sandwich and dependence() serve a switching fit", {
  skip_if_not_installed("sandwich")
  fit <- switching_fit("ordered")
  expect_within(sandwich::sandwich(fit), vcov(fit), 1e-10)
  expect_within(dependence(fit)$estimate[1:3], 2 / pi * asin(c(0.4495622722, 0.1837939799, -0.4643538178)), 1e-6)
})
