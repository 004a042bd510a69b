# schmidt_strauss() against VGAM::loglinb2(), and at the size of the paper's sample, standard errors
# included. All data are simulated. Each case runs in a process of its own, to measure its peak memory.
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))

# nolint start: object_usage_linter.
run_case <- function(case, method) {
  library(jointpanel)
  for (name in c("timing.R", "designs.R")) source(system.file("bench", name, package = "jointpanel"))
  static <- case %in% c("static", "VGAM")
  set.seed(1)
  data <- if (static) simulate_cross_section(300000) else simulate_couples(1002489)
  formula <- stats::reformulate(paste0("x", 1:20), quote(cbind(y1, y2)))
  if (case == "VGAM") loadNamespace("VGAM")
  measure(function() {
    if (case == "VGAM") {
      fit <- VGAM::vglm(formula, VGAM::loglinb2(zero = "u12"), data)
      return(list(loglik = VGAM::logLik(fit), vcov = VGAM::vcov(fit)))
    }
    if (case == "glm") {
      later <- which(data$time > 1)
      return(
        list(converged = stats::glm(data$y1[later] ~ data$y1[later - 1] + data$y2[later - 1], "binomial")$converged)
      )
    }
    fit <- if (static) {
      schmidt_strauss(formula, data)
    } else {
      schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", "time", dynamic = TRUE, effects = case, method = method)
    }
    list(loglik = fit$loglik, vcov = vcov(fit), converged = fit$converged)
  })
}

with_memory <- function(case, method = "auto") {
  run <- in_own_process(run_case, case, method)
  c(run$value, memory = 1000 * run$gigabytes)
}
# nolint end

cat("Threads:", jointpanel_control()$threads, "\n")
ours <- with_memory("static")
peer <- with_memory("VGAM")
report_ratio("Static model, 300,000 rows, 20 regressors", "VGAM", ours, peer)
cat(sprintf(
  "  peak memory %.0f MB against %.0f MB (%.2f); log-likelihoods differ by %.0e\n",
  ours$memory, peer$memory, ours$memory / peer$memory, abs(ours$value$loglik - peer$value$loglik)
))

cat("Dynamic models, 1,002,489 couples in 4 months\n")
effects <- c("none", "fixed", "shared", "shared", "shared", "random", "bivariate")
methods <- c("auto", "conditional", "conditional", "two-step", "gmm", "auto", "auto")
for (i in seq_along(effects)) {
  result <- with_memory(effects[i], methods[i])
  cat(sprintf(
    "  %-9s %-11s %5.1f s (%.1f s of CPU), peak memory %4.0f MB%s\n", effects[i], methods[i], result$elapsed,
    result$cpu, result$memory, if (result$value$converged) "" else ", NOT CONVERGED"
  ))
  if (methods[i] == "gmm") report_ratio("  that, against one outcome on two lags", "glm()", result, with_memory("glm"))
}
