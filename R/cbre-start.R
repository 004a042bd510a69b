# Starting values: the pooled logit, then ordinary random effects, then the best of a few copulas.

cbre_pooled_logit <- function(fit, memory) {
  layout <- fit$layout
  weights <- take_rows(estimation_weights(fit), row_units(fit$panel))
  successes <- weights * fit$outcome$y
  pooled_logit(
    layout$x, sum_by(successes, layout$row), sum_by(weights - successes, layout$row), fit$control$threads,
    rotated_block(fit, "slopes", layout$x, logical(ncol(layout$x)), memory)
  )
}

# Refits that differ only in their copula find the start of the rest in their `memory`.
cbre_start <- function(fit, pooled, model = cbre_model(fit), memory = new_memory()) {
  table <- model$parameters
  given <- c(fit$fixed, fit$arguments$start)
  given <- given[!duplicated(names(given))]
  marginal <- table$name[table$block %in% c("slopes", "scale", "loading")]
  start <- if (all(marginal %in% names(given))) {
    given[marginal]
  } else {
    key <- paste(fit$link, fit$effects, fit$copula$name == "independence")
    remembered(memory, key, marginal_start(fit, pooled, given[names(given) %in% marginal], memory))
  }
  starts <- model$copula_starts
  candidates <- lapply(seq_len(nrow(starts)), function(i) {
    theta <- starts[i, ]
    if (fit$covariates[["dependence"]]) {
      theta <- c(constant_index(fit$layout$dependence, cbre_dependence_link(fit)$index(theta[1])), theta[-1])
    }
    replace(c(start, stats::setNames(theta, copula_names(table))), names(given), given)
  })
  if (fit$copula$name == "mixture") {
    return(highest_climb(model, unique(candidates), fit))
  }
  start <- best_candidate(model, unique(candidates), fit)
  is_chosen <- fit$copula$name != "independence" && !has_jumps(fit)
  (if (is_chosen) thinned_climb(fit, model, start, given)) %||% start
}

# Climbs from every candidate on a coarse grid, and gives the highest end.
highest_climb <- function(model, candidates, fit) {
  if (length(candidates) == 1 || fit$control$maxit == 0) {
    return(candidates[[1]])
  }
  weights <- estimation_weights(fit)
  held <- model$parameters$name %in% names(fit$fixed)
  control <- replace(fit$control, c("tolerance", "maxit"), list(1e-3, min(fit$control$maxit, 40)))
  climbs <- lapply_with_progress(candidates, function(start) {
    maximise_free(model, working_start(model, start, fit$fixed), held, weights, coarse_grid(control), control)
  }, "Searching the mixture's maxima")
  heights <- vapply(climbs, function(climb) weighted_total(climb$point$loglik, weights), 1)
  from_working(model, climbs[[which.max(heights)]]$u)
}

marginal_start <- function(fit, pooled, given, memory) {
  is_whole_model <- fit$copula$name == "independence"
  fit <- without_copula(fit)
  model <- cbre_model(fit, names(given), memory)
  pooled <- without_spurious_lags(fit, pooled)
  # Averaging over the effects flattens the slopes; 1.7 converts a logit's index to a probit's.
  candidate <- function(sigma) {
    slopes <- pooled / 1.7 * sqrt(sigma^2 + if (fit$link == "logit") 1.7^2 else 1)
    scale <- if (fit$covariates[["scale"]]) constant_index(fit$layout$scale, log(sigma)) else sigma
    replace(stats::setNames(c(slopes, scale, if (is_joint(fit)) 1), model$parameters$name), names(given), given)
  }
  sigmas <- if ("(sigma)" %in% names(given)) given[["(sigma)"]] else 2^(0:5)
  start <- best_candidate(model, lapply(sigmas, candidate), fit)
  if (is_whole_model) {
    return(start)
  }
  u <- working_start(model, start, given)
  held <- names(start) %in% names(given)
  start <- thinned_climb(fit, model, start, given) %||%
    from_working(model, maximise_roughly(model, u, held, estimation_weights(fit), fit$control, tolerance = 2)$u)
  # At sigma = 0 the likelihood is flat in every copula, so the search could not leave.
  if (isTRUE(start["(sigma)"] < 0.3) && !"(sigma)" %in% names(given)) start[["(sigma)"]] <- 0.3
  start
}

