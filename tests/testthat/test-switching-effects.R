test_that("the paper's designs have the independently computed partial effects", {
  set.seed(1)
  designs <- paper_designs()
  unordered <- c(-0.2351, -0.2978, 0.3459)
  # Unconditional, then conditional. These have four decimals and an error of their own in the last.
  expected <- list(
    two_as_written = c(-0.2037, 0.2866, -0.1305, 0.2034), two_swapped = c(-0.2037, 0.2866, -0.2304, 0.2760),
    ordered = c(-0.2351, -0.3222, 0.3878, -0.1992, -0.3083, 0.3535),
    unordered_as_written = c(unordered, -0.2620, -0.2754, 0.3719),
    unordered_corrected = c(unordered, -0.2570, -0.2700, 0.3706)
  )
  for (name in names(expected)) {
    effects <- sapply(
      c("unconditional", "conditional"), designs$design_effects, design = designs$switching_designs[[name]]
    )
    expect_within(effects, expected[[name]], 2e-4, name)
  }
})

test_that("effects in ordered groups match their closed forms", {
  fit <- switching_fit("ordered")
  data <- switching_data("ordered")
  b <- as.list(coef(fit))
  a <- b$`group2_(Intercept)` + b$group2_x * data$x
  index <- b$selection_x * data$x + b$selection_z * data$z
  low <- b$`(cut)_1` - index
  high <- b$`(cut)_2` - index
  given <- function(limit, other) pnorm((limit + b$`(rho)_2` * other) / sqrt(1 - b$`(rho)_2`^2))
  p <- mapply(function(a, low, high) integrate(function(e) dnorm(e) * given(a, e), low, high)$value, a, low, high) /
    (pnorm(high) - pnorm(low))
  through_outcome <- b$group2_x * dnorm(a) * (given(high, a) - given(low, a))
  through_group <- b$selection_x * (dnorm(low) * (given(a, low) - p) - dnorm(high) * (given(a, high) - p))
  effect <- function(type) partial_effects(fit, "x", type = type)$estimate[2]
  expect_within(predict(fit, type = "conditional", group = 2), p, 1e-9)
  expect_within(effect("unconditional"), b$group2_x * mean(dnorm(a)), 1e-8)
  expect_within(effect("conditional"), mean((through_outcome + through_group) / (pnorm(high) - pnorm(low))), 1e-8)
  expect_within(effect("selection"), b$selection_x * mean(dnorm(low) - dnorm(high)), 1e-8)
})

test_that("predictions for unordered groups are normal orthant probabilities", {
  skip_if_not_installed("mvtnorm")
  fit <- switching_fit("unordered")
  row <- data.frame(x = 0.7, z = -0.4, group = 3)
  b <- coef(fit)
  utility <- c(0, crossprod(matrix(b[7:12], 3), c(1, row$x, row$z)))
  leads <- cbind(-diag(2), 1)
  chosen <- mvtnorm::pmvnorm(upper = drop(leads %*% utility), sigma = tcrossprod(leads))[1]
  counterfactual <- vapply(1:3, function(group) {
    rho <- b[[12 + group]]
    loadings <- rbind(cbind(leads, 0), c(rho * (1:3 == group), sqrt(1 - rho^2)))
    limits <- c(leads %*% utility, b[[2 * group - 1]] + b[[2 * group]] * row$x)
    mvtnorm::pmvnorm(upper = limits, sigma = tcrossprod(loadings), algorithm = mvtnorm::TVPACK(1e-12))[1] / chosen
  }, 1)
  expect_within(predict(fit, row, type = "selection", group = 3), chosen, 1e-10)
  expect_within(predict(fit, row, type = "counterfactual"), counterfactual, 1e-9)
  expect_within(predict(fit, row, type = "conditional"), counterfactual[3], 1e-9)
})

test_that("treatment effects, events and simulations match draws of all potential outcomes", {
  set.seed(2)
  designs <- paper_designs()
  for (design in designs$switching_designs[c("two_swapped", "ordered", "unordered_corrected")]) {
    data <- designs$draw_design(design, 12000)
    fit <- fit_switching(design$type, data, mundlak = TRUE, fixed = designs$design_coefficients(design))
    gains <- unclass(data$potential)[, -1, drop = FALSE] - data$potential[, 1]
    # The smallest group has some 6,000 rows, so the draws err by up to 0.01.
    expect_within(
      treatment_effects(fit)$estimate, rbind(colMeans(gains), rowsum(gains, data$group) / tabulate(data$group)), 0.025
    )
    expect_within(event_prob(fit, ~ y & group == 2)$estimate, mean(data$y & data$group == 2), 0.01)
    expect_within(mean(predict(fit)), mean(data$y), 0.01)
    drawn <- simulate(fit, seed = 1)$sim_1
    expect_within(table(drawn[, "y"], drawn[, "group"]) / nrow(data), table(data$y, data$group) / nrow(data), 0.012)
  }
})

