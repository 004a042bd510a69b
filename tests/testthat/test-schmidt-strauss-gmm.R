test_that("each estimator recovers the reference populations", {
  truth <- read_reference("ss-truth.csv")
  expect_within(truth$value, ss_truth[c(1:4, 6, 5)], 0)
  restricted <- read_reference("ss-population-restricted.csv")
  fit <- function(data, ...) ss_dynamic(data, weights = "weight", ...)
  expect_truth(fit(restricted, effects = "shared", method = "conditional"), ss_truth[1:5])
  for (method in c("two-step", "gmm", "auto")) expect_truth(
    fit(restricted, effects = "shared", method = method), ss_truth
  )
  expect_truth(fit(restricted, effects = "shared", start = ss_truth / 2), ss_truth)
  expect_truth(fit(restricted, effects = "fixed"), ss_truth[1:4])
  unrestricted <- fit(read_reference("ss-population-unrestricted.csv"), effects = "fixed")
  expect_truth(unrestricted, ss_truth[1:4])
  expect_named(coef(unrestricted), names(ss_truth)[1:4])
  expect_output(print(summary(unrestricted)), "is not identified")
})

test_that("five periods identify rho under either kind of effects", {
  free <- ss_population(4, ss_free_points)
  expect_truth(ss_dynamic(free, effects = "fixed", method = "conditional", weights = "weight"), ss_truth[1:4])
  fit <- ss_dynamic(free, effects = "fixed", weights = "weight")
  expect_truth(fit, ss_truth[-5])
  expect_within(j_test(fit)$statistic, 0, 1e-8)
  expect_equal(j_test(fit)$parameter, c(df = 4 * 180 - 5))
  shared <- ss_population(4, ss_shared_points())
  for (method in c("two-step", "gmm")) {
    expect_truth(ss_dynamic(shared, effects = "shared", method = method, weights = "weight"), ss_truth)
  }
})

test_that("the moments hold for effects far beyond their nodes", {
  points <- function(initial) cbind(c(-16, -7, -0.5, 6, 15), c(-16, -7, -0.5, 6, 15) + 0.5, 0.2)
  expect_truth(ss_dynamic(ss_population(3, points), effects = "shared", weights = "weight"), ss_truth)
  points <- function(initial) cbind(c(-16, 14, -0.5, 6, -1), c(0, -13, -0.5, 7, 12), 0.2)
  expect_truth(ss_dynamic(ss_population(4, points), effects = "fixed", weights = "weight"), ss_truth[-5])
})

test_that("equal partners, where the rank of the moments drops, are recovered", {
  truth <- stats::setNames(c(2, -1, -1, 2, 0, 0.9), names(ss_truth))
  data <- ss_population(3, ss_shared_points(0), truth[1:4])
  expect_truth(ss_dynamic(data, effects = "shared", weights = "weight"), truth)
})

test_that("time-varying regressors are recovered when the effects depend on them", {
  slopes <- c(y1_x = 0.6, y2_x = -0.4)
  x <- list(c(-1, 0.5, 1, 0), c(1, 1, -0.5, 2), c(0, 0, 0, 0))
  fit <- function(periods, points, effects) {
    parts <- lapply(1:3, function(k) ss_population(periods, points(k), x = x[[k]][1:periods], slopes = slopes))
    ss_dynamic(do.call(ss_bind, parts), cbind(y1, y2) ~ x, effects = effects, weights = "weight")
  }
  shared <- fit(3, function(k) ss_shared_points(shift = k / 2 - 1), "shared")
  expect_truth(shared, c(ss_truth, slopes))
  expect_within(j_test(shared)$statistic, 0, 1e-8)
  expect_truth(fit(4, function(k) ss_free_points, "fixed"), c(ss_truth[-5], slopes))
  short <- fit(3, function(k) ss_free_points, "fixed")
  expect_truth(short, c(ss_truth[1:4], slopes))
  expect_false("(rho)" %in% names(coef(short)))
})

