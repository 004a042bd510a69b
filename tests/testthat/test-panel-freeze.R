data <- design_data()

centre <- function(v) v - mean(v)
standardise <- function(v, times = 2, ...) {
  stopifnot(is.numeric(v))
  spread <- sd(v, ...)
  if (spread == 0) {
    return(v)
  }
  centre(v) / (times * spread)
}
winsorise <- function(v, share = 0.9) {
  top <- quantile(v, share)
  v[v > top] <- top
  v
}
by_choice <- function(v, how = c("range", "sd")) {
  how <- match.arg(how)
  (v / switch(how, range = diff(range(v)), sd = sd(v)))^2
}
distance <- function(v, from) {
  if (missing(from)) from <- mean(v)
  for (lag in 1:2) v <- abs(v - from) / sd(v)^lag
  v
}
bend <- function(v) UseMethod("bend")
bend.default <- function(v) exp(v - max(v)) # nolint: object_name_linter.
powers <- function(...) function(v) outer(v - mean(v), c(...), `^`)
cubic <- powers(1, 2, 3)
shrink <- function(v) {
  while (sd(v) > 0.3) v <- (v - mean(v)) / 2
  cbind(v)
}

test_that("terms that use statistics of the sample give each row its fitted value in any new data", {
  terms <- alist(
    I(x - mean(x)), I(scale(x)^2), base::scale(x, TRUE, FALSE), I((x - median(z)) / sd(x)), I(x / diff(range(x))),
    log(income / max(income)), poly(x - mean(x), 3), I(poly(x, 2)[, 2]), poly(x, z, degree = 2),
    splines::ns(scale(x), 3), splines::bs(x, knots = quantile(x, 1:2 / 3)), I(x > median(x)),
    cut(x, quantile(x), include.lowest = TRUE), findInterval(x, quantile(x, 1:3 / 4)), relevel(factor(time), "2003"),
    relevel(kind, "c"), as.numeric(kind), as.numeric(factor(text)), factor(kids > 0, labels = c("no", "yes")),
    factor(time, labels = letters[1:4]), reorder(kind, x), interaction(kind, text), I(x - tapply(x, kind, mean)[kind]),
    I(x - mean(x[time == 2001])), I(x - mean(data$z)), ecdf(x)(z), centre(x), standardise(x, na.rm = TRUE),
    I(centre(log(income))^2), winsorise(x), by_choice(x), (function(v) v / max(v))(x), I(x - weighted.mean(x, income)),
    as.numeric(moment - min(moment)), I(day - min(day)), addNA(gaps), x + offset(z - mean(z)), centre(x):kind,
    ifelse(is.na(gaps), mean(x), x), I(both[, "a"] - mean(both)), scale(both), C(kind, contr.sum),
    distance(x), bend(x), cubic(x), shrink(x), polym(x, z, degree = 2), I(x / sum(x))
  )
  for (term in terms) {
    formula <- eval(call("~", quote(y), term))
    panel <- panel_of(formula, data)
    frame <- model.frame(formula, data)
    expected <- cbind(model.matrix(formula, frame), model.offset(frame) %||% 0)
    for (rows in list(17, c(400, 3, 250), which(data$kind == "b" & data$x > 0))) {
      found <- new_columns(panel, droplevels(data[rows, ]))
      expect_within(found, expected[rows, ], 1e-9 * (1 + abs(found)), deparse1(term))
    }
  }
})

test_that("a variable that only gives a statistic, or is removed, is no variable of the model", {
  panel <- panel_of(y ~ I(x - mean(z[time == 2001])), data)
  expect_identical(model_variables(panel), "x")
  expect_within(new_columns(panel, data.frame(x = 1))[, 2], 1 - mean(data$z[data$time == 2001]), 1e-12)

  few <- transform(data[c("y", "unit", "time", "x", "z")], name = paste0("n", seq_along(x)))
  panel <- panel_of(y ~ . - unit - name - time + offset(z), few)
  expect_identical(model_variables(panel), c("x", "z"))
  expect_equal(unname(new_columns(panel, data.frame(x = 2, z = 3))), t(c(1, 2, 3, 3)))
})

