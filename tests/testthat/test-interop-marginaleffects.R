skip_if_not_installed("marginaleffects")
withr::local_options(marginaleffects_safe = FALSE)
panel <- transform(common_panel(100), region = unit %% 10)
fits <- lapply(common_fitters, function(fit_with) fit_with(panel, ~ x + kind))

expect_same_numbers <- function(peer, own) {
  expect_within(sort(peer$estimate), sort(own$estimate), 1e-5)
  # marginaleffects gives no error to an effect that is exactly zero.
  peer$std.error[peer$estimate == 0] <- 0
  expect_within(peer$std.error[order(peer$estimate)], own$std.error[order(own$estimate)], 1e-4)
}

test_that("slopes, comparisons and predictions equal our verbs'", {
  for (fit in fits) {
    type <- if (inherits(fit, "switching_probit")) "unconditional" else "response"
    expect_same_numbers(marginaleffects::avg_slopes(fit, variables = "x", type = type), partial_effects(fit, "x"))
    expect_same_numbers(
      marginaleffects::avg_comparisons(fit, variables = "kind", type = type, vcov = ~region),
      partial_effects(fit, "kind", vcov = vcov(fit, cluster = ~region, adjust = TRUE))
    )
    own <- predict(fit, panel[1:3, ], se.fit = TRUE)
    expect_same_numbers(
      marginaleffects::predictions(fit, panel[1:3, ]), list(estimate = c(own$fit), std.error = c(own$se.fit))
    )
  }
  expect_within(marginaleffects::hypotheses(fits$cbre, "b2 = 0")$std.error, sqrt(vcov(fits$cbre)["x", "x"]), 1e-6)
})

test_that("lags come from the sample, and cannot be changed", {
  fit <- schmidt_strauss(cbind(y, other) ~ x + lag(z), panel, "unit", "time")
  expect_same_numbers(marginaleffects::avg_slopes(fit, variables = "x"), partial_effects(fit, "x"))
  expect_error(marginaleffects::avg_slopes(fit, variables = "z"), "partial_effects")
})

test_that("a Bayesian fit gives its draws", {
  fit <- withr::with_seed(
    1, suppressWarnings(bivariate_panel(cbind(y, other) ~ x, panel, "unit", chains = 2, iter = 300))
  )
  withr::local_options(marginaleffects_posterior_center = "mean")
  peer <- marginaleffects::avg_slopes(fit, variables = "x")
  own <- partial_effects(fit, "x")
  for (column in c("estimate", "conf.low")) expect_within(sort(peer[[column]]), sort(own[[column]]), 1e-4)
})
