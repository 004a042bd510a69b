# A dynamic fit's time, as a multiple of the static fit's on the same data. Part of speed.R.
cat("\n== Dynamic fits on 5,000 simulated couples and five periods: CPU seconds on one thread, and multiples.\n")
set.seed(1)
couples <- stationary_couples(5000)
pairs <- pair_members(couples[couples$couple <= 1000, ], "couple", "role", "time")
beginners <- stationary_couples(5000, exogenous = TRUE)
one_thread <- jointpanel_control(threads = 1)

least_seconds <- function(fit) min(replicate(5, sum(system.time(suppressWarnings(fit()))[1:2])))

of_persons <- function(formula, ..., data = couples) {
  least_seconds(function() cbre(formula, data, "role", "couple", "time", link = "probit", control = one_thread, ...))
}

of_pairs <- function(...) {
  least_seconds(function() {
    bivariate_panel(list(y_1 ~ x_1, y_2 ~ x_2), pairs, "couple", "time", method = "ml", control = one_thread, ...)
  })
}

treatments <- c(conditional = "conditional", joint = "joint", exogenous = "exogenous")
cases <- list(
  `cbre()` = c(
    static = of_persons(y ~ x),
    vapply(treatments, function(initial) of_persons(y ~ x + lag(partner(y)), dynamic = TRUE, initial = initial), 1)
  ),
  `cbre(), where the first period is exogenous` = c(
    static = of_persons(y ~ x, data = beginners),
    exogenous = of_persons(y ~ x + lag(partner(y)), dynamic = TRUE, initial = "exogenous", data = beginners)
  ),
  `bivariate_panel(), 1,000 couples` = c(static = of_pairs(), conditional = of_pairs(dynamic = TRUE))
)
for (title in names(cases)) {
  seconds <- cases[[title]]
  verdicts <- c("", vapply(seconds[-1] / seconds[1], against_target, "", target = 2, most = TRUE))
  cat(
    title, "\n", sprintf("  %-12s %6.3f s %5.2f  %s\n", names(seconds), seconds, seconds / seconds[1], verdicts),
    sep = ""
  )
}
