set.seed(1)
fit <- bivariate_short(cbind(c2, y1) ~ x, iter = 1200, keep_effects = TRUE, fixed = c(`(residual_sd)` = 1))

test_that("summaries are those of the posterior package", {
  theirs <- posterior::summarise_draws(as_draws(fit), "mean", "sd", "rhat", "ess_bulk", "ess_tail")
  ours <- summary(fit)$coefficients
  expect_identical(theirs$variable, names(coef(fit))[1:8])
  expect_within(
    ours[1:8, c("Mean", "SD", "R-hat", "Bulk ESS", "Tail ESS")], unlist(lapply(theirs[-1], as.numeric)), 1e-9
  )
  expect_within(confint(fit, "(rho)", 0.8), quantile(as.array(fit)[, , "(rho)"], c(0.1, 0.9)), 1e-12)
  expect_output(print(summary(fit)), "Held fixed: \\(residual_sd\\)")
  expect_output(print(fit), "2 chains of 600 draws")
})

test_that("the IACT of an autoregression is (1 + phi) / (1 - phi)", {
  set.seed(2)
  expect_within(autocorrelation_time(replicate(4, c(arima.sim(list(ar = 0.8), 2e5)))), 9, 0.5)
  table <- sampler_efficiency(a = fit)
  expect_equal(table$tnv, mean(summary(fit)$coefficients[1:8, "IACT"]) * table$seconds)
})

test_that("coda gets the same draws", {
  skip_if_not_installed("coda")
  chains <- coda::as.mcmc.list(fit)
  expect_equal(c(chains[[2]][, "y1_x"]), as.array(fit)[, 2, "y1_x"])
  expect_equal(start(chains), 601)
})

test_that("kept effects agree with quadrature, and are kept only on request", {
  kept <- ranef(fit)
  integrated <- ranef(replace(fit, "effect_draws", list(NULL)))
  expect_within(kept$estimate, integrated$estimate, 0.25 * integrated$std.error)
  expect_within(kept$std.error / integrated$std.error, 1, 0.2)
  expect_equal(
    mean(as.matrix(fit, effects = TRUE)[, "(effect)_y1[7]"]), kept$estimate[kept$id == 7 & kept$outcome == "y1"]
  )
  expect_refusal(as.array(bivariate_short(), effects = TRUE), "argument", "keep_effects")
})

test_that("log_lik() is each unit's marginal likelihood at each draw, and serves loo", {
  values <- log_lik(fit, draws = 200)
  last <- update(fit, fixed = fit$draws[600, 2, ])
  expect_within(values[200, ], last$unit_loglik, 1e-3)
  skip_if_not_installed("loo")
  result <- suppressWarnings(loo::loo(fit, draws = 400))
  expect_within(result$estimates["elpd_loo", "Estimate"], -AIC(update(fit, method = "ml")) / 2, 2)
})

test_that("equation 22 is the average over draws of a difference in bivariate normal probabilities", {
  skip_if_not_installed("mvtnorm")
  probability <- function(b, x) {
    covariance <- b[[5]] * b[[6]] * b[[7]] + b[[8]]
    sigma <- matrix(c(b[[5]]^2 + 1, covariance, covariance, b[[6]]^2 + 1), 2)
    mvtnorm::pmvnorm(c(-Inf, 0), c(0.5, Inf), c(b[[1]] + b[[2]] * x, b[[3]] + b[[4]] * x), sigma = sigma)
  }
  expected <- apply(draw_matrix(with_draws(fit, 40)), 1, function(b) probability(b, 1) - probability(b, 0))
  ours <- partial_effects(fit, list(x = 0:1), event = ~ y1 & c2 < 0.5, draws = 40)
  expect_within(ours[-1], c(mean(expected), sd(expected), quantile(expected, c(0.025, 0.975))), 1e-8)
})

