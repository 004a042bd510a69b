skip_if_not_installed("texreg")
panel <- transform(common_panel(60), region = unit %% 10)

test_that("texreg's tables have the errors that are asked for", {
  for (fit in lapply(common_fitters, function(fit_with) fit_with(panel))) {
    expect_equal(texreg::extract(fit)@se, unname(sqrt(diag(vcov(fit)))))
    clustered <- sqrt(vcov(fit, cluster = ~region, adjust = TRUE)[1, 1])
    expect_match(texreg::screenreg(fit, vcov = ~region, digits = 5), sprintf("(%.5f)", clustered), fixed = TRUE)
  }
})

test_that("a Bayesian fit has intervals in place of stars", {
  fit <- withr::with_seed(1, suppressWarnings(bivariate_panel(cbind(y, other) ~ x, panel, "unit", iter = 100)))
  expect_equal(texreg::extract(fit)@ci.low, unname(confint(fit)[, 1]))
})