test_that("the lags, kappa and rho may depend on a time-constant covariate", {
  change <- c(0.3, -0.2, 0.4, -0.5)
  groups <- function(rho) {
    ss_bind(
      ss_population(3, ss_shared_points(), z = 0),
      ss_population(3, ss_shared_points(-0.2, 0.7), ss_truth[1:4] + change, rho = rho, z = 1)
    )
  }
  truth <- c(
    ss_truth[1:4], stats::setNames(change, paste0(names(ss_truth)[1:4], ":z")),
    `(kappa)_(Intercept)` = 0.5, `(kappa)_z` = -0.7
  )
  fit <- function(data, ...) ss_dynamic(data, effects = "shared", lags = ~z, kappa = ~z, weights = "weight", ...)
  expect_truth(fit(groups(0.2), method = "conditional"), truth)
  expect_truth(fit(groups(0.9), method = "two-step"), c(truth, ss_truth[6]))
  expect_truth(fit(groups(0.2), dependence = ~z), c(truth, `(rho)_(Intercept)` = 0.9, `(rho)_z` = -0.7))
})

test_that("a unit's influence is the derivative of the estimate in its weight", {
  # In a population the two agree exactly, so this checks each Jacobian and the first step's share.
  check <- function(data, formula, ...) {
    fit <- ss_dynamic(data, formula, weights = "weight", ...)
    unit <- which.max(abs(fit$working$scores[, ncol(fit$working$scores)]) * fit$panel$weights)
    moved <- function(by) {
      fit$resample <- replace(rep(1, length(fit$panel$weights)), unit, 1 + by)
      coef(estimate_fit(fit, coef(fit)))
    }
    influence <- with(fit$working, basis %*% bread %*% scores[unit, ]) * fit$panel$weights[unit]
    expect_within((moved(1e-3) - moved(-1e-3)) / 2e-3, influence, 2e-3 * max(abs(influence)))
  }
  for (method in c("two-step", "gmm")) {
    check(ss_population(3, ss_shared_points()), cbind(y1, y2) ~ 1, effects = "shared", method = method)
    check(ss_population(4, ss_shared_points()), cbind(y1, y2) ~ 1, effects = "shared", method = method)
  }
  check(ss_population(4, ss_free_points), cbind(y1, y2) ~ 1, effects = "fixed")
  check(ss_population(3, ss_shared_points(), x = c(-1, 1, 0), slopes = c(1, -1)), cbind(y1, y2) ~ x, effects = "shared")
})

test_that("the J test accepts the model and rejects a wrong one", {
  test <- j_test(ss_dynamic(ss_sample(20000, 4, 1), effects = "shared"))
  expect_equal(test$parameter, c(df = 174))
  expect_gt(test$p.value, 0.01)
  free <- transform(ss_population(3, ss_free_points), count = round(5000 * weight))
  wrong <- whether_right_or_not(suppressMessages(ss_dynamic(free, effects = "shared", frequency = "count")))
  expect_lt(j_test(wrong)$p.value, 1e-6)
  expect_refusal(j_test(ss_dynamic(ss_sample(200, 4, 1))), "unsupported")
})

test_that("the influence bootstrap agrees with the analytic errors", {
  data <- transform(ss_population(3, ss_shared_points()), count = round(1e5 * weight))
  fit <- ss_dynamic(data, effects = "shared", method = "two-step", frequency = "count")
  draws <- withr::with_seed(1, influence_bootstrap(fit, R = 400))
  expect_within(draws$std.error / c(sqrt(diag(vcov(fit))), fit$odds_ratio[["std.error"]]), 1, 0.12)
  expect_within(independence_test(fit)$statistic, ((fit$odds_ratio[[1]] - 1) / fit$odds_ratio[[2]])^2, 1e-6)
  expect_within(independence_test(fit, vcov = draws)$statistic, ((draws$estimate[7] - 1) / draws$std.error[7])^2, 1e-6)
  expect_true(is.na(logLik(fit)))
  expect_refusal(confint(fit, method = "profile"), "unsupported")
  expect_refusal(influence_bootstrap(update(fit, method = "gmm")), "unsupported")
})