test_that("events have the frequencies of simulated outcomes", {
  data <- bivariate_data()
  models <- list(
    bivariate_at("y2", -0.6), bivariate_at("c2", 2, copula = copula_family("clayton", 90)),
    bivariate_at("c2", 2, copula = copula_family("gumbel", 180)),
    bivariate_at("c2", 5, copula = copula_family("frank", 270))
  )
  for (model in models) {
    continuous <- "c2" %in% names(model$outcomes)
    event <- if (continuous) ~ y1 & c2 < 0.4 | c2 > 1.5 else ~ y1 & !y2
    holds <- sapply(simulate(model, 300, seed = 1), function(y) eval(event[[2]], as.data.frame(y)))
    observed <- list(each = holds, all = rowsum(+holds, data$id) == 4, any = rowsum(+holds, data$id) > 0)
    for (periods in names(observed)) {
      shares <- colMeans(observed[[periods]])
      expect_within(event_prob(model, event, periods = periods)$estimate, mean(shares), 4 * sd(shares) / sqrt(300))
    }
  }
})

test_that("a Clayton event matches a fine grid, with and without interpolation", {
  model <- bivariate_at("c2", 2, copula = "clayton")
  u <- expand.grid(a = seq(-7, 7, 0.1), b = seq(-7, 7, 0.1))
  exact <- function(x) {
    first <- pnorm(0.4 - 0.8 * x - 1.2 * u$a)
    second <- pnorm((0.2 - 0.3 + 0.6 * x - 0.9 * (0.4 * u$a + sqrt(0.84) * u$b)) / 0.8)
    sum(dnorm(u$a) * dnorm(u$b) * (first^-2 + second^-2 - 1)^-0.5) / 100
  }
  for (copies in c(1, 600)) {
    new <- data.frame(id = seq_len(3 * copies), time = 1, x = c(-2, 0.3, 2))
    expect_within(
      event_prob(model, ~ !y1 & c2 <= 0.2, newdata = new, by = "x")$estimate, sapply(new$x[1:3], exact), 1e-5
    )
  }
})

test_that("predictions, conditional events and counterfactuals are coherent", {
  model <- bivariate_at("y2", 0.5)
  cells <- predict(model, type = "joint")
  margins <- predict(model)
  expect_within(cbind(cells[, "10"] + cells[, "11"], cells[, "01"] + cells[, "11"]), margins, 1e-12)
  expect_within(event_prob(model, ~y1, given = ~ !y2)$estimate, mean(cells[, "10"] / (1 - margins[, 2])), 1e-10)
  expect_within(
    event_prob(model, ~ y1 & y2, copula = "independence")$estimate, mean(margins[, 1] * margins[, 2]), 1e-10
  )
  new <- predict(fit, data.frame(x = c(0, NA)), se.fit = TRUE, draws = Inf)
  expect_equal(c(new$fit[1, "c2"], new$se.fit[1, "c2"]), c(coef(fit)[[1]], sqrt(vcov(fit)[1, 1])))
  expect_true(all(is.na(new$fit[2, ])))
  expect_within(apply(residuals(fit, "pearson"), 2, sd), 1, 0.15)
  expect_within(colMeans(Reduce(`+`, simulate(fit, 200, seed = 1)) / 200), colMeans(fitted(fit)), 0.04)
})

test_that("dependence() has the closed forms", {
  draws <- as.matrix(fit)
  expect_within(dependence(fit, "effects")$estimate[1], mean(2 / pi * asin(draws[, "(rho_effects)"])), 1e-12)
  set.seed(3)
  clayton <- bivariate_short(copula = "clayton")
  theta <- as.matrix(clayton)[, "(rho)"]
  expect_within(dependence(clayton)$estimate[c(1, 3)], c(mean(theta / (theta + 2)), mean(2^(-1 / theta))), 1e-4)
})

test_that("questions without a meaning are refused", {
  expect_refusal(event_prob(fit, ~ y1 & c2), "event", "compare")
  expect_refusal(event_prob(fit, ~ abs(c2) > 1), "event", "compare")
  expect_refusal(event_prob(fit, ~ y1 & x > 0), "event", "uses `x`")
  expect_refusal(anova(fit), "unsupported")
  expect_refusal(vcov(fit, type = "robust"), "unsupported")
  expect_refusal(compare_fits(fit, fit), "unsupported", "loo")
  expect_refusal(log_lik(bivariate_ml()), "argument", "bayes")
})

test_that("plots restore the graphical parameters", {
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar")
  expect_identical(plot(fit), fit)
  plot(fit, 1:7, "density")
  plot(bivariate_ml())
  expect_equal(par("mfrow", "mar"), before)
  expect_refusal(plot(fit, "nothing"), "argument")
})
