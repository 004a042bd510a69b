# One simulated panel that all four models can read, and a way to fit each to any version of it. The
# independent unit is `unit`; for cbre(), each `half` of a unit's rows is a person.
common_panel <- function(units = 120, seed = 1) {
  withr::local_seed(seed)
  panel <- expand.grid(time = 2001:2004, unit = seq_len(units))
  panel$half <- 1 + (panel$time > 2002)
  effect <- rnorm(units)[panel$unit]
  noise <- rnorm(nrow(panel))
  panel[c("x", "z")] <- replicate(2, rnorm(nrow(panel)), simplify = FALSE)
  panel$kind <- factor(sample(c("a", "b", "c"), nrow(panel), TRUE))
  own <- rnorm(2 * units)[2 * panel$unit - 2 + panel$half]
  panel$y <- as.integer(0.6 * panel$x + effect + own + noise > 0)
  panel$other <- as.integer(
    1.2 * panel$z + 0.5 * effect + 0.7 * rnorm(units)[panel$unit] + 0.3 * noise + rnorm(nrow(panel)) > 0
  )
  panel
}

# Each takes the data, the right-hand side of the first outcome `y`, and further arguments.
common_fitters <- list(
  cbre = function(data, right = ~x, ...) {
    cbre(with_outcome(right), data, id = "half", cluster = "unit", time = "time", ...)
  },
  schmidt_strauss = function(data, right = ~x, ...) {
    schmidt_strauss(list(with_outcome(right), other ~ z), data, id = "unit", time = "time", ...)
  },
  switching_probit = function(data, right = ~x, ...) {
    switching_probit(with_outcome(right), other ~ z, data, id = "unit", time = "time", ...)
  },
  bivariate_panel = function(data, right = ~x, ...) {
    bivariate_panel(list(with_outcome(right), other ~ z), data, id = "unit", time = "time", method = "ml", ...)
  }
)

with_outcome <- function(right) {
  structure(call("~", quote(y), right[[2]]), class = "formula", .Environment = environment(right))
}