test_that("an odds ratio that is not positive is reported, and can be tested", {
  # A signed population, which is what a small sample can look like.
  data <- ss_population(3, ss_shared_points(), rho = -6)
  states <- matrix(2 * data$y1 + data$y2, 4)
  data$weight <- data$weight * rep(1 + (colSums(states[-1, ] == 3) == 0 & states[2, ] == 1), each = 4)
  expect_warning(
    fit <- ss_dynamic(data, effects = "shared", method = "two-step", weights = "weight"),
    "not positive",
    class = "jointpanel_warning_boundary"
  )
  expect_identical(coef(fit)[["(rho)"]], -Inf)
  expect_lt(fit$odds_ratio[["estimate"]], 0)
  expect_true(all(is.na(confint(fit)["(rho)", ])) && all(is.finite(confint(fit)[1:5, ])))
  expect_within(independence_test(fit)$statistic, ((fit$odds_ratio[[1]] - 1) / fit$odds_ratio[[2]])^2, 1e-6)
  expect_output(print(summary(fit)), "not positive")
})

test_that("count_moments() gives the twelve cells of Table 9", {
  table_9 <- rbind(
    c(24, 21, 0, 180, 136, 4, 900, 534, 16), c(45, 42, 6, 229, 185, 18, 989, 623, 36),
    c(4, 4, 0, 120, 120, 64, 780, 780, 256), c(45, 45, 16, 229, 229, 48, 989, 989, 96)
  )
  counts <- Map(function(effects, covariates) sapply(3:5, count_moments, effects, covariates),
    c("fixed", "shared"), rep(c(FALSE, TRUE), each = 2)
  )
  expect_within(unlist(counts), t(table_9), 0)
  expect_named(count_moments(1), c("total", "parameters", "rho"))
  expect_refusal(count_moments(30), "limit", "at most 6")
  expect_refusal(count_moments(2.5), "argument")
})

test_that("the twelve Spanish months go through every dynamic estimator", {
  spain <- read_survey("spain-silc-2012-couples-monthly.csv.gz")
  methods <- list(
    none = "auto", random = "auto", bivariate = "auto", fixed = c("conditional", "gmm"),
    shared = c("conditional", "two-step", "gmm")
  )
  for (effects in names(methods)) {
    for (method in methods[[effects]]) {
      fit <- suppressWarnings(classes = "jointpanel_warning", suppressMessages(
        schmidt_strauss(cbind(emp_f, emp_m) ~ 1, spain, "couple", "month", TRUE, effects, method = method)
      ))
      expect_true(fit$converged && all(is.finite(vcov(fit))))
      expect_identical(nobs(fit), 5210L * 11L)
    }
  }
})

test_that("the Jacobian that guides the search is that of the sample's moments", {
  data <- ss_sample(150, 4, 3, slopes = c(0.6, -0.4))
  for (effects in c("shared", "fixed")) {
    fit <- current_fit(suppressWarnings(ss_dynamic(data, cbind(y1, y2) ~ x, effects = effects)))
    types <- unit_types(fit)
    blocks <- working_blocks(fit, fit$working$basis)
    job <- c(ss_job(fit), types$windows, list(blocks = blocks, weights = types$weights, scores = FALSE))
    at <- function(u, order) {
      request <- list(parameters = u, kind = "moments", order = order, observed = order > 1, by_unit = FALSE)
      call_rust(rust_ss_evaluate, job, request)$totals
    }
    u <- to_working(fit$working, coef(fit))
    differences <- apply(diag(1e-4, length(u)), 2, function(h) at(u + h, 1)$gradient - at(u - h, 1)$gradient) / 2e-4
    # It leaves out that the ridge moves with the lengths of the table's columns.
    expect_within(solve(differences, at(u, 2)$hessian), diag(length(u)), 0.02)
  }
})

test_that("a J statistic beyond all draws gets the order of magnitude of a heavy tail", {
  # These are the quantiles of a Pareto distribution, whose chance of exceeding 300 is 1 / 300^2.
  test <- with_p_value(list(statistic = 300, df = 10, draws = (1:999 / 1000)^-0.5), list())
  expect_within(log10(test$p.value), log10(1 / 300^2), 0.5)
})
