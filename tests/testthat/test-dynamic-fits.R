couples <- dynamic_couples()

test_that("the conditional treatment is the model with the first outcomes as columns", {
  made <- transform(
    couples, ly = looked_up(couples, y), y0 = first_in_spell(couples, y), x0 = first_in_spell(couples, x)
  )
  made$py0 <- looked_up(made, made$y0, 0, TRUE)
  made$py0[is.na(made$py0)] <- 0
  fit <- fit_dynamic(y ~ x, couples, dynamic = TRUE, mundlak = TRUE)
  expect_named(coef(fit), c(
    "(Intercept)", "x", "lag(y)", "initial(y)", "partner(initial(y))", "initial(x)", "mean(x)", "(sigma)", "(rho)"
  ))
  expect_within(coef(fit), coef(fit_dynamic(y ~ x + ly + y0 + py0 + x0, made, mundlak = ~x)), 1e-7)
  for (coded in list(couples$y == 1, factor(couples$y, 0:1, c("out", "in")))) {
    recoded <- update(fit, data = transform(couples, y = coded))
    expect_equal(coef(recoded), coef(fit))
    expect_equal(partial_effects(recoded), partial_effects(fit))
  }
  expect_identical(partial_effects(fit)$term, c("x", "lag(y)"))
  expect_equal(coef(update(fit, . ~ .)), coef(fit))
})

test_that("a row that is not modelled starts a new spell", {
  whole <- dynamic_couples(ragged = FALSE)
  fit <- cbre(y ~ x, whole, "role", "couple", "time", dynamic = TRUE, subset = time > 2)
  expect_equal(coef(fit), coef(fit_dynamic(y ~ x, whole[whole$time > 1, ], dynamic = TRUE)), tolerance = 1e-6)
  expect_equal(predict(fit, whole)[whole$time > 2], fitted(fit))
  joint <- update(fit, initial = "joint", mundlak = TRUE)
  expect_equal(coef(joint), coef(update(joint, data = whole[whole$time > 2, ], subset = NULL)), tolerance = 1e-6)
  expect_equal(predict(joint, whole)[whole$time > 2], fitted(joint))
  gone <- whole$time == 3 & whole$couple <= 40
  expect_equal(
    coef(fit_dynamic(y ~ x, transform(whole, y = replace(y, gone, NA)), dynamic = TRUE)),
    coef(fit_dynamic(y ~ x, whole[!gone, ], dynamic = TRUE))
  )
})

test_that("a longer lag conditions on every outcome that it leaves unexplained", {
  whole <- dynamic_couples(ragged = FALSE)
  at <- function(time, partner) looked_up(whole, whole$y, whole$time - time, partner)
  whole$opening <- cbind(at(2, FALSE), at(1, FALSE), at(2, TRUE), at(1, TRUE))
  fit <- fit_dynamic(y ~ x + lag(y, 2), whole, dynamic = TRUE)
  plain <- fit_dynamic(y ~ x + lag(y, 2) + lag(y) + opening, whole, initial = "exogenous")
  expect_within(coef(fit), coef(plain), 1e-6)
  expect_warning(update(fit, initial = "joint"), "longer lag")
})

test_that("Wooldridge's union model has the note's values", {
  skip_if_not_installed("plm")
  utils::data("Males", package = "plm", envir = environment())
  men <- transform(Males, married = as.numeric(married == "yes"))
  men$marriages <- matrix(men$married, ncol = 8, byrow = TRUE)[match(men$nr, unique(men$nr)), -1]
  fit <- cbre(union ~ married + marriages + factor(year), men, "nr", time = "year", link = "probit", dynamic = TRUE)
  expect_within(logLik(fit), -1288.0911, 0.002)
  expect_within(
    coef(fit)[c("lag(union)", "initial(union)", "married", "(sigma)")], c(0.8928, 1.4906, 0.1672, 1.0932), 2e-4
  )
})

test_that("the joint likelihood matches direct integration", {
  for (link in c("logit", "probit")) {
    expect_warning(
      fit <- fit_dynamic(y ~ x + lag(partner(y)), couples, link = link, dynamic = TRUE, initial = "joint"),
      "partner's lag"
    )
    b <- as.list(coef(fit))
    later <- b$`(Intercept)` + b$x * couples$x + b$`lag(y)` * looked_up(couples, couples$y) +
      b$`lag(partner(y))` * looked_up(couples, couples$y, partner = TRUE)
    index <- ifelse(is.na(later), b$`initial_(Intercept)` + b$initial_x * couples$x, later)
    load <- b$`(sigma)` * ifelse(is.na(later), b$`(loading)`, 1)
    grid <- effect_grid(b$`(rho)`, 0.2)
    chance <- if (link == "logit") plogis else pnorm
    of_row <- function(i) chance((2 * couples$y[i] - 1) * (index[i] + load[i] * grid[[couples$role[i]]]))
    units <- vapply(split(seq_along(index), couples$couple), function(rows) {
      log(sum(grid$weight * Reduce(`*`, lapply(rows, of_row))))
    }, 1)
    expect_within(logLik(fit), sum(units), 1e-5, link)
    expect_identical(nobs(fit), nrow(couples))
    expect_within(fitted(fit), mapply(function(i, s) sum(grid$weight * chance(i + s * grid$a)), index, load), 1e-7)
    expect_equal(predict(fit, couples), fitted(fit))
  }
})

