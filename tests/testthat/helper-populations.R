# Exact populations of the Schmidt-Strauss model, in plain R: every path of every type of unit, with its probability.

population_truth <- c(
  y1_x = 0.6, `y1_lag(y1)` = 1.8, `y1_lag(y2)` = -0.7, y2_x = -0.4, `y2_lag(y1)` = -1.1, `y2_lag(y2)` = 1.4,
  `(kappa)` = 0.5, `(rho)` = 0.9
)

# The probabilities of the four states, with a row for each of `effects`, which has two columns.
state_chances <- function(effects, x, previous, b) {
  lags <- c(previous %/% 2, previous %% 2)
  first <- effects[, 1] + b[[1]] * x + sum(b[2:3] * lags)
  second <- effects[, 2] + b[[7]] + b[[4]] * x + sum(b[5:6] * lags)
  exponents <- cbind(0, second, first, first + second + b[[8]])
  weights <- exp(exponents - apply(exponents, 1, max))
  weights / rowSums(weights)
}

# A type has its regressor `x` in each modelled period, its `initial` state, and equally likely `effects`. `mean_of()`
# averages a function of a row's `state_chances()` arguments over the population's modelled rows.
exact_population <- function(types, b = population_truth, dynamic = TRUE) {
  if (!dynamic) b[c(2:3, 5:6)] <- 0
  units <- list()
  for (k in seq_along(types)) {
    type <- types[[k]]
    paths <- as.matrix(expand.grid(rep(list(0:3), length(type$x))))
    for (i in seq_len(nrow(paths))) {
      states <- c(type$initial, paths[i, ])
      steps <- lapply(
        seq_along(type$x), function(t) state_chances(type$effects, type$x[t], states[t], b)[, states[t + 1] + 1]
      )
      units[[length(units) + 1]] <- c(
        type, list(type = k, states = states, chances = Reduce(`*`, steps) / nrow(type$effects))
      )
    }
  }
  rows <- function(unit, id) {
    kept <- seq_along(unit$states) > !dynamic
    list(
      id = id + 0 * which(kept), time = which(kept), type = unit$type + 0 * which(kept), x = c(0, unit$x)[kept],
      y1 = unit$states[kept] %/% 2, y2 = unit$states[kept] %% 2, weight = sum(unit$chances) + 0 * which(kept)
    )
  }
  mean_of <- function(quantity, keep = function(type, time) TRUE) {
    sums <- rowSums(vapply(units, function(unit) {
      periods <- Filter(function(t) keep(unit$type, t + 1), seq_along(unit$x))
      values <- vapply(periods, function(t) {
        sum(unit$chances * quantity(function(x = unit$x[t], previous = unit$states[t]) {
          state_chances(unit$effects, x, previous, b)
        }, unit$x[t], unit$states[t]))
      }, 1)
      c(sum(values), length(periods) * sum(unit$chances))
    }, c(1, 1)))
    sums[1] / sums[2]
  }
  list(data = as.data.frame(data.table::rbindlist(Map(rows, units, seq_along(units)))), mean_of = mean_of)
}

first_works <- function(chances) chances[, 3] + chances[, 4]

# The effects on the first outcome: of x, of the second outcome, and of its lag.
true_effects <- function(population, dynamic = TRUE, ...) {
  quantities <- list(
    function(at, x, previous) (first_works(at(x + 1e-4)) - first_works(at(x - 1e-4))) / 2e-4,
    function(at, ...) at()[, 4] / (at()[, 2] + at()[, 4]) - at()[, 3] / (at()[, 1] + at()[, 3]),
    function(at, x, previous) first_works(at(x, previous %/% 2 * 2 + 1)) - first_works(at(x, previous %/% 2 * 2))
  )
  vapply(quantities[seq_len(2 + dynamic)], population$mean_of, 1, ...)
}

fit_population <- function(population, effects, dynamic = TRUE, formula = cbind(y1, y2) ~ x, b = population_truth) {
  b <- b[(dynamic | !grepl("lag", names(b))) & (effects == "shared" | names(b) != "(kappa)")]
  if (identical(formula[[3]], 1)) b <- b[!endsWith(names(b), "_x")]
  schmidt_strauss(formula, population$data, "id", "time", dynamic, effects, weights = "weight", fixed = b)
}
