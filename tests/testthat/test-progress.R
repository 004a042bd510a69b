reported <- function(code, option = 0) {
  withr::local_options(jointpanel.progress = option)
  paste(capture.output(invisible(code), type = "message"), collapse = "\n")
}

count_to <- function(total, what = "Counting", step = function() NULL) {
  advance <- progress_reporter(total, what)
  for (i in seq_len(if (is.na(total)) 3 else total)) {
    step()
    advance()
  }
}

relayed_steps <- function(code) {
  withr::local_options(progressr.enable = TRUE)
  steps <- 0
  withCallingHandlers(code, progression = function(p) if (p$type == "update") steps <<- steps + p$amount)
  steps
}

test_that("the option decides whether and when a call reports", {
  expect_match(reported(count_to(4)), "Counting: 25% done")
  expect_match(reported(count_to(NA)), "Counting: .* so far")
  expect_identical(reported(count_to(4), FALSE), "")
  expect_identical(reported(count_to(4), 3600), "")
  expect_refusal(reported(count_to(4), "yes"), "argument", "jointpanel.progress")
})

test_that("only the outermost task reports, and a failed task leaves nothing behind", {
  nested <- reported(count_to(2, "Outer", function() count_to(5, "Inner")))
  expect_match(nested, "Outer")
  expect_no_match(nested, "Inner")
  expect_identical(relayed_steps(count_to(2, "Outer", function() count_to(5, "Inner"))), 2)
  expect_error(count_to(2, "Failing", function() stop("on purpose")), "on purpose")
  forgetful <- function() {
    progress_reporter(2, "Forgetful")
    on.exit()
  }
  forgetful()
  expect_match(reported(count_to(2)), "Counting")
})

test_that("long calls say what they are doing", {
  expect_match(reported(fit <- bivariate_ml()), "Fitting the model")
  expect_match(reported(cluster_bootstrap(fit, 2)), "Fitting 2 resamples")
  expect_match(reported(count_moments(2)), "so far")
  sample <- function(...) {
    suppressWarnings(bivariate_panel(cbind(y1, c2) ~ x, bivariate_data(20), "id", chains = 1, iter = 20, ...))
  }
  set.seed(1)
  expect_match(reported(bayes <- sample()), "Sampling the posterior")
  expect_no_match(reported(sample(progress = FALSE)), "Sampling")
  expect_match(reported(log_lik(bayes)), "each unit's log-likelihood")
  expect_match(reported(ranef(bayes)), "posterior draws")
})

test_that("progressr gets every step once, also from other processes", {
  set.seed(1)
  bayes <- bivariate_short(data = bivariate_data(20))
  expect_identical(relayed_steps(log_lik(bayes, draws = 4)), 20)
  expect_identical(relayed_steps(ranef(bayes, draws = 6)), 6)
  fit <- fit_reference("pairs")
  expect_identical(relayed_steps(simulate(fit, 5, seed = 1)), 5)
  halves <- update(fit, data = transform(fit$panel$data, half = cluster %% 2))
  expect_identical(relayed_steps(fit_by(halves, "half", statistic = function(part) cluster_bootstrap(part, 3))), 2)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(relayed_steps(cluster_bootstrap(fit, 5)), 5)
})
