test_that("estimates, clustered errors and log-likelihoods match the independent reference", {
  reference <- read_reference("switch-reference.csv")
  for (type in switching_types) {
    expect_silent(fit <- fit_switching(type))
    expected <- reference[reference$file == paste0("switch-", type, ".csv"), ]
    expect_true(fit$converged)
    expect_identical(c(names(coef(fit)), "loglik"), expected$parameter)
    expect_within(c(coef(fit), logLik(fit)), expected$estimate, 1e-6, type)
    expect_within(sqrt(diag(vcov(fit))), utils::head(expected$cluster_se, -1), 1e-6, type)
  }
})

probit <- function(formula, data) {
  stats::glm(formula, stats::binomial("probit"), data, control = list(epsilon = 1e-14))
}

test_that("with no correlation the fit is separate glm() and polr() fits", {
  skip_if_not_installed("MASS")
  for (type in c("two", "ordered")) {
    data <- switching_data(type)
    sorting <- if (type == "two") {
      probit(group == 2 ~ x + z, data)
    } else {
      MASS::polr(factor(group) ~ x + z, data, method = "probit", control = list(reltol = 1e-15))
    }
    peers <- c(lapply(split(data, data$group), probit, formula = y ~ x), list(sorting))
    expected <- c(unlist(lapply(peers, coef)), sorting$zeta)
    zeros <- stats::setNames(numeric(max(data$group)), paste0("(rho)_", seq_len(max(data$group))))
    for (fit in list(fit_switching(type, fixed = zeros), fit_switching(type, method = "separate"))) {
      expect_within(coef(fit)[seq_along(expected)], expected, 1e-6)
      expect_within(logLik(fit), sum(vapply(peers, logLik, 1)), 1e-8)
      expect_within(predict(fit, type = "conditional")[data$group == 2], fitted(peers[[2]]), 1e-6)
    }
    probabilities <- predict(fit, type = "selection")
    expect_within(if (type == "two") probabilities[, 2] else probabilities, fitted(sorting), 1e-6)
  }
})

test_that("scores and Hessians are exact for every type and method", {
  data <- lapply(stats::setNames(nm = switching_types), function(type) switching_data(type)[1:450, ])
  for (type in switching_types) {
    fit <- suppressWarnings(fit_switching(type, data[[type]], y ~ x + offset(z / 5), group ~ x + z + offset(x^2 / 9)))
    at <- coef(fit) + 0.05
    at[fit$parameters$block == "rho"] <- c(0.9, -0.6, 0.2)[seq_along(fit$groups$labels)]
    expect_exact_derivatives(fit, at)
  }
  for (method in c("best-alternative", "separate")) {
    expect_exact_derivatives(fit_switching("unordered", method = method))
  }
})

test_that("two groups are one model under every type", {
  two <- coef(switching_fit("two"))
  ordered <- fit_switching("ordered", switching_data("two"))
  expect_within(coef(ordered), c(two[c(1:4, 6:7)], -two[5], two[8:9]), 1e-6)
  # The difference of two utilities has variance 2.
  unordered <- fit_switching("unordered", switching_data("two"))
  expect_within(coef(unordered), two * c(rep(1, 4), rep(sqrt(2), 3), -sqrt(2), sqrt(2)), 1e-6)
  expect_within(logLik(unordered), logLik(ordered), 1e-8)
  expect_within(treatment_effects(unordered)$estimate[1], treatment_effects(ordered)$estimate[1], 1e-6)
})

test_that("the best-alternative estimator maximises a selection probit for each group", {
  skip_if_not_installed("mvtnorm")
  data <- switching_data("unordered")
  fit <- fit_switching("unordered", method = "best-alternative")
  criterion <- function(group) {
    b <- function(...) coef(fit)[[paste0(...)]]
    index <- b("group", group, "_(Intercept)") + b("group", group, "_x") * data$x
    choice <- b("selection", group, "_(Intercept)") + b("selection", group, "_x") * data$x +
      b("selection", group, "_z") * data$z
    inside <- vapply(which(data$group == group), function(i) {
      sign <- 2 * data$y[i] - 1
      rho <- sign * b("(rho)_", group)
      mvtnorm::pmvnorm(upper = c(sign * index[i], choice[i]), corr = matrix(c(1, rho, rho, 1), 2))[1]
    }, 1)
    sum(log(inside), stats::pnorm(-choice[data$group != group], log.p = TRUE))
  }
  expect_true(fit$converged)
  expect_within(logLik(fit), sum(vapply(1:3, criterion, 1)), 1e-6)
  expect_within(rowSums(predict(fit, type = "selection")), 1, 1e-12)
  expect_refusal(partial_effects(fit, type = "conditional"), "unsupported", "best-alternative")
  expect_refusal(predict(fit, type = "counterfactual"), "unsupported")
  expect_refusal(simulate(fit), "unsupported")
  expect_identical(treatment_effects(fit)$among, c("all", "all"))
})

