# Makes data/simulated_jobs.rda. Run from the top of the repository.
set.seed(1)
workers <- 2000
panel <- expand.grid(year = 1989:1992, worker = seq_len(workers))[c("worker", "year")]
panel <- panel[stats::runif(nrow(panel)) > 0.05, ]
worker <- panel$worker
indicator <- function(share) stats::rbinom(workers, 1, share)[worker]
errors <- function() {
  (matrix(stats::rnorm(3 * workers), workers)[worker, ] + stats::rnorm(3 * length(worker))) / sqrt(2)
}

ability <- round(stats::rnorm(workers), 2)
graduation <- 1993 - 4 * ability + stats::rnorm(workers, sd = 6)
x <- data.frame(
  female = indicator(0.5), college = as.integer(panel$year >= graduation[worker]), ability = ability[worker],
  father_technical = indicator(0.3), mother_caring = indicator(0.3)
)
design <- cbind(1, as.matrix(x), stats::ave(x$college, worker))
utility <- design %*% cbind(0, c(-2.2, 1.1, 0.6, 0.2, -0.4, 2.2, 0.3), c(-1.6, -0.3, 0.7, 0.6, 2.2, -0.4, 0.3))
index <- design %*% cbind(
  c(-0.2, 0.1, -0.1, 0, 0, 0, 0.2), c(-0.7, 0.5, 0.1, -0.1, 0, 0, 0.2), c(0.3, 0, 0.3, 0.1, 0, 0, 0.2)
)
taste <- errors()
job <- max.col(utility + taste, "first")
own <- cbind(seq_along(job), job)
rho <- c(0, 0.6, -0.4)[job]
satisfied <- as.integer(index[own] + rho * taste[own] + sqrt(1 - rho^2) * errors()[own] > 0)

simulated_jobs <- data.frame(panel, satisfied, job = factor(job, labels = c("other", "caring", "technical")), x)
rownames(simulated_jobs) <- NULL
save(simulated_jobs, file = "data/simulated_jobs.rda", compress = "xz")
