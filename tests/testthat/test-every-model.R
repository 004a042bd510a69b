# Each rule of ?"jointpanel-data", and each invariance, for each of the four models.
panel <- common_panel()

alternating <- transform(panel, y = (time + unit) %% 2, other = (time %/% 2 + unit %/% 2) %% 2)

# What reaches a boundary, is unidentified or is too large differs by model.
own_cases <- list(
  cbre = list(
    boundary = function(fit_with) fit_with(alternating),
    unidentified = function(fit_with) fit_with(panel[panel$half == 1, ]),
    too_large = function(fit_with) {
      fit_with(transform(panel, half = time), member = "time", copula = copula_family("t", structure = "unstructured"))
    }
  ),
  schmidt_strauss = list(
    boundary = function(fit_with) fit_with(alternating, effects = "random"),
    unidentified = function(fit_with) fit_with(panel[panel$time == 2001, ], effects = "fixed"),
    too_large = function(fit_with) count_moments(30, "shared")
  ),
  switching_probit = list(
    boundary = function(fit_with) fit_with(transform(panel, y = as.integer(other == 1 & z < 1 | other == 0 & z < -1))),
    unidentified = function(fit_with) fit_with(transform(panel, other = replace(0 * other, 1, 1))),
    too_large = function(fit_with) fit_with(transform(panel, other = seq_along(other)))
  ),
  bivariate_panel = list(
    boundary = function(fit_with) fit_with(alternating),
    unidentified = function(fit_with) fit_with(panel[panel$time == 2001, ]),
    too_large = function(fit_with) bivariate_panel(cbind(y, other) ~ x, panel, "unit", iter = 1e8, keep_effects = TRUE)
  )
)

