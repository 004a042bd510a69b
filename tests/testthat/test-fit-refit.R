couples <- few_couples(100)
fit <- fit_couples(couples)

test_that("a resample equals a fit to the duplicated clusters", {
  counts <- rep(0:3, 25)
  direct <- fit_couples(transform(couples, count = counts[couple]), frequency = "count")
  expect_same_fit(refit_units(fit, counts), direct, 1e-5)
})

test_that("what earlier refits leave behind changes no later one", {
  others <- list(
    fit_switching("two"), bivariate_ml(), bivariate_ml(effects = "none"),
    schmidt_strauss(cbind(wife, husband) ~ 1, simulated_months, "couple")
  )
  for (own in c(list(fit), others)) {
    counts <- function(pattern) rep_len(pattern, length(own$panel$frequency))
    memory <- new_memory()
    refit_units(own, counts(2:1), memory)
    alone <- refit_units(own, counts(0:2))
    parts <- c("coefficients", "working")
    expect_identical(refit_units(own, counts(0:2), memory)[parts], alone[parts])
    quick <- refit_units(own, counts(0:2), memory, estimates_only = TRUE)
    expect_within((coef(quick) - coef(alone)) / sqrt(diag(vcov(alone))), 0 * coef(alone), 1e-5)
  }
})

test_that("cross-validation equals fits and evaluations by hand", {
  data <- transform(couples, fold = couple %% 3)
  held_out <- vapply(0:2, function(k) {
    logLik(fit_couples(data[data$fold == k, ], fixed = coef(fit_couples(data[data$fold != k, ]))))
  }, 1)
  result <- cross_validate(fit_couples(data), ~fold)
  expect_within(attr(result, "folds"), held_out, 1e-4)
  expect_within(result$estimate, sum(held_out), 1e-4)
  set.seed(1)
  ranking <- compare_fits(fit, again = fit, folds = 3)
  expect_identical(ranking$cv[1], ranking$cv[2])
  expect_lt(ranking$cv[1], ranking$logLik[1])
})

test_that("refits give the same result under any plan, and signal progress", {
  both <- function() {
    set.seed(1)
    list(cluster_bootstrap(fit, 4), cross_validate(fit, 3), runif(1))
  }
  steps <- 0
  count <- function(progress) steps <<- steps + (progress$type == "update")
  serial <- withr::with_options(list(progressr.enable = TRUE), withCallingHandlers(both(), progression = count))
  expect_identical(steps, 7)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(both(), serial)
})

test_that("failed refits are counted and reported, and a bootstrap serves as a covariance", {
  data <- transform(couples, rare = as.integer(couple == couple[match(TRUE, ave(employed, couple) == 0.5)]))
  set.seed(2)
  expect_warning(
    draws <- cluster_bootstrap(fit_couples(data, employed ~ rare), 12), "of 12 resamples failed",
    class = "jointpanel_warning_refit"
  )
  expect_identical(nrow(attr(draws, "draws")) + length(attr(draws, "failures")), 12L)
  expect_output(print(draws), "[1-9] failed")

  draws <- cluster_bootstrap(fit, 10)
  rho <- coef(fit)[["(rho)"]]
  expect_within(dependence(fit, vcov = draws)$std.error[1], tail(draws$std.error, 1) * 2 / pi / sqrt(1 - rho^2), 1e-6)
})

test_that("a statistic takes its helpers from the workspace to the workers", {
  output <- run_in_new_process({
    library(jointpanel)
    factor <- 2
    scaled <- function(values) factor * values
    fit <- cbre(employed ~ age, simulated_couples, id = "person")
    future::plan(future::multisession, workers = 2)
    draws <- lapply(list(function(fit) scaled(coef(fit)), coef), function(statistic) {
      set.seed(1)
      vcov(cluster_bootstrap(fit, 3, statistic = statistic))
    })
    cat(isTRUE(all.equal(draws[[1]], 4 * draws[[2]])))
  })
  expect_identical(output, "TRUE")
})

test_that("a time limit stays an error, in the core and in refits", {
  output <- run_in_new_process({
    library(jointpanel)
    fit <- cbre(employed ~ age, simulated_couples, id = "person")
    limited <- function(call) {
      on.exit(setTimeLimit())
      setTimeLimit(elapsed = 1)
      tryCatch(call, error = conditionMessage)
    }
    sampled <- limited(bivariate_panel(cbind(wife, husband) ~ 1, simulated_months, "couple", iter = 1e5))
    cat(grepl("time limit", c(sampled, limited(cluster_bootstrap(fit, 1e4)))))
  })
  expect_identical(output, "TRUE TRUE")
})

test_that("a time limit that the core's handlers miss is still an error", {
  # From within other calls, so that R adds their list to the error's text.
  withr::local_options(showErrorCalls = TRUE)
  failing <- list(should_stop = function(steps) tryCatch(stop("reached elapsed time limit"), interrupt = identity))
  sampler <- rust_bivariate_sample
  interrupted <- function(job) sampler(c(failing, job))
  home <- asNamespace("jointpanel")
  unlockBinding("rust_bivariate_sample", home)
  withr::defer(assign("rust_bivariate_sample", sampler, home))
  assign("rust_bivariate_sample", interrupted, home)
  expect_error(bivariate_panel(cbind(wife, husband) ~ 1, simulated_months, "couple", iter = 1e5), "time limit")
})

test_that("a result too large for memory is a classed error that lets go of its inputs", {
  output <- run_in_new_process({
    library(jointpanel)
    used <- function() gc()["Vcells", 2]
    mem.maxVSize(500)
    before <- used()
    job <- list(values = numeric(4e6), group = rep(1L, 4e6), groups = 2e8, columns = 1)
    failure <- class(tryCatch(jointpanel:::call_rust(jointpanel:::rust_sum_by, job), error = identity))[1]
    rm(job)
    cat(failure, used() - before < 10)
  })
  expect_identical(output, "jointpanel_error_limit TRUE")
})

test_that("refits leave R's random generator as it was, even before its first use", {
  output <- run_in_new_process({
    library(jointpanel)
    fit <- cbre(employed ~ age, simulated_couples[1:800, ], "person", "couple")
    paths <- fit_by(fit, "year", window = 4)
    cat(RNGkind()[1])
  })
  expect_identical(output, "Mersenne-Twister")
})
