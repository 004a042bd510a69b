expect_matches_vgam <- function(fit, formula, data) {
  control <- VGAM::vglm.control(epsilon = 1e-12)
  peer <- VGAM::vglm(formula, VGAM::loglinb2(zero = "u12"), data, control = control)
  names <- sub("^(.*):1$", paste0(names(fit$outcomes)[1], "_\\1"), names(VGAM::coef(peer)))
  names <- sub(".*:3$", "(rho)", sub("^(.*):2$", paste0(names(fit$outcomes)[2], "_\\1"), names))
  expect_within(coef(fit)[names], VGAM::coef(peer), 1e-7)
  expect_within(sqrt(diag(vcov(fit, "model")))[names] / sqrt(diag(VGAM::vcov(peer))), 1, 1e-5)
  expect_within(logLik(fit), VGAM::logLik(peer), 1e-6)
  expect_within(predict(fit, type = "joint"), VGAM::fitted(peer), 1e-7)
}

test_that("the static model agrees with VGAM on simulated and survey data", {
  skip_if_not_installed("VGAM")
  check <- function(formula, data, ...) expect_matches_vgam(schmidt_strauss(formula, data, ...), formula, data)
  check(cbind(y1, y2) ~ x + z, ss_sample(300, 3, 1, c(0.5, -0.5)))
  spain <- read_survey("spain-silc-2012-couples-monthly.csv.gz")
  check(cbind(emp_f, emp_m) ~ age_f + age_m + married, spain[spain$month == 6, ])
  check(cbind(union, married) ~ educ + exper + black, read_survey("nlsy-young-men.csv"), id = "id")
  check(cbind(works, inschool) ~ age + black + pov + mother, read_survey("nlsy-teenage-women.csv"), id = "id")
})

test_that("a large sample with a rare regressor is the two logits when rho is zero", {
  data <- transform(ss_sample(6000, 4, 9, c(0.5, -0.5)), rare = id <= 10)
  fit <- schmidt_strauss(cbind(y1, y2) ~ poly(x, 2) + rare, data, "id", fixed = c(`(rho)` = 0))
  peers <- lapply(c(y1 ~ poly(x, 2) + rare, y2 ~ poly(x, 2) + rare), glm, family = binomial(), data = data)
  expect_within(coef(fit), c(sapply(peers, coef), 0), 1e-5)
  expect_within(predict(fit, data[1:3, ]), sapply(peers, fitted)[1:3, ], 1e-7)
  expect_equal(terms(fit, "y2"), terms(peers[[2]]), ignore_formula_env = TRUE)
})

test_that("the pooled dynamic model is a multinomial logit, with errors clustered by unit", {
  data <- ss_sample(200, 4, 2, c(0.5, -0.5))
  fit <- ss_dynamic(data, list(y1 ~ x, y2 ~ z + offset(x)), dependence = ~z)
  rows <- which(data$time > 1)
  each <- data[rep(rows, each = 4), ]
  before <- data[rep(rows - 1, each = 4), ]
  c1 <- rep(c(0, 0, 1, 1), length(rows))
  c2 <- rep(0:1, 2 * length(rows))
  design <- cbind(
    c1 * cbind(1, each$x, before$y1, before$y2), c2 * cbind(1, each$z, before$y1, before$y2), c1 * c2 * cbind(1, each$z)
  )
  chosen <- as.numeric(each$y1 == c1 & each$y2 == c2)
  case <- rep(rows, each = 4)
  # Poisson regression with an intercept for each case has the multinomial likelihood.
  peer <- glm.fit(cbind(design, outer(case, rows, `==`)), chosen, offset = c2 * each$x, family = poisson())
  expect_within(coef(fit), peer$coefficients[1:10], 1e-6)
  scores <- rowsum(design * (chosen - peer$fitted.values), each$id)
  bread <- vcov(fit, "model")
  expect_within(vcov(fit), bread %*% crossprod(scores) %*% bread, 1e-6)
  expect_identical(nobs(fit), 600L)
})

# Lists each unit's conditioning set, and gives it to survival::clogit().
expect_matches_clogit <- function(fit, data, statistic, features) {
  sets <- lapply(split(data, data$id), function(unit) {
    states <- 2 * unit$y1 + unit$y2
    paths <- if (fit$dynamic) cbind(states[1], ss_paths(nrow(unit) - 1)) else ss_paths(nrow(unit))
    paths <- paths[colSums(rbind(apply(paths, 1, statistic)) != statistic(states)) == 0, , drop = FALSE]
    x <- t(apply(paths, 1, function(path) features(path %/% 2, path %% 2, unit)))
    cbind(unit$id[1], colSums(t(paths) != states) == 0, x)
  })
  sets <- do.call(rbind, sets)
  home <- list2env(list(sets = sets), parent = asNamespace("survival"))
  peer <- eval(quote(clogit(sets[, 2] ~ sets[, -(1:2)] + strata(sets[, 1]), eps = 1e-11)), home)
  expect_within(coef(fit), coef(peer), 1e-6)
  expect_within(vcov(fit), vcov(peer), 1e-5)
  expect_within(logLik(fit), peer$loglik[2], 1e-7)
}

