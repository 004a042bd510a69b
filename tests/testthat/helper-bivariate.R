# Simulated with Gaussian errors: `y1` and `y2` are binary, and `c2` is the latent variable of `y2`.
bivariate_data <- function(units = 300) {
  data <- read_reference("bivariate.csv")
  data[data$id <= units, ]
}

bivariate_ml <- function(formula = cbind(y1, c2) ~ x, data = bivariate_data(80), ...) {
  bivariate_panel(formula, data, "id", "time", method = "ml", ...)
}

# Short chains, whose convergence warnings are expected.
bivariate_short <- function(formula = cbind(y1, c2) ~ x, data = bivariate_data(60), ..., chains = 2, iter = 200) {
  suppressWarnings(
    bivariate_panel(formula, data, "id", "time", chains = chains, iter = iter, progress = FALSE, ...),
    classes = "jointpanel_warning_convergence"
  )
}

# A model at stated parameters, with `y1` first.
bivariate_at <- function(second, rho, data = bivariate_data(), ..., residual = 0.8) {
  values <- c(-0.4, 0.8, 0.3, -0.6, 1.2, 0.9, 0.4, rho, if (second == "c2") residual)
  names <- c(
    paste0(rep(c("y1", second), each = 2), c("_(Intercept)", "_x")), paste0("(sigma)_", c("y1", second)),
    "(rho_effects)", "(rho)", "(residual_sd)"
  )
  formulas <- list(y1 ~ x, stats::reformulate("x", second))
  bivariate_panel(formulas, data, "id", "time", fixed = stats::setNames(values, names[seq_along(values)]), ...)
}

posterior_moments <- function(fit) {
  each <- function(statistic) suppressWarnings(apply(as.array(fit), 3, statistic))
  data.frame(
    mean = each(mean), sd = each(sd), mcse_mean = each(posterior::mcse_mean), mcse_sd = each(posterior::mcse_sd)
  )
}

expect_same_posterior <- function(fit, expected, label = NULL) {
  ours <- posterior_moments(fit)
  expect_within(ours$mean, expected$mean, 4 * sqrt(ours$mcse_mean^2 + expected$mcse_mean^2), label)
  expect_within(ours$sd, expected$sd, 4 * sqrt(ours$mcse_sd^2 + expected$mcse_sd^2), label)
  # Monte Carlo errors that are too large would let anything pass.
  expect_lt(max(ours$mcse_mean / ours$sd), 0.2, label = label)
}
