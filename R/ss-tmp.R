
fitted_blocks <- function(fit, panel, history, rows) {
  keep_parameters(ss_blocks(fit, panel, history, rows), fit$parameters$name)
}

# What the core needs to integrate the effects out.
effects_job <- function(fit, coefficients, periods) {
  if (has_random_effects(fit)) {
    c(list(loads = effect_loads(coefficients[ss_names(fit, "effect")])$loads, periods = periods), fitted_grid(fit))
  }
}

# The indices as the core takes them when it needs no derivatives.
index_job <- function(blocks, coefficients) {
  as_offset <- function(block) list(x = numeric(), at = integer(), offset = block_values(block, coefficients))
  list(blocks = lapply(blocks, as_offset), parameters = numeric())
}

lag_names <- function(outcome, lagged, columns) {
  paste0(outcome, "_lag(", lagged, ")", ifelse(columns == "(Intercept)", "", paste0(":", columns)))
}
