# Saves small fits, to simulated data, in the current format, with what they gave. Run it once for each new
# format version, from the top of the repository; never remake a released version's file.
library(jointpanel)
set.seed(1)
couples <- simulated_couples[simulated_couples$couple <= 60, ]
months <- simulated_months[simulated_months$couple <= 300, ]
jobs <- simulated_jobs[simulated_jobs$worker <= 200, ]
events <- simulated_life_events[simulated_life_events$person <= 60, ]

random <- schmidt_strauss(cbind(wife, husband) ~ kids, months, "couple", "month", dynamic = TRUE, effects = "random")
fits <- list(
  cbre(employed ~ role + kids, couples, "person", "couple", "year", "role", copula = "frank", mundlak = TRUE),
  random,
  update(random, . ~ 1, effects = "shared", method = "gmm"),
  switching_probit(satisfied ~ female, job ~ female + father_technical + mother_caring, jobs, "worker", "year"),
  bivariate_panel(cbind(drinks, health) ~ female, events, "person", method = "ml"),
  bivariate_panel(cbind(drinks, health) ~ female, events, "person", chains = 2, iter = 1200)
)
with_results <- function(fit) {
  type <- if (identical(fit[["effects"]], "shared")) "link" else "response"
  list(
    fit = fit, coefficients = coef(fit), covariance = vcov(fit), type = type, predictions = predict(fit, type = type)
  )
}
path <- sprintf("tests/testthat/fits/format-%d.rds", fits[[1]]$format_version)
stopifnot(!file.exists(path))
saveRDS(lapply(fits, with_results), path, compress = "xz")
