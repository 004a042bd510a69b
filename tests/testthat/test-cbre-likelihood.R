test_that("all 60 reference log-likelihoods are met at default settings", {
  reference <- read_reference("cbre-loglik.csv")
  expect_identical(nrow(reference), 60L)
  for (case in split(reference, seq_len(nrow(reference)))) {
    values <- unlist(case[c("intercept", "x", "w", "sigma", "rho", "df")])
    names(values) <- c("(Intercept)", "x", "w", "(sigma)", "(rho)", "(df)")
    fit <- fit_reference(
      read_reference(case$file), copula = case$copula, link = case$link, fixed = values[!is.na(values)]
    )
    expect_within(logLik(fit), case$loglik, 1e-5, paste(case$file, case$link, case$copula))
  }
})

test_that("scores and Hessians match finite differences for every family and route", {
  values <- list(
    independence = NULL, gaussian = 0.5, t = c(0.4, 5), clayton = 2, frank = 3, gumbel = 1.6, joe = 1.8, amh = 0.6
  )
  groups <- small_groups(5)
  for (name in names(values)) {
    fixed <- c(
      marginal_values(), setNames(values[[name]] %||% numeric(), c("(rho)", "(df)")[seq_along(values[[name]])])
    )
    expect_exact_derivatives(fit_reference("pairs", copula = name, link = "probit", fixed = fixed))
    expect_exact_derivatives(fit_reference(groups, copula = name, fixed = fixed))
  }
})

test_that("derivatives hold for the extended models", {
  check <- function(panel, values, ...) {
    marginal <- marginal_values()
    if ("(sigma)_x2" %in% names(values)) marginal <- marginal[1:3]
    expect_exact_derivatives(fit_reference(panel, fixed = c(marginal, values), ...))
  }
  pairs <- transform(read_reference("cbre-pairs.csv"), x2 = ave(x, id), c = ave(x, cluster))
  groups <- transform(small_groups(4), x2 = ave(x, id), c = ave(x, cluster))
  scale <- c("(sigma)_(Intercept)" = 0.6, "(sigma)_x2" = 0.3)
  tie <- c("(rho)_(Intercept)" = 0.3, "(rho)_c" = 0.25)
  for (panel in list(pairs, groups)) {
    check(panel, c(scale, "(rho)" = 0.4), scale = ~x2, effects = "laplace")
    check(panel, tie, dependence = ~c)
    check(panel, tie, dependence = ~c, copula = "clayton")
    mixture <- copula_mixture("clayton", copula_family("joe", 180))
    check(panel, c("(rho)_1" = 1.5, "(rho)_2" = 1.4, "(weight)_1" = 0.3), copula = mixture)
  }
  check(pairs, c(tie, "(df)" = 6), dependence = ~c, copula = "t")
  check(pairs, c("(rho)" = 0), copula = "frank")
  check(pairs, c("(rho)" = 1.5), copula = copula_family("gumbel", 270))
  cells <- c("(mass)_1_1" = 0.2, "(mass)_1_2" = 0.05, "(mass)_2_1" = 0.1, "(mass)_2_2" = 0.15)
  check(pairs, cells, copula = copula_family("bernstein", order = 3))
  three <- c("(rho)_m01:m02" = 0.5, "(rho)_m01:m03" = -0.3, "(rho)_m02:m03" = 0.2)
  check(small_groups(3, 3), three, copula = copula_family("gaussian", structure = "unstructured"))
})

test_that("members that repeat across many pairs give the same sums and derivatives", {
  set.seed(1)
  panel <- normal_clusters(700, periods = 2)
  panel$x <- rep(sample(-10:10 / 5, 1400, TRUE), each = 2)
  fit <- fit_reference(panel, fixed = c(marginal_values(), "(rho)" = 0.5))
  # The core shares members between its batches when they are fewer than the pairs.
  expect_lt(nrow(fit$layout$scale), length(fit$layout$sizes))
  expect_within(logLik(fit), brute_loglik(panel, normal_masses(exchangeable(0.5))), 1e-5)
  expect_exact_derivatives(fit)
  expect_exact_derivatives(update(fit, copula = "t", fixed = c(coef(fit), "(df)" = 5)))
})

