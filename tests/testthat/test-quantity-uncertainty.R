released <- read_reference("released-answers.csv")

# The derivative of the estimates along one direction of the coefficients, by the model's own slopes: with a
# covariance of rank one, that is the standard error.
expect_exact_slopes <- function(fit, question, label) {
  free <- fit$status == "free"
  direction <- stats::setNames(free * sqrt(diag(vcov(fit))) * cos(7 * seq_along(free)), names(coef(fit)))
  direction[!free] <- 0
  at <- function(step) question(replace(fit, "coefficients", list(coef(fit) + step * direction)), vcov = FALSE)$estimate
  differences <- abs(at(1e-3) - at(-1e-3)) / 2e-3
  exact <- question(fit, vcov = outer(direction, direction))$std.error
  expect_within(replace(exact, is.na(exact), 0), differences, 1e-4 * max(differences) + 1e-9, label)
}

cases <- all_questions()
for (name in names(cases)) {
  test_that(paste0(name, ": answers equal the first release's, and slopes equal differences"), {
    fit <- suppressWarnings(cases[[name]]$fit())
    for (number in seq_along(cases[[name]]$questions)) {
      question <- cases[[name]]$questions[[number]]
      answer <- question(fit)
      expected <- released[released$fit == name & released$question == number, ]
      label <- paste(name, number)
      labels <- answer[setdiff(names(answer), c("estimate", error_columns))]
      expect_identical(
        trimws(do.call(paste, c(list(character(nrow(answer))), unname(Map(paste, names(labels), labels))))),
        expected$label
      )
      # Events with a copula in the errors are integrated to 1e-5.
      expect_within(answer$estimate, expected$estimate, if (grepl("errors", name)) 1e-5 else 1e-6, label)
      known <- !is.na(expected$std.error)
      expect_identical(!is.na(answer$std.error), known)
      expect_within(answer$std.error[known], expected$std.error[known], 0.002 * expected$std.error[known] + 1e-9, label)
      if (inherits(answer, "jointpanel_result")) expect_exact_slopes(fit, question, label)
    }
  })
}

test_that("a Bayesian fit's verbs summarise the same quantity at each draw", {
  data <- transform(bivariate_data(60), high = as.integer(x > 0.5))
  for (formula in list(cbind(y1, y2) ~ x * high, cbind(c2, y1) ~ x * high)) {
    set.seed(1)
    fit <- bivariate_short(formula, data, iter = 20)
    event <- if ("y2" %in% all.vars(formula)) ~ y1 & y2 else ~ y1 & c2 > 0
    at_draws <- lapply(asplit(as.matrix(fit), 1), function(draw) update(fit, fixed = c(draw)))
    questions <- list(
      ask(partial_effects, by = "time"), ask(partial_effects, event = event), ask(event_prob, event, periods = "any"),
      ask_prediction()
    )
    for (question in questions) {
      values <- do.call(cbind, lapply(at_draws, function(at) question(at)$estimate))
      expected <- c(rowMeans(values), apply(values, 1, sd))
      expect_within(unlist(question(fit)[c("estimate", "std.error")]), expected, 1e-10)
    }
  }
})

test_that("what needs a dropped column is NA whatever the reference level, and the rest is not", {
  panel <- common_panel(200)
  panel$b <- withr::with_seed(2, rbinom(nrow(panel), 1, 0.5)) * (panel$kind != "c")
  for (fit_with in common_fitters) {
    answers <- lapply(c("a", "b", "c"), function(level) {
      fit <- suppressMessages(fit_with(transform(panel, kind = relevel(kind, level), sort = kind), ~ kind * b + x))
      own <- function(effects) effects[(effects$outcome %||% rep("y", nrow(effects))) == "y", ]
      expect_warning(effects <- own(partial_effects(fit, "b", by = "sort")), class = "jointpanel_warning_estimability")
      expect_identical(is.na(effects$estimate), effects$sort == "c")
      expect_identical(is.na(effects$conf.low), effects$sort == "c")
      expect_true(all(is.na(own(suppressWarnings(partial_effects(fit, "b", vcov = FALSE)))$estimate)))
      expect_false(anyNA(expect_silent(partial_effects(fit, "x"))))
      grid <- expand.grid(kind = c("a", "c"), b = 0:1, x = 0, z = 0)
      expect_warning(predictions <- as.matrix(predict(fit, grid))[, 1], class = "jointpanel_warning_estimability")
      expect_identical(unname(is.na(predictions)), c(FALSE, FALSE, FALSE, TRUE))
      stats::na.omit(c(effects$estimate, effects$std.error, predictions))
    })
    for (other in answers[-1]) expect_within(other, answers[[1]], 1e-5)
  }
})

test_that("neither of two collinear variables has an effect of its own", {
  panel <- transform(common_panel(), twice = 2000 + 2 * x, w = cos(seq_along(x)))
  for (fit_with in common_fitters) {
    collinear <- suppressMessages(fit_with(panel, ~ x + twice + w))
    effects <- suppressWarnings(partial_effects(collinear, c("x", "twice", "w")))
    effects <- effects[(effects$outcome %||% rep("y", nrow(effects))) == "y", ]
    expect_identical(is.na(effects$estimate), effects$term != "w")
  }
})

test_that("a transition from a state that is never left is NA", {
  months <- simulated_months[simulated_months$couple <= 400, ]
  months$husband[months$month < 5] <- 1
  fit <- suppressWarnings(suppressMessages(schmidt_strauss(cbind(wife, husband) ~ 1, months, "couple", "month", TRUE)))
  expect_warning(transitions <- transition_matrix(fit), class = "jointpanel_warning_estimability")
  expect_identical(is.na(transitions$estimate), endsWith(as.character(transitions$from), "husband=0"))
})

test_that("emmeans reports an empty cell as not estimable", {
  skip_if_not_installed("emmeans")
  panel <- transform(common_panel(), b = factor(kind != "c" & x > 0))
  fit <- suppressMessages(common_fitters$cbre(panel, ~ kind * b))
  means <- as.data.frame(suppressWarnings(emmeans::emmeans(fit, ~ kind * b)))
  expected <- suppressWarnings(predict(fit, means[c("kind", "b")], se.fit = TRUE))
  expect_equal(means$emmean, unname(expected$fit))
  expect_equal(means$SE, unname(expected$se.fit))
  expect_identical(which(is.na(means$emmean)), 6L)
})
