test_that("the six reference fits to the Spanish couples are met from default starts", {
  spain <- spanish_couples()
  reference <- read_reference("cbre-spain.csv")
  cases <- split(reference, paste(reference$link, reference$copula))
  expect_length(cases, 6)
  for (case in cases) {
    expect_silent(fit <- fit_spain(spain, copula = case$copula[1], link = case$link[1]))
    rows <- case[case$parameter != "loglik", ]
    expect_named(coef(fit), rows$parameter)
    expect_within(logLik(fit), case$estimate[case$parameter == "loglik"], 0.005)
    expect_within(coef(fit), rows$estimate, 0.02 * rows$std.error)
    expect_within(sqrt(diag(vcov(fit, "model"))), rows$std.error, 0.01 * rows$std.error)
  }
})

expect_like_glmer <- function(formula, data, id, link) {
  mixed <- update(formula, . ~ . + (1 | unit))
  data$unit <- data[[id]]
  control <- lme4::glmerControl(optimizer = "bobyqa", tolPwrss = 1e-12)
  peer <- lme4::glmer(mixed, data, binomial(link), control = control, nAGQ = 25)
  fit <- cbre(formula, data, id, id, copula = "independence", link = link)
  errors <- sqrt(diag(vcov(fit, "model")))
  # With 25 nodes glmer's own log-likelihood is off by 0.006 on the young men; with 100 it has converged.
  expect_within(logLik(fit), logLik(lme4::glmer(mixed, data, binomial(link), control = control, nAGQ = 100)), 1e-5)
  expect_within(coef(fit), c(lme4::fixef(peer), lme4::getME(peer, "theta")), 0.02 * errors)
  expect_within(head(errors, -1) / sqrt(diag(as.matrix(vcov(peer)))), 1, 0.01)
}

test_that("independent effects agree with glmer(nAGQ = 25) on real data", {
  skip_if_not_installed("lme4")
  expect_like_glmer(union ~ married + black + I(exper / 10), read_survey("nlsy-young-men.csv"), "id", "logit")
  expect_like_glmer(works ~ inschool + black + pov, read_survey("nlsy-teenage-women.csv"), "id", "probit")
})

test_that("the shipped simulation's parameters are recovered", {
  fit <- fit_couples(simulated_couples, employed ~ role * kids + age + degree)
  expect_within(coef(fit), c(7, -1.5, 0.2, -0.12, 1.5, -1.2, 3, 0.4), 3 * sqrt(diag(vcov(fit))))
})

test_that("with sigma at zero the fit is glm's, offsets included", {
  data <- few_couples()
  for (link in c("logit", "probit")) {
    formula <- employed ~ role + kids + offset(-0.02 * age)
    fit <- fit_couples(data, formula, copula = "independence", link = link, fixed = c("(sigma)" = 0))
    peer <- glm(formula, binomial(link), data, control = list(epsilon = 1e-14))
    expect_within(coef(fit)[1:3], coef(peer), 1e-7)
    expect_within(logLik(fit), logLik(peer), 1e-7)
    expect_equal(fitted(fit), fitted(peer), tolerance = 1e-7)
    expect_equal(residuals(fit, "pearson"), residuals(peer, "pearson"), tolerance = 1e-7)
    expect_equal(predict(fit, type = "link"), predict(peer), tolerance = 1e-7)
  }
})

test_that("every family converges to the same point from a distant start", {
  set.seed(3)
  panels <- list(normal_clusters(150), normal_clusters(30, size = 5))
  for (name in c("gaussian", "clayton", "frank", "gumbel", "joe", "amh")) {
    for (panel in panels) {
      fit <- fit_reference(panel, copula = name)
      expect_true(fit$converged)
      expect_same_fit(
        update(fit, start = c(x = -2, "(sigma)" = 9, "(rho)" = if (name %in% c("gumbel", "joe")) 3 else 0.05)), fit
      )
    }
  }
})

