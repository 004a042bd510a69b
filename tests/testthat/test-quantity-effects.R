couples <- few_couples()

test_that("partial effects match the probit's closed form through every term, with means held", {
  fit <- fit_couples(
    couples, employed ~ role * age + I(age^2) + log(1 + kids) + degree, link = "probit", mundlak = ~kids
  )
  b <- coef(fit)
  spread <- sqrt(1 + b[["(sigma)"]]^2)
  index <- predict(fit, type = "link") / spread
  wife <- couples$role == "wife"
  by_age <- dnorm(index) / spread * (b[["age"]] + b[["rolewife:age"]] * wife + 2 * b[["I(age^2)"]] * couples$age)
  by_kids <- dnorm(index) / spread * b[["log(1 + kids)"]] / (1 + couples$kids)
  switched <- function(size, on) mean(pnorm(index + size * (1 - on) / spread) - pnorm(index - size * on / spread))
  effects <- partial_effects(fit)
  expect_identical(effects$term, c("rolewife", "age", "kids", "degree"))
  expected <- c(
    switched(b[["rolewife"]] + b[["rolewife:age"]] * couples$age, wife), mean(by_age), mean(by_kids),
    switched(b[["degree"]], couples$degree)
  )
  expect_within(effects$estimate, expected, 1e-7)
  expect_within(partial_effects(fit, "age", by = "role", vcov = FALSE)$estimate, tapply(by_age, wife, mean), 1e-7)
})

test_that("effects on an event equal differences of event_prob(), for one member or all", {
  fit <- fit_couples(couples, employed ~ age + degree + factor(year), scale = ~degree)
  chance <- function(data) event_prob(fit, ~ wife | husband, periods = "all", newdata = data, vcov = FALSE)$estimate
  effect <- function(...) partial_effects(fit, ..., event = ~ wife | husband, periods = "all", vcov = FALSE)$estimate
  wife <- couples$role == "wife"
  expect_within(effect("degree"), chance(transform(couples, degree = 1)) - chance(transform(couples, degree = 0)), 1e-9)
  older <- function(by) chance(transform(couples, age = age + by * wife))
  expect_within(effect("age", member = "wife"), (older(0.01) - older(-0.01)) / 0.02, 1e-7)
  expect_within(
    effect(list(age = c(30, 50))), chance(transform(couples, age = 50)) - chance(transform(couples, age = 30)), 1e-9
  )
  expect_identical(partial_effects(fit, "year", vcov = FALSE)$term, paste0("year", 2010:2012))
  expect_refusal(partial_effects(fit, "kids"), "argument", "`age`")
  expect_refusal(partial_effects(update(fit, . ~ as.numeric(age > 40)), "age"), "argument", "not smooth")
})

test_that("delta-method errors agree with the bootstrap", {
  fit <- fit_couples(few_couples(400), employed ~ role + degree)
  quantities <- function(fit, vcov = FALSE) {
    rbind(
      event_prob(fit, ~ wife | husband, periods = "all", vcov = vcov), event_prob(fit, ~wife, ~ !husband, vcov = vcov),
      partial_effects(fit, "degree", vcov = vcov)[-1], dependence(fit, vcov = vcov)[1, -1]
    )
  }
  set.seed(1)
  # 150 draws estimate a standard error to about 6 per cent.
  expect_within(cluster_bootstrap(fit, 150, quantities)$std.error / quantities(fit, "robust")$std.error, 1, 0.18)
})

test_that("the gap is equation 12, computed here from event probabilities by cluster and period", {
  data <- transform(couples, cell = paste(couple + 1000, year))
  fit <- fit_couples(data)
  works <- data$employed[data$role == "husband"] == 1
  gap <- function(fit) {
    chance <- function(given) event_prob(fit, ~wife, given, by = "cell", vcov = FALSE)$estimate
    mean(chance(~husband)[works]) - mean(chance(~ !husband)[!works])
  }
  total <- gap(fit)
  endowment <- gap(update(fit, copula = "independence"))
  result <- decompose_gap(fit, ~wife, given = ~husband)
  expect_identical(result$term, c("total", "endowment", "homophily"))
  expect_within(result$estimate, c(total, endowment, total - endowment), 1e-7)

  wives <- data[data$role == "wife", ]
  report <- summary(result)
  expect_within(report$probabilities$observed[1:2], rev(tapply(wives$employed, works, mean)), 1e-12)
  expect_output(print(report), "Mean regressors of wife")
  by_year <- decompose_gap(fit, ~wife, ~husband, by = "year", vcov = FALSE)
  in_2011 <- decompose_gap(fit, ~wife, ~husband, newdata = data[data$year == 2011, ], vcov = FALSE)
  expect_within(by_year$estimate[by_year$year == 2011], in_2011$estimate, 1e-8)

  skip_if_not_installed("sandwich")
  regression <- lm(wives$age ~ works)
  error <- sqrt(sandwich::vcovCL(regression, wives$couple, type = "HC0", cadjust = FALSE)[2, 2])
  expect_within(
    report$covariates[report$covariates$term == "age", c("estimate", "std.error")], c(coef(regression)[2], error), 1e-9
  )
})

