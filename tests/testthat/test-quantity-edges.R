months <- withr::with_seed(1, {
  transform(simulated_months[simulated_months$couple <= 200, ], x = rnorm(1000) + 0.3 * wife)
})
months$z <- exp(months$x)
pair_fit <- schmidt_strauss(cbind(wife, husband) ~ x + kids, months, "couple", "month")

test_that("one steep row leaves the errors of the others as they are", {
  fit <- schmidt_strauss(cbind(wife, husband) ~ I(1 / z), months, "couple")
  new <- transform(months[1:200, ], z = replace(z, 1, 1e-8), rest = 1:200 > 5)
  together <- partial_effects(fit, "z", newdata = new, by = "rest")
  expect_equal(together$std.error[together$rest], partial_effects(fit, "z", newdata = new[new$rest, ])$std.error)
})

test_that("an event that cannot mean what it says is refused", {
  kids <- 1
  expect_refusal(event_prob(pair_fit, ~ wife == "yes"), "event", "TRUE for the event")
  expect_refusal(event_prob(pair_fit, ~wife, ~ kids == 1), "event", "`kids`")
  expect_refusal(partial_effects(pair_fit, event = ~ wife & kids == 1), "event", "`kids`")
  jobs <- switching_probit(satisfied ~ 1, job ~ father_technical + mother_caring, simulated_jobs, method = "separate")
  expect_refusal(event_prob(jobs, ~ job == "Caring"), "event", "`Caring`")
  expect_refusal(event_prob(jobs, ~ job %in% c("caring", "else")), "event", "`else`")
  expect_equal(event_prob(pair_fit, ~ wife == 1), event_prob(pair_fit, ~wife))
})

test_that("names that look like the package's own do not mix coefficients up", {
  data <- transform(months, y = wife, y_a = husband, u = sin(couple), a_x = 2 * sin(couple))
  fit <- suppressMessages(schmidt_strauss(list(y ~ u + a_x, y_a ~ x), data))
  expect_equal(predict(fit, data[1:3, ], "link"), predict(update(fit, list(. ~ u, . ~ .)), data[1:3, ], "link"))
})

test_that("an extreme row costs only its own conditional predictions", {
  new <- transform(months[1:3, ], x = c(0, 1, -2000))
  predictions <- predict(pair_fit, new, "conditional")
  expect_equal(predictions[1:2, ], predict(pair_fit, new[1:2, ], "conditional"))
  expect_true(anyNA(predictions[3, ]))
})

test_that("a matrix that is no covariance is not mended in silence", {
  expect_warning(event_prob(pair_fit, ~wife, vcov = -vcov(pair_fit)), class = "jointpanel_warning_covariance")
  expect_refusal(event_prob(pair_fit, ~wife, vcov = replace(vcov(pair_fit), 1, Inf)), "argument", "infinite")
  expect_no_warning(event_prob(pair_fit, ~wife, vcov = vcov(pair_fit, cluster = ~degree)))
})

test_that("a copula on its boundary makes no difference, and has no error", {
  fit <- cbre(
    employed ~ role, simulated_couples[simulated_couples$couple <= 300, ], "person", "couple", "year", "role",
    copula_family("clayton", 90)
  )
  difference <- event_prob(fit, ~ wife & husband, copula = "difference")
  expect_identical(c(difference$estimate, difference$std.error), c(0, NA))
})

test_that("a heading is printed only over the numbers that it describes", {
  effects <- partial_effects(pair_fit, list(x = c(1, 0)))
  expect_output(print(effects[1, ]), "x from 1 to 0")
  plain <- function(table) expect_false(any(grepl("Average", capture.output(print(table)))))
  plain(rbind(effects, partial_effects(pair_fit, list(x = c(1, 0)), level = 0.5)))
  plain(setNames(effects, sub("estimate", "effect", names(effects))))
  expect_output(print(event_prob(pair_fit, ~ !wife & husband)), "(not wife) and husband", fixed = TRUE)
})