rules <- list(
  "rows may come in any order" = function(fit_with, base) {
    ragged <- panel[-c(1, 2, 9:11, 50), ]
    shuffled <- ragged[withr::with_seed(1, sample(nrow(ragged))), ]
    fit <- fit_with(shuffled)
    expected <- fit_with(ragged)
    expect_same_fit(fit, expected)
    expect_equal(
      as.matrix(predict(fit)), as.matrix(predict(expected))[rownames(shuffled), , drop = FALSE], tolerance = 1e-6
    )
  },
  "other kinds of data frame give the same fit" = function(fit_with, base) {
    for (package in c("tibble", "plm", "haven")) skip_if_not_installed(package)
    labelled <- replace(panel, "y", list(haven::labelled(panel$y, c(no = 0L, yes = 1L))))
    indexed <- plm::pdata.frame(panel, c("unit", "time"))
    for (data in list(tibble::as_tibble(labelled), data.table::as.data.table(panel), indexed)) {
      before <- serialize(data, NULL)
      expect_same_fit(fit_with(data), base)
      expect_identical(serialize(data, NULL), before)
    }
    name <- "\u00e2ge (stop())"
    expect_same_fit(fit_with(replace(panel, name, panel["x"]), subset_formula(as.name(name), baseenv())), base)
  },
  "the outcome may be logical or text, but not other codes" = function(fit_with, base) {
    expect_same_fit(fit_with(transform(panel, y = y == 1)), base)
    text <- fit_with(transform(panel, y = c("no", "yes")[y + 1]))
    expect_same_fit(text, base)
    expect_output(print(summary(text)), "y = \"yes\"")
    expect_error(fit_with(transform(panel, y = y + 1)), "1, 2", class = "jointpanel_error")
    expect_error(fit_with(transform(panel, y = replace(y, 1, 9))), "0, 1, 9", class = "jointpanel_error")
    expect_refusal(fit_with(transform(panel, y = 0)), "outcome", "constant")
  },
  "ids may be relabelled, and are never merged" = function(fit_with, base) {
    skip_if_not_installed("bit64")
    huge <- bit64::as.integer64("9007199254740992000")
    for (ids in list(paste0("u", panel$unit), 1e15 - panel$unit, huge + panel$unit)) {
      expect_same_fit(fit_with(replace(panel, "unit", list(ids))), base)
    }
  },
  "lags follow time" = function(fit_with, base) {
    data <- common_panel(200)[-c(2, 7), ]
    data$half <- 1 + data$unit %% 2
    data$unit <- if (inherits(base, "cbre")) (data$unit + 1) %/% 2 else data$unit
    data$earlier <- data$x[match(paste(data$unit, data$half, data$time - 1), paste(data$unit, data$half, data$time))]
    dated <- transform(data, time = c("2011-11", "2011-12", "2012-01", "2012-02")[time - 2000])
    expect_same_fit(fit_with(dated, ~ lag(x)), fit_with(data, ~earlier))
  },
  "the same id and time twice is an error" = function(fit_with, base) {
    expect_refusal(fit_with(panel[c(seq_len(nrow(panel)), 5, 6), ]), "duplicates", "2 duplicate rows")
  },
  "missing values give one sample, and infinite ones an error" = function(fit_with, base) {
    fit <- fit_with(
      transform(panel, x = replace(x, 1:2, NA), kind = replace(kind, 7, NA)), ~ x + kind, na.action = na.exclude
    )
    expect_same_fit(fit, fit_with(panel[-c(1, 2, 7), ], ~ x + kind))
    expect_output(print(summary(fit)), "3 rows with missing values")
    expect_identical(unname(which(!complete.cases(residuals(fit)))), c(1L, 2L, 7L))
    expect_refusal(fit_with(transform(panel, x = replace(x, 3, -Inf))), "data", "`x`")
  },
  "new data use the stored terms" = function(fit_with, base) {
    fit <- fit_with(panel, ~ poly(x, 2) + kind + offset(x / 4))
    expect_equal(
      as.matrix(predict(fit, droplevels(panel[c(9, 2), ]))), as.matrix(predict(fit))[c(9, 2), , drop = FALSE]
    )
    expect_identical(complete.cases(predict(fit, transform(panel[1:2, ], kind = c(NA, "a")))), c(FALSE, TRUE))
    expect_refusal(predict(fit, transform(panel, kind = "q")), "level", "`q`")
  },
  "collinear columns are dropped by name" = function(fit_with, base) {
    messages <- capture_messages(fit <- fit_with(transform(panel, twice = 2 * x), ~ x + twice))
    expect_match(messages, "twice", all = FALSE)
    expect_same_fit(fit, base)
  },
  "rescaling a regressor changes only its slope and the intercept" = function(fit_with, base) {
    expect_silent(fit <- fit_with(transform(panel, x = 2000 + 3e4 * x)))
    expect_within(logLik(fit), logLik(base), 1e-6)
    slopes <- grepl("(^|_)x$", names(coef(base)))
    expect_equal(3e4 * coef(fit)[slopes], coef(base)[slopes], tolerance = 1e-5)
  },
  "perfect prediction is a warning" = function(fit_with, base) {
    warnings <- capture_warnings(fit_with(transform(panel, sure = as.integer(y == 1 & unit %% 5 == 0)), ~ x + sure))
    expect_true(any(grepl("sure`", warnings) & grepl("perfectly", warnings)))
  },
  "no convergence is a warning" = function(fit_with, base) {
    warnings <- capture_warnings(fit <- fit_with(panel, control = jointpanel_control(maxit = 0, tolerance = 1e-30)))
    expect_match(warnings, "did not converge", all = FALSE)
    expect_false(fit$converged)
  },
  "a saved fit works in a new process, also after an interrupt" = function(fit_with, base) {
    skip_on_os("windows")
    path <- withr::local_tempfile()
    saveRDS(base, path)
    output <- run_in_new_process(
      {
        library(jointpanel)
        fit <- readRDS(commandArgs(TRUE))
        used <- list(summary(fit), predict(fit), simulate(fit), model.frame(fit))
        tryCatch(
          {
            system(paste("sleep 0.5 && kill -INT", Sys.getpid()), wait = FALSE)
            repeat update(fit)
          },
          interrupt = function(condition) cat("interrupted")
        )
        saveRDS(update(fit, subset = unit > 10), commandArgs(TRUE))
      },
      path
    )
    expect_identical(output, "interrupted")
    expect_same_fit(readRDS(path), fit_with(panel[panel$unit > 10, ]))
  },
  "an estimate on a boundary has a note and no Wald interval" = function(fit_with, base) {
    fit <- suppressWarnings(own_cases[[base$fitter]]$boundary(fit_with))
    bounded <- fit$status == "boundary"
    expect_true(any(bounded) && is.finite(logLik(fit)) && all(is.na(confint(fit, method = "wald")[bounded, ])))
    expect_match(summary(fit)$notes, "boundary", all = FALSE)
  },
  "what cannot be identified is an error" = function(fit_with, base) {
    expect_refusal(suppressMessages(own_cases[[base$fitter]]$unidentified(fit_with)), "identification")
  },
  "a job that cannot be done is an error" = function(fit_with, base) {
    expect_refusal(own_cases[[base$fitter]]$too_large(fit_with), "limit")
  },
  "frequencies equal duplicated units" = function(fit_with, base) {
    copies <- rbind(panel, transform(panel[panel$unit %% 2 == 0, ], unit = -unit))
    expect_same_fit(fit_with(transform(panel, count = 2 - unit %% 2), frequency = "count"), fit_with(copies))
  },
  "flipping the outcome keeps the likelihood, and turns its slope" = function(fit_with, base) {
    fit <- fit_with(transform(panel, y = 1 - y))
    slopes <- grepl("(^|_)x$", names(coef(base)))
    expect_within(logLik(fit), logLik(base), 1e-5)
    expect_equal(coef(fit)[slopes], -coef(base)[slopes], tolerance = 1e-5)
  },
  "threads and forks change nothing" = function(fit_with, base) {
    skip_on_os("windows")
    on <- function(threads) coef(fit_with(panel, control = jointpanel_control(threads)))
    expected <- on(2)
    expect_identical(parallel::mclapply(1:2, on, mc.cores = 2), list(expected, expected))
  }
)

for (model in names(common_fitters)) {
  base <- common_fitters[[model]](panel)
  for (rule in names(rules)) {
    test_that(paste0(model, ": ", rule), {
      rules[[rule]](common_fitters[[model]], base)
    })
  }
}

test_that("swapping the two outcomes only reorders the coefficients", {
  for (model in c("schmidt_strauss", "bivariate_panel")) {
    fit <- common_fitters[[model]](panel)
    swapped <- update(fit, formula. = list(other ~ z, y ~ x))
    expect_equal(coef(swapped)[names(coef(fit))], coef(fit), tolerance = 1e-5)
  }
})