test_that("every standard error is the delta method's with a numerical Jacobian", {
  rows <- switching_data("two")[1:12, ]
  fits <- c(lapply(switching_types[-1], switching_fit), list(fit_switching("two", method = "best-alternative")))
  for (fit in fits) {
    joint <- fit$method == "joint"
    types <- c("response", "selection", "conditional", if (joint) "counterfactual", "unconditional", "link")
    results <- function(fit) {
      tables <- list(
        partial_effects(fit, newdata = rows, difference = TRUE), treatment_effects(fit, newdata = rows),
        if (joint) partial_effects(fit, "z", type = "conditional", newdata = rows),
        if (joint) partial_effects(fit, "x", type = "selection", newdata = rows, by = "time"),
        if (joint) partial_effects(fit, "x", ~y, given = ~ group > 1, newdata = rows),
        event_prob(fit, ~ y & group == 1, newdata = rows, copula = "difference")
      )
      predictions <- lapply(types, function(type) predict(fit, rows[1:2, ], type, se.fit = TRUE))
      part <- function(results, name) unlist(lapply(results, `[[`, name), use.names = FALSE)
      cbind(
        c(part(tables, "estimate"), part(predictions, "fit")), c(part(tables, "std.error"), part(predictions, "se.fit"))
      )
    }
    at <- function(values) results(replace(fit, "coefficients", list(values)))[, 1]
    jacobian <- apply(1e-4 * diag(length(coef(fit))), 2, function(by) (at(coef(fit) + by) - at(coef(fit) - by)) / 2e-4)
    expect_within(results(fit)[, 2], sqrt(rowSums(jacobian %*% vcov(fit) * jacobian)), 1e-6, fit$type)
  }
})

test_that("probabilities obey the laws that link them", {
  for (fit in lapply(switching_types, switching_fit)) {
    data <- fit$panel$data[1:20, ]
    groups <- predict(fit, data, "selection")
    had_chosen <- function(chosen) groups[, chosen] * predict(fit, transform(data, group = chosen), "counterfactual")
    joint <- lapply(seq_len(ncol(groups)), had_chosen)
    expect_within(rowSums(groups), 1, 1e-12)
    expect_within(Reduce(`+`, joint), predict(fit, data, "unconditional"), 1e-11)
    expect_within(
      rowSums(mapply(function(cells, own) cells[, own], joint, seq_along(joint))), predict(fit, data), 1e-11
    )
    expect_within(sum(partial_effects(fit, "z", type = "selection")$estimate), 0, 1e-8)
    expect_equal(
      partial_effects(fit, "x", ~y, ~ group == 2)$estimate, partial_effects(fit, "x", type = "conditional")$estimate[2]
    )
  }
})

test_that("discrete variables, differences, `by` and weights average the right predictions", {
  data <- transform(switching_data("unordered"), kind = factor(id %% 3, labels = c("a", "b", "c")), w = 1 + id %% 2)
  fit <- fit_switching("unordered", data, y ~ x * kind, weights = "w")
  at <- function(level) predict(fit, transform(data, kind = level), "conditional", group = 2)
  effects <- partial_effects(fit, "kind", type = "conditional", by = "group")
  expect_named(effects, c("term", "group", "by_group", "estimate", "std.error", "conf.low", "conf.high"))
  expect_within(
    subset(effects, term == "kindc" & group == "2" & by_group == 3)$estimate,
    weighted.mean((at("c") - at("a"))[data$group == 3], data$w[data$group == 3]), 1e-10
  )
  differences <- partial_effects(fit, "x", difference = TRUE)
  expect_identical(differences$group, c("2 - 1", "3 - 1", "3 - 2"))
  expect_within(differences$estimate[c(1, 3)], diff(partial_effects(fit, "x")$estimate), 1e-12)
  gain <- predict(fit, type = "counterfactual") %*% c(1, 0, -1)
  chosen <- data$group == 2 & data$time == 3
  expect_within(
    subset(treatment_effects(fit, 3, by = "time"), group == "1" & among == "group = 2" & time == 3)$estimate,
    weighted.mean(gain[chosen], data$w[chosen]), 1e-10
  )
})

test_that("bootstrap errors agree with the delta method", {
  set.seed(3)
  fit <- switching_fit("two")
  delta <- partial_effects(fit, type = "conditional")$std.error
  effects <- function(fit) partial_effects(fit, type = "conditional", vcov = FALSE)
  expect_within(cluster_bootstrap(fit, 80, effects)$std.error / delta, 1, 0.25)
  expect_within(
    partial_effects(fit, type = "conditional", vcov = cluster_bootstrap(fit, 80))$std.error / delta, 1, 0.25
  )
})

test_that("predictions follow the rows of new data, and need only what they use", {
  fit <- switching_fit("ordered")
  new <- data.frame(x = c(1, NA, 0, 2), z = 0, group = c(3, 1, NA, 1), row.names = letters[1:4])
  conditional <- predict(fit, new, "conditional", se.fit = TRUE)
  expect_identical(is.na(conditional$fit), c(a = FALSE, b = TRUE, c = TRUE, d = FALSE))
  expect_identical(is.na(conditional$se.fit), is.na(conditional$fit))
  expect_identical(dimnames(predict(fit, new["x"], "unconditional")), list(letters[1:4], c("1", "2", "3")))
  expect_identical(dim(predict(fit, new[2, ], "selection")), c(1L, 3L))
  expect_length(predict(fit, new[0, ]), 0)
  expect_refusal(predict(fit, new[1:2], "counterfactual"), "data", "group")
  expect_refusal(predict(fit, transform(new, group = 7), "conditional"), "level", "7")
  expect_refusal(predict(fit, type = "link", group = 4), "argument", "one level")
  expect_refusal(predict(fit, group = 1), "argument")
  expect_refusal(event_prob(fit, ~y, periods = "all"), "unsupported")
  expect_refusal(event_prob(fit, ~y, given = ~ group == 9), "event")
  expect_refusal(partial_effects(fit, event = ~y, type = "selection"), "argument")
  expect_within(residuals(fit), fit$panel$data$y - fitted(fit), 1e-14)
})

test_that("the plot draws the table of effects", {
  withr::local_pdf(NULL)
  fit <- switching_fit("unordered")
  expect_identical(plot(fit, type = "selection", main = "Title"), partial_effects(fit, type = "selection"))
})
