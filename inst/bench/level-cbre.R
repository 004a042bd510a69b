# The studies of cbre() in monte-carlo.R.

pairs_truth <- c(`(Intercept)` = 0, x = 1, w = 0.5, `(sigma)` = 3, `(rho)` = 0.5)

# Couples in four periods. The design is symmetric about zero, so Clayton's copula and its rotation are equally wrong.
draw_pairs <- function(clusters, rho) {
  first <- stats::rnorm(clusters)
  effect <- 3 * rbind(first, rho * first + sqrt(1 - rho^2) * stats::rnorm(clusters))
  panel <- expand.grid(time = 1:4, member = c("m1", "m2"), cluster = seq_len(clusters))
  panel$x <- sample(-1:1, nrow(panel), TRUE)
  panel$w <- rep(sample(c(-2, 2), clusters, TRUE), each = 8)
  panel$y <- as.integer(panel$x + 0.5 * panel$w + rep(effect, each = 4) + stats::rlogis(nrow(panel)) > 0)
  panel
}

# The design of Pereda-Fernández (2019, section 5): clusters of ten, with ranks drawn as by Marshall and Olkin.
groups_truth <- c(stats::setNames(c(-1.5, -1, -0.5, 0), paste0("factor(time)", 1:4)), x = 1, `(sigma)` = 3, `(rho)` = 8)

draw_groups <- function(clusters, rho) {
  rank <- stats::runif(10 * clusters)
  if (rho > 0) rank <- (1 - log(rank) / rep(stats::rgamma(clusters, 1 / rho), each = 10))^(-1 / rho)
  panel <- expand.grid(time = 1:4, member = paste0("m", 1:10), cluster = seq_len(clusters))
  panel$x <- stats::runif(nrow(panel))
  index <- groups_truth[panel$time] + panel$x + 3 * rep(stats::qnorm(rank), each = 4)
  panel$y <- as.integer(index + stats::rlogis(nrow(panel)) > 0)
  panel
}

fit_clusters <- function(formula, panel, ...) cbre(formula, panel, "member", "cluster", "time", "member", ...)

couples_study <- function(clusters) {
  study(
    prepare = function() {
      population <- fit_clusters(y ~ x + w, draw_pairs(2e5, 0.5), fixed = pairs_truth)
      event_prob(population, ~ m1 & m2, vcov = FALSE)$estimate
    },
    run = function(both) {
      fit <- fit_clusters(y ~ x + w, draw_pairs(clusters, 0.5))
      null <- fit_clusters(y ~ x + w, draw_pairs(clusters, 0), start = replace(pairs_truth, "(rho)", 0))
      rivals <- lapply(c(0, 180), function(turn) {
        update(fit, copula = copula_family("clayton", turn), start = c(coef(fit)[1:4], `(rho)` = 1))
      })
      rbind(
        coefficient_checks(fit, pairs_truth),
        verb_checks(
          fit, pairs_truth, effects = partial_effects, tau = kendall, probability = asking(event_prob, ~m1, ~ !m2)
        ),
        covers("unconditional", event_prob(fit, ~ m1 & m2, vcov = "unconditional"), both, fit),
        rejects("independence", independence_test(null), null),
        rejects("Schennach-Wilhelm", sw_test(rivals[[1]], rivals[[2]]), fit),
        rejects("Vuong", vuong_test(rivals[[1]], rivals[[2]]), fit)
      )
    }
  )
}

moments_checks <- function(formula, panel, truth, methods, ...) {
  do.call(rbind, lapply(methods, function(method) {
    checks <- coefficient_checks(fit_clusters(formula, panel, method = method, start = truth, ...), truth)
    replace(checks, "kind", method)
  }))
}

# With `idle` regressors the estimators have as many extra moments as the package allows.
moments_study <- function(clusters, idle, slow = FALSE) {
  study(slow = slow, function(...) {
    panel <- draw_pairs(clusters, 0.5)
    panel$z <- matrix(stats::rbinom(2 * clusters * idle, 1, 0.3), ncol = idle)[rep(seq_len(2 * clusters), each = 4), ]
    moments_checks(y ~ x + w + z, panel, pairs_truth, c("two-step", "augmented", "improved"))
  })
}

groups_study <- function(clusters, slow = FALSE) {
  study(slow = slow, function(...) {
    panel <- draw_groups(clusters, 8)
    formula <- y ~ 0 + factor(time) + x
    fit <- fit_clusters(formula, panel, copula = "clayton", start = groups_truth)
    null <- fit_clusters(formula, draw_groups(clusters, 0), copula = "clayton", start = replace(groups_truth, 7, 0.05))
    rbind(
      coefficient_checks(fit, groups_truth), verb_checks(fit, groups_truth, effects = asking(partial_effects, "x")),
      moments_checks(formula, panel, groups_truth, "improved", copula = "clayton"),
      rejects("independence", independence_test(null), null)
    )
  })
}

cbre_studies <- list(
  `cbre(), 400 couples` = couples_study(400),
  `cbre(), 1,685 couples (the paper's)` = couples_study(1685),
  `cbre() by moments, 400 couples` = moments_study(400, 2),
  `cbre() by moments, 1,685 couples` = moments_study(1685, 9, slow = TRUE),
  `cbre(), 100 clusters of 10 (the paper's)` = groups_study(100),
  `cbre(), 500 clusters of 10 (the paper's)` = groups_study(500, slow = TRUE),
  `cbre(dynamic = TRUE), 400 couples` = study(function(...) {
    data <- stationary_couples(400)
    fit <- cbre(y ~ x + lag(partner(y)), data, "role", "couple", "time", link = "probit", dynamic = TRUE)
    coefficient_checks(fit, c(x = 0.5, `lag(y)` = 0.8, `lag(partner(y))` = -0.4))
  })
)