# The maximum on an eighth of a large sample. It is a few standard errors from the whole's at any size, from where one
# Newton step comes close. NULL unless a few steps find it and it is precise, since it may otherwise lie far off.
thinned_climb <- function(fit, model, start, given) {
  held <- names(start) %in% names(given)
  if (!is_thinned(fit) || all(held) || fit$control$maxit == 0) {
    return(NULL)
  }
  weights <- thinned_weights(fit, length(fit$panel$weights) %/% 8)
  u <- working_start(model, start, given)
  walls <- region_walls(search_region(model, u, held))
  for (iteration in 1:4) {
    point <- sum_point(model$evaluate(u, weights, 2, coarse_grid(fit$control)), weights, !held)
    covariance <- if (is.null(point)) NA else inverse_information(point$hessian, diag(sum(!held)))
    step <- if (!anyNA(covariance)) drop(covariance %*% point$gradient)
    sizes <- pmax(abs(u[!held]), 1)
    if (is.null(step) || any(5 * sqrt(diag(covariance)) > sizes, abs(step) > sizes)) break
    u[!held] <- u[!held] + step
    if (any(walls$normals %*% u[!held] <= walls$bounds)) break
    if (sum(step * point$gradient) < 2) {
      return(from_working(model, u))
    }
  }
  NULL
}

# A pooled model puts the persistence that is due to the effects into the lagged outcomes, which about doubles them.
without_spurious_lags <- function(fit, pooled) {
  if (!uses_lag(fit$panel$equations$formula$frozen)) {
    return(pooled)
  }
  feedback <- lagged_feedback(fit)
  own <- feedback$position[feedback$partners == 0 & feedback$equation == "formula"]
  x <- fit$layout$x
  lagged <- which(colnames(x) %in% columns_of_variables(fit$panel$equations$formula, own))
  intercept <- match("(Intercept)", colnames(fit$panel$equations$formula$x))
  if (length(lagged) == 0 || is.na(intercept) || is.null(pooled)) {
    return(pooled)
  }
  pooled[lagged] <- pooled[lagged] / 2
  replace(pooled, intercept, pooled[intercept] + sum(colMeans(x[, lagged, drop = FALSE]) * pooled[lagged]))
}

# The coefficients whose index is closest to `value` on every row.
constant_index <- function(x, value) unname(qr.coef(qr(x, tol = 0), rep(value, nrow(x))))

# Enough clusters to tell the candidates apart.
least_thinned <- 2000

# Where few clusters are distinct, all of them cost no more.
is_thinned <- function(fit) min(nrow(fit$layout$scale), length(fit$panel$weights)) >= 3 * least_thinned

thinned_weights <- function(fit, wanted = 0) {
  weights <- estimation_weights(fit)
  if (!is_thinned(fit)) {
    return(weights)
  }
  kept <- evenly_spaced(length(weights), max(wanted, least_thinned))
  replace(numeric(length(weights)), kept, weights[kept])
}

# Climbs the candidates until the likelihood first falls. The last before that is moved toward the better
# of its neighbours, as far as the top of a parabola through the three.
best_candidate <- function(model, candidates, fit) {
  if (length(candidates) == 1) {
    return(candidates[[1]])
  }
  weights <- thinned_weights(fit)
  heights <- rep(-Inf, length(candidates))
  for (i in seq_along(candidates)) {
    point <- model$evaluate(to_working(model, candidates[[i]]), weights, 0, coarse_grid(fit$control))
    if (!is.null(point)) heights[i] <- max(weighted_total(point$loglik, weights), -Inf, na.rm = TRUE)
    if (heights[i] < max(heights)) break
  }
  best <- which.max(heights)
  falls <- heights[best] - c(-Inf, heights, -Inf)[best + c(0, 2)]
  shift <- (falls[1] - falls[2]) / sum(falls) / 2
  if (!is.finite(shift)) {
    return(candidates[[best]])
  }
  candidates[[best]] + abs(shift) * (candidates[[best + sign(shift)]] - candidates[[best]])
}
