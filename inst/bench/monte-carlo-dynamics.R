# Bias and coverage of both lags under each treatment of the first period, on simulated stationary couples.
# Usage: Rscript inst/bench/monte-carlo-dynamics.R [replications = 500] [couples = 1000]
library(jointpanel)
source(system.file("bench", "designs.R", package = "jointpanel"))
options(jointpanel.threads = 1, width = 120)
given <- as.numeric(commandArgs(trailingOnly = TRUE))
settings <- replace(c(replications = 500, couples = 1000), seq_along(given), given)
truth <- c(`lag(y)` = 0.8, `lag(partner(y))` = -0.4)

replicate_once <- function(seed, simulate) {
  set.seed(seed)
  data <- simulate(settings[["couples"]])
  do.call(rbind, lapply(c("conditional", "joint", "exogenous"), function(initial) {
    fit <- suppressWarnings(cbre(
      y ~ x + lag(partner(y)), data, "role", "couple", "time", link = "probit", dynamic = TRUE, initial = initial
    ))
    error <- coef(fit)[names(truth)] - truth
    covered <- abs(error) < stats::qnorm(0.975) * sqrt(diag(vcov(fit)))[names(truth)]
    data.frame(initial, term = names(truth), error, covered, converged = fit$converged)
  }))
}

runs <- parallel::mclapply(
  seq_len(settings[["replications"]]), replicate_once, stationary_couples, mc.cores = parallelly::availableCores()
)
runs <- do.call(rbind, runs)
print(do.call(rbind, lapply(split(runs, runs[c("term", "initial")]), function(own) {
  data.frame(
    bias = mean(own$error), sd = stats::sd(own$error), coverage = mean(own$covered), failed = sum(!own$converged)
  )
})), digits = 3)
