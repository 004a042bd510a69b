data <- design_data()[withr::with_seed(1, sample(480)), ]

test_that("differences hold the columns of model.matrix(), and only those that the variable enters", {
  formulas <- c(
    y ~ kind * flag + x, y ~ 0 + x + kind * yes + flag, y ~ 0 + x:kind + grade * flag, y ~ kind:text + flag:poly(x, 2),
    y ~ kind / x + yes:flag:both + offset(flag / 2) + offset(z), y ~ 0 + yes + kind:grade + I(2 * flag) + flag,
    y ~ C(kind, contr.helmert) * factor(flag), y ~ 0 + flag:x:kind + kind:text
  )
  for (formula in formulas) {
    panel <- panel_of(formula, data)
    for (name in c("kind", "flag")) {
      levels <- sort(unique(data[[name]]))
      terms <- variable_changes(panel, panel, name)
      changes <- c(terms[[1]]["from"], lapply(terms, `[[`, "to"))
      for (i in seq_along(levels)) {
        changed <- rbind(data, data)
        changed[[name]][1:480] <- levels[i]
        frame <- model.frame(panel$equations$formula$terms, changed)
        expected <- cbind(model.matrix(formula, frame), `(offset)` = model.offset(frame))
        found <- change_matrix(changes[[i]], panel)
        expect_within(found, expected[1:480, colnames(found)], 1e-12, deparse1(formula))
        others <- setdiff(colnames(expected), colnames(found))
        expect_identical(unname(expected[1:480, others]), unname(expected[-(1:480), others]))
      }
    }
  }
})

test_that("plain variables cost nothing, and terms keep their labels", {
  formula <- y ~ x + flag + yes + kind + text + factor(kids > 1) + day + moment + wait + both + addNA(gaps)
  panel <- panel_of(formula, data)
  changes <- variable_changes(panel, panel, NULL)
  expect_named(changes, c(
    "x", "flag", "yes", "kindb", "kindc", "textq", "textr", paste0("kids", sort(unique(data$kids))[-1]), "day",
    "moment", "wait", "botha", "bothb", "gapsv", "gapsNA"
  ))
  for (name in c("x", "day", "moment", "wait")) {
    expect_identical(changes[[name]], list(slope = list(formula = setNames(list(1), name))))
  }
  expect_identical(changes$kindc$to, list(formula = list(kindb = 0, kindc = 1)))
  expect_identical(changes$gapsNA$to$formula, list(`addNA(gaps)v` = 0, `addNA(gaps)NA` = 1))
  expect_identical(changes$botha$slope$formula, list(botha = 1, bothb = 0))
  dates <- as.Date(c("2015-02-01", "2015-03-01"))
  expect_identical(variable_changes(panel, panel, list(day = dates))$day$to$formula$day, as.numeric(dates[2]))
  expect_refusal(variable_changes(panel, panel, list(kind = c("a", "new"))), "level", "`new`")
  expect_refusal(variable_changes(panel, panel, list(x = c("a", "b"))), "data")
})

