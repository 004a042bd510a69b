test_that("row order, ids, threads and the units of a regressor change nothing", {
  set.seed(1)
  for (type in switching_types) {
    fit <- switching_fit(type)
    data <- switching_data(type)
    shuffled <- transform(data, id = paste0("u", sample(max(id))[id]))[sample(nrow(data)), ]
    other <- fit_switching(type, shuffled)
    expect_same_fit(other, fit)
    expect_within(predict(other, type = "conditional"), predict(fit, type = "conditional")[rownames(shuffled)], 1e-6)
    by_threads <- lapply(1:2, function(threads) update(fit, control = jointpanel_control(threads = threads)))
    expect_identical(vcov(by_threads[[1]]), vcov(by_threads[[2]]))
    expect_silent(rescaled <- fit_switching(type, transform(data, x = 1e6 * x, z = 2010 + z / 10)))
    expect_within(logLik(rescaled), logLik(fit), 1e-7)
    expect_within(partial_effects(rescaled, "x")$std.error * 1e6, partial_effects(fit, "x")$std.error, 1e-6)
  }
})

test_that("flipping the outcome, reversing an order or changing the base only renames the fit", {
  ordered <- switching_fit("ordered")
  b <- coef(ordered)
  data <- switching_data("ordered")
  expect_within(coef(fit_switching("ordered", transform(data, y = 1 - y))), b * rep(c(-1, 1, -1), c(6, 4, 3)), 1e-6)
  reversed <- fit_switching("ordered", transform(data, group = 4 - group))
  expect_within(coef(reversed), c(b[c(5:6, 3:4, 1:2)], -b[c(7:8, 10:9, 13:11)]), 1e-6)
  rebased <- fit_switching("unordered", transform(switching_data("unordered"), group = factor(group, c(3, 1, 2))))
  expect_within(predict(rebased), predict(switching_fit("unordered")), 1e-6)
})

test_that("frequencies are duplicates, and the scale of weights is nothing", {
  data <- transform(switching_data("ordered"), n = 1 + id %% 2)
  duplicated <- rbind(data, transform(data[data$n == 2, ], id = -id))
  counted <- fit_switching("ordered", data, frequency = "n")
  expect_same_fit(counted, fit_switching("ordered", duplicated))
  expect_within(coef(fit_switching("ordered", transform(data, n = 50 * n), weights = "n")), coef(counted), 1e-6)
})

test_that("Mundlak means in an unbalanced panel are those of the sample, in both equations", {
  data <- switching_data("two")[-seq(1, 900, by = 7), ]
  data$z[5] <- NA
  complete <- transform(stats::na.omit(data), mx = ave(x, id), mz = ave(z, id))
  fit <- fit_switching("two", data, mundlak = TRUE, na.action = na.exclude)
  expect_same_fit(fit, fit_switching("two", complete, y ~ x + mx + mz, group ~ x + z + mx + mz))
  expect_identical(unname(which(is.na(residuals(fit, "conditional")))), 5L)
  expect_identical(nrow(simulate(fit)), nrow(data))
  expect_identical(colnames(model.matrix(fit, equation = "selection"))[4:5], c("mean(x)", "mean(z)"))
})

test_that("the group variable gives the type and the names", {
  data <- transform(switching_data("ordered"), size = c("small", "medium", "large")[group])
  fit <- function(selection, ...) switching_probit(y ~ x, selection, data, id = "id", ...)
  ordered <- fit(ordered(size, c("small", "medium", "large")) ~ 0 + x + z)
  expect_same_fit(ordered, switching_fit("ordered"))
  expect_identical(names(coef(ordered))[c(4, 8, 9, 13)], c("sizemedium_x", "selection_z", "(cut)_small", "(rho)_large"))
  expect_true(all.equal(event_prob(ordered, ~ size > "small"), event_prob(ordered, ~ size != "small")))
  expect_identical(names(coef(fit(size ~ x + z, method = "separate")))[9], "selectionmedium_z")
  expect_identical(fit(group > 1 ~ x + z)$type, "two")
  expect_refusal(fit(size ~ x + z, type = "ordered"), "group", "no order")
  expect_refusal(fit(size ~ x + z, type = "two"), "group", "has 3")
  expect_refusal(fit(size ~ x + z, subset = group == 1), "group", "at least two")
  expect_refusal(fit(z ~ x), "limit", "groups")
  expect_refusal(fit(cbind(group, y) ~ x), "group")
  expect_refusal(fit(group ~ z + y), "formula", "cannot be in `selection`")
  expect_refusal(fit(~ x + z), "argument", "selection")
  expect_refusal(fit(ordered(group) ~ x + z, method = "best-alternative"), "argument")
  expect_refusal(fit(group ~ 1), "identification", "no regressor")
})

