# Simulated couples whose outcomes depend on their own and their partner's last, with gaps, late entry and singles.
dynamic_couples <- function(count = 150, seed = 1, ragged = TRUE) {
  withr::local_seed(seed)
  common <- rnorm(count)
  effect <- c(common, 0.5 * common + sqrt(0.75) * rnorm(count))
  y <- rbinom(2 * count, 1, 0.5)
  waves <- list()
  for (time in -3:5) {
    x <- rnorm(2 * count)
    y <- as.integer(
      -0.3 + y - 0.5 * c(y[-seq_len(count)], y[seq_len(count)]) + x + 1.3 * effect + rlogis(2 * count) > 0
    )
    if (time > 0) {
      waves[[time]] <- data.frame(couple = seq_len(count), role = rep(c("a", "b"), each = count), time, x, y)
    }
  }
  data <- do.call(rbind, waves)
  single <- data$couple %% 9 == 0 & data$role == "a"
  absent <- runif(nrow(data)) < 0.08 | single | (data$couple %% 7 == 0 & data$time < 3)
  data[sample(which(!(ragged & absent))), ]
}

# For each row, the value of `values` for the same person or the partner, `back` periods earlier.
looked_up <- function(data, values, back = 1, partner = FALSE) {
  role <- if (partner) ifelse(data$role == "a", "b", "a") else data$role
  values[match(paste(data$couple, role, data$time - back), paste(data$couple, data$role, data$time))]
}

first_in_spell <- function(data, values) {
  for (step in 1:4) values <- ifelse(is.na(looked_up(data, values)), values, looked_up(data, values))
  values
}

fit_dynamic <- function(formula, data, ...) cbre(formula, data, "role", "couple", "time", "role", ...)

# Two correlated standard normal effects, by the trapezoid rule.
effect_grid <- function(rho, step = 0.4) {
  nodes <- expand.grid(u = seq(-6.4, 6.4, step), v = seq(-6.4, 6.4, step))
  list(a = nodes$u, b = rho * nodes$u + sqrt(1 - rho^2) * nodes$v, weight = step^2 * dnorm(nodes$u) * dnorm(nodes$v))
}

# The standard error along one direction of the coefficients must be the slope of the estimate along it.
expect_exact_errors <- function(fit, question, label = "") {
  root <- covariance_root(fit)
  direction <- drop(root %*% cos(seq_len(ncol(root))))
  at <- function(step) question(replace(fit, "coefficients", list(coef(fit) + step * direction)), vcov = FALSE)$estimate
  slope <- abs(at(0.002) - at(-0.002)) / 0.004
  covariance <- structure(outer(direction, direction), dimnames = dimnames(vcov(fit)))
  expect_within(question(fit, vcov = covariance)$std.error, slope, 1e-3 * slope + 2e-6, label)
}

# Each couple's chance that `holds(a, b)` in every period that has both, by enumerating the modelled outcomes.
# `index_of(data)` gives each row's index, NA where it is not modelled, and `load_of(data)` what multiplies its effect.
enumerated_paths <- function(data, index_of, load_of, rho, holds) {
  grid <- effect_grid(rho)
  unlist(lapply(split(data, data$couple), function(own) {
    rows <- which(!is.na(index_of(own)))
    both <- intersect(own$time[rows][own$role[rows] == "a"], own$time[rows][own$role[rows] == "b"])
    if (length(both) == 0) {
      return(NULL)
    }
    effects <- Map(`*`, grid[own$role[rows]], load_of(own)[rows])
    sum(apply(expand.grid(rep(list(0:1), length(rows))), 1, function(y) {
      own$y[rows] <- y
      of <- function(role) own$y[match(paste(role, both), paste(own$role, own$time))] == 1
      if (!all(holds(of("a"), of("b")))) {
        return(0)
      }
      sum(
        grid$weight * Reduce(`*`, Map(function(i, e, y) plogis((2 * y - 1) * (i + e)), index_of(own)[rows], effects, y))
      )
    }))
  }))
}