test_that("pairs are put in one order only for the likelihood of a copula that allows it", {
  set.seed(1)
  panel <- normal_clusters(300, periods = 2)
  panel$x <- rep(sample(-1:1, 600, TRUE), each = 2)
  at <- c(marginal_values(), "(rho)" = 0.5)
  clayton <- function(u, v) 1.5 * (u * v)^-1.5 * (u^-0.5 + v^-0.5 - 1)^-4
  fit <- fit_reference(panel, copula = "clayton", fixed = at)
  turned <- fit_reference(panel, copula = copula_family("clayton", 90), fixed = at)
  expect_lt(length(fit$layout$sizes), length(turned$layout$sizes))
  expect_within(logLik(fit), brute_loglik(panel, pair_masses(clayton)), 1e-5)
  expect_within(logLik(turned), brute_loglik(panel, pair_masses(function(u, v) clayton(1 - u, v))), 1e-5)
  # Regressors that differ by a hair leave nothing to merge or to swap.
  apart <- fit_reference(transform(panel, x = x + 1e-10 * seq_along(x)), copula = "clayton", fixed = at)
  expect_equal(fit$working$scores, apart$working$scores, tolerance = 1e-6)
  expect_equal(ranef(fit), ranef(apart), tolerance = 1e-6)
})

test_that("a table too large to copy gives the same sums and derivatives", {
  pairs <- read_reference("cbre-pairs.csv")
  at <- c(marginal_values(), "(rho)" = 0.5)
  usual <- fit_reference(pairs, fixed = at)
  fine <- fit_reference(pairs, fixed = at, control = jointpanel_control(refine = 12))
  expect_gt(fine$integration$nodes, 512)
  expect_within(logLik(fine), brute_loglik(pairs, normal_masses(exchangeable(0.5))), 1e-5)
  model <- likelihood_model(usual, character())
  curvature <- function(refine) {
    model$evaluate(to_working(model, at), estimation_weights(usual), 2, list(refine = refine, max_nodes = 2000))$hessian
  }
  expect_equal(curvature(12), curvature(1.2), tolerance = 1e-6)
})

test_that("rotations, Bernstein copulas and mixtures match sums over their densities", {
  pairs <- read_reference("cbre-pairs.csv")
  check <- function(copula, values, density) {
    fit <- fit_reference(pairs, copula = copula, fixed = c(marginal_values(), values))
    expect_within(logLik(fit), brute_loglik(pairs, pair_masses(density)), 1e-5, format(copula))
  }
  clayton <- function(u, v) 1.5 * (u * v)^-1.5 * (u^-0.5 + v^-0.5 - 1)^-4
  check(copula_family("clayton", 90), c("(rho)" = 0.5), function(u, v) clayton(1 - u, v))
  check(copula_family("clayton", 180), c("(rho)" = 0.5), function(u, v) clayton(1 - u, 1 - v))
  check(copula_family("clayton", 270), c("(rho)" = 0.5), function(u, v) clayton(u, 1 - v))
  check(copula_mixture("clayton", "independence"), c("(rho)_1" = 0.5, "(weight)_1" = 0.3), function(u, v) {
    0.3 * clayton(u, v) + 0.7
  })
  cells <- rbind(c(0.2, 0.05, 1 / 12), c(0.1, 0.15, 1 / 12), c(1 / 30, 2 / 15, 1 / 6))
  betas <- function(u) sapply(1:3, function(i) dbeta(u, i, 4 - i))
  check(
    copula_family("bernstein", order = 3),
    c("(mass)_1_1" = 0.2, "(mass)_1_2" = 0.05, "(mass)_2_1" = 0.1, "(mass)_2_2" = 0.15),
    function(u, v) rowSums((betas(u) %*% cells) * betas(v))
  )
})