test_that("negative dependence is estimated for pairs, and is a boundary for Clayton", {
  set.seed(4)
  panel <- normal_clusters(400, rho = -0.5)
  for (name in c("gaussian", "t", "frank", "amh")) expect_lt(coef(fit_reference(panel, copula = name))[["(rho)"]], -0.3)
  expect_silent(fit <- fit_reference(panel, copula = "clayton"))
  expect_identical(coef(fit)[["(rho)"]], 0)
  expect_within(logLik(fit), logLik(update(fit, copula = "independence")), 1e-6)
  expect_match(summary(fit)$notes, "(rho) is on the boundary", fixed = TRUE)
  expect_true(all(is.na(confint(fit)["(rho)", ])))
  expect_false(anyNA(confint(fit)["x", ]))
})

test_that("zero variance and perfect correlation are boundaries with a finite likelihood", {
  set.seed(5)
  panel <- normal_clusters(200)
  panel$y <- (panel$time + panel$cluster) %% 2
  expect_silent(flat <- fit_reference(panel))
  expect_identical(unname(flat$status[c("(sigma)", "(rho)")]), c("boundary", "unidentified"))
  expect_within(logLik(flat), logLik(glm(y ~ x + w, binomial, panel)), 1e-6)

  panel <- normal_clusters(200)
  panel[panel$member == 2, c("x", "y")] <- panel[panel$member == 1, c("x", "y")]
  expect_silent(twins <- fit_reference(panel))
  expect_identical(coef(twins)[["(rho)"]], 0.999)
  expect_true(is.finite(logLik(twins)) && all(is.na(confint(twins)["(rho)", ])))
})

test_that("what the data cannot identify is an error that says why", {
  data <- few_couples()
  expect_refusal(fit_couples(data[data$role == "wife", ], employed ~ age), "identification", "singletons")
  expect_refusal(fit_couples(data[data$year == 2009, ]), "identification", "at least two periods")
  expect_refusal(fit_couples(transform(data, employed = person %% 2)), "identification", "no switchers")
  expect_refusal(cbre(employed ~ age, transform(data, all = 1), "person", "all"), "identification", "Only one cluster")
  expect_true(fit_couples(data[data$year == 2009, ], fixed = c("(sigma)" = 3))$converged)
})

test_that("jobs beyond a limit are refused", {
  unstructured <- copula_family("gaussian", structure = "unstructured")
  expect_refusal(fit_reference("groups", copula = unstructured), "limit", "at most 3 roles, but the data have 60")
  expect_refusal(fit_reference("groups", copula = copula_family("bernstein")), "limit", "pairs only")
  expect_refusal(fit_reference("groups", fixed = c("(rho)" = -0.2)), "range", "between 0 and 0.999")
  expect_refusal(
    cbre(employed ~ age, few_couples(), "person", "couple", copula = copula_family("joe", 90)), "argument", "member"
  )
})

test_that("a fit that stops early or integrates coarsely warns and is not converged", {
  expect_warning(fit <- fit_couples(control = jointpanel_control(maxit = 0)), class = "jointpanel_warning_convergence")
  expect_false(fit$converged)
  expect_warning(
    fit <- fit_couples(control = jointpanel_control(max_nodes = 16)), class = "jointpanel_warning_integration"
  )
  expect_false(fit$converged)
  refined <- fit_couples(control = jointpanel_control(refine = 0.4))
  expect_gt(refined$integration$grid$refine, 0.4)
  expect_same_fit(refined, fit_couples(), 1e-5)
})

test_that("fixing a parameter at its estimate leaves the others", {
  fit <- fit_couples()
  held <- update(fit, fixed = coef(fit)[c("age", "(rho)")])
  expect_equal(coef(held), coef(fit), tolerance = 1e-6)
  expect_identical(attr(logLik(held), "df"), 4L)
  free <- held$status == "free"
  expect_equal(vcov(held)[free, free], solve(solve(vcov(fit))[free, free]), tolerance = 1e-4)
})

test_that("arguments are checked", {
  expect_refusal(fit_couples(copula = "normal"), "argument", "\"gaussian\"")
  expect_refusal(fit_couples(coupla = "frank"), "argument", "coupla")
  expect_refusal(fit_couples(fixed = c(sigma = 1)), "argument", "parameters are")
  expect_refusal(fit_couples(start = 1:3), "argument", "named")
  expect_refusal(fit_couples(dependence = ~age), "data", "constant within each cluster")
  expect_refusal(fit_couples(scale = ~age), "data", "constant within each person")
  expect_refusal(fit_couples(control = list(thread = 1)), "argument")
  expect_refusal(jointpanel_control(threads = 0), "argument", "threads")
  expect_refusal(cbre(employed ~ age, few_couples(), "person", copula = "t"), "argument", "cluster")
  expect_refusal(cbre(employed ~ age, few_couples(), "persons", "couple"), "column", "persons")
  expect_refusal(copula_family("frank", order = 3), "argument", "Bernstein")
  expect_refusal(copula_mixture("frank"), "argument", "two to four")
})

