data <- ss_sample(150, 4, 1, c(0.5, -0.5))
pooled <- ss_dynamic(data, cbind(y1, y2) ~ x)
random <- ss_dynamic(data, cbind(y1, y2) ~ x, effects = "random")
later <- which(data$time > 1)

# The cells of the modelled rows, from the coefficients by hand.
by_hand <- function(fit, effect = 0, x = data$x[later], y1 = data$y1[later - 1], y2 = data$y2[later - 1]) {
  b <- function(name) if (name %in% names(coef(fit))) coef(fit)[[name]] else 0
  first <- data[rep(which(data$time == 1), each = 3), ]
  alpha <- effect + b("(alpha)_(Intercept)") + b("(alpha)_initial(y1)") * first$y1 +
    b("(alpha)_initial(y2)") * first$y2 + b("(alpha)_initial(y1):initial(y2)") * first$y1 * first$y2
  ss_cells(
    alpha + b("y1_(Intercept)") + b("y1_x") * x + b("y1_lag(y1)") * y1 + b("y1_lag(y2)") * y2,
    alpha + b("(kappa)") + b("y2_(Intercept)") + b("y2_x") * x + b("y2_lag(y1)") * y1 + b("y2_lag(y2)") * y2, b("(rho)")
  )
}

over_effect <- function(value) {
  z <- seq(-8, 8, 0.2)
  Reduce(`+`, Map(function(z, mass) mass * value(coef(random)[["(sigma)"]] * z), z, dnorm(z) / sum(dnorm(z))))
}

test_that("predictions are the model's cells, marginals and conditionals, on the data's rows", {
  cells <- by_hand(pooled)
  expect_within(predict(pooled, type = "joint")[later, ], cells, 1e-12)
  expect_within(fitted(pooled)[later, ], cbind(cells[, 3] + cells[, 4], cells[, 2] + cells[, 4]), 1e-12)
  link <- predict(pooled, type = "link")[later, ]
  conditional <- plogis(cbind(link[, 1], link[, 1] + link[, 3], link[, 2], link[, 2] + link[, 3]))
  expect_within(predict(pooled, type = "conditional")[later, ], conditional, 1e-12)
  expect_true(all(is.na(predict(pooled)[-later, ])))
  expect_within((residuals(pooled) + fitted(pooled))[later, ], as.matrix(data[later, c("y1", "y2")]), 1e-12)
  expect_within(predict(random, type = "joint")[later, ], over_effect(function(effect) by_hand(random, effect)), 1e-7)
  x <- cbind(1, data$x[2], data$y1[1], data$y2[1])
  expect_within(
    predict(pooled, type = "link", se.fit = TRUE)$se.fit[2, 1]^2, x %*% vcov(pooled)[1:4, 1:4] %*% t(x), 1e-8
  )
})

test_that("new data take their lags from earlier rows or from columns", {
  shuffled <- withr::with_seed(1, sample(40))
  for (fit in list(pooled, random)) expect_equal(predict(fit, data[shuffled, ]), predict(fit)[shuffled, ])
  given <- data.frame(x = c(data$x[3], NA), `lag(y1)` = data$y1[2], `lag(y2)` = data$y2[2], check.names = FALSE)
  expect_equal(unname(predict(pooled, given)), unname(rbind(predict(pooled)[3, ], NA)))
  expect_refusal(predict(random, given), "column", "initial")
  given[c("initial(y1)", "initial(y2)")] <- data[1, c("y1", "y2")]
  expect_equal(predict(random, given)[1, ], predict(random)[3, ])
  expect_true(all(is.na(predict(pooled, data[c(1, 5), ]))))
  expect_refusal(predict(pooled, transform(data, y1 = 2)), "outcome")
})

