# The switching probit on simulated panels: two groups against VGAM, and eight unordered groups.
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))

# Five periods for each unit. The first `excluded` regressors move only the group.
simulate_rows <- function(rows, regressors, groups, excluded) {
  id <- rep(seq_len(rows / 5), each = 5)
  draw <- function(count) (matrix(stats::rnorm(max(id) * count), max(id))[id, ] + stats::rnorm(rows * count)) / sqrt(2)
  x <- structure(draw(regressors), dimnames = list(NULL, paste0("x", seq_len(regressors))))
  spread <- ifelse(seq_len(regressors) <= excluded, 0.7, 0.2)
  errors <- draw(groups)
  group <- max.col(cbind(0, x %*% (spread * matrix(stats::rnorm(regressors * (groups - 1)), regressors))) + errors)
  slopes <- matrix(stats::rnorm((regressors - excluded) * groups, sd = 0.2), ncol = groups)
  own <- cbind(seq_len(rows), group)
  rho <- rep_len(c(0.5, -0.4), groups)[group]
  y <- (x[, -seq_len(excluded)] %*% slopes)[own] + rho * errors[own] + sqrt(1 - rho^2) * draw(groups)[own] > 0
  list(
    data = data.frame(id, group, y = as.integer(y), x), selection = stats::reformulate(colnames(x), "group"),
    formula = stats::reformulate(colnames(x)[-seq_len(excluded)], "y")
  )
}

fit_with_errors <- function(case) {
  fit <- switching_probit(case$formula, case$selection, case$data, id = "id")
  stopifnot(fit$converged, all(is.finite(vcov(fit))))
  fit
}

set.seed(1)
two <- simulate_rows(50000, 20, 2, excluded = 2)
ours <- measure(function() fit_with_errors(two), times = 5)
# The peer's bivariate probit is the smaller model: one outcome equation and one correlation.
both <- stats::update(two$selection, cbind(y, group - 1) ~ .)
peer <- measure(function() VGAM::vcov(VGAM::vglm(both, VGAM::binom2.rho, data = two$data)), times = 2)
report_ratio("Two groups, 50,000 rows, 20 regressors", "VGAM::binom2.rho", ours, peer)

eight <- simulate_rows(20000, 10, 8, excluded = 5)
ours <- measure(function() fit_with_errors(eight))
cat(sprintf(
  "Eight unordered groups, 20,000 rows, %d parameters\n  converged in %.2f s (%.2f s of CPU time), from %d starts\n",
  length(coef(ours$value)), ours$elapsed, ours$cpu, nrow(ours$value$starts)
))
