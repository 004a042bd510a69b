test_that("what a fit warns of appears wherever its numbers do", {
  panel <- transform(common_panel(), side = unit %% 2, rare = y * (unit %% 10 == 0))
  for (fit_with in common_fitters) {
    said <- warnings_of(fit_with(panel, ~ x + rare))
    fit <- attr(said, "value")
    expect_true("separation" %in% said)
    expect_identical(unname(fit$caveats), unique(names(said)))
    squashed <- function(printing) gsub("[^[:alnum:]]", "", paste(capture.output(print(printing)), collapse = ""))
    shown <- list(
      fit, summary(fit), fit_table(fit), fit_table(fit, format = "latex"), dependence(fit), fit_statistics(fit)$caveats
    )
    for (printing in shown) {
      for (caveat in names(said)) expect_match(squashed(printing), gsub("[^[:alnum:]]", "", caveat), fixed = TRUE)
    }
    sound <- fit_with(panel)
    expect_identical(fit_statistics(sound)$caveats, "")
    expect_no_match(fit_table(sound), "Warning")
  }
})

test_that("fit_by() keeps each part's warnings", {
  panel <- transform(common_panel(300), side = unit %% 2)
  panel$z[panel$side == 1] <- rev(panel$z[panel$side == 1])
  fit <- common_fitters$switching_probit(panel)
  said <- warnings_of(fit_by(fit, "side"))
  parts <- attr(said, "value")
  expect_identical(unname(c(said)), "caveats")
  expect_identical(grepl("weakly", parts$caveats), parts$side == 1)
  expect_output(print(parts), "Warning for side 1: ")
})
