# cbre() against glmmTMB's nested random intercepts and lme4's adaptive quadrature, standard errors
# included. Run it as `make bench`.
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))

against_nested <- function(case, formula, data, peer = NULL, ...) {
  nested <- stats::update(formula, . ~ . + (1 | couple) + (1 | couple:person))
  if (is.null(peer)) peer <- measure(function() vcov(glmmTMB::glmmTMB(nested, data, stats::binomial())))
  ours <- measure(function() vcov(cbre(formula, data, "person", "couple", ...)), times = 5)
  report_ratio(case, "glmmTMB", ours, peer)
  invisible(peer)
}

# Simulated: exchangeable normal effects, or Clayton's by the method of Marshall and Olkin.
simulate_clusters <- function(clusters, size, sigma, clayton = NULL) {
  shared <- function(values) rep(values, each = size)
  score <- if (is.null(clayton)) {
    sqrt(0.3) * shared(stats::rnorm(clusters)) + sqrt(0.7) * stats::rnorm(clusters * size)
  } else {
    stats::qnorm((1 + stats::rexp(clusters * size) / shared(stats::rgamma(clusters, 1 / clayton)))^(-1 / clayton))
  }
  panel <- expand.grid(time = 1:4, person = seq_len(size), couple = seq_len(clusters))
  panel[c("x1", "x2", "x3")] <- replicate(3, stats::rnorm(nrow(panel)), simplify = FALSE)
  index <- 1 + panel$x1 - 0.5 * panel$x2 + sigma * rep(score, each = 4)
  panel$y <- as.integer(index + stats::rlogis(nrow(panel)) > 0)
  panel
}

invisible(loadNamespace("glmmTMB"))
cat("Threads:", jointpanel_control()$threads, "\n")

path <- survey_file("spain-silc-2012-persons-quarterly.csv.gz")
if (!is.null(path)) {
  spain <- utils::read.csv(path)
  spain$a <- (spain$age - 45) / 10
  formula <- employed ~ female + a + I(a^2) + tertiary + kids + female:kids
  against_nested("5,210 Spanish couples (INE), Gaussian logit", formula, spain)
}

set.seed(1)
couples <- simulate_clusters(1685, 2, sigma = 5)
peer <- against_nested("1,685 simulated couples, Gaussian logit", y ~ x1 + x2 + x3, couples)
against_nested("  the same, probit", y ~ x1 + x2 + x3, couples, peer, link = "probit")
for (copula in c("clayton", "frank", "gumbel")) {
  against_nested(paste("  the same,", copula, "logit"), y ~ x1 + x2 + x3, couples, peer, copula = copula)
}
groups <- simulate_clusters(500, 10, sigma = 3, clayton = 8)
against_nested("500 simulated clusters of 10, Clayton 8", y ~ factor(time) + x1 + x2, groups, copula = "clayton")

path <- survey_file("nlsy-young-men.csv")
if (!is.null(path)) {
  men <- utils::read.csv(path)
  formula <- union ~ married + educ + exper + black + hisp
  mixed <- stats::update(formula, . ~ . + (1 | id))
  peer <- measure(function() vcov(suppressWarnings(lme4::glmer(mixed, men, stats::binomial(), nAGQ = 25))))
  ours <- measure(function() vcov(cbre(formula, men, "id", "id", copula = "independence")), times = 5)
  report_ratio("545 young men (NLSY79), independent effects", "glmer(nAGQ = 25)", ours, peer)
}

cat("Cost of a fit with 200 simulated clusters, Clayton 2, as they grow tenfold\n")
by_size <- vapply(c(10, 100), function(size) {
  panel <- simulate_clusters(200, size, sigma = 3, clayton = 2)
  measure(function() cbre(y ~ x1 + x2, panel, "person", "couple", copula = "clayton"), times = 2)$elapsed
}, 1)
cat(sprintf("  %.2f s at size 10, %.2f s at size 100: %.1f times\n", by_size[1], by_size[2], by_size[2] / by_size[1]))
