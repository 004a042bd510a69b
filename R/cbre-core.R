# From coefficients to jobs for the core.

# The index of each distinct row, the sigma of each distinct member, and the copula's parameters.
# A `design_job()` may stand in for the layout's matrices.
cbre_state <- function(fit, layout, coefficients, block = fit$parameters$block, design = NULL) {
  coefficients <- unname(coefficients)
  linear <- function(name, x, offset = NULL) {
    own <- coefficients[block == name]
    if (is.null(design)) {
      return(drop(x %*% own) + (offset %||% 0))
    }
    row_indices(design[[name]], own, offset, fit$control$threads)
  }
  scale <- linear("scale", layout$scale)
  marginal <- list(
    index = linear("slopes", layout$x, layout$offset),
    sigma = if (fit$covariates[["scale"]]) exp(scale) else scale,
    loading = if (any(block == "loading")) coefficients[block == "loading"]
  )
  c(marginal, copula_state(coefficients, block, layout$dependence))
}

# With `dependence` covariates, `theta[1]` is a placeholder and `tie` has each cluster's link index.
copula_state <- function(coefficients, block, covariates) {
  varying <- any(block == "dependence")
  list(
    theta = c(if (varying) NA, unname(coefficients[block == "copula"])),
    tie = if (varying) drop(covariates %*% coefficients[block == "dependence"])
  )
}

panel_job <- function(layout, state) {
  c(layout$core, state[c("index", "sigma", "loading")], list(first = layout[["first"]]))
}

# The covariates have a column for each row.
design_job <- function(fit, slopes, scale) list(slopes = slopes, scale = scale, log_scale = fit$covariates[["scale"]])

# Evaluates `at(theta, clusters, shares)` at the copula parameters of `clusters`, and returns a list of
# parts. A cluster's result is the sum, over the parts that hold it, of its share times the part's.
over_dependence <- function(fit, state, clusters, grid, at) {
  if (is.null(state$tie)) {
    part <- list(places = seq_along(clusters), shares = rep(1, length(clusters)))
    return(list(c(part, list(result = at(state$theta, part$places, part$shares)))))
  }
  link <- cbre_dependence_link(fit)
  parts <- call_rust(rust_cbre_parts, list(ties = state$tie[clusters], strip = link$strip, refine = grid$refine))
  lapply(parts, function(part) {
    c(part, list(result = at(replace(state$theta, 1, link$value(part$tie)), part$places, part$shares)))
  })
}

# Adds up a matrix with a row for each of `count` clusters over the parts. `pick` takes it from a part's result.
combine_parts <- function(parts, count, pick) {
  total <- matrix(0, count, ncol(pick(parts[[1]]$result)))
  for (part in parts) total[part$places, ] <- total[part$places, ] + part$shares * pick(part$result)
  total
}

rows_of_four <- function(values) matrix(values, ncol = 4, byrow = TRUE)

# Covariates can carry `(sigma)` and `(rho)` beyond the ranges that the core integrates.
state_in_range <- function(fit, state) {
  copula <- fit$copula
  family <- copula_families[[copula$name]]
  rho <- if (!is.null(state$tie)) cbre_dependence_link(fit)$value(range(state$tie))
  is_finite <- length(state$index) == 0 || all(is.finite(extremes(state$index)))
  is_finite && max(state$sigma, 0) * max(state$loading, 1) <= largest_sigma * (1 + 1e-6) &&
    all(rho >= family$lower - 1e-6 & rho <= family$upper + 1e-6) && copula_is_valid(copula, state$theta)
}

check_state <- function(fit, state) {
  if (!state_in_range(fit, state)) {
    abort("range", "These covariates take `(sigma)` or `(rho)` beyond the range that can be integrated.")
  }
}