test_that("the joint likelihood's derivatives match differences", {
  data <- transform(
    couples[couples$couple <= 60, ], village = (couple + 1) %/% 2, person = paste(couple, role), z = sin(couple)
  )
  joint <- function(...) {
    suppressWarnings(cbre(data = data, id = "person", time = "time", dynamic = TRUE, initial = "joint", ...))
  }
  fits <- list(
    joint(y ~ x, cluster = "couple", scale = ~role, dependence = ~ I(z > 0), copula = "frank"),
    joint(y ~ 1, cluster = "village", copula = "clayton", link = "probit"),
    joint(y ~ x + z + offset(x / 2), mundlak = TRUE)
  )
  for (fit in fits) expect_exact_derivatives(fit, coef(fit) + 0.1)
})

test_that("a lagged outcome warns where the estimator is inconsistent, and is never averaged", {
  panel <- transform(common_panel(), half = 1)
  fitters <- list(
    cbre = function(...) common_fitters$cbre(..., copula = "independence"), common_fitters$bivariate_panel,
    common_fitters$switching_probit
  )
  for (fit_with in fitters) {
    expect_warning(
      fit <- fit_with(panel, ~ x + lag(y) + x:dplyr::lag(y), mundlak = TRUE), "dynamic = TRUE",
      class = "jointpanel_warning_initial"
    )
    expect_match(paste(summary(fit)$notes, collapse = " "), "lag(y)", fixed = TRUE)
    expect_identical(grep("mean.*lag", names(coef(fit))), integer())
    expect_match(names(coef(fit)), "mean(x)", fixed = TRUE, all = FALSE)
  }
  for (fit_with in fitters[1:2]) {
    expect_no_warning(exogenous <- fit_with(panel, ~ x + lag(y), initial = "exogenous"))
    expect_identical(coef(exogenous), coef(suppressWarnings(fit_with(panel, ~ x + lag(y)))))
    expect_no_warning(fit_with(panel, ~ x + lag(y) + initial(y)))
    expect_warning(fit_with(panel, mundlak = ~ x + y), "hold the outcome", class = "jointpanel_warning_mundlak")
    expect_refusal(fit_with(panel, initial = "conditional"), "argument", "`dynamic = TRUE`")
  }
  expect_refusal(common_fitters$schmidt_strauss(panel, ~ lag(y), effects = "fixed"), "formula", "`dynamic = TRUE`")
})

test_that("a dynamic bivariate model has both lags and both first outcomes in each equation", {
  wide <- pair_members(dynamic_couples(200, ragged = FALSE), "couple", "role", "time")
  fit <- bivariate_panel(list(y_a ~ x_a, y_b ~ x_b), wide, "couple", "time", method = "ml", dynamic = TRUE)
  expect_identical(names(coef(fit))[3:6], paste0("y_a_", c("lag(y_a)", "lag(y_b)", "initial(y_a)", "initial(y_b)")))
  at <- function(values, time) values[match(paste(wide$couple, time), paste(wide$couple, wide$time))]
  wide$past <- with(wide, cbind(at(y_a, time - 1), at(y_b, time - 1), at(y_a, 1), at(y_b, 1)))
  expect_within(coef(fit), coef(update(fit, . ~ . + past, data = wide, dynamic = FALSE)), 1e-6)
  set.seed(1)
  sampled <- suppressWarnings(update(fit, method = "bayes", chains = 2, iter = 500))
  expect_within(coef(sampled), coef(fit), 0.7 * sqrt(diag(vcov(fit))))
  expect_within(transition_matrix(sampled, draws = 50)$estimate, transition_matrix(fit)$estimate, 0.02)
})

test_that("cbre() without clusters is the ordinary random-effects model", {
  skip_if_not_installed("lme4")
  data <- transform(couples, person = paste(couple, role))
  fit <- cbre(y ~ x, data, "person", link = "probit")
  peer <- lme4::glmer(y ~ x + (1 | person), data, binomial("probit"), nAGQ = 25)
  expect_within(coef(fit), c(lme4::fixef(peer), lme4::getME(peer, "theta")), 1e-3)
  expect_within(sqrt(diag(vcov(fit)))[1:2], sqrt(diag(as.matrix(vcov(peer)))), 1e-3)
  expect_within(event_prob(fit, ~y)$estimate, mean(fitted(fit)), 1e-7)
  expect_identical(nrow(select_copula(fit)), 2L)
  expect_refusal(cbre(y ~ x, data, "person", copula = "frank"), "argument", "`cluster`")
})
