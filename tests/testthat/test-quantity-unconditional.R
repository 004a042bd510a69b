panel <- transform(common_panel(100), weight = 1 + unit %% 3, side = unit %% 2, region = unit %% 20)

test_that("unconditional errors are those of the units' own influence, in every verb", {
  # Clusters of units are reweighted together, so a few refits give the whole infinitesimal jackknife.
  few <- transform(panel, region = unit %% 4, role = half, period = time %% 2)
  by_weights <- function(fit, question) {
    at <- function(k, step) {
      question(update(fit, data = transform(few, weight = weight * (1 + step * (region == k))), start = coef(fit)))
    }
    sqrt(rowSums(matrix(sapply(0:3, function(k) (at(k, 0.01)$estimate - at(k, -0.01)$estimate) / 0.02), ncol = 4)^2))
  }
  fits <- lapply(common_fitters[-1], function(fit_with) fit_with(few, weights = "weight"))
  fits$cbre <- cbre(y ~ x, few, "half", "unit", "period", "role", dependence = ~side, weights = "weight")
  fits$recursive <- update(fits$bivariate_panel, list(. ~ . + other, . ~ .), effects = "none")
  fits$dynamic <- update(fits$schmidt_strauss, dynamic = TRUE)
  questions <- list(
    schmidt_strauss = list(ask(partial_effects, c("x", "other"), by = "kind"), ask(dependence)),
    switching_probit = list(ask(treatment_effects), ask(partial_effects, "x", difference = TRUE)),
    bivariate_panel = list(ask(event_prob, ~ y & other, periods = "any", copula = "difference")),
    cbre = list(ask(decompose_gap, ~`1`, ~`2`), ask(dependence)), recursive = list(ask(treatment_effects)),
    dynamic = list(ask(transition_matrix))
  )
  for (name in names(questions)) {
    for (question in questions[[name]]) {
      expected <- by_weights(fits[[name]], function(fit) question(fit, vcov = FALSE))
      ours <- question(fits[[name]], vcov = list("unconditional", ~region))$std.error
      expect_within(ours, expected, 0.005 * expected + 1e-6, name)
    }
  }
})

test_that("the mean of a logit's probabilities has the error of the outcome's mean", {
  fit <- schmidt_strauss(cbind(y, other) ~ x + z, panel, "unit", frequency = "weight")
  result <- event_prob(fit, ~y, vcov = "unconditional")
  means <- rep(tapply(panel$y, panel$unit, mean), 1 + 1:100 %% 3)
  expect_within(result$std.error, sqrt(mean((means - mean(means))^2) / length(means)), 1e-8)
  expect_output(print(result), "sampling of the regressors")
  expect_output(print(event_prob(fit, ~y)), "as given")
  expect_equal(event_prob(fit, ~y, newdata = panel[400:1, ], vcov = "unconditional"), result)
  rows <- update(fit, id = NULL, frequency = NULL)
  expect_refusal(
    event_prob(rows, ~y, newdata = data.frame(x = 0:1, z = 0), vcov = "unconditional"), "argument", "row name"
  )
  expect_refusal(
    event_prob(fit, ~y, newdata = panel[c("x", "z")], vcov = "unconditional"), "argument", "keep its `unit`"
  )
})

test_that("a Bayesian fit adds the sampling of the units to its posterior", {
  withr::local_seed(1)
  data <- transform(panel, z = ave(z, unit))
  data$other <- data$z * 3 + rnorm(400) > 0
  fit <- bivariate_panel(cbind(y, other) ~ z, data, chains = 2)
  given <- event_prob(fit, ~other)
  result <- event_prob(fit, ~other, vcov = "unconditional")
  expect_equal(result$estimate, given$estimate)
  expect_within(result$std.error / (sd(data$other) / 20), 1, 0.1)
  expect_lt(given$std.error, 0.85 * result$std.error)
})
