# The probability of an event over the enumerated paths, where `event` gives a logical value for each period.
enumerated <- function(paths, periods, event, given = function(y) rep(TRUE, nrow(y))) {
  chance <- function(holds) sum(paths$chance[vapply(paths$outcomes, holds, NA)])
  over <- function(reduce) {
    chance(function(y) reduce(event(y)) && reduce(given(y))) / chance(function(y) reduce(given(y)))
  }
  switch(periods,
    all = over(all),
    any = over(any),
    each = mean(vapply(seq_len(nrow(paths$outcomes[[1]])), function(t) over(function(holds) holds[t]), 1))
  )
}

test_that("events in pairs equal brute-force enumeration", {
  set.seed(1)
  panel <- normal_clusters(20, periods = 3)
  one <- panel[panel$cluster == 1, ]
  fit <- fit_reference(panel, copula = copula_family("clayton", 90), fixed = c(marginal_values(), "(rho)" = 0.5))
  paths <- all_paths(one, pair_masses(function(u, v) 1.5 * ((1 - u) * v)^-1.5 * ((1 - u)^-0.5 + v^-0.5 - 1)^-4))
  apart <- all_paths(one, normal_masses(diag(2)))
  for (periods in c("each", "all", "any")) {
    ours <- function(...) {
      event_prob(fit, ..., periods = periods, newdata = transform(one, role = sprintf("m%02d", member)))$estimate
    }
    either <- function(y) y[, 1] | y[, 2]
    expect_within(ours(~ m01 | m02), enumerated(paths, periods, either), 1e-7)
    expect_within(ours(~m02), enumerated(paths, periods, function(y) y[, 2]), 1e-7)
    expect_within(ours(~m02, ~ !m01), enumerated(paths, periods, function(y) y[, 2], function(y) !y[, 1]), 1e-7)
    expect_within(ours(~ m02 & .count == 1), enumerated(paths, periods, function(y) y[, 2] & !y[, 1]), 1e-7)
    expect_within(ours(~ any(m01, m02), copula = "independence"), enumerated(apart, periods, either), 1e-7)
    expect_within(
      ours(~ m01 | m02, copula = "difference"), enumerated(paths, periods, either) - enumerated(apart, periods, either),
      1e-7
    )
  }
})

test_that("events in larger clusters equal brute-force enumeration, with absent members too", {
  set.seed(2)
  panel <- transform(normal_clusters(10, size = 3, periods = 2), role = sprintf("m%02d", member))
  one <- panel[panel$cluster == 1, ]
  correlation <- rbind(c(1, 0.5, -0.3), c(0.5, 1, 0.2), c(-0.3, 0.2, 1))
  three <- c("(rho)_m01:m02" = 0.5, "(rho)_m01:m03" = -0.3, "(rho)_m02:m03" = 0.2)
  models <- list(
    list(copula = "gaussian", values = c("(rho)" = 0.5), masses = normal_masses(exchangeable(0.5, 3))),
    list(
      copula = copula_family("gaussian", structure = "unstructured"), values = three,
      masses = normal_masses(correlation)
    )
  )
  for (model in models) {
    fit <- fit_reference(panel, copula = model$copula, fixed = c(marginal_values(), model$values))
    paths <- all_paths(one, model$masses)
    for (periods in c("each", "all", "any")) {
      ours <- function(..., newdata = one) event_prob(fit, ..., periods = periods, newdata = newdata)$estimate
      expect_within(ours(~ .count >= 2), enumerated(paths, periods, function(y) rowSums(y) >= 2), 1e-7)
      expect_within(ours(~ m03 & !m01), enumerated(paths, periods, function(y) y[, 3] & !y[, 1]), 1e-7)
      expect_within(
        ours(~m03, ~ .count %% 2 == 1),
        enumerated(paths, periods, function(y) y[, 3], function(y) rowSums(y) %% 2 == 1), 1e-7
      )
      everyone_present <- function(y) c(all(y[1, ]), all(y[2, -2]))
      expect_within(ours(~ .count == .size, newdata = one[-4, ]), enumerated(paths, periods, everyone_present), 1e-7)
    }
  }
})

