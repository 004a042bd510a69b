skip_if_not_installed("survey")
panel <- transform(
  common_panel(240), psu = (unit - 1) %/% 5, weight = 1 + unit %% 3 + unit %% 7 / 3, old = unit %% 4 == 0
)
panel <- transform(panel, stratum = psu %% 6, size = 30 + psu %% 6, x = replace(x, c(3, 50:60), NA))
panel <- withr::with_seed(1, panel[sample(nrow(panel)), ])
plain <- survey::svydesign(~psu, strata = ~stratum, weights = ~weight, fpc = ~size, data = panel)
totals <- c(`(Intercept)` = 4000, oldTRUE = 1200)
designs <- list(
  plain = plain, subset = subset(plain, unit %% 11 > 2), calibrated = survey::calibrate(plain, ~old, totals),
  domain = subset(survey::postStratify(plain, ~old, data.frame(old = c(FALSE, TRUE), Freq = c(3, 1))), time > 2001),
  jackknife = survey::as.svrepdesign(plain, "JKn", mse = TRUE),
  bootstrap = withr::with_seed(
    1, survey::calibrate(survey::as.svrepdesign(plain, "subbootstrap", replicates = 20), ~old, totals)
  )
)
logits <- function(design, ...) {
  schmidt_strauss(list(y ~ x, other ~ z), design, "unit", "time", fixed = c(`(rho)` = 0), ...)
}
peer_logit <- function(design) {
  suppressWarnings(survey::svyglm(y ~ x, design, family = quasibinomial(), control = list(epsilon = 1e-14)))
}

test_that("where a model is a logit, its errors are those of svyglm()", {
  for (name in names(designs)) {
    peer <- peer_logit(designs[[name]])
    persons <- cbre(y ~ x, designs[[name]], "unit", fixed = c(`(sigma)` = 0))
    for (fit in list(logits(designs[[name]]), persons)) {
      expect_within(coef(fit)[1:2], coef(peer), 1e-6, name)
      expect_within(vcov(fit)[1:2, 1:2], vcov(peer), 1e-7, name)
    }
    expect_within(
      confint(persons, 1:2), confint(peer, ddf = survey::degf(subset(designs[[name]], !is.na(x)))), 1e-5, name
    )
  }
  expect_within(vcov(logits(plain, subset = unit %% 11 > 2)), vcov(logits(designs$subset)), 1e-10)
  expect_equal(confint(logits(plain, subset = psu < 14)), confint(logits(subset(plain, psu < 14))))
  parts <- fit_by(logits(designs$calibrated), "old")
  expect_within(parts$std.error[1:2], survey::SE(peer_logit(subset(designs$calibrated, !old))), 1e-6)
})

test_that("an unconditional average has the error of svymean()", {
  for (design in designs[1:4]) {
    result <- event_prob(logits(design), ~y, vcov = "unconditional")
    peer <- survey::svymean(~y, subset(design, !is.na(x)))
    expect_within(c(result$estimate, result$std.error), c(coef(peer), survey::SE(peer)), 1e-7)
  }
})

test_that("every model takes a design, and replicates agree with the linearisation", {
  unstratified <- survey::svydesign(~psu, weights = ~weight, data = panel)
  for (fit_with in common_fitters) {
    fit <- fit_with(unstratified)
    weighted <- fit_with(panel, weights = "weight")
    expect_equal(coef(fit), coef(weighted))
    expect_equal(vcov(fit), vcov(weighted, cluster = ~psu, adjust = TRUE))
    expect_equal(vcov(update(unserialize(serialize(fit, NULL)))), vcov(fit))
    expect_equal(coef(update(fit, data = panel, weights = "weight")), coef(weighted))
    expect_output(print(summary(fit)), "design-based.*t value")
    expect_true(independence_test(fit)$p.value >= 0)
    replicated <- update(fit, data = survey::as.svrepdesign(unstratified, "JK1"))
    expect_within(sqrt(diag(vcov(replicated)) / diag(vcov(fit))), 1.04, 0.1)
  }
})

test_that("what a design cannot serve is refused", {
  fit <- common_fitters$cbre(plain)
  expect_refusal(common_fitters$cbre(plain, weights = "weight"), "argument", "own weights")
  expect_refusal(
    common_fitters$cbre(survey::svydesign(~1, weights = ~weight, data = panel)), "data", "several sampling"
  )
  expect_refusal(vcov(fit, cluster = ~stratum), "argument", "survey design")
  expect_refusal(cluster_bootstrap(fit), "unsupported", "as.svrepdesign")
  expect_refusal(vuong_test(fit, update(fit, copula = "frank")), "unsupported", "survey design")
  expect_refusal(bivariate_panel(cbind(y, other) ~ x, plain, "unit"), "unsupported", "survey design")
  expect_refusal(logits(plain, subset = psu == 1), "identification", "one sampling unit")
  expect_false(has_design(logits(fit$panel$data[1:400, ])))
  lonely <- survey::svydesign(~psu, strata = ~ I(psu == 1), weights = ~weight, data = panel)
  expect_refusal(logits(lonely), "data", "only one PSU")
  withr::local_options(survey.lonely.psu = "adjust")
  expect_within(vcov(logits(lonely))[1:2, 1:2], vcov(peer_logit(lonely)), 1e-7)
  narrow <- survey::svydesign(~unit, weights = ~weight, data = panel[c("y", "x", "unit", "weight")])
  expect_identical(names(coef(cbre(y ~ . - unit - weight, narrow, "unit"))), c("(Intercept)", "x", "(sigma)"))
})
