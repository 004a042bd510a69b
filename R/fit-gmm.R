# Estimators from moment conditions, and estimators in steps, in the form that `with_estimate()` takes.

# Turns a model into efficient GMM, with the weight matrix taken at the working point `u`.
#
# `moments(u, weights, grid)` gives `moments` (a row for each unit) and their weighted, summed
# `jacobian`, beside the model's `loglik`, `nodes` and `capped`. Exactly redundant moments do no harm.
# Nearly redundant ones get huge weights, which turn the noise in their Jacobian into bias that
# grows with their number: `damped` lists them, and their covariance is inflated by a share that vanishes with n.
gmm_model <- function(model, moments, u, fit, damped = integer()) {
  first <- moments(u, estimation_weights(fit), first_grid(fit$control))$moments
  units <- sum(unit_counts(fit))
  covariance <- cross_product(first, scale = score_scale(fit))
  covariance[damped, damped] <- covariance[damped, damped] * (1 + 2 * length(damped) / sqrt(units))
  root <- pseudo_inverse_root(covariance)
  if (ncol(root) >= units - 1) {
    abort(
      "identification", "This estimator has ", ncol(first), " moments, too many for ",
      count_of(units, "independent unit"), "."
    )
  }
  model$quick_scores <- FALSE
  model$evaluate <- function(u, weights, order, grid) {
    point <- moments(u, weights, grid)
    if (is.null(point)) {
      return(NULL)
    }
    whitened <- point$moments %*% root
    slope <- crossprod(root, point$jacobian)
    point[c("value", "scores", "hessian")] <- list(
      -sum(crossprod(whitened, weights)^2) / 2, -whitened %*% slope, -crossprod(slope)
    )
    point
  }
  model
}

# R with R R' the generalised inverse of a covariance matrix.
pseudo_inverse_root <- function(covariance) {
  scale <- sqrt(diag(covariance))
  scale[scale < 1e-9 * max(scale)] <- Inf
  spectrum <- eigen(covariance / outer(scale, scale), symmetric = TRUE)
  kept <- spectrum$values > 1e-10 * spectrum$values[1]
  spectrum$vectors[, kept, drop = FALSE] / outer(scale, sqrt(spectrum$values[kept]))
}

# Joins a first step with a second that held the first's parameters, which lead its own. The errors
# of the second step then include those of the first.
join_steps <- function(first, second, fit) {
  influence <- function(step, scores) scores %*% inverse_information(step$working$hessian, step$working$directions)
  lead <- seq_along(first$coefficients)
  carried <- influence(first, first$working$scores)
  total <- influence(second, second$working$scores + carried %*% second$working$hessian[lead, , drop = FALSE])
  total[, lead] <- carried
  directions <- rbind(first$working$directions, matrix(0, ncol(total) - length(lead), ncol(first$working$directions)))
  directions <- cbind(directions, second$working$directions)
  information <- inverse_information(-cross_product(total, scale = score_scale(fit)), directions)
  second$working[c("directions", "scores", "hessian")] <- list(directions, total %*% information, -information)
  second$status[lead] <- first$status
  second$binding <- union(first$binding, second$binding)
  second$iterations <- first$iterations + second$iterations
  second$stationary <- first$stationary && second$stationary
  if (isFALSE(first$integration$accurate)) second$integration <- first$integration
  second
}
