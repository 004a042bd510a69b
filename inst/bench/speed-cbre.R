# cbre() against glmmTMB's nested random intercepts and lme4's adaptive quadrature, standard errors
# included. Run it as `make bench`.
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))
source(system.file("bench", "designs.R", package = "jointpanel"))

against_nested <- function(case, formula, data, peer = NULL, ...) {
  nested <- stats::update(formula, . ~ . + (1 | couple) + (1 | couple:person))
  if (is.null(peer)) peer <- measure(function() vcov(glmmTMB::glmmTMB(nested, data, stats::binomial())))
  ours <- measure(function() vcov(cbre(formula, data, "person", "couple", ...)), times = 5)
  report_ratio(case, "glmmTMB", ours, peer)
  invisible(peer)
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
