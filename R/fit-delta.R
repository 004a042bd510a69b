# The delta method, written once: any quantity is a function of the coefficients.

# The standard errors of `quantity(coefficients)`, given a root L of the covariance L L'.
#
# Differences run along the columns of L, a small fraction of a standard error each way. That needs
# no knowledge of units, and stays within whatever constraints the estimate is held to.
delta_errors <- function(quantity, coefficients, root, feasible) {
  sqrt(rowSums(delta_slopes(quantity, coefficients, root, feasible)^2))
}

delta_slopes <- function(quantity, coefficients, root, feasible) {
  if (ncol(root) == 0 || anyNA(root)) {
    return(cbind(quantity(coefficients) * if (anyNA(root)) NA_real_ else 0))
  }
  along <- function(j) {
    # A nearly unidentified direction has a huge standard error, and the step must stay local.
    step <- min(0.005, 0.01 * min((1 + abs(coefficients)) / abs(root[, j])))
    while (step > 1e-12 && !(feasible(coefficients + step * root[, j]) && feasible(coefficients - step * root[, j]))) {
      step <- step / 4
    }
    (quantity(coefficients + step * root[, j]) - quantity(coefficients - step * root[, j])) / (2 * step)
  }
  do.call(cbind, lapply(seq_len(ncol(root)), along))
}

# Each unit's (or cluster's) contribution to the error of a quantity, with a column for each of its
# values. Quantities from several fits to the same units combine through these.
quantity_influence <- function(fit, quantity, cluster = NULL) {
  root <- matrix_root(fit$working$bread)
  slopes <- delta_slopes(quantity, coef(fit), fit$working$basis %*% root, within_range(fit))
  tcrossprod(cluster_scores(fit, cluster) %*% if (ncol(root) == 0) numeric(nrow(root)) else root, slopes)
}

# A test of whether coefficients are within the fit's bounds and constraints.
within_range <- function(fit) {
  constraints <- fit$constraints
  function(values) {
    all(values >= fit$parameters$lower & values <= fit$parameters$upper) &&
      (is.null(constraints) || all(constraints$matrix %*% values >= constraints$bound - 1e-8))
  }
}

# What `predict()` returns, from a function that gives a value (or matrix row) for each row of `panel`.
predict_rows <- function(fit, panel, predictions, with_errors) UseMethod("predict_rows")

#' @export
predict_rows.jointpanel_fit <- function(fit, panel, predictions, with_errors) {
  values <- predictions(coef(fit))
  if (!check_flag(with_errors, "se.fit")) {
    return(in_caller_order(panel, values))
  }
  errors <- values
  errors[] <- delta_errors(function(at) as.vector(predictions(at)), coef(fit), covariance_root(fit), within_range(fit))
  list(fit = in_caller_order(panel, values), se.fit = in_caller_order(panel, errors))
}
