# Simulates data/simulated_life_events.rda. Its help page states these values.
set.seed(20)
people <- 600
correlated <- function(count, rho) matrix(rnorm(2 * count), count) %*% chol(matrix(c(1, rho, rho, 1), 2))
waves <- sample(2:4, people, replace = TRUE, prob = c(0.05, 0.1, 0.85))
person <- rep(seq_len(people), waves)
wave <- sequence(waves)
risk <- rnorm(people)[person]
event <- function(level) rbinom(length(person), 1, pnorm(level + 0.5 * risk))
x <- data.frame(
  separated = event(-1.4), money_worse = event(-1.5), injured = event(-1.3),
  female = rbinom(people, 1, 0.5)[person], age = sample(18:70, people, replace = TRUE)[person] + wave - 1L
)
slopes <- cbind(c(0.4, 0.1, -0.2, -0.6, -0.03), c(-0.35, -0.5, -0.3, -0.1, 0.005))
latent <- as.matrix(x) %*% slopes + cbind(0.6 + 0.2 * risk, -0.05 - 0.15 * risk) +
  correlated(people, -0.3)[person, ] %*% diag(c(1.2, 0.7)) + correlated(length(person), -0.2) %*% diag(c(1, 0.6))
simulated_life_events <- data.frame(
  person, wave, drinks = as.integer(latent[, 1] > 0), health = round(latent[, 2], 3), x
)
save(simulated_life_events, file = "data/simulated_life_events.rda", compress = "xz")
