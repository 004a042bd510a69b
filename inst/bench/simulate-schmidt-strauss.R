# Simulated couples from the dynamic model with a shared effect. The parameters are those that Honoré et
# al. (2023) estimate for all couples in Tables 8, 10 and 11, and the initial shares those of Table 2.
couple_truth <- c(
  `y1_lag(y1)` = 2.385, `y1_lag(y2)` = -1.511, `y2_lag(y1)` = -1.538, `y2_lag(y2)` = 2.263,
  `(kappa)` = 0.855, `(rho)` = 1.26
)

draw_state <- function(first, second, rho) {
  draw <- stats::runif(length(first)) * (1 + exp(first) + exp(second) + exp(first + second + rho))
  (draw > 1) + (draw > 1 + exp(second)) + (draw > 1 + exp(second) + exp(first))
}

simulate_couples <- function(couples, periods = 4, truth = couple_truth) {
  states <- matrix(sample(0:3, couples, TRUE, c(0.087, 0.260, 0.076, 0.578)), periods, couples, byrow = TRUE)
  effect <- c(-2, -1.1, -1, 1)[states[1, ] + 1] + stats::rnorm(couples)
  for (t in 2:periods) {
    lags <- cbind(states[t - 1, ] %/% 2L, states[t - 1, ] %% 2L)
    states[t, ] <- draw_state(effect + lags %*% truth[1:2], effect + truth[5] + lags %*% truth[3:4], truth[6])
  }
  data.frame(
    id = rep(seq_len(couples), each = periods), time = seq_len(periods), y1 = c(states) %/% 2L, y2 = c(states) %% 2L
  )
}