test_that("slopes equal closed forms row by row, at any scale", {
  own_log <- function(v) sapply(v, log)
  cases <- with(data, list(
    list(y ~ log(income) + log(income, 2) + own_log(income), "income", cbind(1, 1 / log(2), 1)[rep(1, 480), ] / income),
    list(y ~ asinh(income), "income", 1 / sqrt(1 + income^2)),
    list(y ~ poly(time, 2, raw = TRUE), "time", cbind(1, 2 * time)),
    list(y ~ I(scale(x)^2), "x", 2 * (x - mean(x)) / var(x)),
    list(y ~ x:exp(x):z + offset(x^3), "x", cbind(z * exp(x) * (1 + x), 3 * x^2)),
    list(y ~ pmax(x, 0.3) + abs(x) + ifelse(x > 1, x - 1, 0), "x", cbind(x > 0.3, sign(x), x > 1)),
    list(y ~ I((x > z) * (x - z)^2) + I(x * (z > 0)), "x", cbind(2 * pmax(x - z, 0), z > 0)),
    list(y ~ I(as.numeric(day - min(day))^2), "day", 2 * as.numeric(day - min(day))),
    list(y ~ sin(as.numeric(moment) / 1e5), "moment", cos(as.numeric(moment) / 1e5) / 1e5),
    list(y ~ exp(both[, "a"]), "both", exp(both[, "a"]))
  ))
  for (case in cases) {
    expect_within(slope_of(case[[1]], data, case[[2]]), case[[3]], 2e-8 * abs(case[[3]]), deparse1(case[[1]]))
  }
  basis <- splines::bs(data$x, df = 6)
  knots <- sort(c(rep(attr(basis, "Boundary.knots"), 4), attr(basis, "knots")))
  inside <- data$x < max(data$x)
  exact <- splines::splineDesign(knots, data$x[inside], derivs = 1)[, -1]
  expect_within(slope_of(y ~ splines::bs(x, df = 6), data, "x")[inside, ], exact, 1e-8)

  data$patchy <- replace(data$x, 1:50, NA)
  expect_within(slope_of(y ~ ifelse(is.na(patchy), 0, patchy) + is.na(patchy), data, "patchy"), 1:480 > 50, 1e-9)
})

test_that("a step never gives a derivative", {
  bonus <- function(v) sapply(v, function(one) one + (one > 1) / 100)
  data$rare <- seq_len(480) %in% which(data$x > 0)[7:8]
  data$age <- 20 + seq_len(480) %% 40
  terms <- alist(
    ifelse(x > 0, 1, 0), I(x > 0), round(x), floor(100 * x), sign(x), x + as.numeric(x > 0), I(x^2 + (x > 0) / 1000),
    I(x * (x > 1)), ifelse(x > z, 1, 0), bonus(x), I(x %% 1), x + I(rare * (x > 0)), cut(x, c(-9, 0, 9)), ecdf(x)(x),
    x + offset(x > 0), ifelse(x > 100, 1, 0), x + lag(sign(x)), round(age), I(age + (age == 33)), age + I(age %/% 10),
    I(1 * (age %in% c(30, 40))), as.numeric(format(day, "%m")), log(income) + floor(income)
  )
  for (term in terms) {
    panel <- panel_of(eval(call("~", quote(y), term)), data)
    name <- intersect(all.vars(term), c("x", "age", "day", "income"))
    expect_error(variable_changes(panel, panel, name), "not smooth", label = deparse1(term))
  }
  panel <- panel_of(y ~ ifelse(x > 0, 1, 0) + ifelse(kids > 1, 2, 0), data)
  expect_identical(unlist(variable_changes(panel, panel, list(x = c(-1, 1))), use.names = FALSE), c(0, 1))
  expect_identical(unlist(variable_changes(panel, panel, "kids")$kids2, use.names = FALSE), c(0, 2))
})

test_that("only chosen rows change, at every lag, for any rows in any order", {
  panel <- panel_of(y ~ I(x * lag(x)) + lag(pnorm(x)):flag + lag(flag), data)
  chosen <- data$time %% 2 == 0
  part <- list(data = data, index = list(rows = rev(panel$index$rows)[1:99]), equations = list(formula = NULL))
  rows <- sort(part$index$rows)
  changes <- variable_changes(panel, part, c("x", "flag"), chosen)
  past <- earlier(data$x, data)
  slopes <- cbind(ifelse(chosen, past, data$x), (1 - chosen) * dnorm(past) * data$flag)
  expect_within(change_matrix(changes$x$slope, part), slopes[rows, ], 1e-9)
  set <- ifelse(chosen, 1, data$flag)
  expect_within(change_matrix(changes$flag$to, part), cbind(earlier(set, data), pnorm(past) * set)[rows, ], 1e-12)
})
