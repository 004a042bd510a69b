# Events over time when the lagged outcomes lie further back, or are continuous.

test_that("paths with a second lag match enumeration", {
  couples <- dynamic_couples()
  few <- couples[couples$couple %in% c(1:5, 7), ]
  for (partner in c(FALSE, TRUE)) {
    formula <- if (partner) y ~ x + lag(y) + lag(partner(y), 2) else y ~ x + lag(y) + lag(y, 2)
    fit <- fit_dynamic(formula, couples, initial = "exogenous")
    b <- coef(fit)
    index_of <- function(d) {
      second <- looked_up(d, looked_up(d, d$y, 0, partner), 2)
      b[[1]] + b[[2]] * d$x + b[[3]] * looked_up(d, d$y) + b[[4]] * second
    }
    expected <- enumerated_paths(few, index_of, function(d) rep(b[["(sigma)"]], nrow(d)), b[["(rho)"]], `|`)
    question <- ask(event_prob, ~ a | b, periods = "all", newdata = few, by = "couple")
    expect_within(question(fit)$estimate, expected, 1e-6)
    expect_exact_errors(fit, question)
    expect_exact_errors(fit, ask(event_prob, ~a, periods = "long-run", newdata = few))
  }
  distant <- fit_dynamic(y ~ x + lag(y, 4), couples, initial = "exogenous", fixed = c(`(sigma)` = 1))
  expect_refusal(event_prob(distant, ~a, periods = "all"), "limit", "at most 3 steps back")
})

test_that("a second lag alone has the long run of a first, in every model", {
  whole <- dynamic_couples(ragged = FALSE)
  wide <- transform(pair_members(whole, "couple", "role", "time"), a = y_a, b = y_b)
  fitters <- list(
    function(k, ...) fit_dynamic(y ~ x + lag(y, k) + lag(partner(y), k), whole, initial = "exogenous", ...),
    function(k, ...) schmidt_strauss(cbind(a, b) ~ x_a + lag(a, k) + lag(b, k), wide, "couple", "time", ...),
    function(k, ...) {
      bivariate_panel(
        cbind(a, b) ~ x_a + lag(a, k) + lag(b, k), wide, "couple", "time", method = "ml", initial = "exogenous", ...
      )
    }
  )
  for (fitter in fitters) {
    first <- fitter(1)
    second <- fitter(2, fixed = coef(first))
    rows <- first$panel$data[first$panel$data$couple <= 2, ]
    long_run <- function(fit) suppressMessages(event_prob(fit, ~ a & !b, NULL, "long-run", rows, "time"))$estimate
    expect_within(long_run(second), long_run(first)[-1], 1e-7)
    expect_exact_errors(fitter(2), ask(event_prob, ~ a & !b, periods = "any", newdata = rows))
  }
})

# Simulated: a binary outcome and a log wage, each moved by the last of both.
earners <- withr::with_seed(3, {
  effects <- matrix(rnorm(600), 300) %*% chol(rbind(c(0.6, 0.1), c(0.1, 0.1)))
  state <- cbind(0, rnorm(300))
  do.call(rbind, lapply(1:4, function(time) {
    x <- rnorm(300)
    error <- rnorm(300)
    state <<- cbind(
      state %*% c(0.6, 0.4) + 0.5 * x + effects[, 1] + 0.3 * error + rnorm(300) > 0,
      state %*% c(0.2, 0.5) + 0.3 * x + effects[, 2] + 0.5 * error
    )
    data.frame(id = 1:300, time, x, y = state[, 1], level = state[, 2], wage = 20 * exp(state[, 2]))
  }))
})
fit_earners <- function(formula, ...) bivariate_panel(formula, earners, "id", "time", method = "ml", ...)

