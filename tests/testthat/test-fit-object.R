test_that("update() works on a fit made inside a function, from what the fit holds", {
  make <- function() {
    local_data <- few_couples()
    degree_of_age <- 2
    oldest <- 55
    family <- "frank"
    cbre(employed ~ poly(age, degree_of_age), local_data, "person", "couple", copula = family, subset = age < oldest)
  }
  direct <- function(data, ...) cbre(employed ~ poly(age, 2) + kids, data, "person", "couple", subset = age < 55, ...)
  updated <- update(make(), . ~ . + kids, link = "probit")
  expect_same_fit(updated, direct(few_couples(), copula = "frank", link = "probit"), 1e-10)
  expect_same_fit(update(updated, data = few_couples(90), copula = NULL, link = NULL), direct(few_couples(90)), 1e-10)
  expect_identical(nobs(update(updated, subset = year > 2010)), 600L)
  expect_identical(update(updated, copula = "joe", evaluate = FALSE)$copula, "joe")
})

test_that("a saved fit works in a new process without its data", {
  path <- withr::local_tempfile()
  centre <- function(x) x - 40
  fit <- fit_couples(formula = employed ~ centre(age) + lag(kids), mundlak = TRUE)
  saveRDS(fit, path)
  output <- run_in_new_process(
    {
      library(jointpanel)
      fit <- readRDS(commandArgs(TRUE))
      used <- list(summary(fit), simulate(fit), model.frame(fit), ranef(fit), partial_effects(fit, "age"))
      saveRDS(list(predict(fit), coef(update(fit, copula = "joe"))), commandArgs(TRUE))
    },
    path
  )
  expect_identical(output, character())
  expect_equal(readRDS(path), list(predict(fit), coef(update(fit, copula = "joe"))))
})

test_that("a forked process gives the serial result after a threaded fit", {
  skip_on_os("windows")
  fit <- fit_couples(control = jointpanel_control(threads = 2))
  forked <- parallel::mclapply(1:2, function(i) coef(update(fit)), mc.cores = 2)
  expect_identical(forked, list(coef(fit), coef(fit)))
})

test_that("an interrupt leaves the core, and the next fit works", {
  skip_on_os("windows")
  output <- run_in_new_process({
    library(jointpanel)
    panel <- expand.grid(time = 1:4, id = 1:30, cluster = 1:3000)
    panel$x <- sin(seq_len(nrow(panel)))
    panel$y <- as.integer(cos(seq_len(nrow(panel))^2) > 0)
    fixed <- c("(Intercept)" = 0, x = 1, "(sigma)" = 3, "(rho)" = 0.5)
    fit <- cbre(y ~ x, panel, "id", "cluster", "time", fixed = fixed)
    # This event would take hours in a single call to the core.
    system(paste("sleep 3 && kill -INT", Sys.getpid()), wait = FALSE)
    cat(tryCatch(event_prob(fit, ~ .count >= 18, periods = "all"), interrupt = function(condition) "interrupted"), "")
    cat(cbre(employed ~ age, simulated_couples, "person", "couple")$converged)
  })
  expect_identical(trimws(paste(output, collapse = "")), "interrupted TRUE")
})

test_that("covariances match their definitions, by numerical derivatives", {
  skip_if_not_installed("numDeriv")
  data <- few_couples()
  fit <- fit_couples(data, employed ~ kids)
  units <- function(values) update(fit, fixed = setNames(values, names(coef(fit))))$unit_loglik
  scores <- numDeriv::jacobian(units, coef(fit), method.args = list(r = 2))
  bread <- solve(
    -numDeriv::hessian(function(values) sum(units(values)), coef(fit), method.args = list(r = 2, d = 0.01))
  )
  sandwich <- function(scores) bread %*% crossprod(scores) %*% bread
  expect_equal(unname(vcov(fit)), bread, tolerance = 1e-4)
  expect_equal(unname(vcov(fit, "opg")), solve(crossprod(scores)), tolerance = 1e-4)
  expect_equal(unname(vcov(fit, "robust")), sandwich(scores), tolerance = 1e-4)
  regions <- rowsum(scores, data$region[!duplicated(data$couple)])
  expect_equal(unname(vcov(fit, cluster = ~region, adjust = TRUE)), sandwich(regions) * 12 / 11, tolerance = 1e-4)
  expect_identical(vcov(fit, cluster = data$region), vcov(fit, cluster = "region"))
  expect_refusal(vcov(fit, cluster = ~year), "data", "constant within")
  expect_equal(confint(fit, "kids", 0.9)[[2]], coef(fit)[["kids"]] + qnorm(0.95) * sqrt(bread[2, 2]), tolerance = 1e-4)
})

test_that("the robust covariance is sandwich's, and is the default under independence", {
  skip_if_not_installed("sandwich")
  fit <- fit_couples(copula = "independence")
  expect_equal(vcov(fit), sandwich::sandwich(fit))
  expect_identical(nrow(sandwich::estfun(fit)), 150L)
  expect_output(print(summary(fit)), "robust, clustered by couple")
  weighted <- fit_couples(transform(few_couples(), weight = couple), weights = "weight")
  expect_equal(vcov(weighted), sandwich::sandwich(weighted))
})

test_that("probit predictions and their errors match the closed form", {
  fit <- fit_couples(formula = employed ~ age, link = "probit")
  values <- coef(fit)
  spread <- sqrt(1 + values[[3]]^2)
  index <- (values[[1]] + values[[2]] * 35) / spread
  gradient <- dnorm(index) * c(1 / spread, 35 / spread, -index * values[[3]] / spread^2, 0)
  predicted <- predict(fit, data.frame(age = 35), se.fit = TRUE)
  expect_within(predicted$fit, pnorm(index), 1e-8)
  expect_within(predicted$se.fit, sqrt(gradient %*% vcov(fit) %*% gradient), 1e-6)
})

test_that("simulate() keeps the outcome's coding and the caller's random numbers", {
  fit <- fit_couples(transform(few_couples(), employed = factor(employed, labels = c("out", "in"))))
  set.seed(1)
  before <- .Random.seed
  draws <- simulate(fit, 2, seed = 7)
  expect_identical(.Random.seed, before)
  expect_identical(draws, simulate(fit, 2, seed = 7))
  expect_identical(levels(draws$sim_2), c("out", "in"))
  expect_identical(dim(draws), c(1200L, 2L))
})

test_that("a fault in the core is a classed error, not a crash", {
  fit <- fit_couples()
  fit$layout$core$entry_row[1] <- 1000000L
  expect_refusal(independence_test(fit), "internal")
})
