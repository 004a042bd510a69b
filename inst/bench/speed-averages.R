# Averages under fixed effects, as multiples of the fit's time on one thread. Part of speed.R.
cat("\n== Averages under fixed effects on simulated couples: CPU seconds on one thread, and multiples of the fit.\n")

time_averages <- function(data, formula, ...) {
  options(jointpanel.threads = 1)
  best <- function(call) {
    seconds <- numeric()
    while (length(seconds) < 4 && sum(seconds) < 3) seconds <- c(seconds, sum(system.time(value <- call())[1:2]))
    list(seconds = min(seconds), value = value)
  }
  fit <- best(function() suppressWarnings(schmidt_strauss(formula, data, "id", "time", ...)))
  verbs <- list(`event_prob()` = function(fit) event_prob(fit, ~y1, ~y2), `partial_effects()` = partial_effects)
  if (fit$value$dynamic) verbs$`transition_matrix()` <- transition_matrix
  c(fit = fit$seconds, vapply(verbs, function(verb) best(function() suppressWarnings(verb(fit$value)))$seconds, 1))
}

average_cases <- data.frame(
  couples = c(5000, 1002489, 5000, 1002489, 5000, 2000, 300, 5000, 5000),
  effects = c("shared", "shared", "fixed", "fixed", "fixed", "shared", "fixed", "shared", "fixed"),
  dynamic = c(TRUE, TRUE, TRUE, TRUE, FALSE, TRUE, TRUE, FALSE, FALSE), regressors = rep(c(FALSE, TRUE), c(5, 4))
)
for (case in split(average_cases, seq_len(nrow(average_cases)))) {
  set.seed(1)
  data <- simulate_couples(case$couples, 4 + (case$dynamic && case$effects == "fixed"), slope = 0.5 * case$regressors)
  formula <- if (case$regressors) cbind(y1, y2) ~ x else cbind(y1, y2) ~ 1
  environment(formula) <- globalenv()
  seconds <- in_own_process(
    time_averages, data, "jointpanel", formula = formula, dynamic = case$dynamic, effects = case$effects
  )
  cat(sprintf(
    "%s, \"%s\", %d couples, %s\n", if (case$dynamic) "Dynamic" else "Static", case$effects, case$couples,
    if (case$regressors) "a continuous regressor" else "no regressor"
  ))
  verdicts <- vapply(seconds[-1] / seconds[1], against_target, "", target = if (case$regressors) 1 else 5, most = TRUE)
  cat(sprintf("  %-20s %6.3f s %5.2f  %s\n", names(seconds), seconds, seconds / seconds[1], c("", verdicts)), sep = "")
}