test_that("static conditional likelihoods agree with clogit on the listed sets", {
  skip_if_not_installed("survival")
  data <- ss_sample(150, 4, 3, c(0.5, -0.5), numeric(4))[-seq(1, 600, 7), ]
  totals <- function(path) c(sum(path %/% 2), sum(path %% 2))
  fit <- schmidt_strauss(cbind(y1, y2) ~ x, data, "id", effects = "fixed", dependence = ~ 0 + factor(time))
  expect_matches_clogit(fit, data, totals, function(y1, y2, unit) {
    c(sum(y1 * unit$x), sum(y2 * unit$x), colSums(y1 * y2 * outer(unit$time, 1:4, `==`)))
  })
  fit <- schmidt_strauss(cbind(y1, y2) ~ x, data, "id", effects = "shared")
  expect_matches_clogit(fit, data, function(path) sum(totals(path)), function(y1, y2, unit) {
    c(sum(y1 * unit$x), sum(y2 * unit$x), sum(y2), sum(y1 * y2))
  })
})

test_that("dynamic conditional likelihoods agree with clogit on unbalanced spells", {
  skip_if_not_installed("survival")
  data <- ss_sample(200, 6, 4)
  data <- data[data$time <= 4 + data$id %% 2 + (data$id %% 5 == 0), ]
  visits <- function(path) tabulate(path[-c(1, length(path))] + 1, 4)
  lags <- function(y1, y2) c(crossprod(cbind(y1, y2)[-length(y1), ], cbind(y1, y2)[-1, ]))
  fit <- ss_dynamic(data, effects = "fixed", method = "conditional")
  expect_matches_clogit(fit, data, function(path) c(visits(path), path[length(path)]), function(y1, y2, unit) {
    lags(y1, y2)
  })
  fit <- ss_dynamic(data, effects = "shared", method = "conditional", lags = ~z, kappa = ~z)
  last_sum <- function(path) c(0, 1, 1, 2)[path[length(path)] + 1]
  expect_matches_clogit(fit, data, function(path) c(visits(path), last_sum(path)), function(y1, y2, unit) {
    c(outer(c(1, unit$z[1]), c(lags(y1, y2), sum(y2))))
  })
})

test_that("conditional likelihoods serve 24 periods", {
  data <- ss_sample(400, 25, 5)
  for (effects in c("fixed", "shared")) {
    fit <- ss_dynamic(data, effects = effects, method = "conditional")
    expect_within(coef(fit), ss_truth[names(coef(fit))], 3.5 * sqrt(diag(vcov(fit))))
  }
  fit <- schmidt_strauss(cbind(y1, y2) ~ x, ss_sample(200, 25, 6, c(0.5, -0.5), numeric(4)), "id",
    effects = "fixed", subset = time > 1
  )
  expect_within(coef(fit), c(0.5, -0.5, 0.9), 3.5 * sqrt(diag(vcov(fit))))
})

test_that("static fixed effects recover an exact two-period population with a rho for each period", {
  data <- ss_population(2, ss_free_points, numeric(4), rho = c(0.9, -0.4), x = c(0, 1), slopes = c(0.6, -0.3))
  fit <- schmidt_strauss(cbind(y1, y2) ~ x, data[data$time > 0, ], "id",
    effects = "fixed", dependence = ~ 0 + factor(time), weights = "weight"
  )
  expect_within(coef(fit), c(0.6, -0.3, 0.9, -0.4), 1e-7)
})

test_that("every likelihood has exact derivatives", {
  data <- ss_sample(40, 5, 7, c(0.5, -0.5))[-c(3, 20, 51), ]
  for (effects in c("none", "fixed", "shared", "random", "bivariate")) {
    for (dynamic in c(FALSE, TRUE)) {
      conditional <- dynamic && effects %in% c("fixed", "shared")
      fit <- suppressWarnings(schmidt_strauss(
        if (conditional) cbind(y1, y2) ~ 1 else list(y1 ~ x, y2 ~ x + time), data, "id", "time", dynamic, effects,
        dependence = if (conditional) ~1 else ~x, method = if (conditional) "conditional" else "auto",
        lags = if (dynamic) ~z else ~1, control = jointpanel_control(maxit = 0)
      ))
      expect_exact_derivatives(fit, coef(fit) + 0.4 * sin(seq_along(coef(fit))))
    }
  }
})