test_that("a count in thirty members is binomial under independence, in each period and in all", {
  set.seed(3)
  panel <- transform(normal_clusters(2, size = 30, periods = 2), x = 0, w = 0)
  fit <- fit_reference(panel, formula = y ~ 1, copula = "independence", fixed = c("(Intercept)" = 0.8, "(sigma)" = 0))
  tail <- pbinom(19, 30, plogis(0.8), lower.tail = FALSE)
  expect_within(event_prob(fit, ~ .count >= 20)$estimate, tail, 1e-9)
  expect_within(event_prob(fit, ~ .count >= 20, periods = "all")$estimate, tail^2, 1e-9)
  long <- update(fit, data = transform(normal_clusters(2, size = 30, periods = 12), role = member))
  expect_refusal(event_prob(long, ~ .count >= 20, periods = "all"), "limit", "30 members and 12 periods")
})

test_that("event probabilities equal the frequencies of simulate()", {
  set.seed(4)
  check <- function(size, copula, values, ...) {
    panel <- normal_clusters(40, size = size, periods = 2)
    fit <- fit_reference(panel, copula = copula, fixed = c(marginal_values(), values), ...)
    draws <- array(as.matrix(simulate(fit, 500)), c(2, size, 40 * 500))
    counts <- colSums(aperm(draws, c(2, 1, 3)))
    near <- function(hits, ...) expect_within(event_prob(fit, ...)$estimate, mean(hits), 4 * sqrt(0.25 / 20000))
    near(draws[, 1, ] & !draws[, 2, ], ~ m01 & !m02)
    near(colSums(counts >= size / 2) == 2, ~ .count >= .size / 2, periods = "all")
  }
  check(2, "amh", c("(rho)" = -0.9))
  check(2, "gaussian", c("(rho)_(Intercept)" = 1, "(rho)_w" = -1.5), dependence = ~w, effects = "laplace")
  check(6, "gumbel", c("(rho)" = 2), link = "probit")
})

test_that("P1 to P4 at the paper's true parameters match their exact values", {
  # Gauss-Legendre nodes stand in for the uniform regressor of each of the two members.
  nodes <- 0.5 + c(-1, 0, 1) * sqrt(0.15)
  design <- expand.grid(first = 1:3, second = 1:3)
  panel <- expand.grid(time = 1:4, member = 1:2, cluster = 1:9)
  own <- design[panel$cluster, ]
  panel <- transform(panel,
    id = member, x = nodes[ifelse(member == 1, own$first, own$second)], y = time %% 2,
    weight = c(5, 8, 5)[own$first] * c(5, 8, 5)[own$second]
  )
  values <- c(setNames(c(-1.5, -1, -0.5, 0), paste0("factor(time)", 1:4)), x = 1, "(sigma)" = 3, "(rho)" = 8)
  fit <- fit_reference(
    panel, formula = y ~ 0 + factor(time) + x, copula = "clayton", fixed = values, weights = "weight"
  )
  four <- function(...) {
    chance <- function(event, given = NULL) event_prob(fit, event, given, ...)$estimate[1]
    c(chance(~ m01 & m02), chance(~m01, ~m02), chance(~m01, ~ !m02), chance(~m01))
  }
  expect_within(four(by = "time"), c(0.2646, 0.6850, 0.1991, 0.3871), 1e-4)
  expect_within(four(), c(0.3489, 0.7358, 0.2348, 0.4718), 1e-4)
})

test_that("events are checked, and left-out periods are reported", {
  data <- few_couples()
  fit <- fit_couples(data[-1, ])
  expect_message(
    event_prob(fit, ~ wife & husband, vcov = FALSE), "1 cluster-period", class = "jointpanel_message_dropped"
  )
  expect_refusal(event_prob(fit, ~ wife | spouse), "event", "`spouse`.*`husband`")
  expect_refusal(event_prob(fit, ~ .count + 1), "event", "TRUE or FALSE")
  expect_refusal(event_prob(fit, ~wife, given = ~ .count > 2), "event", "can hold")
  expect_refusal(event_prob(fit, ~wife, periods = "all", by = "year"), "data", "constant within")
  expect_refusal(event_prob(update(fit, time = NULL), ~wife), "argument", "`time`")
  expect_refusal(event_prob(lm(age ~ 1, data), ~wife), "argument", "jointpanel")
  by_region <- event_prob(fit, ~wife, by = ~region, vcov = FALSE)
  wives <- data$role[-1] == "wife"
  expect_identical(by_region$region, sort(unique(data$region)))
  expect_within(by_region$estimate, tapply(fitted(fit)[wives], data$region[-1][wives], mean), 1e-8)
})
