# The studies of schmidt_strauss() and bivariate_panel() in monte-carlo.R.

static_truth <- c(y1_x = 0.8, y2_x = -0.5, `(rho)` = 0.7)

# Four periods. `spread` multiplies the two effects, and `gap` is how far they differ.
draw_static <- function(units, rho, spread = 0, gap = 0) {
  id <- rep(seq_len(units), each = 4)
  x <- stats::rnorm(length(id))
  effect <- spread * stats::rnorm(units)[id]
  state <- draw_state(0.8 * x + effect, -0.5 * x + effect + gap * stats::rnorm(units)[id], rho)
  data.frame(id, x, y1 = state %/% 2L, y2 = state %% 2L)
}

static_study <- function(units) {
  study(function(...) {
    fit <- function(..., effects = "none") {
      schmidt_strauss(cbind(y1, y2) ~ x, draw_static(units, ...), "id", effects = effects)
    }
    pooled <- fit(0.7)
    truth <- c(static_truth, `y1_(Intercept)` = 0, `y2_(Intercept)` = 0)
    shared <- fit(0, 1, effects = "shared")
    rbind(
      coefficient_checks(pooled, truth), verb_checks(pooled, truth, effects = partial_effects, tau = kendall),
      replace(coefficient_checks(fit(0.7, 1, 1, effects = "fixed"), static_truth), "kind", "two fixed effects"),
      rejects("independence, shared effect", independence_test(shared), shared),
      rejects("Hausman", specification_test(shared), shared)
    )
  })
}

# The design of `simulate_couples()`. `gap` is the spread of a second effect.
normal_population <- function(periods, truth, gap) {
  nodes <- expand.grid(u = seq(-6, 6, 0.4), v = if (gap > 0) seq(-6, 6, 0.4) else 0)
  weight <- stats::dnorm(nodes$u) * stats::dnorm(nodes$v)
  path_population(periods, truth, function(initial) {
    first <- c(-2, -1.1, -1, 1)[initial + 1] + nodes$u
    share <- c(0.087, 0.260, 0.076, 0.578)[initial + 1]
    list(first = first, second = first + gap * nodes$v, mass = share * weight / sum(weight))
  })
}

dynamic_study <- function(couples, effects, periods) {
  gap <- as.numeric(effects == "fixed")
  study(
    prepare = function() {
      lapply(list(couple_truth, replace(couple_truth, "(rho)", 0)), normal_population, periods = periods, gap = gap)
    },
    run = function(populations) {
      fit <- fit_paths(populations[[1]], couples, effects = effects)
      null <- if (effects == "shared") fit_paths(populations[[2]], couples, effects = effects)
      rbind(
        coefficient_checks(fit, couple_truth), rejects("J", j_test(fit), fit),
        if (effects == "shared") rejects("Hausman", specification_test(fit), fit),
        if (effects == "shared") rejects("independence", independence_test(null), null)
      )
    }
  )
}

random_study <- function(couples) {
  study(prepare = function() lapply(0:1, normal_population, periods = 4, truth = couple_truth), function(populations) {
    one <- fit_paths(populations[[1]], couples, effects = "random")
    two <- fit_paths(populations[[2]], couples, effects = "bivariate")
    spreads <- c(`(sigma)_y1` = 1, `(sigma)_y2` = sqrt(2), `(rho_effects)` = sqrt(0.5))
    rbind(
      coefficient_checks(one, c(couple_truth, `(sigma)` = 1)),
      coefficient_checks(two, c(couple_truth, spreads), "two effects' ")
    )
  })
}

# The effects and errors of Gunawan et al.'s probit design, with one regressor.
bivariate_truth <- c(
  `y1_(Intercept)` = -0.5, y1_x = 0.5, `y2_(Intercept)` = -0.5, y2_x = -0.5, `(sigma)_y1` = sqrt(2.5), `(sigma)_y2` = 1,
  `(rho_effects)` = 0.5, `(rho)` = 0.5
)