test_that("random effects reproduce Table 12 of the paper", {
  z <- seq(-7, 7, 0.25)
  tails <- diff(pnorm(c(-Inf, -1.5, -0.5, 0.5, 1.5, Inf)))
  far <- sqrt((1 - 2 * tails[2]) / (2 * tails[1]))
  laws <- list(
    function(y1, y2) cbind(y1 + y2 - 1 + z, dnorm(z) / sum(dnorm(z))),
    function(y1, y2) cbind(c(-far, -1, 0, 1, far), tails),
    function(y1, y2) cbind(c(3, -1), c(0.25, 0.75)),
    function(y1, y2) cbind(c(-1, 1) * sqrt(2 + 2 * y1), 0.5),
    function(y1, y2) cbind(c(-1, 1) * sqrt(5 * y1), 0.5)
  )
  printed <- rbind(
    c(2.50, -1.50, -1.50, 2.50, 1.00, 2.00), c(2.51, -1.50, -1.52, 2.49, 0.99, 2.02),
    c(2.66, -1.73, -1.61, 2.42, 0.95, 2.08), c(2.68, -1.62, -1.92, 2.44, 1.00, 2.39),
    c(2.64, -1.29, -1.91, 2.63, 1.27, 2.53)
  )
  for (row in 1:5) {
    points <- function(initial) {
      law <- laws[[row]](initial %/% 2, initial %% 2)
      cbind(law[, 1], law[, 1] + 2, law[, 2])
    }
    fit <- ss_dynamic(ss_population(3, points, printed[1, 1:4], rho = 1), effects = "random", weights = "weight")
    expect_truth(fit, stats::setNames(printed[row, ], names(ss_truth)[c(1:4, 6, 5)]), if (row == 1) 1e-5 else 0.01)
  }
})

test_that("two large correlated effects recover an exact population with a regressor", {
  z <- as.matrix(expand.grid(seq(-6, 6, 0.25), seq(-6, 6, 0.4)))
  z <- z[rowSums(z^2) < 38, ]
  points <- function(initial) {
    mass <- exp(-rowSums(z^2) / 2)
    cbind(-1 + initial %/% 2 + 2.5 * z[, 1], 0.3 + 1.5 * (-0.6 * z[, 1] + 0.8 * z[, 2]), mass / sum(mass))
  }
  data <- ss_population(3, points, x = c(-1, 1, 0), slopes = c(0.6, -0.3))
  truth <- c(
    ss_truth[-5],
    y1_x = 0.6, y2_x = -0.3, `y1_(Intercept)` = -1, `y1_initial(y1)` = 1, `y2_(Intercept)` = 0.3,
    `(sigma)_y1` = 2.5, `(sigma)_y2` = 1.5, `(rho_effects)` = -0.6
  )
  expect_truth(ss_dynamic(data, cbind(y1, y2) ~ x, effects = "bivariate", weights = "weight"), truth)
})

test_that("a large effect over many periods is integrated as integrate() does", {
  data <- ss_sample(6, 13, 8)
  data[data$id == 1, c("y1", "y2")] <- 1
  held <- c(`(alpha)_(Intercept)` = -1, `(kappa)` = 0.5, `(rho)` = 0.9, `(sigma)` = 8)
  fit <- schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", effects = "random", fixed = held)
  moment <- function(unit, power) {
    density <- Vectorize(function(alpha) {
      ss_path_chances(rbind(2 * unit$y1 + unit$y2), 0, alpha - 1, alpha - 0.5, 0.9, numeric(4)) * dnorm(alpha, sd = 8)
    })
    piece <- function(from) {
      integrate(function(a) a^power * density(a), from, from + 10, rel.tol = 1e-10, abs.tol = 1e-22)$value
    }
    sum(vapply(seq(-70, 60, 10), piece, 1))
  }
  exact <- sapply(0:2, function(power) vapply(split(data, data$id), moment, 1, power))
  expect_within(fit$unit_loglik, log(exact[, 1]), 1e-7)
  expect_within(ranef(fit)$estimate, exact[, 2] / exact[, 1], 1e-5)
  expect_within(ranef(fit)$std.error^2, exact[, 3] / exact[, 1] - (exact[, 2] / exact[, 1])^2, 1e-4)
})
