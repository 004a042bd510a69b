# Bias and coverage of the switching probit in the three simulated designs of Semykina's paper.
# Usage: Rscript inst/bench/monte-carlo-switching.R [replications = 1000] [units = 300] [share of rho = 1]
# A share of 0 gives random sorting, where the rejection rate of the test is its size.
library(jointpanel)
source(system.file("bench", "switching-designs.R", package = "jointpanel"))
options(jointpanel.threads = 1, width = 120)
given <- as.numeric(commandArgs(trailingOnly = TRUE))
settings <- replace(c(replications = 1000, units = 300, share = 1), seq_along(given), given)

one_fit <- function(data, design, method) {
  fit <- suppressWarnings(
    switching_probit(y ~ x, group ~ x + z, data, id = "id", type = design$type, mundlak = TRUE, method = method)
  )
  shown <- grep("^group.*(Intercept\\)|_x)$|rho", names(coef(fit)), value = TRUE)
  if (method == "best-alternative") shown <- grep("^group", shown, value = TRUE)
  effects <- lapply(c("unconditional", if (method == "joint") "conditional"), function(type) {
    table <- partial_effects(fit, "x", type = type)
    data.frame(term = paste0(type, table$group), table[c("estimate", "std.error")])
  })
  parameters <- data.frame(term = shown, estimate = coef(fit)[shown], std.error = sqrt(diag(vcov(fit)))[shown])
  bounded <- any(fit$status == "boundary")
  testable <- method != "separate" && fit$converged && !bounded
  list(
    table = do.call(rbind, c(list(parameters), effects)), converged = fit$converged, bounded = bounded,
    rejects = if (testable) independence_test(fit)$p.value < 0.05 else NA
  )
}

report <- function(runs, truth, title) {
  each <- function(name) vapply(runs, `[[`, NA, name)
  cat(sprintf(
    "\n%s: %d of %d converged, %d with a correlation on its bound\n",
    title, sum(each("converged")), length(runs), sum(each("bounded"))
  ))
  rejects <- stats::na.omit(each("rejects"))
  if (length(rejects) > 0) {
    cat(sprintf("Random sorting rejected at 5%% in %.3f of %d tests\n", mean(rejects), length(rejects)))
  }
  tables <- lapply(runs[each("converged")], `[[`, "table")
  terms <- tables[[1]]$term
  error <- sapply(tables, `[[`, "estimate") - truth[terms]
  reported <- sapply(tables, `[[`, "std.error")
  # An estimate on its bound has no interval, which counts as a miss.
  covered <- abs(error) <= stats::qnorm(0.975) * reported & !is.na(reported)
  print(round(data.frame(
    truth = truth[terms], bias = rowMeans(error), bias_se = apply(error, 1, stats::sd) / sqrt(ncol(error)),
    rmse = sqrt(rowMeans(error^2)), mean_se = rowMeans(reported, na.rm = TRUE), coverage = rowMeans(covered)
  ), 3))
}

set.seed(1)
for (name in c("two_swapped", "ordered", "unordered_corrected")) {
  design <- switching_designs[[name]]
  design$rho <- settings[["share"]] * design$rho
  truth <- c(
    design_coefficients(design),
    unconditional = design_effects(design, "unconditional"), conditional = design_effects(design, "conditional")
  )
  samples <- replicate(settings[["replications"]], draw_design(design, settings[["units"]]), simplify = FALSE)
  for (method in c("joint", if (design$type == "unordered") "best-alternative", "separate")) {
    report(lapply(samples, one_fit, design = design, method = method), truth, paste0(name, ", ", method))
  }
}
