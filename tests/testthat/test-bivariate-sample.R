test_that("every sampler agrees with Stan", {
  # rstan 2.21, 16,000 draws of a non-centred program for these 100 units, under this prior.
  stan <- read_reference("bivariate-stan.csv")
  runs <- list(
    hmc = list(iter = 4000), augmented = list(iter = 20000), particle = list(iter = 4000, proposals = 10),
    metropolis = list(iter = 4000, proposals = 8)
  )
  common <- list(
    cbind(y1, y2) ~ x, bivariate_data(100), prior = bivariate_prior(10, 10, autoscale = FALSE), warmup = 500
  )
  for (sampler in names(runs)) {
    set.seed(1)
    fit <- do.call(bivariate_short, c(common, sampler = sampler, runs[[sampler]]))
    expect_identical(names(coef(fit)), stan$parameter)
    expect_same_posterior(fit, stan, sampler)
  }
})

test_that("the samplers agree on a continuous outcome under a Wishart prior", {
  prior <- bivariate_prior(wishart = c(df = 5, scale = 0.5))
  run <- function(...) {
    bivariate_short(cbind(c2, y1) ~ x, bivariate_data(15), copula = "clayton", prior = prior, warmup = 500, ...)
  }
  set.seed(2)
  expected <- posterior_moments(run(iter = 6000, target_acceptance = 0.95))
  expect_same_posterior(run(sampler = "particle", iter = 4000, proposals = 20), expected, "particle")
  expect_same_posterior(run(sampler = "pmmh", iter = 12000), expected, "pmmh")
})

test_that("with one free parameter the posterior is the likelihood times the stated prior", {
  data <- transform(bivariate_data(12), c2 = 3 * c2)
  model <- bivariate_at("c2", 1.4, data, copula = "gumbel", residual = 3)
  cases <- list(
    list("(rho)", seq(1.02, 12, 0.04), function(rho) -2 * log(rho)),
    list("(sigma)_c2", seq(0.05, 9, 0.1), function(s) dt(s / (0.2 * sd(data$c2) * sqrt(47 / 48)), 3, log = TRUE)),
    list("y1_x", seq(-2, 3, 0.05), function(b) dnorm(b, 0, 0.5 / (sd(data$x) * sqrt(47 / 48)), log = TRUE))
  )
  moments <- marginal_moments(model)
  for (case in cases) {
    grid <- case[[2]]
    density <- vapply(grid, function(value) {
      sum(moments(replace(coef(model), case[[1]], value), 16)$loglik)
    }, 1) + case[[3]](grid)
    set.seed(3)
    fit <- update(
      model,
      fixed = coef(model)[names(coef(model)) != case[[1]]], chains = 2, iter = 4000, progress = FALSE,
      target_acceptance = 0.9,
      prior = bivariate_prior(slope_sd = 0.5, intercept_sd = 1e3, sigma_scale = 0.2)
    )
    ours <- posterior_moments(fit)
    expect_within(ours$mean, weighted.mean(grid, exp(density - max(density))), 4 * ours$mcse_mean, case[[1]])
  }
})

test_that("ranks of true values among the draws are uniform", {
  source(system.file("bench", "bivariate-calibration.R", package = "jointpanel"), local = TRUE)
  set.seed(4)
  for (model in c("probit", "gaussian", "clayton", "gumbel")) {
    ranks <- t(replicate(25, calibration_run(model, units = 20, draws = 19, thin = 4)$ranks))
    expect_gt(uniformity_p_value(ranks, 19, 5), 0.001, label = model)
    expect_within(colMeans(ranks), 9.5, 3.5 * sqrt(399 / 12 / 25), model)
  }
})

test_that("draws follow the seed, and not the threads, the order of rows or the units", {
  run <- function(seed, threads = 2, ...) {
    set.seed(seed)
    as.array(bivariate_short(..., control = jointpanel_control(threads = threads)))
  }
  draws <- run(1)
  data <- bivariate_data(60)
  expect_identical(run(1, threads = 1, data = data[rev(seq_len(nrow(data))), ]), draws)
  expect_false(any(run(2) == draws))
  expect_false(any(draws[, 1, ] == draws[, 2, ]))
  set.seed(5)
  euros <- bivariate_short(data = transform(data, c2 = 3e4 + 1e4 * c2, x = x / 1000), iter = 2000)
  euros$draws <- sweep(sweep(euros$draws, 3, c(0, 0, 3e4, rep(0, 6))), 3, c(1, 1e3, 1e4, 1e7, 1, 1e4, 1, 1, 1e4), "/")
  expect_same_posterior(euros, posterior_moments(bivariate_short(iter = 2000)))
})

test_that("frequencies are copies of units", {
  data <- transform(bivariate_data(30), n = 1 + id %% 2)
  set.seed(6)
  counted <- bivariate_short(data = data, frequency = "n", iter = 2000)
  copied <- bivariate_short(data = rbind(data, transform(data[data$n == 2, ], id = id + 100)), iter = 2000)
  expect_same_posterior(counted, posterior_moments(copied))
  expect_equal(ncol(log_lik(counted, draws = 2)), 45)
})

test_that("poor mixing and divergences are reported, and progress is shown", {
  set.seed(7)
  expect_warning(
    expect_output(
      fit <- bivariate_panel(cbind(y1, y2) ~ x, bivariate_data(60), "id", iter = 40, progress = TRUE), "100%"
    ),
    class = "jointpanel_warning_convergence"
  )
  expect_false(fit$converged)
  expect_output(print(summary(fit)), "Do not rely")
  expect_warning(
    bivariate_short(data = bivariate_data(10), target_acceptance = 0.05), class = "jointpanel_warning_divergence"
  )
  separated <- transform(bivariate_data(40), z = y1 * (id < 10))
  expect_warning(bivariate_short(list(y1 ~ z, c2 ~ x), separated, target_acceptance = 0.95), "only the prior")
})

test_that("a sampler says where it does not apply", {
  expect_refusal(bivariate_short(sampler = "augmented"), "unsupported", "two binary")
  expect_refusal(bivariate_short(weights = "id"), "unsupported", "weights")
  expect_refusal(bivariate_short(sampler = "particle", fixed = c(`(sigma)_y1` = 0, `(rho_effects)` = 0)), "unsupported")
  expect_refusal(bivariate_short(iter = 1e8), "limit", "thin")
  expect_refusal(bivariate_short(warmup = 200), "argument", "warmup")
  expect_refusal(bivariate_short(prior = list()), "argument", "prior")
  expect_refusal(bivariate_prior(wishart = c(6, 400)), "argument")
  expect_refusal(bivariate_prior(slope_sd = 0), "argument", "slope_sd")
})

test_that("the defaults converge on the NLSY young men", {
  men <- read_survey("nlsy-young-men.csv")
  for (second in c("married", "lwage")) {
    set.seed(8)
    formulas <- lapply(c("union", second), reformulate, termlabels = c("educ", "exper", "black", "hisp"))
    fit <- expect_silent(bivariate_panel(formulas, men, "id", "year", progress = FALSE))
    expect_lt(max(fit$diagnostics[, "rhat"]), 1.01)
  }
})
