# The Schmidt-Strauss model written out path by path, apart from the package's code.

ss_truth <- c(
  `y1_lag(y1)` = 1.8, `y1_lag(y2)` = -0.7, `y2_lag(y1)` = -1.1, `y2_lag(y2)` = 1.4, `(kappa)` = 0.5, `(rho)` = 0.9
)

ss_cells <- function(first, second, rho) {
  weights <- cbind(1, exp(second), exp(first), exp(first + second + rho))
  weights / rowSums(weights)
}

ss_paths <- function(periods) unname(as.matrix(expand.grid(rep(list(0:3), periods))))

# The probability of each row of `paths`. `first`, `second` and `rho` have a value for each period.
ss_path_chances <- function(paths, initial, first, second, rho, lags) {
  index <- cbind(rep_len(first, ncol(paths)), second, rho)
  from <- rep(initial, nrow(paths))
  chance <- 1
  for (t in seq_len(ncol(paths))) {
    cells <- ss_cells(
      index[t, 1] + lags[1] * (from %/% 2) + lags[2] * (from %% 2),
      index[t, 2] + lags[3] * (from %/% 2) + lags[4] * (from %% 2), index[t, 3]
    )
    chance <- chance * cells[cbind(seq_along(from), paths[, t] + 1)]
    from <- paths[, t]
  }
  chance
}

# An exact population: every initial state and path, with its probability as `weight`. `effects(initial)`
# has a row for each point: the two effects and its mass. `x` has a value for each period after the first.
ss_population <- function(periods, effects, lags = ss_truth[1:4], rho = 0.9, x = numeric(periods), slopes = c(0, 0),
                          ...) {
  paths <- ss_paths(periods)
  weight <- sapply(0:3, function(initial) {
    rowSums(apply(effects(initial), 1, function(point) {
      point[3] * ss_path_chances(paths, initial, point[1] + slopes[1] * x, point[2] + slopes[2] * x, rho, lags)
    }))
  })
  states <- c(t(cbind(rep(0:3, each = nrow(paths)), paths[rep(seq_len(nrow(paths)), 4), ])))
  data.frame(
    id = rep(seq_along(weight), each = periods + 1), time = 0:periods, y1 = states %/% 2, y2 = states %% 2,
    x = c(0, x), weight = rep(c(weight), each = periods + 1), ...
  )
}

ss_shared_points <- function(kappa = 0.5, shift = 0) {
  function(initial) {
    alpha <- c(-2.2, -0.6, 1.1) + 0.3 * initial + shift
    cbind(alpha, alpha + kappa, c(0.3, 0.5, 0.2))
  }
}

ss_free_points <- function(initial) cbind(c(-2, -0.5, 1) + 0.3 * initial, c(0.4, -1.7, -0.2), c(0.3, 0.5, 0.2))

ss_bind <- function(...) {
  parts <- list(...)
  do.call(rbind, Map(function(part, k) replace(part, "id", list(part$id + 1e5 * k)), parts, seq_along(parts)))
}

# A simulated panel with a shared effect, a regressor `x` that varies over time and one, `z`, that does not.
ss_sample <- function(units, periods, seed, slopes = c(0, 0), lags = ss_truth[1:4], rho = 0.9) {
  withr::local_seed(seed)
  effect <- stats::rnorm(units, -0.8)
  x <- matrix(stats::rnorm(units * periods), periods)
  states <- matrix(sample(0:3, units, TRUE), periods, units, byrow = TRUE)
  for (t in seq_len(periods)[-1]) {
    y1 <- states[t - 1, ] %/% 2
    y2 <- states[t - 1, ] %% 2
    cells <- ss_cells(
      effect + slopes[1] * x[t, ] + lags[1] * y1 + lags[2] * y2,
      effect + 0.5 + slopes[2] * x[t, ] + lags[3] * y1 + lags[4] * y2, rho
    )
    states[t, ] <- rowSums(stats::runif(units) > cells %*% upper.tri(diag(4), diag = TRUE)[, 1:3])
  }
  data.frame(
    id = rep(seq_len(units), each = periods), time = seq_len(periods), y1 = c(states) %/% 2, y2 = c(states) %% 2,
    x = c(x), z = rep(stats::rbinom(units, 1, 0.5), each = periods)
  )
}

ss_dynamic <- function(data, formula = cbind(y1, y2) ~ 1, ...) {
  schmidt_strauss(formula, data, "id", "time", dynamic = TRUE, ...)
}

expect_truth <- function(fit, truth, tolerance = 1e-5) {
  expect_true(fit$converged)
  expect_within(coef(fit)[names(truth)], truth, tolerance)
}