test_that("a cell far in the tail keeps its digits", {
  data <- data.frame(y = c(1, 0), group = 2:1, x = c(-3, 0), z = c(-3, 0))
  fixed <- c(group1_x = 0, group2_x = 1, selection_z = 1, `(rho)_1` = 0, `(rho)_2` = -0.9)
  fit <- switching_probit(y ~ 0 + x, group ~ 0 + z, data, fixed = fixed)
  # log Phi2(-3, -3; -0.9), by 30-digit quadrature in mpmath.
  expect_within(logLik(fit), -97.826541500610729 + log(1 / 4), 1e-11)
})

test_that("eight unordered groups recover their parameters", {
  set.seed(8)
  designs <- paper_designs()
  design <- list(
    type = "unordered", outcome = cbind(0, rep(c(0.5, -0.5), 4), 0, 0, 0), rho = rep(c(0.4, -0.4), each = 4),
    selection = cbind(0, cos(1:7), 1.5 * sin(1:7), 0, 0)
  )
  fit <- suppressWarnings(fit_switching("unordered", designs$draw_design(design, 2000)))
  z <- (coef(fit) - designs$design_coefficients(design)[names(coef(fit))]) / sqrt(diag(vcov(fit)))
  expect_true(fit$converged)
  expect_gt(sum(!is.na(z)), 42)
  expect_lt(max(abs(z), na.rm = TRUE), 4)
})

test_that("the young women's panel converges, to the higher of its two maxima", {
  fit_women <- function(...) {
    switching_probit(fulltime ~ age + grade + msp + tenure, union ~ age + grade + msp + tenure + south + not_smsa,
      data = read_survey("nls-young-women.csv"), id = "id", time = "year", mundlak = TRUE, ...
    )
  }
  fit <- fit_women()
  local <- fit_women(start = c(`(rho)_0` = 0, `(rho)_1` = 0))
  expect_true(fit$converged && local$converged)
  expect_gt(fit$loglik, local$loglik + 1)
  expect_match(fit$notes, "several maxima")
})

test_that("the search is as good as a grid of starts", {
  set.seed(4)
  designs <- paper_designs()
  grid <- expand.grid(`(rho)_1` = c(-0.9, 0, 0.9), `(rho)_2` = c(-0.9, 0, 0.9))
  gains <- replicate(6, {
    data <- designs$draw_design(designs$switching_designs$two_swapped, 200)
    loglik <- function(...) suppressWarnings(fit_switching("two", data, selection = group ~ x, ...))$loglik
    single <- apply(grid, 1, function(start) loglik(start = start))
    loglik() - c(best = max(single), worst = min(single))
  })
  expect_gt(min(gains["best", ]), -1e-6)
  expect_gt(max(gains["worst", ]), 0.01)
})

test_that("thinning a large sample for the later starts leaves the estimate alone", {
  set.seed(5)
  designs <- paper_designs()
  fit <- fit_switching("two", designs$draw_design(designs$switching_designs$two_swapped, 8000), mundlak = TRUE)
  rhos <- c("(rho)_1", "(rho)_2")
  expect_true(is_sharp(fit, rhos) && !is.null(thinned_model(fit)))
  expect_same_fit(update(fit, start = stats::setNames(c(-0.7, 0.7), rhos)), fit)
})

test_that("a rare indicator that thinning misses or separates does no harm", {
  set.seed(6)
  designs <- paper_designs()
  data <- designs$draw_design(designs$switching_designs$two_swapped, 8000)
  data$rare <- factor(sample(0:4, nrow(data), replace = TRUE, prob = c(500, 1, 1, 1, 1)))
  expect_silent(fit <- fit_switching("two", data, y ~ x + rare, group ~ x + z + rare, method = "separate"))
  expect_within(coef(fit)[1:6], coef(probit(y ~ x + rare, data[data$group == 1, ])), 1e-6)
})
