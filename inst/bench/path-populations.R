# Exact populations of the dynamic Schmidt-Strauss model without regressors, in plain R. `truth` has the four lags,
# kappa and rho. `effects(initial)` gives the two effects' values after an initial state, and their joint `mass`.

move_chances <- function(effects, previous, truth) {
  lags <- c(previous %/% 2, previous %% 2)
  first <- effects$first + sum(lags * truth[1:2])
  second <- effects$second + truth[[5]] + sum(lags * truth[3:4])
  weights <- exp(cbind(0, second, first, first + second + truth[[6]]))
  weights / rowSums(weights)
}

# One couple for each path, and the `chance` of each.
path_population <- function(periods, truth, effects) {
  paths <- as.matrix(expand.grid(rep(list(0:3), periods)))
  chance <- apply(paths, 1, function(path) {
    own <- effects(path[1])
    moves <- lapply(2:periods, function(t) move_chances(own, path[t - 1], truth)[, path[t] + 1])
    sum(Reduce(`*`, moves, own$mass))
  })
  states <- c(t(paths))
  data <- data.frame(id = rep(seq_along(chance), each = periods), time = seq_len(periods))
  list(data = cbind(data, y1 = states %/% 2, y2 = states %% 2), chance = chance)
}

# A sample of paths with their counts gives the same fit as one of couples, in less time.
fit_paths <- function(population, couples, ...) {
  data <- population$data
  data$count <- stats::rmultinom(1, couples, population$chance)[data$id]
  schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", "time", dynamic = TRUE, frequency = "count", ...)
}

# The 16 transitions, and then the effects of each outcome on the other and of each lag on each outcome.
population_averages <- function(periods, truth, effects) {
  Reduce(`+`, lapply(0:3, function(initial) {
    own <- effects(initial)
    moves <- lapply(0:3, move_chances, effects = own, truth = truth)
    works <- function(from) cbind(moves[[from + 1]] %*% c(0, 0, 1, 1), moves[[from + 1]] %*% c(0, 1, 0, 1))
    masses <- outer(own$mass, 0:3 == initial)
    total <- 0
    for (t in 2:periods) {
      for (from in 0:3) {
        p <- moves[[from + 1]]
        partners <- cbind(
          p[, 4] / (p[, 3] + p[, 4]) - p[, 2] / (p[, 1] + p[, 2]),
          p[, 4] / (p[, 2] + p[, 4]) - p[, 3] / (p[, 1] + p[, 3])
        )
        lags <- cbind(works(2 + from %% 2) - works(from %% 2), works(from - from %% 2 + 1) - works(from - from %% 2))
        total <- total + colSums(masses[, from + 1] * cbind(partners, lags)) / (periods - 1)
      }
      masses <- Reduce(`+`, lapply(1:4, function(from) masses[, from] * moves[[from]]))
    }
    c(colSums(own$mass * do.call(cbind, moves)), total)
  }))
}
