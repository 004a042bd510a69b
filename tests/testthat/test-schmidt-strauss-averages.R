of_first <- function(table) table[table$outcome == "y1", ]

some_types <- function(periods, shared, varying = TRUE) {
  type <- function(initial, x, first, second) {
    list(initial = initial, x = varying * x[seq_len(periods)], effects = cbind(first, if (shared) first else second))
  }
  list(type(1, c(0.3, -1, 1.2, 0.5, 2), c(-2, 0.5, 3), c(1, -3, 0.5)), type(3, c(1, 2, -0.4, 0, 1), c(-1, 4), c(0, -1)))
}

test_that("averages match the reference populations", {
  reference <- read_reference("ss-effects.csv")
  for (shared in c(TRUE, FALSE)) {
    file <- if (shared) "ss-population-restricted.csv" else "ss-population-unrestricted.csv"
    fit <- schmidt_strauss(
      cbind(y1, y2) ~ 1, read_reference(file), "id", "time", TRUE, if (shared) "shared" else "fixed",
      weights = "weight", fixed = if (!shared) c(`(rho)` = 0.9)
    )
    own <- reference[reference$file == file, ]
    for (table in list(transition_matrix(fit), partial_effects(fit))) {
      expected <- own$value[match(paste(table[[1]], table[[2]]), paste(own$from_or_term, own$to_or_outcome))]
      expect_within(table$estimate, expected, table$bias.bound + 1e-8)
      expect_lt(max(table$bias.bound), if (shared) 1e-4 else 0.02)
      expect_within(table$conf.high, table$estimate + qnorm(0.975) * table$std.error + table$bias.bound, 1e-12)
    }
    expect_identical(nrow(table), 6L)
    expect_within(rowSums(as.matrix(transition_matrix(fit))), 1, 1e-7)
  }
})

test_that("averages are within their bounds with a regressor, in longer panels and in the static model", {
  for (case in list(list(TRUE, 3), list(TRUE, 4), list(FALSE, 2), list(FALSE, 4))) {
    for (shared in c(TRUE, FALSE)) {
      dynamic <- case[[1]]
      population <- exact_population(some_types(case[[2]], shared), dynamic = dynamic)
      fit <- fit_population(population, if (shared) "shared" else "fixed", dynamic)
      effects <- of_first(partial_effects(fit, c("x", "y2", if (dynamic) "lag(y2)")))
      effects <- effects[order(match(effects$term, c("x", "y2"))), ]
      expect_within(effects$estimate, true_effects(population, dynamic), effects$bias.bound + 1e-8)
      expect_lt(max(effects$bias.bound), if (shared && dynamic) 1e-3 else 0.1)
      given <- event_prob(fit, ~y1, ~ !y2)
      expected <- population$mean_of(function(at, ...) at()[, 3] / (at()[, 1] + at()[, 3]))
      expect_within(given$estimate, expected, given$bias.bound + 1e-8)
    }
  }
})

test_that("the bound holds at any one value of the effects, and is not far above the worst", {
  withr::local_seed(1)
  x <- c(0.3, -1, 1.2)
  effects <- rbind(matrix(runif(400, -9, 9), 200), cbind(c(-60, 60, 0, 60), c(0, -60, 60, 60)))
  for (shared in c(TRUE, FALSE)) {
    own <- if (shared) effects[, c(1, 1)] else effects
    population <- exact_population(list(list(initial = 2, x = x, effects = own)))
    fit <- fit_population(population, if (shared) "shared" else "fixed")
    # Among copies of one unit, an average is the weight of that unit's path.
    fit$panel$frequency[] <- 30
    table <- of_first(partial_effects(fit, list(x = c(-1, 2)), by = "id", vcov = FALSE))
    states <- matrix(2 * population$data$y1 + population$data$y2, 4)
    at <- function(t, states, x) state_chances(own, x, states[t], population_truth)
    biases <- rowSums(sapply(seq_len(ncol(states)), function(i) {
      chance <- Reduce(`*`, lapply(1:3, function(t) at(t, states[, i], x[t])[, states[t + 1, i] + 1]))
      gaps <- sapply(1:3, function(t) first_works(at(t, states[, i], 2)) - first_works(at(t, states[, i], -1)))
      chance * (table$estimate[i] - rowMeans(gaps))
    }))
    expect_lte(max(abs(biases)), table$bias.bound[1])
    expect_gt(max(abs(biases)), table$bias.bound[1] / 3)
  }
})

test_that("groups, unbalanced panels and counterfactuals are averaged over the right rows", {
  types <- c(some_types(4, TRUE, FALSE)[1], some_types(3, TRUE, FALSE)[2], some_types(1, TRUE, FALSE)[1])
  population <- exact_population(types)
  fit <- fit_population(population, "shared", formula = cbind(y1, y2) ~ 1)
  expect_message(table <- transition_matrix(fit, by = "type"), "Left out 4 rows, and with them 4 whole units")
  stays <- function(at, ...) at(0, 3)[, 4]
  expected <- vapply(1:2, function(own) population$mean_of(stays, function(type, time) type == own), 1)
  expect_within(tail(table$estimate, 2), expected, 1e-6)
  effects <- suppressMessages(of_first(partial_effects(fit, "lag(y2)", by = "time")))
  expected <- sapply(
    2:5, function(own) true_effects(population, keep = function(type, time) type < 3 && time == own)[3]
  )
  expect_within(effects$estimate, expected, 1e-5)
  apart <- function(at, ...) at()[, 4] - (at()[, 4] / exp(0.9)) / (1 - at()[, 4] * (1 - exp(-0.9)))
  gain <- suppressMessages(event_prob(fit, ~ y1 & y2, copula = "difference"))
  expect_within(gain$estimate, population$mean_of(apart, function(type, time) type < 3), gain$bias.bound + 1e-8)
})

