test_that("the test of normality is the robust score test of a probit in plain R", {
  data <- switching_data("two")
  fit <- fit_switching("two", data, method = "separate")
  x <- model.matrix(~ 0 + factor(group) + factor(group):x, data)
  index <- drop(x %*% coef(glm(data$y ~ 0 + x, binomial("probit"), control = list(epsilon = 1e-14))))
  x <- cbind(x, index^2)
  sign <- 2 * data$y - 1
  ratio <- sign * dnorm(index) / pnorm(sign * index)
  information <- crossprod(x, x * ratio * (ratio + index))
  scores <- rowsum(x * ratio, data$id)
  left <- scores[, 5] - scores[, 1:4] %*% solve(information[1:4, 1:4], information[1:4, 5])
  test <- specification_test(fit)
  expect_equal(unname(test$statistic), sum(left)^2 / sum(left^2), tolerance = 1e-5)
  expect_equal(unname(test$parameter), 1)
})

test_that("skewed errors are warned of in a large sample, and a small one says that it cannot tell", {
  designs <- paper_designs()
  design <- designs$switching_designs$two_swapped
  fit <- function(units, skewed) {
    set.seed(1)
    fit_switching("two", designs$draw_design(design, units, skewed = skewed), mundlak = TRUE)
  }
  expect_warning(skewed <- fit(20000, TRUE), "probit's shape", class = "jointpanel_warning_specification")
  expect_match(generics::glance(skewed)$caveats, "probit's shape")
  expect_no_match(summary(fit(20000, FALSE))$criterion, "Caution")
  expect_match(summary(fit(400, FALSE))$criterion, "cannot confirm that the errors are normal", all = FALSE)
})

test_that("an index with two values in each group leaves nothing to test", {
  fit <- fit_switching("two", transform(switching_data("two"), x = x > 0), method = "separate")
  expect_error(specification_test(fit), "too few values", class = "jointpanel_error_identification")
})

test_that("an index that hardly varies is tested, with the caution that little can be told", {
  set.seed(2)
  half <- data.frame(x = rnorm(900), z = rnorm(900), y = rbinom(900, 1, 0.84))
  half$group <- as.integer(half$z + rnorm(900) > 0)
  data <- transform(rbind(half, transform(half, x = -x)), x = x + 0.001 * y)
  fit <- switching_probit(y ~ x, group ~ z, data)
  expect_lt(max(abs(coef(fit)[c("group0_x", "group1_x")])), 1e-3)
  expect_match(summary(fit)$criterion, "cannot confirm that the errors are normal", all = FALSE)
})

test_that("a profile that fails is not replaced in silence", {
  designs <- paper_designs()
  set.seed(1)
  fit <- fit_switching("two", designs$draw_design(designs$switching_designs$two_swapped, 400), mundlak = TRUE)
  # No profile can be drawn about a point that is not the maximum.
  fit$loglik <- fit$loglik - 50
  expect_warning(limits <- confint(fit, "(rho)_1"), "could not be profiled", class = "jointpanel_warning_level")
  expect_equal(limits, confint(fit, "(rho)_1", method = "wald"))
})
