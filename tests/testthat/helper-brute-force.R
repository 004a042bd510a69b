# Likelihoods by plain sums over a product grid, written from the definitions and sharing no code
# with the package. `masses` is an array with a dimension for each member.
scores <- seq(-6.4, 6.4, by = 0.16)

normal_masses <- function(correlation, nodes = scores) {
  points <- as.matrix(expand.grid(rep(list(nodes), ncol(correlation))))
  density <- exp(-rowSums((points %*% solve(correlation)) * points) / 2)
  array(density / sum(density), rep(length(nodes), ncol(correlation)))
}

# From a bivariate copula density.
pair_masses <- function(density) outer(pnorm(scores), pnorm(scores), density) * tcrossprod(dnorm(scores) * 0.16)

exchangeable <- function(rho, size = 2) rho + diag(1 - rho, size)

# The probability of `y` in one cluster of `panel`, whose `member` indexes `masses` and `sigma`.
brute_probability <- function(panel, y, masses, sigma = 2, effects = scores) {
  sigma <- rep_len(sigma, length(dim(masses)))
  index <- 0.4 + 0.9 * panel$x - 0.7 * panel$w
  members <- lapply(seq_along(sigma), function(member) {
    own <- panel$member == member
    vapply(effects, function(effect) prod(dbinom(y[own], 1, plogis(index[own] + sigma[member] * effect))), 1)
  })
  sum(masses * Reduce(outer, members))
}

brute_loglik <- function(panel, masses, ...) {
  sum(vapply(split(panel, panel$cluster), function(one) log(brute_probability(one, one$y, masses, ...)), 1))
}

# Every path of outcomes of one balanced cluster, as arrays of period by member, with its probability.
all_paths <- function(panel, masses) {
  paths <- as.matrix(expand.grid(rep(list(0:1), nrow(panel))))
  shape <- function(y) tapply(y == 1, panel[c("time", "member")], identity)
  list(
    outcomes = apply(paths, 1, shape, simplify = FALSE),
    chance = apply(paths, 1, brute_probability, panel = panel, masses = masses)
  )
}