test_that("`fixed` holds values, on any parameter", {
  fit <- switching_fit("ordered")
  for (held in list("selection_x", "(cut)_2", c("group2_(Intercept)", "(rho)_3"), names(coef(fit)))) {
    expect_within(c(coef(update(fit, fixed = coef(fit)[held]))), coef(fit), 1e-6)
  }
  expect_true(update(fit, fixed = c(`(cut)_1` = 2), method = "separate")$converged)
  expect_refusal(update(fit, fixed = c(`(cut)_1` = 1, `(cut)_2` = 0)), "range", "increase")
  expect_refusal(update(fit, fixed = c(`(rho)_1` = 1)), "range")
  offset <- update(fit, selection = group ~ x + offset(coef(fit)[["selection_z"]] * z))
  expect_within(predict(offset), predict(fit), 1e-6)
})

test_that("the fit says when nothing is excluded", {
  for (selection in c(group ~ x, group ~ x + I(x^2))) {
    found <- warnings_of(fit_switching("two", selection = selection))
    expect_true("exclusion" %in% found)
    expect_output(print(summary(attr(found, "value"))), "no variable that is excluded")
  }
  expect_match(names(warnings_of(fit_switching("two", selection = group ~ x + lag(x)))), "weakly", all = FALSE)
  expect_silent(fit_switching("two", selection = group ~ x, method = "separate"))
})

test_that("the fit says when a group is too small", {
  data <- switching_data("ordered")
  with_rows <- function(rows) fit_switching("ordered", data[-which(data$group == 3)[-seq_len(rows)], ])
  expect_match(names(which(warnings_of(with_rows(25)) == "small_group")), "`group` = 3 is too small.*25 rows")
  expect_refusal(with_rows(2), "identification", "`group` = 3 is too small")
})

test_that("a correlation on its bound has a warning, a note and no interval", {
  set.seed(1)
  data <- transform(switching_data("two"), error = rnorm(length(x)))
  data <- transform(data, group = 1 + (z + error > 0), y = ifelse(z + error > 0, x + error > 0, y))
  found <- warnings_of(fit_switching("two", data))
  fit <- attr(found, "value")
  expect_identical(as.vector(found), "boundary")
  expect_true(fit$converged && is.finite(logLik(fit)))
  expect_equal(coef(fit)[["(rho)_2"]], 0.999)
  expect_identical(names(which(is.na(confint(fit, method = "wald")[, 1]))), "(rho)_2")
  expect_output(print(summary(fit)), "on the boundary")
  expect_identical(confint(fit, "(rho)_2")[2], 0.999)
  expect_lt(independence_test(fit)$p.value, 1e-4)
  expect_refusal(suppressWarnings(independence_test(fit, type = "wald")), "unsupported", "rho")
  expect_true(is.finite(independence_test(fit, group = 1)$p.value))
})

test_that("perfect prediction names its equation and column", {
  separation <- function(...) names(which(warnings_of(fit_switching(...)) == "separation"))
  for (type in switching_types) {
    data <- transform(switching_data(type), rare = as.numeric(id %% 9 == 0))
    in_outcome <- transform(data, y = ifelse(rare == 1 & group == 2, 1, y))
    expect_match(separation(type, in_outcome, y ~ x + rare), "`y` where `group = 2`, `rare` predicts")
    in_selection <- transform(data, group = ifelse(rare == 1, 1, group))
    expect_match(separation(type, in_selection, selection = group ~ x + z + rare), "`group`, `rare` predicts")
    expect_match(
      separation(type, transform(data, y = ifelse(group == 2, 1, y))), "never varies in the group `group` = 2"
    )
  }
})

test_that("a column that is constant in one group is dropped there", {
  data <- transform(switching_data("two"), rare = as.numeric(id %% 3 == 0 & group == 1))
  expect_warning(fit <- fit_switching("two", data, y ~ x + rare), "`group` = 2.*`rare`", class = "jointpanel_warning")
  expect_within(logLik(fit), logLik(update(fit, fixed = c(group2_rare = 0))), 1e-8)
  expect_warning(effects <- partial_effects(fit, by = "rare"), "group2_rare", class = "jointpanel_warning_estimability")
  expect_identical(is.na(effects$estimate), effects$group == "2" & (effects$term == "rare" | effects$rare == 1))
  expect_warning(draws <- simulate(fit, seed = 1)$sim_1, "group2_rare")
  expect_identical(unname(is.na(draws[, "y"])), data$rare == 1 & unname(draws[, "group"]) == 2)
  expect_refusal(equality_test(fit), "unsupported", "rare")
})

test_that("a fit that stops early says so, and a saved fit works alone", {
  fit <- switching_fit("unordered")
  stopped <- warnings_of(update(fit, control = jointpanel_control(maxit = 1)))
  expect_true("convergence" %in% stopped)
  expect_false(attr(stopped, "value")$converged)
  expect_same_fit(update(unserialize(serialize(fit, NULL))), fit)
})

test_that("small awkward panels end in a fit or a classed error", {
  set.seed(1)
  fitted <- replicate(25, {
    found <- tryCatch(
      suppressMessages(warnings_of(do.call(switching_probit, awkward_switching()))),
      jointpanel_error = function(error) expect_false(inherits(error, "jointpanel_error_internal"))
    )
    fit <- attr(found, "value")
    if (!is.null(fit)) expect_true(all(is.finite(c(logLik(fit), predict(fit)))) && (fit$converged || length(found) > 0))
    !is.null(fit)
  })
  expect_gt(sum(fitted), 10)
})