test_that("rotating by 180 degrees equals flipping the outcome, in large clusters too", {
  groups <- read_reference("cbre-groups.csv")
  values <- c(marginal_values(), "(rho)" = 2)
  rotated <- fit_reference(groups, copula = copula_family("gumbel", 180), fixed = values)
  flipped <- fit_reference(transform(groups, y = 1 - y), copula = "gumbel", fixed = values * c(-1, -1, -1, 1, 1))
  expect_within(logLik(rotated), logLik(flipped), 1e-7)
})

test_that("unstructured copulas match a sum over three dimensions, and the exchangeable t", {
  groups <- small_groups(3)
  names <- c("(rho)_m01:m02", "(rho)_m01:m03", "(rho)_m02:m03")
  unstructured <- function(name, values) {
    fit_reference(
      groups, copula = copula_family(name, structure = "unstructured"), fixed = c(marginal_values(), values)
    )
  }
  masses <- normal_masses(rbind(c(1, 0.5, -0.3), c(0.5, 1, 0.2), c(-0.3, 0.2, 1)))
  expect_within(
    logLik(unstructured("gaussian", setNames(c(0.5, -0.3, 0.2), names))), brute_loglik(groups, masses), 1e-6
  )
  common <- fit_reference(groups, copula = "t", fixed = c(marginal_values(), "(rho)" = 0.4, "(df)" = 6))
  expect_within(logLik(unstructured("t", c(setNames(rep(0.4, 3), names), "(df)" = 6))), logLik(common), 1e-6)
})

test_that("Laplace effects match adaptive quadrature", {
  pairs <- read_reference("cbre-pairs.csv")
  person <- function(rows) {
    chance <- function(effect) prod(dbinom(rows$y, 1, plogis(0.4 + 0.9 * rows$x - 0.7 * rows$w + 5 * effect)))
    integrand <- function(e) vapply(e, function(e) chance(e) + chance(-e), 1) * exp(-sqrt(2) * e) / sqrt(2)
    log(integrate(integrand, 0, Inf, rel.tol = 1e-12)$value)
  }
  fit <- fit_reference(pairs, copula = "independence", effects = "laplace", fixed = marginal_values(5))
  expect_within(logLik(fit), sum(vapply(split(pairs, pairs$id), person, 1)), 1e-6)
})

test_that("covariates on sigma and rho give each cluster its own values", {
  pairs <- transform(read_reference("cbre-pairs.csv"), c = ave(x, cluster))
  values <- c(
    marginal_values()[1:3],
    "(sigma)_(Intercept)" = log(1.5), "(sigma)_rolem02" = log(2), "(rho)_(Intercept)" = 0.3, "(rho)_c" = 0.6
  )
  own <- function(one) brute_loglik(one, normal_masses(exchangeable(tanh(0.3 + 0.6 * one$c[1]))), sigma = c(1.5, 3))
  fit <- fit_reference(pairs, scale = ~role, dependence = ~c, fixed = values)
  expect_within(fit$unit_loglik, vapply(split(pairs, pairs$cluster), own, 1), 1e-7)
})

test_that("long panels and large clusters do not underflow", {
  set.seed(1)
  long <- normal_clusters(3, periods = 1500)
  values <- c(marginal_values(0), "(rho)" = 0.5)
  pooled <- function(panel) sum(dbinom(panel$y, 1, plogis(0.4 + 0.9 * panel$x - 0.7 * panel$w), log = TRUE))
  expect_within(logLik(fit_reference(long, fixed = values)), pooled(long), 1e-6)
  expect_exact_derivatives(fit_reference(subset(long, time <= 120), fixed = c(marginal_values(0.5), "(rho)" = 0.5)))
  large <- normal_clusters(2, size = 900, periods = 2)
  expect_within(logLik(fit_reference(large, copula = "clayton", fixed = values)), pooled(large), 1e-6)
})
