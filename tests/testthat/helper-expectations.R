# testthat's tolerance is relative and averaged; this one is absolute and holds for every element.
expect_within <- function(object, expected, tolerance, label = NULL) {
  gap <- abs(as.numeric(object) - as.numeric(expected))
  sizes_match <- length(object) > 0 && length(expected) %in% c(1, length(object))
  expect(sizes_match && isTRUE(all(gap <= tolerance)), paste(label, "differs by up to", format(max(gap))))
}

expect_same_fit <- function(object, expected, tolerance = 1e-6) {
  expect_equal(unname(coef(object)), unname(coef(expected)), tolerance = tolerance)
  expect_equal(unname(vcov(object)), unname(vcov(expected)), tolerance = 100 * tolerance)
  expect_within(logLik(object), logLik(expected), tolerance)
}

expect_refusal <- function(object, class, pattern = NULL) {
  expect_error(object, pattern, class = paste0("jointpanel_error_", class))
}

# Scores by unit against differences of the log-likelihood, and the Hessian against differences of
# the scores, under unequal weights.
expect_exact_derivatives <- function(fit, at = coef(fit), tolerance = 1e-6) {
  model <- likelihood_model(fit, character())
  weights <- 1 + seq_along(fit$panel$weights) %% 3 / 2
  evaluate <- function(u, order) model$evaluate(u, weights, order, list(refine = 1.2, max_nodes = 2000))
  u <- to_working(model, at)
  exact <- evaluate(u, 2)
  sides <- lapply(seq_along(u), function(j) {
    lapply(c(-2, -1, 1, 2), function(k) evaluate(replace(u, j, u[j] + k * 5e-4), 1))
  })
  difference <- function(part) {
    sapply(sides, function(points) drop(sapply(points, part) %*% c(1, -8, 8, -1)) / (12 * 5e-4))
  }
  scores <- difference(function(point) point$loglik)
  hessian <- difference(function(point) colSums(weights * point$scores))
  expect_within(exact$scores, scores, tolerance * (1 + abs(scores)), "scores")
  expect_within(exact$hessian, hessian, 10 * tolerance * (1 + abs(hessian)), "Hessian")
}

# For a test that fits a model to data that did not come from it, on purpose.
whether_right_or_not <- function(fit) suppressWarnings(fit, classes = "jointpanel_warning_specification")
