# The three simulated designs of Semykina's Tables 1 to 3, and their true partial effects.
#
# As printed, two of them contradict the paper's own results. Its tables follow if the two groups are
# "swapped" (the first is chosen when the index is positive), and if the third unordered group's slope on z
# is "corrected" from 1.2 to -1.2. Columns are the intercept, x, z and the unit means of x and z.
switching_designs <- local({
  design <- function(type, outcome, selection, rho, cuts = NULL) {
    selection <- cbind(selection, 0.3, 0.3)
    list(type = type, outcome = cbind(outcome, 0, -0.3, -0.3), selection = selection, rho = rho, cuts = cuts)
  }
  two <- design("two", rbind(c(1, -1), c(0.5, 1)), rbind(c(0.1, 0.5, 1)), c(-0.5, 0.5))
  unordered <- function(slope) {
    design(
      "unordered", rbind(c(-0.5, -1), c(1, -2), c(1, 2)), rbind(c(-0.5, 0.5, 1), c(-0.5, -0.5, slope)),
      c(0.5, 0.5, -0.5)
    )
  }
  list(
    two_as_written = two,
    two_swapped = utils::modifyList(two, list(selection = -two$selection, rho = -two$rho)),
    ordered = design(
      "ordered", rbind(c(-0.5, -1), c(0.2, -2), c(-0.2, 2)), rbind(c(0, 0.5, 1)), c(0.5, 0.5, -0.5), c(-0.8, 0.7)
    ),
    unordered_as_written = unordered(1.2),
    unordered_corrected = unordered(-1.2)
  )
})

# The design's parameters, named as in a fit of `y ~ x` and `group ~ x + z` with Mundlak means.
design_coefficients <- function(design) {
  columns <- c("(Intercept)", "x", "z", "mean(x)", "mean(z)")
  groups <- seq_along(design$rho)
  named <- function(values, prefixes, used) {
    stats::setNames(
      c(t(values[, used, drop = FALSE])), outer(columns[used], prefixes, function(x, by) paste0(by, "_", x))
    )
  }
  c(
    named(design$outcome, paste0("group", groups), -3),
    named(
      design$selection, paste0("selection", if (design$type == "unordered") groups[-1]),
      if (design$type == "ordered") -1 else 1:5
    ),
    stats::setNames(as.numeric(design$cuts), sprintf("(cut)_%d", seq_along(design$cuts))),
    stats::setNames(design$rho, paste0("(rho)_", groups))
  )
}

# A panel from the design, with the outcome that each group would have given as the matrix `potential`.
# Every variable is a unit effect plus noise, each with variance one half. With `skewed`, the outcomes' noise is
# chi-squared with three degrees of freedom, as in her Tables 7 to 12. The paper does not say how that is tied to the
# selection error; here it keeps its normal ranks.
draw_design <- function(design, units, periods = 3, skewed = FALSE) {
  id <- rep(seq_len(units), each = periods)
  groups <- length(design$rho)
  parts <- function(count, effects = matrix(stats::rnorm(units * count), units)) {
    list(effects[id, , drop = FALSE], matrix(stats::rnorm(length(id) * count), ncol = count))
  }
  joined <- function(parts) (parts[[1]] + parts[[2]]) / sqrt(2)
  regressors <- joined(parts(2, matrix(stats::rnorm(2 * units), units) %*% chol(rbind(c(1, 0.25), c(0.25, 1)))))
  x <- cbind(1, regressors, apply(regressors, 2, stats::ave, id))
  index <- x %*% t(design$selection)
  if (design$type == "unordered") {
    errors <- parts(groups)
    group <- max.col(cbind(0, index) + joined(errors), "first")
  } else {
    errors <- lapply(parts(1), function(part) part[, rep(1, groups)])
    group <- 1L + findInterval(index + joined(errors)[, 1], if (design$type == "two") 0 else design$cuts)
  }
  rho <- rep(design$rho, each = length(id))
  own <- Map(function(errors, noise) rho * errors + sqrt(1 - rho^2) * noise, errors, parts(groups))
  if (skewed) own[[2]][] <- (stats::qchisq(stats::pnorm(own[[2]]), 3) - 3) / sqrt(6)
  potential <- x %*% t(design$outcome) + joined(own) > 0
  data.frame(
    id = id, time = seq_len(periods), x = x[, 2], z = x[, 3], group = group,
    y = as.integer(potential[cbind(seq_along(id), group)]), potential = I(potential + 0L)
  )
}

# The regressors' population as a weighted grid: a trapezoid rule in their four independent parts.
design_population <- function(step = 0.7) {
  points <- seq(-8 * step, 8 * step, by = step)
  parts <- as.matrix(expand.grid(rep(list(points), 4)))
  parts <- parts[rowSums(parts^2) < 30, ]
  means <- parts[, 1:2] %*% chol(rbind(c(2 / 3, 1 / 8), c(1 / 8, 2 / 3)))
  data.frame(
    x = means[, 1] + parts[, 3] / sqrt(3), z = means[, 2] + parts[, 4] / sqrt(3), `mean(x)` = means[, 1],
    `mean(z)` = means[, 2], weight = exp(-rowSums(parts^2) / 2), check.names = FALSE
  )
}

# The population's average partial effects of x in each group, in panels of three periods.
design_effects <- function(design, type) {
  sample <- cbind(draw_design(design, 100), weight = 1)
  truth <- switching_probit(y ~ x, group ~ x + z, sample,
    id = "id", type = design$type, mundlak = TRUE, weights = "weight", fixed = design_coefficients(design)
  )
  population <- design_population()
  population$id <- seq_len(nrow(population))
  partial_effects(truth, "x", type = type, newdata = population, vcov = FALSE)$estimate
}
