set.seed(1)
alike <- list(
  cbre = cbre(
    employed ~ role + kids, subset(simulated_couples, couple <= 300), "person", "couple", "year", "role", scale = ~role
  ),
  schmidt_strauss = schmidt_strauss(cbind(wife, husband) ~ kids, simulated_months, "couple", "month", dynamic = TRUE),
  switching = switching_probit(satisfied ~ female, job == "caring" ~ female + mother_caring, simulated_jobs, "worker"),
  bivariate = bivariate_ml(),
  bayes = bivariate_short()
)

drawing <- function(...) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, plot(...), compress = FALSE)
  grep("Date", readLines(file), invert = TRUE, value = TRUE, useBytes = TRUE)
}

test_that("every model draws its coefficients, and uses each argument or says why not", {
  for (fit in alike) {
    picture <- function(...) drawing(fit, type = "coefficients", ...)
    plain <- picture()
    expect_identical(picture(parm = 2:3), picture(parm = names(coef(fit))[2:3]))
    options <- list(parm = 2, level = 0.5, vcov = FALSE, col = "red", pch = 2, cex = 2, lwd = 4, lty = 2, main = "A")
    for (name in names(options)) expect_false(identical(do.call(picture, options[name]), plain), label = name)
    expect_refusal(picture(parm = "nothing"), "argument", "`parm`")
    expect_refusal(picture(level = 95), "argument", "`level`")
    expect_warning(picture(colour = "red"), "`colour`")
    expect_refusal(drawing(fit, type = "l"), "argument", "`type`")
  }
  expect_warning(drawing(alike$cbre, by = "year"), "`by`")
  expect_warning(drawing(alike$cbre, "conditional", parm = 1), "`parm`")
  expect_warning(drawing(alike$bayes, level = 0.9), "`level`")
  expect_refusal(drawing(alike$bayes, type = "coefficients", vcov = "robust"), "unsupported", "Bayesian")
})

test_that("the plot of coefficients draws the intervals that were asked for", {
  withr::local_pdf(NULL)
  for (fit in alike[1:3]) {
    drawn <- plot(fit, parm = 2:3, level = 0.8, vcov = "robust")
    reach <- qnorm(0.9) * sqrt(diag(vcov(fit, type = "robust")))
    expect_equal(drawn$conf.high, unname(coef(fit) + reach)[2:3])
  }
  gap <- decompose_gap(alike$cbre, ~wife, ~husband, level = 0.5)
  expect_identical(plot(alike$cbre, "conditional", level = 0.5), summary(gap)$probabilities)
})

test_that("`parm` does what `terms` and `variables` do", {
  expect_identical(drawing(alike$switching, parm = "female"), drawing(alike$switching, variables = "female"))
  paths <- fit_by(alike$schmidt_strauss, "month", window = 4)
  expect_identical(drawing(paths, parm = "(rho)"), drawing(paths, terms = "(rho)"))
  expect_refusal(drawing(paths, terms = "(rho)", parm = "(rho)"), "argument", "only one")
  expect_warning(drawing(paths, level = 0.9), "`level`")
})

# The first word of each line under a heading, down to the end of its block.
printed_block <- function(fit, heading) {
  lines <- capture.output(summary(fit))
  below <- lines[-seq_len(match(paste0(heading, ":"), lines) + 1)]
  sub(" .*", "", below[seq_len(min(which(below %in% c("", "---"))) - 1)])
}

test_that("a summary prints a block for each equation", {
  expect_identical(printed_block(alike$cbre, "Equation of employed"), c("(Intercept)", "rolewife", "kids"))
  expect_identical(printed_block(alike$cbre, "Other parameters"), "(rho)")
  expect_identical(
    printed_block(alike$schmidt_strauss, "Equation of husband"),
    paste0("husband_", c("(Intercept)", "kids", "lag(wife)", "lag(husband)"))
  )
  expect_identical(as.vector(table(summary(alike$switching)$blocks)), c(2L, 2L, 3L, 2L))
  for (fit in alike[c("bivariate", "bayes")]) {
    expect_identical(printed_block(fit, "Equation of c2"), c("c2_(Intercept)", "c2_x"))
    expect_length(printed_block(fit, "Other parameters"), 5)
  }
})

test_that("blocks do not rest on the names of outcomes", {
  data <- transform(simulated_months, y = wife, y_b = husband, b_kids = kids)
  for (effects in c("none", "shared")) {
    fit <- whether_right_or_not(
      suppressMessages(schmidt_strauss(list(y ~ b_kids, y_b ~ month), data, "couple", "month", effects = effects))
    )
    expect_identical(tail(printed_block(fit, "Equation of y"), 1), "y_b_kids")
    expect_identical(tail(printed_block(fit, "Equation of y_b"), 1), "y_b_month")
  }
})

test_that("select_copula() ranks bivariate fits, with rotations that suit the sign of the dependence", {
  data <- transform(bivariate_data(50), c2 = -c2)
  # Unrotated, Clayton's copula cannot show that this dependence is negative.
  ranking <- select_copula(bivariate_ml(data = data, copula = "clayton", fixed = c("(rho)" = 0.1, "y1_x" = 0.8)))
  rotated <- paste0(rep(c("Clayton", "Gumbel", "Joe"), each = 2), " (rotated ", c(90, 270), ")")
  expect_setequal(ranking$copula, c("gaussian", "independence", "frank", "amh", rotated))
  alone <- bivariate_ml(data = data, copula = copula_family("gumbel", 270), fixed = c("y1_x" = 0.8))
  expect_same_fit(best_fit(ranking, match("Gumbel (rotated 270)", ranking$copula)), alone)
  binary <- bivariate_ml(cbind(y1, y2) ~ x)
  expect_setequal(select_copula(binary)$copula, c("gaussian", "independence"))
  expect_refusal(select_copula(binary, "frank"), "unsupported", "continuous")
  expect_refusal(select_copula(binary, links = "logit"), "argument", "`links`")
  expect_refusal(select_copula(alike$bayes), "unsupported", "loo")
  expect_refusal(select_copula(alike$switching), "argument")
})