test_that("symmetries change only what they should", {
  data <- few_couples()
  fit <- fit_couples(data, copula = "frank")
  flipped <- update(fit, data = transform(data, employed = 1 - employed))
  expect_equal(coef(flipped), coef(fit) * c(-1, -1, -1, -1, 1, 1), tolerance = 1e-6)
  reversed <- transform(data, order = factor(role, c("wife", "husband")))
  expect_same_fit(update(fit, data = reversed, member = "order"), fit)
  turned <- update(fit, copula = copula_family("frank", 90))
  expect_equal(coef(turned), coef(fit) * c(1, 1, 1, 1, 1, -1), tolerance = 1e-6)
})

test_that("results are identical on any number of threads", {
  for (panel in c("pairs", "groups")) {
    fits <- lapply(1:2, function(threads) {
      fit_reference(panel, copula = "gumbel", control = jointpanel_control(threads))
    })
    expect_identical(
      fits[[1]][c("coefficients", "loglik", "working")], fits[[2]][c("coefficients", "loglik", "working")]
    )
  }
})

test_that("Bernstein estimates keep their constraints, and higher orders nest lower ones", {
  data <- few_couples(300)
  fits <- lapply(2:4, function(order) fit_couples(data, copula = copula_family("bernstein", order = order)))
  expect_true(all(diff(vapply(fits, logLik, 1)) > 0))
  cells <- matrix(tail(coef(fits[[3]]), 9), 3, byrow = TRUE)
  expect_gte(min(cells, 1 / 4 - rowSums(cells), 1 / 4 - colSums(cells), sum(cells) - 1 / 2), -1e-9)
  expect_true(fits[[3]]$converged)
  expect_refusal(update(fits[[2]], fixed = c("(mass)_1_1" = 0.3, "(mass)_1_2" = 0.3)), "range", "constraint")
})

test_that("an unstructured copula recovers unlike correlations", {
  set.seed(6)
  panel <- normal_clusters(250, size = 3, rho = rbind(c(1, 0.6, -0.4), c(0.6, 1, 0), c(-0.4, 0, 1)))
  fit <- fit_reference(panel, copula = copula_family("gaussian", structure = "unstructured"))
  expect_within(tail(coef(fit), 3), c(0.6, -0.4, 0), 3 * tail(sqrt(diag(vcov(fit))), 3))
  measures <- dependence(fit, vcov = FALSE)
  expect_within(measures$estimate[measures$term == "tau"], 2 / pi * asin(tail(coef(fit), 3)), 1e-7)
})

test_that("a start from part of a large sample leads to the whole's maximum, and is dropped where it is imprecise", {
  set.seed(1)
  data <- expand.grid(time = 1:3, person = 1:2, couple = 1:6000)
  data$x <- rnorm(nrow(data))
  effect <- rep(rep(rnorm(6000), each = 2) + rnorm(12000), each = 3)
  data$y <- as.integer(data$x + effect + rlogis(nrow(data)) > 0)
  truth <- c(`(Intercept)` = 0, x = 1, `(sigma)` = sqrt(2), `(rho)` = 0.5)
  fit <- current_fit(cbre(y ~ x, data, "person", "couple"))
  expect_within(coef(fit), coef(cbre(y ~ x, data, "person", "couple", start = truth)), 1e-6)
  expect_within(thinned_climb(fit, cbre_model(fit), truth, NULL), coef(fit), 0.15)
  data$rare <- as.integer(data$couple == 2 & data$time == 1)
  fit <- current_fit(suppressWarnings(cbre(y ~ x + rare, data, "person", "couple")))
  expect_null(thinned_climb(fit, cbre_model(fit), append(truth, c(rare = 0), 2), NULL))
})
