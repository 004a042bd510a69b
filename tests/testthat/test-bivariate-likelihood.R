test_that("the marginal log-likelihoods match the reference values", {
  reference <- read_reference("bivariate-loglik.csv")
  expect_equal(nrow(reference), 8)
  for (case in split(reference, seq_len(nrow(reference)))) {
    probit <- case$model == "probit"
    model <- bivariate_at(if (probit) "y2" else "c2", 0.5)
    values <- with(case, c(b1_0, b1_x, b2_0, b2_x, sqrt(tau1_sq), sqrt(tau2_sq), rho_alpha, dep, if (!probit) 1))
    fit <- update(model, fixed = setNames(values, names(coef(model))), copula = if (probit) "gaussian" else case$model)
    expect_within(logLik(fit), case$loglik, 1e-5, case$model)
    expect_true(fit$converged)
  }
})

test_that("scores and Hessians are exact in every model", {
  data <- bivariate_data(8)[-c(2, 3, 4, 9), ]
  expect_exact_derivatives(bivariate_at("y2", -0.5, data), tolerance = 1e-5)
  copulas <- list(
    list("gaussian", 0.5), list("clayton", 1), list("gumbel", 1.3), list("frank", -2), list("joe", 1.3),
    list("amh", 0.6), list(copula_family("clayton", 90), 1)
  )
  for (case in copulas) {
    fit <- bivariate_at("c2", case[[2]], data, copula = case[[1]])
    expect_exact_derivatives(update(fit, list(c2 ~ x, y1 ~ x)), tolerance = 1e-5)
  }
})

test_that("independent outcomes give lme4's two fits", {
  skip_if_not_installed("lme4")
  data <- bivariate_data(100)[-seq(1, 400, 7), ]
  fit <- bivariate_ml(list(c2 ~ x + time, y1 ~ x), data, copula = "independence", fixed = c(`(rho_effects)` = 0))
  linear <- lme4::lmer(c2 ~ x + time + (1 | id), data, REML = FALSE)
  probit <- lme4::glmer(y1 ~ x + (1 | id), data, binomial("probit"), nAGQ = 25)
  expect_within(logLik(fit), logLik(linear) + logLik(probit), 1e-4)
  expect_within(coef(fit)[1:5], c(lme4::fixef(linear), lme4::fixef(probit)), 1e-3)
  expect_within(coef(fit)[["(residual_sd)"]], sigma(linear), 1e-4)
  effects <- ranef(fit)
  expect_within(effects$estimate[effects$outcome == "c2"], lme4::ranef(linear)$id[[1]], 1e-4)
  expect_within(partial_effects(fit, "time")$estimate, c(lme4::fixef(linear)[["time"]], 0), 1e-4)
})

test_that("the fit ignores the order of rows and outcomes, labels, units and threads", {
  data <- bivariate_data(80)
  fit <- bivariate_ml(data = data, copula = copula_family("clayton", 180))
  expect_true(fit$converged)
  set.seed(1)
  shuffled <- transform(data[sample(nrow(data)), ], id = paste0("p", 1000 - id), y1 = factor(y1, 0:1, c("no", "yes")))
  expect_same_fit(update(fit, data = shuffled, control = jointpanel_control(threads = 1)), fit)
  expect_equal(predict(update(fit, data = shuffled))[rownames(data), ], predict(fit), tolerance = 1e-6)
  expect_equal(coef(update(fit, list(c2 ~ x, y1 ~ x)))[names(coef(fit))], coef(fit), tolerance = 1e-6)
  for (unit in c(1e-6, 1e5)) {
    rescaled <- expect_silent(update(fit, data = transform(data, c2 = unit * (c2 + 50), x = 2000 + x / 10)))
    expect_within(logLik(rescaled), logLik(fit) - nrow(data) * log(unit), 1e-5)
    expect_equal(sqrt(diag(vcov(rescaled)))[5:9] / c(1, unit, 1, 1, unit), sqrt(diag(vcov(fit)))[5:9], tolerance = 1e-5)
  }
})

