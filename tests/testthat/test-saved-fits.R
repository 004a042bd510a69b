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
