# One replication of simulation-based calibration, for sampler-calibration.R and the tests.

calibration_prior <- bivariate_prior(
  slope_sd = 0.5, intercept_sd = 0.5, sigma_scale = 1, residual_scale = 1, df = 10, concentration = 3, autoscale = FALSE
)

correlated_normals <- function(count, rho) matrix(rnorm(2 * count), count) %*% chol(matrix(c(1, rho, rho, 1), 2))

# Normal scores of a copula, from the frailty whose Laplace transform has the logarithm `ln_transform`.
frailty_scores <- function(frailty, ln_transform) {
  qnorm(ln_transform(matrix(rexp(2 * length(frailty)), ncol = 2) / frailty), log.p = TRUE)
}

# Kanter's representation.
positive_stable <- function(count, alpha) {
  angle <- runif(count, 0, pi)
  sin(alpha * angle) / sin(angle)^(1 / alpha) * (sin((1 - alpha) * angle) / rexp(count))^(1 / alpha - 1)
}

# For each model, `(rho)` at a place from 0 to 1 in its prior's range, and normal scores of the errors.
calibration_models <- list(
  probit = list(rho = function(place) 2 * place - 1, errors = correlated_normals),
  gaussian = list(rho = function(place) 2 * place - 1, errors = correlated_normals),
  clayton = list(
    rho = function(place) 2 * place / (42 / 40 - place),
    errors = function(count, rho) frailty_scores(rgamma(count, 1 / rho), function(t) -log1p(t) / rho)
  ),
  gumbel = list(
    rho = function(place) 1 / (1 - 0.95 * place),
    errors = function(count, rho) frailty_scores(positive_stable(count, 1 / rho), function(t) -t^(1 / rho))
  ),
  frank = list(
    rho = function(place) 6 * (2 * place - 1) / (86 / 80 - abs(2 * place - 1)),
    errors = function(count, rho) {
      u <- runif(count)
      odds <- exp(-rho * u) * (1 / runif(count) - 1)
      qnorm(cbind(u, -log((odds + exp(-rho)) / (odds + 1)) / rho))
    }
  )
)

calibration_run <- function(model, units, draws, thin) {
  half_t <- function(count) abs(rt(count, 10))
  truth <- c(rnorm(4, 0, 0.5), half_t(2), 2 * rbeta(1, 3, 3) - 1, calibration_models[[model]]$rho(rbeta(1, 3, 3)))
  if (model != "probit") truth[9] <- half_t(1)
  id <- rep(seq_len(units), sample(2:5, units, replace = TRUE))
  x <- rnorm(length(id))
  latent <- cbind(1, x) %*% matrix(truth[1:4], 2) + correlated_normals(units, truth[7])[id, ] %*% diag(truth[5:6]) +
    calibration_models[[model]]$errors(length(id), truth[8]) %*% diag(c(1, c(truth, 1)[9]))
  data <- data.frame(id, x, y1 = latent[, 1] > 0, y2 = if (model == "probit") latent[, 2] > 0 else latent[, 2])
  fit <- tryCatch(
    suppressWarnings(bivariate_panel(
      cbind(y1, y2) ~ x, data, "id",
      copula = if (model == "probit") "gaussian" else model, prior = calibration_prior,
      chains = 1, warmup = 300, iter = 300 + draws * thin, thin = thin, progress = FALSE
    )),
    jointpanel_error_identification = function(error) NULL
  )
  # Redrawing depends on the data alone, so it leaves each posterior as it is.
  if (is.null(fit)) {
    return(calibration_run(model, units, draws, thin))
  }
  list(ranks = colSums(sweep(as.matrix(fit), 2, truth) < 0), diverged = fit$sampling$chains$divergences > 0)
}

uniformity_p_value <- function(ranks, draws, bins) {
  chisq.test(tabulate((ranks * bins) %/% (draws + 1) + 1, bins))$p.value
}
