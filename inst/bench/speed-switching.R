# The switching probit on simulated panels: two groups against VGAM, and eight unordered groups.
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))
source(system.file("bench", "designs.R", package = "jointpanel"))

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
