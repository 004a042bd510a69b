data <- common_panel()

test_that("a fit holds each matrix once, and gets back exactly what it left out", {
  pair <- function(...) suppressMessages(schmidt_strauss(cbind(y, other) ~ x + z, data, "unit", "time", ...))
  fits <- c(lapply(common_fitters, function(fit_with) fit_with(data, ~ x + offset(x / 4))), list(
    pair(), pair(dynamic = TRUE, effects = "random"), pair(effects = "shared"), pair(effects = "fixed"),
    bivariate_panel(cbind(y, other) ~ x + z, data, "unit", method = "ml"), common_fitters$cbre(data, ~kind),
    switching_probit(y ~ x + kind, other ~ kind + z + x, data, "unit")
  ))
  for (fit in fits) {
    whole <- current_fit(fit)
    expect_lt(length(serialize(fit, NULL)), length(serialize(whole, NULL)))
    expect_identical(current_fit(whole), whole)
    for (equation in whole$panel$equations) {
      frame <- model.frame(equation$terms, data[fit$panel$index$rows, ])
      expect_within(equation$x, model.matrix(equation$terms, frame), 0)
      expect_identical(equation$offset, model.offset(frame) %||% numeric(nrow(frame)))
    }
    expect_within(estimate_fit(whole, coef(fit))$loglik, fit$loglik, 1e-8)
  }
})

test_that("the matrices that are put back equal those that earlier releases stored", {
  for (saved in readRDS(test_path("fits", "format-1.rds"))) {
    if (is.null(saved$fit$layout)) next
    layout <- current_fit(suppressWarnings(update(saved$fit)))$layout
    parts <- intersect(c("x", "offset", "blocks"), names(saved$fit$layout))
    expect_identical(layout[parts], saved$fit$layout[parts])
  }
})