test_that("terms that are no function of their row fit, and are refused by name where they would change", {
  outside <- data$x^3
  terms <- alist(
    ave(x, unit), rank(x), cumsum(x), cut(x, 3), data$x, data[["x"]], with(data, x - mean(x)), I(x - ave(x, unit)),
    ave(x, unit, FUN = cumsum), sapply(x, function(v) mean(x < v)), outside, log(rank(x)), I(outside * z)
  )
  for (term in terms) {
    formula <- eval(bquote(y ~ flag * .(term)))
    panel <- panel_of(formula, data)
    expected <- model.matrix(formula, data)
    expect_within(panel$equations$formula$x, expected, 0)
    set <- model.matrix(formula, transform(data, flag = 1))
    to <- change_matrix(variable_changes(panel, panel, "flag")$flag$to, panel)
    expect_within(to, set[, colnames(to)], 1e-12)
    expect_within(new_columns(panel, transform(data, flag = 1))[, colnames(set)], set, 1e-12)
    expect_within(new_columns(panel, data[c(9, 2), ])[, colnames(set)], expected[c(9, 2), ], 0)
    strangers <- transform(data[1:8, ], unit = -unit)
    expect_error(new_columns(panel, strangers), deparse1(term), fixed = TRUE, class = "jointpanel_error_formula")
    expect_refusal(new_columns(panel, data[480:1, c("x", "z", "flag", "unit")]), "formula")
    if (!"outside" %in% all.vars(term)) expect_refusal(new_columns(panel, transform(data, x = x + 1)), "formula")
    asked <- if ("outside" %in% all.vars(term)) "outside" else "x"
    expect_error(variable_changes(panel, panel, asked), deparse1(term), fixed = TRUE, class = "jointpanel_error")
  }
  expect_within(slope_of(y ~ I(z^2 - ave(x, unit)), data, "z"), 2 * data$z, 1e-12)
  expect_within(new_columns(panel_of(y ~ outside, data), data.frame(outside = 5))[, 2], 5, 0)
})

test_that("freezing leaves the random numbers alone, and a random term keeps its values", {
  set.seed(1)
  noise <- rnorm(nrow(data))
  following <- runif(1)
  set.seed(1)
  panel <- panel_of(y ~ flag:I(x + rnorm(length(x))), data)
  expect_identical(runif(1), following)
  expect_within(change_matrix(variable_changes(panel, panel, "flag")$flag$to, panel), data$x + noise, 0)
})

test_that("later changes to a function's surroundings do not reach the fit", {
  origin <- 1
  inner <- function(v) v - origin
  outer <- Vectorize(function(v) if (v > 0) inner(v) else 0)
  twice <- function(v) sapply(v, function(one) 2 * inner(one))
  panel <- panel_of(y ~ twice(x) + outer(z), data)
  expect_within(new_columns(panel, data.frame(x = 3, z = 5))[, 2:3], c(4, 4), 0)
  origin <- 100
  expect_within(new_columns(panel, data.frame(x = 3, z = -5))[, 2:3], c(4, 0), 0)
})

test_that("new data are read in the sample's coding, or refused", {
  panel <- panel_of(y ~ as.numeric(kind) + wait + day + both, data)
  new <- data[5, ]
  expected <- new_columns(panel, new)
  units(new$wait) <- "days"
  new$kind <- as.character(new$kind)
  new$both <- new$both[, 2:1, drop = FALSE]
  expect_equal(new_columns(panel, new), expected)
  expect_refusal(new_columns(panel, replace(new, "kind", "new")), "level", "`new`")
  expect_refusal(new_columns(panel, replace(new, "day", new["moment"])), "data", "`Date`")
  wait <- data$wait
  expect_refusal(new_columns(panel, data[names(data) != "wait"]), "formula", "no column `wait`")
})

test_that("chosen contrasts hold, and are dropped with a warning when a level is unused", {
  contrasts(data$kind) <- contr.sum(3)
  panel <- panel_of(y ~ kind, data)
  expect_within(new_columns(panel, data.frame(kind = "c"))[, c("kind1", "kind2")], -1, 0)
  expect_warning(panel_of(y ~ kind, data, subset = ~ kind != "c"), "`kind`", class = "jointpanel_warning_contrasts")
})