test_that("a continuous lag gives the probabilities of the joint normal distribution", {
  skip_if_not_installed("mvtnorm")
  fit <- fit_earners(list(y ~ x + lag(level), level ~ x + lag(level)), initial = "exogenous")
  b <- unname(coef(fit))
  one <- earners[earners$id == 1, ]
  # The latent variables load on the two effects, and then on each period's two errors.
  covariance <- function(spread, rho) outer(spread, spread) * rbind(c(1, rho), c(rho, 1))
  shocks <- block_diagonal(c(list(covariance(b[7:8], b[9])), rep(list(covariance(c(1, b[11]), b[10])), 3)))
  last <- c(one$level[1], numeric(8))
  latent <- NULL
  for (t in 1:3) {
    both <- lapply(0:1, function(k) {
      replace(numeric(9), c(1, 2 + k, 2 + 2 * t + k), c(b[3 * k + 1] + b[3 * k + 2] * one$x[t + 1], 1, 1)) +
        b[3 * k + 3] * last
    })
    last <- both[[2]]
    latent <- rbind(latent, both[[1]], last)
  }
  above <- function(rows, cuts) {
    sigma <- unname(latent[rows, -1] %*% shocks %*% t(latent[rows, -1]))
    precise <- mvtnorm::GenzBretz(2e6, 1e-7)
    withr::with_seed(1, mvtnorm::pmvnorm(cuts, Inf, unname(latent[rows, 1]), sigma = sigma, algorithm = precise)[1])
  }
  chance <- function(...) suppressMessages(event_prob(fit, ..., newdata = one))$estimate
  expect_within(chance(~y, periods = "all"), above(c(1, 3, 5), numeric(3)), 1e-5)
  expect_within(chance(~ y & level > -0.2, periods = "all"), above(1:6, rep(c(0, -0.2), 3)), 1e-5)
  spread <- sqrt(b[8]^2 / (1 - b[6])^2 + b[11]^2 / (1 - b[6]^2))
  expected <- mean(pnorm(0.3, (b[4] + b[5] * one$x[-1]) / (1 - b[6]), spread))
  expect_within(chance(~ level < 0.3, periods = "long-run"), expected, 1e-5)
})

test_that("a continuous lag has exact errors and effects, and agrees with simulations", {
  two <- earners[earners$id <= 2 & earners$time <= 3, ]
  fits <- list(
    fit_earners(cbind(y, level) ~ x, dynamic = TRUE, initial = "exogenous", copula = "frank"),
    fit_earners(list(level ~ y + x * lag(level), y ~ x), dynamic = TRUE, effects = "none")
  )
  for (fit in fits) {
    expect_exact_errors(fit, ask(event_prob, ~ y | level > 0.5, periods = "all", newdata = two))
    expect_exact_errors(fit, ask(event_prob, ~y, periods = "long-run", newdata = two[c(1, 3), ]))
    effect <- ask(partial_effects, "x", ~y, periods = "any", newdata = two)
    expect_exact_errors(fit, effect)
    at <- function(step) suppressMessages(event_prob(fit, ~y, periods = "any", newdata = transform(two, x = x + step)))
    expect_within(effect(fit)$estimate, (at(1e-2)$estimate - at(-1e-2)$estimate) / 2e-2, 1e-4)
  }
  shares <- vapply(simulate(fit, 100, seed = 1), function(y) mean(rowSums(matrix(y[, 2] & y[, 1] > 0, 300)) == 3), 1)
  expect_within(mean(shares), event_prob(fit, ~ y & level > 0, periods = "all")$estimate, 0.35 * sd(shares))
})

test_that("a transformed outcome is followed, and a term that bends is refused", {
  logs <- fit_earners(cbind(y, log(wage / 20)) ~ x, dynamic = TRUE, effects = "none")
  levels <- fit_earners(cbind(y, level) ~ x, dynamic = TRUE, effects = "none")
  expect_equal(event_prob(logs, ~y, periods = "any"), event_prob(levels, ~y, periods = "any"), tolerance = 1e-6)
  expect_within(simulate(logs, seed = 1)$sim_1, simulate(levels, seed = 1)$sim_1, 1e-6)
  bent <- update(levels, . ~ . + I(lag(level)^2))
  expect_refusal(event_prob(bent, ~y, periods = "all"), "limit", "terms that are linear")
})
