# schmidt_strauss() against VGAM::loglinb2(), and at the size of the paper's sample, standard errors
# included. All data are simulated. Each case runs in a process of its own, to measure its peak memory.
library(jointpanel)
bench <- function(name) system.file("bench", name, package = "jointpanel")
source(bench("timing.R"))
source(bench("simulate-schmidt-strauss.R"))

# In megabytes, R and the data included. Only Linux reports it.
peak_memory <- function() {
  status <- if (file.exists("/proc/self/status")) grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  c(as.numeric(gsub("\\D", "", status)) / 1024, NA)[1]
}

# nolint start: object_usage_linter.
cross_section <- function(rows = 300000) {
  data <- list2DF(stats::setNames(replicate(20, stats::rnorm(rows), simplify = FALSE), paste0("x", 1:20)))
  state <- draw_state(0.5 + 0.4 * data$x1 - 0.3 * data$x2, 1 - 0.5 * data$x2 + 0.2 * data$x3, 0.7)
  cbind(data, y1 = state %/% 2L, y2 = state %% 2L)
}

run_case <- function(case, method) {
  static <- case %in% c("static", "VGAM")
  set.seed(1)
  data <- if (static) cross_section() else simulate_couples(1002489)
  formula <- stats::reformulate(paste0("x", 1:20), quote(cbind(y1, y2)))
  if (case == "VGAM") loadNamespace("VGAM")
  gc()
  result <- measure(function() {
    if (case == "VGAM") {
      fit <- VGAM::vglm(formula, VGAM::loglinb2(zero = "u12"), data)
      return(list(loglik = VGAM::logLik(fit), vcov = VGAM::vcov(fit)))
    }
    fit <- if (static) {
      schmidt_strauss(formula, data)
    } else {
      schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", "time", dynamic = TRUE, effects = case, method = method)
    }
    list(loglik = fit$loglik, vcov = vcov(fit), converged = fit$converged)
  })
  c(result, memory = peak_memory())
}
# nolint end

in_own_process <- function(case, method = "auto") {
  file <- tempfile()
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c(bench("speed-schmidt-strauss.R"), case, method, file)))
  readRDS(file)
}

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) == 3) {
  saveRDS(run_case(arguments[1], arguments[2]), arguments[3])
  quit()
}

cat("Threads:", jointpanel_control()$threads, "\n")
ours <- in_own_process("static")
peer <- in_own_process("VGAM")
report_ratio("Static model, 300,000 rows, 20 regressors", "VGAM", ours, peer)
cat(sprintf(
  "  peak memory %.0f MB against %.0f MB (%.2f); log-likelihoods differ by %.0e\n",
  ours$memory, peer$memory, ours$memory / peer$memory, abs(ours$value$loglik - peer$value$loglik)
))

cat("Dynamic models, 1,002,489 couples in 4 months\n")
effects <- c("none", "fixed", "shared", "shared", "shared", "random", "bivariate")
methods <- c("auto", "conditional", "conditional", "two-step", "gmm", "auto", "auto")
for (i in seq_along(effects)) {
  result <- in_own_process(effects[i], methods[i])
  cat(sprintf(
    "  %-9s %-11s %5.1f s (%.1f s of CPU), peak memory %4.0f MB%s\n", effects[i], methods[i], result$elapsed,
    result$cpu, result$memory, if (result$value$converged) "" else ", NOT CONVERGED"
  ))
}