test_that("bars and numbers read as text are errors that say what to write", {
  for (formula in c(y ~ x + (1 | unit), y ~ x | unit, y ~ (x || unit), y ~ x + z | kind, y ~ x + (1 | unit / half))) {
    expect_refusal(panel_of(formula, data), "formula", "bar")
  }
  expect_within(panel_of(y ~ (x > 0 | yes), data)$equations$formula$x[, 2], data$x > 0 | data$yes, 0)

  data$typed <- replace(format(round(data$z, 3)), 1, ".")
  data$whole <- as.character(round(data$income))
  data$read <- factor(data$typed)
  data$count <- as.character(5 * data$kids)
  for (formula in c(y ~ typed, y ~ x:whole, y ~ read, y ~ I(count > 7))) {
    expect_refusal(panel_of(formula, data), "data", "as.numeric")
  }
  expect_refusal(panel_of(y ~ log(whole), data), "formula", "`whole` holds numbers as text")
  expect_refusal(panel_of(y ~ paste(kind, x), data), "data", "480 categories")
  expect_message(check_categories(as.character(data$unit %% 50), "age", TRUE), "50 categories")
  expect_identical(ncol(panel_of(y ~ as.character(unit %% 50), data)$equations$formula$x), 50L)
})

test_that("a difference in time keeps the sample's unit", {
  data$later <- data$moment + replace(2 * 86400 + abs(data$x), 1, 30)
  for (formula in c(y ~ difftime(later, moment), y ~ I(later - moment))) {
    expect_within(new_columns(panel_of(formula, data), data[2:3, ])[, 2], 2 * 86400 + abs(data$x[2:3]), 1e-5)
  }
})

test_that("a term is tied even if few units show that it depends on other rows", {
  for (switcher in seq(5, 115, by = 10)) {
    data$married <- ifelse(data$unit == switcher, data$time > 2002, data$unit %% 2)
    expect_named(panel_of(y ~ ave(married, unit), data)$equations$formula$tied, "ave(married, unit)")
  }
})

test_that("the first row of each group, or a reversed column, is no lag", {
  data$home <- (data$unit + 1) %/% 2
  first <- which(data$unit %% 2 == 1)
  expect_identical(panel_of(y ~ x, data, subset = ~ !duplicated(cbind(home, time)))$index$rows, first)
  expect_identical(panel_of(y ~ x, data, subset = ~ data.table::rowid(home, time) == 1)$index$rows, first)
  expect_within(panel_of(y ~ duplicated(home), data)$equations$formula$x[, 2], duplicated(data$home), 0)
  expect_within(panel_of(y ~ rev(x), data)$equations$formula$x[, 2], rev(data$x), 0)
})

test_that("a statistic inside arithmetic is taken once", {
  count <- 0
  counted_mean <- function(values) {
    count <<- count + 1
    mean(values)
  }
  panel <- panel_of(y ~ I(x - tapply(x, unit, counted_mean)[unit]), data)
  expect_identical(count, 120)
  expect_within(panel$equations$formula$x[, 2], data$x - ave(data$x, data$unit), 1e-12)
})

test_that("conditions on haven's labels see the labels", {
  skip_if_not_installed("haven")
  data$status <- haven::labelled(as.integer(data$kind), c(working = 1L, retired = 2L, other = 3L))
  panel <- panel_of(y ~ I(haven::as_factor(status) == "other"), data, subset = ~ haven::as_factor(status) != "retired")
  expect_identical(panel$index$rows, which(data$kind != "b"))
  expect_within(new_columns(panel, data.frame(status = c(3, 1)))[, 2], c(1, 0), 0)
})

test_that("whole numbers with a stray entry are an error, and codes are categories", {
  for (stray in c(".", "N/A", "90+", "<18")) {
    data$age <- replace(as.character(20 + data$unit %% 40), 7, stray)
    expect_refusal(panel_of(y ~ age, data), "data", "`age` holds numbers as text")
  }
  data$county <- sprintf("%03d", data$unit)
  expect_identical(ncol(panel_of(y ~ county, data)$equations$formula$x), 120L)
})

test_that("a count that is the same for all units is no rescaling", {
  panel <- panel_of(y ~ I(x / ave(x, unit, FUN = length)), data)
  expect_within(new_columns(panel, data[1:2, ])[, 2], data$x[1:2] / 4, 0)
  expect_refusal(new_columns(panel, data.frame(x = 1:2, unit = 500, time = 1:2)), "formula", "depends on other rows")
})
