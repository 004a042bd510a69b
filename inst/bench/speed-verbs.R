# What follows a fit, as a multiple of the fit's own time on one thread. Part of speed.R.
cat("\n== Verbs on simulated data, with errors and for all variables: CPU seconds, and multiples of the fit.\n")

# Half of the regressors are 0/1, which costs two evaluations of the model each.
verb_regressors <- function(rows, count) {
  x <- matrix(stats::rnorm(rows * count), rows, dimnames = list(NULL, paste0("x", seq_len(count))))
  binary <- seq_len(count) %% 2 == 0
  x[, binary] <- x[, binary] > 0
  x
}

verb_panel <- function(units, periods, count) {
  data <- data.frame(expand.grid(time = seq_len(periods), id = seq_len(units)), verb_regressors(units * periods, count))
  shared <- stats::rnorm(units)[data$id]
  latent <- function() shared + stats::rnorm(units)[data$id] + stats::rnorm(nrow(data))
  data$y1 <- as.integer(0.5 * data$x1 - 0.5 * data$x2 + data$x3 + latent() > 0)
  data$c2 <- 0.3 * data$x1 + 0.5 * data$x4 + latent()
  data$y2 <- as.integer(data$c2 > 0)
  data$couple <- (data$id + 1) %/% 2
  data$role <- c("wife", "husband")[data$id %% 2 + 1]
  data
}

verb_formula <- function(left, data, without = NULL) {
  stats::reformulate(setdiff(grep("^x", names(data), value = TRUE), without), left, env = globalenv())
}

common_verbs <- function(event) {
  list(
    `predict(se.fit = TRUE)` = function(fit) predict(fit, se.fit = TRUE),
    `event_prob()` = function(fit) event_prob(fit, event), `partial_effects()` = function(fit) partial_effects(fit),
    `partial_effects(event)` = function(fit) partial_effects(fit, event = event)
  )
}

verb_cases <- list(
  list(
    title = "Static Schmidt-Strauss", units = 50000, periods = 1, count = 20, verbs = common_verbs(~ y1 & y2),
    fit = function(data) schmidt_strauss(verb_formula(quote(cbind(y1, y2)), data), data)
  ),
  list(
    title = "cbre(), couples", units = 10000, periods = 4, count = 17,
    fit = function(data) cbre(verb_formula("y1", data), data, "id", "couple", "time", "role"),
    verbs = c(common_verbs(~ wife | husband), list(
      `event_prob(periods = "all")` = function(fit) event_prob(fit, ~ wife | husband, periods = "all"),
      `decompose_gap()` = function(fit) decompose_gap(fit, ~wife, ~husband)
    ))
  ),
  list(
    title = "Two-group switching probit", units = 10000, periods = 5, count = 20,
    fit = function(data) switching_probit(verb_formula("y2", data, "x3"), verb_formula("y1", data), data, "id"),
    verbs = c(common_verbs(~ y2 & y1 == 1), list(
      `partial_effects(type = "conditional")` = function(fit) partial_effects(fit, type = "conditional"),
      `treatment_effects()` = function(fit) treatment_effects(fit)
    ))
  ),
  list(
    title = "Dynamic Schmidt-Strauss with a random effect", units = 5000, periods = 5, count = 10,
    fit = function(data) schmidt_strauss(verb_formula(quote(cbind(y1, y2)), data), data, "id", "time", TRUE, "random"),
    verbs = c(common_verbs(~ y1 & y2), list(`transition_matrix()` = function(fit) transition_matrix(fit)))
  ),
  list(
    title = "Bivariate probit by maximum likelihood", units = 1000, periods = 4, count = 10,
    verbs = common_verbs(~ y1 & y2),
    fit = function(data) bivariate_panel(verb_formula(quote(cbind(y1, y2)), data), data, "id", method = "ml")
  )
)

# The fit's CPU seconds and then each verb's: the best of up to five calls.
time_verbs <- function(data, case, least = 2) {
  options(jointpanel.threads = 1)
  best <- function(call) {
    seconds <- numeric()
    while (length(seconds) < least || (length(seconds) < 5 && sum(seconds) < 3)) {
      seconds <- c(seconds, sum(system.time(value <- call())[1:2]))
    }
    list(seconds = min(seconds), value = value)
  }
  fit <- best(function() case$fit(data))
  c(fit = fit$seconds, vapply(case$verbs, function(verb) best(function() verb(fit$value))$seconds, 1))
}

measure_verbs <- function(case, units = case$units, count = case$count, ...) {
  set.seed(1)
  environment(case$fit) <- list2env(list(verb_formula = verb_formula), parent = globalenv())
  in_own_process(time_verbs, verb_panel(units, case$periods, count), "jointpanel", case = case, ...)
}

for (case in verb_cases) {
  usual <- measure_verbs(case)
  longer <- measure_verbs(case, units = 10 * case$units, least = 1) / usual
  wider <- measure_verbs(case, count = 3 * case$count, least = 1) / usual
  cat(sprintf("%s, %d rows, %d regressors\n", case$title, case$units * case$periods, case$count))
  verdicts <- c("", vapply(usual[-1] / usual[1], against_target, "", target = 5, most = TRUE))
  cat(sprintf(
    "  %-38s %6.3f s %5.2f fits; ten times the rows %4.1f, three times the regressors %3.1f  %s\n",
    names(usual), usual, usual / usual[1], longer, wider, verdicts
  ), sep = "")
}

for (second in c("y2", "c2")) {
  left <- call("cbind", quote(y1), as.name(second))
  case <- list(
    units = 1000, periods = 4, count = 10,
    verbs = list(`partial_effects()` = function(fit) partial_effects(fit), `log_lik()` = function(fit) log_lik(fit)),
    fit = eval(bquote(function(data) suppressWarnings(bivariate_panel(verb_formula(quote(.(left)), data), data, "id"))))
  )
  seconds <- measure_verbs(case, least = 1)
  cat("Bayesian, with a", if (second == "y2") "binary" else "continuous", "second outcome, 4000 rows, 10 regressors\n")
  verdicts <- c("", vapply(seconds[-1] / seconds[1], against_target, "", target = 1, most = TRUE))
  cat(sprintf("  %-38s %6.3f s %5.2f fits  %s\n", names(seconds), seconds, seconds / seconds[1], verdicts), sep = "")
}