test_that("events agree with the cells and with listed paths", {
  cells <- by_hand(pooled)
  expect_within(event_prob(pooled, ~ y1 | y2)$estimate, 1 - mean(cells[, 1]), 1e-12)
  expect_within(event_prob(pooled, ~y1, given = ~y2)$estimate, mean(cells[, 4] / (cells[, 2] + cells[, 4])), 1e-12)
  link <- predict(pooled, type = "link")[later, ]
  apart <- mean(plogis(link[, 1]) * plogis(link[, 2]))
  expect_within(event_prob(pooled, ~ .count == 2, copula = "difference")$estimate, mean(cells[, 4]) - apart, 1e-12)

  b <- coef(random)
  paths <- ss_paths(3)
  unit <- data[data$id == 2, ]
  mean <- sum(b[startsWith(names(b), "(alpha)")] * c(1, unit$y1[1], unit$y2[1], unit$y1[1] * unit$y2[1]))
  chances <- over_effect(function(effect) {
    ss_path_chances(
      paths, 2 * unit$y1[1] + unit$y2[1], mean + effect + b[["y1_x"]] * unit$x[-1],
      mean + effect + b[["(kappa)"]] + b[["y2_x"]] * unit$x[-1], b[["(rho)"]], b[names(ss_truth)[1:4]]
    )
  })
  over <- function(periods) event_prob(random, ~y1, periods = periods, newdata = unit)$estimate
  expect_within(over("all"), sum(chances[rowSums(paths >= 2) == 3]), 1e-7)
  expect_within(over("any"), sum(chances[rowSums(paths >= 2) > 0]), 1e-7)
})

test_that("partial effects include the counterfactual effect of the other outcome", {
  effects <- partial_effects(pooled)
  expect_identical(paste(effects$term, effects$outcome), c("x y1", "x y2", "y1 y2", "y2 y1"))
  margins <- function(by) colMeans(by_hand(pooled, x = data$x[later] + by) %*% cbind(c(0, 0, 1, 1), c(0, 1, 0, 1)))
  expect_within(effects$estimate[1:2], (margins(1e-5) - margins(-1e-5)) / 2e-5, 1e-7)
  gap <- function(p) mean(p[, 4] / (p[, 2] + p[, 4]) - p[, 3] / (p[, 1] + p[, 3]))
  expect_within(effects$estimate[4], gap(by_hand(pooled)), 1e-12)
  expect_within(partial_effects(random, "y2")$estimate, over_effect(function(a) gap(by_hand(random, a))), 1e-7)
  expect_identical(partial_effects(pooled, "x", event = ~ y1 & y2, by = "z")$z, 0:1)
  expect_refusal(partial_effects(pooled, "nothing"), "argument")
})

test_that("transitions put every row in each state in turn", {
  expected <- t(sapply(0:3, function(from) {
    colMeans(over_effect(function(effect) by_hand(random, effect, y1 = from %/% 2, y2 = from %% 2)))
  }))
  table <- transition_matrix(random)
  expect_within(as.matrix(table), expected, 1e-7)
  expect_output(print(table), "std.error")
  expect_within(rowSums(as.matrix(transition_matrix(pooled, data.frame(x = 1)))), 1, 1e-12)
  expect_refusal(as.matrix(transition_matrix(pooled, by = "z")), "argument")
})

test_that("dependence and its tests match closed forms in a two-by-two table", {
  fit <- schmidt_strauss(cbind(y1, y2) ~ 1, data)
  counts <- table(data$y1, data$y2)
  odds <- log(counts[1] * counts[4] / (counts[2] * counts[3]))
  expect_within(dependence(fit)$estimate, c(odds, rep(cor(data$y1, data$y2, method = "kendall"), 2)), 1e-8)
  expect_within(independence_test(fit, "wald")$statistic, odds^2 / sum(1 / counts), 1e-5)
  expect_within(independence_test(fit)$statistic, loglin(counts, list(1, 2), print = FALSE)$lrt, 1e-6)
})

