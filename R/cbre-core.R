# From coefficients to jobs for the core.

# The index of each distinct row, the sigma of each distinct member, and the copula's parameters.
cbre_state <- function(fit, layout, coefficients, block = fit$parameters$block) {
  coefficients <- unname(coefficients)
  scale <- drop(layout$scale %*% coefficients[block == "scale"])
  marginal <- list(
    index = drop(layout$x %*% coefficients[block == "slopes"]) + layout$offset,
    sigma = if (fit$covariates[["scale"]]) exp(scale) else scale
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

panel_job <- function(layout, state) c(layout$core, state[c("index", "sigma")])

design_job <- function(fit, layout) {
  list(slopes = t(layout$x), scale = t(layout$scale), log_scale = fit$covariates[["scale"]])
}

# Evaluates `at(theta, clusters, shares)` at the copula parameters of `clusters`, and returns a list of
# parts. A cluster's result is the sum, over the parts that hold it, of its share times the part's.
#
# Each value of `(rho)` needs its own tables. When covariates give many values, results are
# interpolated between Chebyshev points instead: they are analytic in the link index.
over_dependence <- function(fit, state, clusters, grid, at) {
  part <- function(rho, places, shares = rep(1, length(places))) {
    theta <- if (is.null(rho)) state$theta else replace(state$theta, 1, rho)
    list(places = places, shares = shares, result = at(theta, places, shares))
  }
  if (is.null(state$tie)) {
    return(list(part(NULL, seq_along(clusters))))
  }
  link <- cbre_dependence_link(fit)
  tie <- state$tie[clusters]
  values <- unique(tie)
  half <- diff(range(tie)) / 2
  count <- min(max(ceiling(18 * sqrt(grid$refine) / asinh(link$strip / half)), 3), 150)
  if (length(values) <= count) {
    return(lapply(values, function(value) part(link$value(value), which(tie == value))))
  }
  angles <- pi * (seq_len(count) - 0.5) / count
  own <- acos(pmin(pmax((tie - mean(range(tie))) / half, -1), 1))
  degrees <- seq_len(count - 1)
  shares <- (1 + 2 * tcrossprod(cos(outer(own, degrees)), cos(outer(angles, degrees)))) / count
  lapply(seq_len(count), function(j) {
    part(link$value(mean(range(tie)) + half * cos(angles[j])), seq_along(tie), shares[, j])
  })
}

# Adds up one result, with `width` values for each of `count` clusters, over the parts.
combine_parts <- function(parts, count, width = 1, pick = identity) {
  if (length(parts) == 1) {
    return(matrix(pick(parts[[1]]$result), count, width, byrow = TRUE))
  }
  total <- matrix(0, count, width)
  for (part in parts) {
    values <- matrix(pick(part$result), ncol = width, byrow = TRUE)
    total[part$places, ] <- total[part$places, ] + part$shares * values
  }
  total
}

# Covariates can carry `(sigma)` and `(rho)` beyond the ranges that the core integrates.
state_in_range <- function(fit, state, copula = fit$copula) {
  family <- copula_families[[copula$name]]
  rho <- if (!is.null(state$tie)) cbre_dependence_link(fit)$value(range(state$tie))
  is.finite(sum(state$index)) && max(state$sigma, 0) <= largest_sigma * (1 + 1e-6) &&
    all(rho >= family$lower - 1e-6 & rho <= family$upper + 1e-6) && copula_is_valid(copula, state$theta)
}