draw_bivariate <- function(units, rho = 0.5, periods = 4) {
  id <- rep(seq_len(units), each = periods)
  correlated <- function(count) matrix(stats::rnorm(2 * count), count) %*% chol(matrix(c(1, rho, rho, 1), 2))
  x <- stats::rnorm(length(id))
  effects <- if (periods > 1) correlated(units)[id, ] %*% diag(sqrt(c(2.5, 1))) else 0
  latent <- -0.5 + outer(x, c(0.5, -0.5)) + effects + correlated(length(id))
  data.frame(id, x, y1 = latent[, 1] > 0, y2 = latent[, 2] > 0, level = latent[, 2])
}

bivariate_study <- function(units) {
  apart <- c(replace(bivariate_truth, 7:8, 0), `(residual_sd)` = 1)
  study(function(...) {
    fit <- bivariate_panel(cbind(y1, y2) ~ x, draw_bivariate(units), "id", method = "ml", start = bivariate_truth)
    null <- bivariate_panel(cbind(y1, y2 = level) ~ x, draw_bivariate(units, 0), "id", method = "ml", start = apart)
    plain <- bivariate_panel(cbind(y1, y2) ~ x, draw_bivariate(units, periods = 1), method = "ml")
    rbind(
      coefficient_checks(fit, bivariate_truth),
      verb_checks(fit, bivariate_truth, effects = partial_effects, probability = asking(event_prob, ~ y1 & y2)),
      replace(coefficient_checks(null, apart), "kind", "one continuous"),
      replace(coefficient_checks(plain, bivariate_truth), "kind", "no effects"),
      rejects("independence", independence_test(null), null)
    )
  })
}

# Fifteen strata of three sampling units, whose couples share a part of both outcomes' errors and have unequal weights.
survey_study <- study(function(...) {
  psu <- rep(1:45, each = 10)
  x <- stats::rnorm(450) + stats::rnorm(45)[psu]
  errors <- (matrix(stats::rnorm(90), 45)[psu, ] / 2 + sqrt(0.75) * stats::rnorm(900)) %*% chol(
    matrix(c(1, 0.5, 0.5, 1), 2)
  )
  latent <- -0.5 + outer(x, c(0.5, -0.5)) + errors
  data <- data.frame(
    psu, stratum = (psu - 1) %/% 3, weight = 1 + psu %% 2, x, y1 = latent[, 1] > 0, y2 = latent[, 2] > 0
  )
  design <- survey::svydesign(~psu, strata = ~stratum, weights = ~weight, data = data)
  fit <- bivariate_panel(cbind(y1, y2) ~ x, design, method = "ml")
  rbind(
    coefficient_checks(fit, bivariate_truth),
    covers("unconditional", event_prob(fit, ~y1, vcov = "unconditional"), stats::pnorm(-0.5 / sqrt(1.5)), fit)
  )
})

pair_studies <- list(
  `Static Schmidt-Strauss, 400 units` = static_study(400),
  `Shared fixed effect, 500 couples` = dynamic_study(500, "shared", 4),
  `Shared fixed effect, 5,000 couples` = dynamic_study(5000, "shared", 4),
  `Shared fixed effect, 50,000 couples` = dynamic_study(50000, "shared", 4),
  `Shared fixed effect, 1,002,489 couples (the paper's)` = dynamic_study(1002489, "shared", 4),
  `Two fixed effects, 500 couples, five periods` = dynamic_study(500, "fixed", 5),
  `Two fixed effects, 50,000 couples, five periods` = dynamic_study(50000, "fixed", 5),
  `Dynamic random effects, 500 couples` = random_study(500),
  `Dynamic random effects, 1,002,489 couples (the paper's)` = random_study(1002489),
  `bivariate_panel() by maximum likelihood, 400 units` = bivariate_study(400),
  `bivariate_panel() by maximum likelihood, 1,000 units (the paper's)` = bivariate_study(1000),
  `bivariate_panel() by MCMC, 400 units` = study(slow = TRUE, function(...) {
    coefficient_checks(bivariate_panel(cbind(y1, y2) ~ x, draw_bivariate(400), "id", chains = 2), bivariate_truth)
  }),
  `bivariate_panel() by MCMC, 1,000 units (the paper's)` = study(slow = TRUE, function(...) {
    coefficient_checks(bivariate_panel(cbind(y1, y2) ~ x, draw_bivariate(1000), "id", chains = 2), bivariate_truth)
  }),
  `A survey design, 450 units in 45 clusters` = survey_study
)