test_that("a rotation reflects the error of the outcome that it names", {
  data <- bivariate_data(80)
  fit <- bivariate_ml(data = data, copula = "gumbel")
  expect_within(logLik(bivariate_ml(cbind(1 - y1, c2) ~ x, copula = copula_family("gumbel", 90))), logLik(fit), 1e-5)
  expect_within(logLik(bivariate_ml(cbind(-c2, y1) ~ x, copula = copula_family("gumbel", 90))), logLik(fit), 1e-5)
  expect_within(logLik(bivariate_ml(cbind(y1, -c2) ~ x, copula = copula_family("gumbel", 270))), logLik(fit), 1e-5)
})

test_that("frequencies, offsets and Mundlak means equal their longhand forms", {
  data <- transform(bivariate_data(60), n = 1 + id %% 2, average = ave(x, id))
  copies <- rbind(data, transform(data[data$n == 2, ], id = id + 1000))
  expect_same_fit(bivariate_ml(data = data, frequency = "n"), bivariate_ml(data = copies))
  expect_same_fit(bivariate_ml(data = data, mundlak = TRUE), bivariate_ml(cbind(y1, c2) ~ x + average, data))
  offsets <- bivariate_ml(list(y1 ~ offset(0.7 * x), c2 ~ offset(-0.5 * x)), data)
  expect_within(logLik(offsets), logLik(bivariate_ml(data = data, fixed = c(y1_x = 0.7, c2_x = -0.5))), 1e-6)
})

test_that("dependence of the wrong sign ends on the boundary, where tests use the mixture", {
  fit <- bivariate_ml(cbind(y1, -c2) ~ x, copula = "clayton")
  expect_identical(fit$status[["(rho)"]], "boundary")
  expect_true(fit$converged)
  expect_within(logLik(fit), logLik(update(fit, copula = "independence")), 1e-5)
  expect_equal(independence_test(fit, "errors")$p.value, 1)
  right <- bivariate_ml(copula = "clayton")
  independent <- update(right, copula = "independence")
  ratio <- 2 * as.numeric(logLik(right) - logLik(independent))
  expect_equal(log(independence_test(right, "errors")$p.value), log(pchisq(ratio, 1, lower.tail = FALSE) / 2))
  expect_equal(log(anova(independent, right)$`Pr(>Chisq)`[2]), log(pchisq(ratio, 1, lower.tail = FALSE) / 2))
  expect_equal(rownames(anova(right)), c("y1_x", "c2_x"))
})

test_that("too few nodes are reported", {
  expect_warning(
    fit <- bivariate_ml(control = jointpanel_control(max_nodes = 5)), class = "jointpanel_warning_integration"
  ) |>
    suppressWarnings(classes = "jointpanel_warning_convergence")
  expect_false(fit$converged)
})

test_that("what cannot be fitted is refused with its cause", {
  data <- bivariate_data(40)
  expect_refusal(bivariate_ml(cbind(x, c2) ~ 1), "outcome", "must be binary")
  expect_refusal(bivariate_ml(data = transform(data, c2 = replace(y2, 1:3, 7:9))), "outcome", "0, 1, 7, 8, 9")
  expect_refusal(bivariate_ml(cbind(y1, y2) ~ x, copula = "clayton"), "unsupported", "continuous")
  expect_refusal(bivariate_ml(copula = "t"), "unsupported")
  expect_refusal(bivariate_ml(data = data[data$time == 1, ]), "identification", "only one period")
  expect_refusal(bivariate_ml(data = transform(data, y1 = id %% 2)), "identification", "ever changes")
  expect_refusal(bivariate_ml(data = transform(data, c2 = id + x)), "identification", "exactly")
  expect_refusal(bivariate_ml(fixed = c(`(sigma)_y1` = 0)), "identification", "rho_effects")
  expect_refusal(bivariate_ml(fixed = c(`(residual_sd)` = 0)), "range")
  expect_refusal(bivariate_ml(data = rbind(data, data[1, ])), "duplicates")
  expect_refusal(bivariate_ml(chians = 2), "argument", "chians")
})
