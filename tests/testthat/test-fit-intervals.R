panel <- common_panel(200)
z <- qnorm(0.975)

test_that("parameters get their intervals and tests on their own scales", {
  fit <- common_fitters$bivariate_panel(panel)
  b <- coef(fit)
  error <- sqrt(diag(vcov(fit)))
  around <- function(name, link, inverse, slope) inverse(link(b[[name]]) + c(-z, z) * error[[name]] * slope(b[[name]]))
  expect_within(confint(fit, "y_x"), around("y_x", identity, identity, function(b) 1), 1e-12)
  expect_within(confint(fit, "(sigma)_y"), around("(sigma)_y", log, exp, function(b) 1 / b), 1e-12)
  expect_within(confint(fit, "(rho)"), around("(rho)", atanh, tanh, function(b) 1 / (1 - b^2)), 1e-12)
  p_value <- summary(fit)$coefficients["(rho)", 4]
  expect_within(min(abs(confint(fit, "(rho)", level = 1 - p_value))), 0, 1e-9)
  expect_within(coefficient_table(fit, 0.95)[c("conf.low", "conf.high")] - confint(fit) == 0, TRUE, 0)
  tau <- dependence(fit)[1, ]
  expect_within(c(tau$conf.low, tau$conf.high), 2 * asin(confint(fit, "(rho)")) / pi, 1e-12)
  chance <- event_prob(fit, ~ y & !other)
  logit <- qlogis(chance$estimate) + c(-z, z) * chance$std.error / (chance$estimate * (1 - chance$estimate))
  expect_within(c(chance$conf.low, chance$conf.high), plogis(logit), 1e-12)
})

test_that("intervals hold the estimate and stay in range, however large the error", {
  withr::local_seed(1)
  table <- parameter_table(
    c("x", "(sigma)", "(rho)", "(rho)_1", "(rho)_2", "(rho)_3", "(df)", "(weight)_1", "(loading)"),
    c(-Inf, 0, -0.999, 0, 1, -80, 1, 0, 0), c(Inf, 200, 0.999, 40, 20, 80, 100, 1, 20)
  )
  for (i in 1:200) {
    estimate <- runif(9, pmax(table$lower, -5), pmin(table$upper, 5))
    limits <- scaled_limits(estimate, 10^runif(9, -4, 3), 0.95, parameter_scales(table))
    inside <- table$lower <= limits[[1]] & limits[[1]] < estimate & estimate < limits[[2]] & limits[[2]] <= table$upper
    if (!all(inside)) break
  }
  expect_true(all(inside))
  # A sigma that may be zero, and a Clayton parameter near independence, keep a useful upper limit.
  limits <- scaled_limits(c(0.1, 0.02), c(0.5, 0.1), 0.95, parameter_scales(table[c(2, 4), ]))
  expect_within(unlist(limits), c(0, 0, sqrt(0.01 + 0.1 * z), 1.02 * exp(z * 0.1 / 1.02) - 1), 1e-12)
})

test_that("a pooled or weighted profile is scaled by the robust variance", {
  weighted <- transform(panel, weight = 1 + unit %% 4)
  fits <- list(common_fitters$switching_probit(panel), common_fitters$cbre(weighted, weights = "weight"))
  for (fit in fits) {
    name <- names(coef(fit))[1]
    ratio <- max(vcov(fit)[name, name] / vcov(fit, "model")[name, name], 1)
    falls <- sapply(confint(fit, name, method = "profile"), function(limit) {
      fit$loglik - update(fit, fixed = setNames(limit, name))$loglik
    })
    expect_within(2 * falls / ratio, z^2, 1e-3)
    expect_gt(ratio, 1.1)
  }
  expect_within(confint(fits[[1]], "(rho)_1"), confint(fits[[1]], "(rho)_1", method = "profile"), 0.005)
  tests <- coefficient_table(fits[[1]], 0.95, vcov(fits[[1]]))
  p_value <- tests$p.value[tests$term == "(rho)_1"]
  expect_within(min(abs(confint(fits[[1]], "(rho)_1", 1 - p_value))), 0, 0.01)
  expect_refusal(confint(update(fits[[2]], method = "two-step"), method = "profile"), "unsupported")
})

test_that("two-way clustering equals sandwich's, also across units in pooled models", {
  skip_if_not_installed("sandwich")
  data <- withr::with_seed(1, transform(panel, a = unit %% 23, b = unit %/% 7, day = sample(40, nrow(panel), TRUE)))
  data <- data[rev(seq_len(nrow(data))), ]
  for (link in c("logit", "probit")) {
    fits <- if (link == "logit") {
      list(common_fitters$schmidt_strauss(data, fixed = c(`(rho)` = 0)))
    } else {
      list(common_fitters$bivariate_panel(data, effects = "none", copula = "independence"))
    }
    peer <- glm(y ~ x, binomial(link), data, control = list(epsilon = 1e-14))
    # The observed information of a probit is not glm()'s.
    bread <- vcov(fits[[1]], "model")[1:2, 1:2]
    for (cluster in c(~ a + b, ~ unit + day)) {
      meat <- sandwich::meatCL(peer, data[all.vars(cluster)], type = "HC0") * nrow(data)
      expect_within(vcov(fits[[1]], cluster = cluster, adjust = TRUE)[1:2, 1:2], bread %*% meat %*% bread, 1e-8)
    }
  }
  switching <- common_fitters$switching_probit(data)
  by_rows <- update(switching, id = NULL, time = NULL)
  expect_equal(vcov(switching, cluster = ~ unit + day), vcov(by_rows, cluster = c("unit", "day")), tolerance = 1e-5)
  random <- common_fitters$cbre(data)
  expect_output(print(partial_effects(random, vcov = ~ a + b)), "clustered by a and b")
  expect_refusal(vcov(random, cluster = ~ unit + day), "data", "constant within")
  expect_warning(vcov(random, cluster = list(data$unit %% 2, data$unit %% 3)), class = "jointpanel_warning_covariance")
})

test_that("two imprecise random effects get their profile intervals", {
  fit <- ss_dynamic(ss_sample(300, 4, 2), effects = "bivariate")
  spreads <- c("(sigma)_y1", "(sigma)_y2")
  expect_within(confint(fit, spreads), confint(fit, spreads, method = "profile"), 0.01)
  expect_gt(max(abs(confint(fit, spreads) - confint(fit, spreads, method = "wald"))), 0.05)
})
