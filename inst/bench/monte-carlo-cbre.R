# The Monte Carlo study of Pereda-Fernández (2019, section 5, Tables 3 to 5), on simulated data.
#
#   Rscript monte-carlo-cbre.R [replications] [clusters ...]
library(jointpanel)
options(width = 120)
arguments <- as.integer(commandArgs(trailingOnly = TRUE))
replications <- if (length(arguments) > 0) arguments[1] else 200
sizes <- if (length(arguments) > 1) arguments[-1] else c(100, 200, 500)
for (file in c("level-checks.R", "level-cbre.R")) source(system.file("bench", file, package = "jointpanel"))

fit_panel <- function(formula, panel, ...) {
  fit <- fit_clusters(formula, panel, ...)
  stopifnot(fit$converged)
  fit
}

# The paper's P1 to P4, which are the first period's, and the average partial effect of x.
quantities <- function(fit, panel) {
  first <- panel[panel$time == 1 & panel$member %in% c("m1", "m2"), ]
  chance <- function(...) event_prob(fit, ..., newdata = first, vcov = FALSE)$estimate
  c(
    P1 = chance(~ m1 & m2), P2 = chance(~m1, given = ~m2), P3 = chance(~m1, given = ~ !m2), P4 = chance(~m1),
    APE = partial_effects(fit, "x", newdata = panel[panel$member == "m1", ], vcov = FALSE)$estimate
  )
}

errors <- function(fit, ...) sqrt(diag(vcov(fit, ...)))

# -1, 0 or 1: the test favours the second fit, neither, or the first.
verdict <- function(test) unname(sign(test$statistic) * (test$p.value < 0.05))

replicate_groups <- function(clusters, rho) {
  panel <- draw_groups(clusters, rho)
  fit <- function(...) fit_panel(y ~ 0 + factor(time) + x, panel, ...)
  fits <- list(clayton = fit(copula = "clayton"), re = fit(copula = "independence"))
  fits$frank <- fit(copula = "frank", start = coef(fits$re))
  fits$probit <- fit(copula = "clayton", link = "probit")
  coarse <- if (rho > 0) {
    coef(fit(copula = "clayton", start = coef(fits$clayton), control = jointpanel_control(paper_grid = c(10, 10))))
  }
  list(
    estimate = coef(fits$clayton), error = errors(fits$clayton), coarse = coarse,
    re = coef(fits$re), re_error = errors(fits$re), re_naive = errors(fits$re, "model"),
    quantities = unlist(lapply(fits, quantities, panel = panel)),
    tests = c(
      `independence, LR` = verdict(independence_test(fits$clayton, "lr")),
      `independence, Wald` = verdict(independence_test(fits$clayton, "wald")),
      `SW, Clayton v Frank` = verdict(sw_test(fits$clayton, fits$frank)),
      `SW, logit v probit` = verdict(sw_test(fits$clayton, fits$probit)),
      `Vuong, Clayton v Frank` = verdict(vuong_test(fits$clayton, fits$frank))
    )
  )
}

# Returns a function that stacks one part of the replications' results as rows.
run <- function(clusters, rho) {
  set.seed(clusters + 1000 * (rho > 0))
  results <- future.apply::future_lapply(seq_len(replications), function(i) {
    tryCatch(replicate_groups(clusters, rho), error = conditionMessage)
  }, future.seed = TRUE)
  failed <- vapply(results, is.character, NA)
  cat(sprintf("\n== Clayton %g, %d clusters: %d replications, %d failed\n", rho, clusters, replications, sum(failed)))
  writeLines(unique(as.character(results[failed])))
  function(part) do.call(rbind, lapply(results[!failed], `[[`, part))
}

# An estimate on its boundary has no standard error, and so no interval.
accuracy <- function(estimates, errors, truth) {
  covered <- abs(estimates - rep(truth, each = nrow(estimates))) < stats::qnorm(0.975) * errors
  cbind(
    truth = truth, mean = colMeans(estimates), sd = apply(estimates, 2, stats::sd),
    mean_se = colMeans(errors, na.rm = TRUE), coverage = colMeans(covered, na.rm = TRUE)
  )
}

show <- function(title, table) {
  cat("\n", title, "\n", sep = "")
  print(round(table, 3))
}

show_tests <- function(tests) {
  show(
    "Rejections at 5%",
    cbind(all = colMeans(tests != 0), for_first = colMeans(tests > 0), for_second = colMeans(tests < 0))
  )
}

for (clusters in sizes) {
  for (rho in c(8, 0)) {
    part <- run(clusters, rho)
    truth <- replace(groups_truth, "(rho)", rho)
    copula <- accuracy(part("estimate"), part("error"), truth)
    show("Copula model (Tables 3 and 4)", cbind(copula, grid_10_by_10 = if (rho > 0) colMeans(part("coarse"))))
    independent <- accuracy(part("re"), part("re_error"), truth[1:6])
    show("Random effects, clustered errors", cbind(independent, naive_se = colMeans(part("re_naive"))))
    labels <- list(c("P1", "P2", "P3", "P4", "APE"), c("Clayton logit", "RE", "Frank logit", "Clayton probit"))
    show("Mean quantities (Tables 3 and 5)", matrix(colMeans(part("quantities")), 5, dimnames = labels))
    show_tests(part("tests"))
  }
}
