# A small part of the simulated couples, and a quick fit to it or to any version of it.
few_couples <- function(count = 150) simulated_couples[simulated_couples$couple <= count, ]

fit_couples <- function(data = few_couples(), formula = employed ~ role + age + kids, ...) {
  cbre(formula, data, id = "person", cluster = "couple", time = "year", member = "role", ...)
}

# The simulated reference panels, "pairs" or "groups", at given values or estimated.
fit_reference <- function(panel = "pairs", ..., formula = y ~ x + w) {
  if (is.character(panel)) panel <- read_reference(paste0("cbre-", panel, ".csv"))
  panel$role <- sprintf("m%02d", panel$member)
  cbre(formula, panel, id = "id", cluster = "cluster", time = "time", member = "role", ...)
}

marginal_values <- function(sigma = 2) c("(Intercept)" = 0.4, x = 0.9, w = -0.7, "(sigma)" = sigma)

# The first `size` members of each reference group, in the first `periods` periods.
small_groups <- function(size = 3, periods = 6) {
  groups <- read_reference("cbre-groups.csv")
  groups[groups$member <= size & groups$time <= periods, ]
}

# Simulated clusters with exchangeable normal effects, drawn without the package.
normal_clusters <- function(clusters, size = 2, periods = 4, sigma = 2, rho = 0.5) {
  correlation <- if (is.matrix(rho)) rho else rho + diag(1 - rho + 1e-12, size)
  effects <- sigma * crossprod(chol(correlation), matrix(rnorm(size * clusters), size))
  panel <- expand.grid(time = seq_len(periods), member = seq_len(size), cluster = seq_len(clusters))
  panel$id <- panel$member
  panel$x <- rnorm(nrow(panel))
  panel$w <- rep(rbinom(clusters, 1, 0.5), each = size * periods)
  panel$y <- as.integer(0.4 + 0.9 * panel$x - 0.7 * panel$w + rep(effects, each = periods) + rlogis(nrow(panel)) > 0)
  panel
}

spanish_couples <- function() {
  spain <- read_survey("spain-silc-2012-persons-quarterly.csv.gz")
  spain$a <- (spain$age - 45) / 10
  spain
}

fit_spain <- function(spain, ...) {
  formula <- employed ~ female + a + I(a^2) + tertiary + kids + female:kids
  cbre(formula, spain, id = "person", cluster = "couple", time = "quarter", member = "role", ...)
}