test_that("the error allows for the parameters by the slope of the estimate", {
  for (dynamic in c(TRUE, FALSE)) {
    for (shared in c(TRUE, FALSE)) {
      population <- exact_population(some_types(4 - (dynamic && shared), shared), dynamic = dynamic)
      fit <- current_fit(fit_population(population, if (shared) "shared" else "fixed", dynamic))
      fit$status[] <- "free"
      cases <- outcome_cases(fit, averaging_reader(fit, NULL), "response")
      changes <- effect_changes(fit, cases, c("x", "y2", if (dynamic) "lag(y1)"), NULL)
      groups <- case_groups(cases, NULL)
      direction <- cos(seq_along(coef(fit)))
      at <- function(step, root = NULL) {
        evaluate_cases(replace(fit, "coefficients", list(coef(fit) + step * direction)), cases, root, groups, changes)
      }
      root <- cbind(direction, matrix(0, length(direction), length(fit$panel$weights) - 1))
      expect_within(at(0, root)[, 3] - at(0, 0 * root)[, 3], (at(0.01)[, 1] - at(-0.01)[, 1]) / 0.02, 0.01)
    }
  }
})

test_that("errors match the bootstrap's, and those of the sample's own shares", {
  withr::local_seed(1)
  population <- exact_population(some_types(3, TRUE, FALSE))$data
  population$count <- rmultinom(1, 50000, population$weight[population$time == 1])[population$id]
  fit <- schmidt_strauss(cbind(y1, y2) ~ 1, population, "id", "time", TRUE, "shared", frequency = "count")
  effect <- function(fit, ...) partial_effects(fit, "lag(y1)", ...)
  resampled <- cluster_bootstrap(fit, 200, function(fit) effect(fit, vcov = FALSE))
  expect_within(resampled$std.error / effect(fit)$std.error, 1, 0.2)
  months <- simulated_months[simulated_months$couple <= 900 & simulated_months$month <= 4, ]
  static <- schmidt_strauss(cbind(wife, husband) ~ 1, months, "couple", effects = "fixed")
  share <- event_prob(static, ~wife)
  means <- tapply(months$wife, months$couple, mean)
  expect_within(c(share$estimate, share$std.error), c(mean(means), sd(means) / sqrt(900)), 1e-4)
})

test_that("what fixed effects leave unidentified is refused", {
  months <- transform(simulated_months[simulated_months$couple <= 300, ], x = sin(couple * month))
  months$ever <- ave(months$wife * (months$month == 2), months$couple)
  fit <- suppressMessages(
    schmidt_strauss(cbind(wife, husband) ~ x + degree, months, "couple", "month", effects = "fixed")
  )
  expect_message(effects <- partial_effects(fit), "absorb `degree`")
  expect_identical(unique(effects$term), c("x", "wife", "husband"))
  expect_refusal(partial_effects(fit, "degree"), "identification", "absorb `degree`")
  expect_refusal(predict(fit), "identification", "One unit's")
  expect_refusal(event_prob(fit, ~wife, newdata = months), "identification", "own outcomes")
  expect_refusal(event_prob(fit, ~wife, periods = "all"), "identification", "one period only")
  expect_refusal(event_prob(fit, ~wife, ~ wife | husband), "identification", "set the values")
  expect_refusal(event_prob(fit, ~wife, vcov = vcov(fit)), "argument", "only be a formula")
  expect_refusal(event_prob(fit, ~wife, by = "husband"), "identification", "must not depend on the outcomes")
  expect_refusal(event_prob(fit, ~wife, by = "couple"), "identification", "has one unit")
  expect_refusal(
    event_prob(update(fit, . ~ x, subset = month < 4), ~wife, by = "ever"), "identification", "function of"
  )
  expect_refusal(event_prob(fit, ~ wife & !lag(wife)), "event", "transition_matrix")
  gap <- whether_right_or_not(update(fit, . ~ x, effects = "shared", kappa = ~degree))
  expect_refusal(partial_effects(gap, "degree"), "identification", "absorb `degree`")
  short <- update(fit, . ~ 1, dynamic = TRUE, method = "conditional")
  expect_refusal(transition_matrix(short), "identification", "give it a value in `fixed`")
})

test_that("an effect does not depend on which others are asked for", {
  fit <- whether_right_or_not(ss_dynamic(ss_sample(2000, 4, 3), effects = "shared"))
  every <- as.data.frame(partial_effects(fit))
  for (term in c("y1", "lag(y2)")) {
    alone <- as.data.frame(partial_effects(fit, term))
    for (column in c("estimate", "std.error")) expect_within(every[every$term == term, column], alone[[column]], 1e-4)
  }
})