test_that("simulations follow the fit, and keep the initial states", {
  draws <- simulate(random, 300, seed = 1)
  expect_equal(unname(draws$sim_1[-later, ]), unname(as.matrix(data[-later, c("y1", "y2")])))
  always <- vapply(draws, function(y) mean(colSums(matrix(y[later, 1] | y[later, 2], 3)) == 3), 1)
  expect_within(mean(always), event_prob(random, ~ y1 | y2, periods = "all")$estimate, 4 * sd(always) / sqrt(300))
  expect_identical(simulate(pooled, seed = 2), simulate(pooled, seed = 2))
})

test_that("fixed effects say what they leave unidentified", {
  fit <- ss_dynamic(data, effects = "fixed")
  for (verb in list(predict, residuals, simulate, partial_effects, transition_matrix, dependence, independence_test)) {
    expect_refusal(verb(fit), "identification", "identified")
  }
  expect_refusal(event_prob(fit, ~y1), "identification")
  expect_identical(dim(predict(fit, type = "link")), c(600L, 2L))
  # With four periods, the only other path of a class swaps the second and the third.
  moves <- function(y) crossprod(y[-4, ], y[-1, ])
  differs <- vapply(split(data[c("y1", "y2")], data$id), function(unit) {
    any(moves(as.matrix(unit)) != moves(as.matrix(unit[c(1, 3, 2, 4), ])))
  }, NA)
  expect_equal(fit$informative, sum(differs))
  expect_output(print(summary(fit)), "Informative: +\\d+ units")
})

test_that("the shared verbs work", {
  smaller <- update(random, list(. ~ ., . ~ . - x))
  expect_identical(setdiff(names(coef(random)), names(coef(smaller))), "y2_x")
  expect_within(anova(smaller, random)$Chisq[2], 2 * (logLik(random) - logLik(smaller)), 1e-9)
  expect_within(anova(random)["y2_x", "Chisq"], summary(random)$coefficients["y2_x", "z value"]^2, 1e-8)
  test <- anova(pooled, random)
  expect_within(test$`Pr(>Chisq)`[2], mean(pchisq(test$Chisq[2], 3:4, lower.tail = FALSE)), 1e-12)
  expect_refusal(anova(update(pooled, . ~ z + time), pooled), "nesting")
  expect_refusal(compare_fits(pooled, ss_dynamic(data, effects = "fixed")), "sample")
  expect_identical(compare_fits(pooled, random)$df[order(compare_fits(pooled, random)$model)], c(9, 13))
  expect_named(model.frame(smaller), c("y1", "x", "y2"))
  expect_identical(colnames(model.matrix(smaller, "y2")), "(Intercept)")
  expect_within(
    confint(pooled, "(rho)", method = "profile", type = "model"), confint(pooled, "(rho)", type = "model"), 0.03
  )
  withr::local_seed(1)
  expect_lt(cross_validate(random, 3)$estimate, logLik(random))
  moments <- ss_dynamic(ss_sample(3000, 4, 2), effects = "shared")
  expect_within(log(cluster_bootstrap(moments, 30)$std.error / sqrt(diag(vcov(moments)))), 0, 0.45)
  withr::local_pdf(NULL)
  expect_identical(plot(moments)$term, names(ss_truth))
  skip_if_not_installed("sandwich")
  for (fit in list(pooled, random, moments)) expect_within(sandwich::sandwich(fit), vcov(fit, "robust"), 1e-8)
})

test_that("rows with equal regressors keep their own offsets", {
  set.seed(1)
  data <- data.frame(b = rbinom(400, 1, 0.5), o = rnorm(400), y1 = rbinom(400, 1, 0.5), y2 = rbinom(400, 1, 0.5))
  fit <- schmidt_strauss(list(y1 ~ b + offset(o), y2 ~ 1), data, fixed = c("(rho)" = 0))
  new <- data.frame(b = 0, o = c(-2, 0, 2))
  expect_within(predict(fit, new)[, 1], plogis(coef(fit)[["y1_(Intercept)"]] + new$o), 1e-12)
})
