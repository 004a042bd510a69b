# The default estimator of rho against the paper's, on simulated couples in four periods.
#
#   Rscript monte-carlo-schmidt-strauss.R [replications] [couples]
library(jointpanel)
source(system.file("bench", "designs.R", package = "jointpanel"))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
replications <- c(arguments, 500)[1]
couples <- c(arguments[-1], 50000)[1]

# One couple for each path, with its count: the same fit in less time.
count_paths <- function(data) {
  path <- colSums(matrix(2 * data$y1 + data$y2, 4) * 4^(0:3)) + 1
  data$count <- rep(tabulate(path)[path] * !duplicated(path), each = 4)
  data[data$count > 0, ]
}

one_sample <- function(replication) {
  data <- count_paths(simulate_couples(couples)) # nolint: object_usage_linter.
  vapply(c(default = "auto", paper = "two-step"), function(method) {
    fit <- suppressWarnings(schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", "time",
      dynamic = TRUE, effects = "shared", method = method, frequency = "count"
    ))
    c(
      estimate = unname(coef(fit)["(rho)"]), error = unname(sqrt(diag(vcov(fit)))["(rho)"]),
      j = if (fit$method == "gmm") j_test(fit)$p.value else NA
    )
  }, numeric(3))
}

set.seed(1)
results <- vapply(seq_len(replications), one_sample, matrix(0, 3, 2))
table <- apply(results, 2, function(result) {
  found <- is.finite(result[1, ])
  gap <- result[1, found] - couple_truth[["(rho)"]]
  c(
    bias = mean(gap), sd = stats::sd(gap), mean_std_error = mean(result[2, found]),
    coverage = mean(abs(gap) < stats::qnorm(0.975) * result[2, found]), j_rejects_at_5 = mean(result[3, ] < 0.05),
    no_estimate = sum(!found)
  )
})
cat(replications, "simulated samples of", couples, "couples\n")
print(round(t(table), 3))
cat(sprintf("Ratio of standard deviations: %.3f\n", table["sd", 1] / table["sd", 2]))
