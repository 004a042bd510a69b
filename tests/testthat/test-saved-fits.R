test_that("fits saved in every format version open whole", {
  for (version in seq_len(fit_format_version)) {
    saved_fits <- readRDS(test_path("fits", paste0("format-", version, ".rds")))
    expect_setequal(
      vapply(saved_fits, function(saved) class(saved$fit)[1], ""), c(names(common_fitters), "bivariate_bayes")
    )
    for (saved in saved_fits) {
      fit <- saved$fit
      expect_identical(fit$format_version, version)
      expect_identical(coef(fit), saved$coefficients)
      expect_equal(vcov(fit), saved$covariance)
      expect_equal(predict(fit, type = saved$type), saved$predictions, tolerance = 1e-6)
      expect_output(print(summary(fit)), "rho")
      if (!is_bayesian(fit)) expect_equal(coef(suppressWarnings(update(fit))), saved$coefficients, tolerance = 1e-4)
    }
  }
})

# Format 1 is the current one without frozen terms and aliases.
as_format_1 <- function(fit) {
  fit <- current_fit(fit)
  fit$panel$equations <- lapply(fit$panel$equations, function(equation) {
    equation[setdiff(names(equation), c("frozen", "tied", "aliases"))]
  })
  replace(fit, "format_version", 1L)
}

test_that("fits of format 1 gain the frozen terms and aliases of a new fit", {
  design <- function(fit) lapply(current_fit(fit)$panel$equations, function(equation) equation[c("frozen", "tied")])
  for (saved in readRDS(test_path("fits", "format-1.rds"))) {
    fit <- current_fit(saved$fit)
    expect_identical(fit$format_version, fit_format_version)
    expect_identical(current_fit(fit), fit)
    expect_identical(nrow(model.frame(saved$fit)), nrow(model.matrix(saved$fit)))
    if (!is_bayesian(fit)) expect_identical(design(fit), design(suppressWarnings(update(saved$fit))))
  }
  data <- transform(common_panel(), twice = 2 * x)
  for (fit_with in common_fitters) {
    right <- ~ I(x - mean(x)) + twice + rank(z) + is.na(lag(z))
    fit <- current_fit(suppressWarnings(suppressMessages(fit_with(data, right, mundlak = ~ x + twice))))
    migrated <- current_fit(as_format_1(fit))
    expect_identical(design(migrated), design(fit))
    expect_equal(lapply(migrated$panel$equations, `[[`, "aliases"), lapply(fit$panel$equations, `[[`, "aliases"))
  }
})

test_that("a fit of format 1 whose terms cannot be made again refuses only what needs them", {
  bent <- function(v) v^3
  data <- common_panel()
  fit <- common_fitters$cbre(data, ~ bent(x) + z)
  old <- as_format_1(fit)
  environment(old$panel$equations$formula$terms) <- baseenv()
  old <- current_fit(old)
  expect_identical(partial_effects(old, "z"), partial_effects(fit, "z"))
  expect_refusal(partial_effects(old, "x"), "formula", "bent")
  expect_refusal(predict(old, data[1:2, ]), "formula", "bent")
})

test_that("a newer format is an error", {
  fit <- readRDS(test_path("fits", "format-1.rds"))[[1]]$fit
  expect_refusal(current_fit(replace(fit, "format_version", fit_format_version + 1L)), "format", "Update the package")
})

# What each verb gives for one of the saved fits, as numbers; the class of its error where a model has no such thing.
every_verb <- function(fit) {
  event <- switch(class(fit)[1],
    cbre = , schmidt_strauss = ~ wife | husband, switching_probit = ~ satisfied & job == "caring", ~ drinks & health < 0
  )
  some <- fit$panel$data[1:40, ]
  verbs <- alist(
    predict(fit, some, se.fit = TRUE), predict(fit, type = "joint"), residuals(fit), partial_effects(fit),
    partial_effects(fit, event = event, newdata = some), event_prob(fit, event, copula = "difference"),
    event_prob(fit, event, periods = "all", newdata = some), decompose_gap(fit, ~wife, ~husband),
    transition_matrix(fit), treatment_effects(fit), dependence(fit), ranef(fit), simulate(fit, seed = 1),
    log_lik(fit, draws = 20), independence_test(fit)$p.value, j_test(fit)$statistic, vcov(fit, type = "robust"),
    as.list(summary(emmeans::emmeans(fit, ~1))), broom::augment(fit)
  )
  lapply(setNames(verbs, vapply(verbs, deparse1, "")), function(verb) {
    result <- tryCatch(suppressMessages(eval(verb)), jointpanel_error = function(error) class(error)[1])
    if (is.character(result)) result else unname(rapply(list(result), c, c("numeric", "integer", "matrix")))
  })
}

test_that("fits saved in format 1 answer every verb as the same fits in format 2 do", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("broom")
  fits <- lapply(test_path("fits", paste0("format-", 1:2, ".rds")), function(path) lapply(readRDS(path), `[[`, "fit"))
  # The two Bayesian fits ran different chains.
  sampled <- c("draws", "coefficients", "nodes", "unit_loglik")
  fits[[2]][[6]][sampled] <- fits[[1]][[6]][sampled]
  answers <- lapply(fits, lapply, every_verb)
  expect_equal(answers[[1]], answers[[2]], tolerance = 1e-5)
  answered <- sapply(answers[[1]], function(answer) vapply(answer, is.numeric, NA))
  expect_identical(rownames(answered)[rowSums(answered) == 0], character())
  expect_true(all(answered[c("partial_effects(fit)", "dependence(fit)"), -3]))
})
