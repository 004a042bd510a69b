# Makes data/simulated_months.rda. Run it from the root of the package.
set.seed(2023)
couples <- 3000
kids <- stats::rbinom(couples, 1, 0.3)
degree <- stats::rbinom(couples, 1, 0.4)
effect <- -0.9 - 0.4 * kids + 0.6 * degree + stats::rnorm(couples)

wife <- husband <- matrix(0L, 25, couples)
for (month in 2:25) {
  first <- exp(effect + 2 * wife[month - 1, ] - husband[month - 1, ])
  second <- exp(effect + 0.8 - wife[month - 1, ] + 2 * husband[month - 1, ])
  draw <- stats::runif(couples) * (1 + first + second + first * second * exp(1))
  state <- (draw > 1) + (draw > 1 + second) + (draw > 1 + second + first)
  wife[month, ] <- state %/% 2L
  husband[month, ] <- state %% 2L
}
simulated_months <- data.frame(
  couple = rep(seq_len(couples), each = 5), month = 1:5, wife = c(wife[21:25, ]), husband = c(husband[21:25, ]),
  kids = rep(kids, each = 5), degree = rep(degree, each = 5)
)
save(simulated_months, file = "data/simulated_months.rda", compress = "xz")