test_that("measures of dependence match their closed forms", {
  fit <- fit_couples(couples, copula = "clayton")
  rho <- coef(fit)[["(rho)"]]
  measures <- dependence(fit)
  expect_identical(measures$term, c("tau", "spearman", "lower_tail", "upper_tail"))
  expect_within(measures$estimate[-2], c(rho / (rho + 2), 2^(-1 / rho), 0), 1e-7)
  expect_within(measures$std.error[1], sqrt(vcov(fit)["(rho)", "(rho)"]) * 2 / (rho + 2)^2, 1e-6)

  at <- function(copula, values, ...) {
    dependence(fit_reference(copula = copula, fixed = c(marginal_values(), values), ...))$estimate
  }
  expect_within(at("t", c("(rho)" = 0.6, "(df)" = 4))[-2], c(2 / pi * asin(0.6), rep(2 * pt(-sqrt(1.25), 5), 2)), 1e-7)
  expect_within(at(copula_family("gumbel", 180), c("(rho)" = 2))[-2], c(0.5, 2 - sqrt(2), 0), 1e-7)
  mixed <- at(copula_mixture("gaussian", "independence"), c("(rho)_1" = 0.5, "(weight)_1" = 0.4))
  expect_within(mixed[2], 0.4 * 6 / pi * asin(0.25), 1e-7)
  expect_identical(at("independence", NULL), numeric(4))

  regional <- fit_couples(transform(couples, north = region %in% LETTERS[1:6]), dependence = ~north)
  rho <- tanh(cumsum(tail(coef(regional), 2)))
  expect_within(dependence(regional, by = "north")$estimate[1:2], 2 / pi * asin(rho), 1e-7)
  expect_within(dependence(regional, data.frame(north = TRUE))$estimate[1], 2 / pi * asin(rho[2]), 1e-7)
})

test_that("posterior means, deviations and quantiles match sums over a grid", {
  for (size in 2:3) {
    panel <- small_groups(size)
    effects <- ranef(fit_reference(panel, fixed = c(marginal_values(), "(rho)" = 0.5)))
    last <- panel[panel$cluster == max(panel$cluster), ]
    masses <- normal_masses(exchangeable(0.5, size))
    weighted <- function(f) {
      brute_probability(last, last$y, sweep(masses, size, f(2 * scores), `*`)) / brute_probability(last, last$y, masses)
    }
    own <- effects[nrow(effects), ]
    expect_identical(c(own$cluster, own$id), c(last$cluster[1], max(last$id)))
    expect_within(
      own[c("estimate", "std.error")], c(weighted(identity), sqrt(weighted(function(e) e^2) - weighted(identity)^2)),
      1e-6
    )
    expect_within(weighted(function(e) pmin(pmax((own$conf.high - e) / 0.32 + 0.5, 0), 1)), 0.975, 0.002)
  }
})

test_that("plots draw what they return", {
  withr::local_pdf(NULL)
  fit <- fit_couples(couples)
  density <- plot(fit)
  b <- coef(fit)
  covariance <- b[["(sigma)"]]^2 * exchangeable(b[["(rho)"]])
  points <- as.matrix(expand.grid(density$x, density$y))
  expect_within(
    density$z, exp(-rowSums(points %*% solve(covariance) * points) / 2) / (2 * pi * sqrt(det(covariance))), 1e-8
  )
  margins <- par("mai")
  expect_identical(plot(fit, "conditional"), summary(decompose_gap(fit, ~wife, ~husband))$probabilities)
  expect_identical(par("mai"), margins)
})
