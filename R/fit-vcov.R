#' Covariance of the estimates
#'
#' The model-based, robust or clustered covariance. Stata's `vce(robust)` and `vce(cluster)` correspond to
#' `adjust = TRUE`; see `vignette("other-software")`.
#'
#' @param object,x A fit.
#' @param type `"model"` inverts the observed information, `"opg"` the outer product of the scores
#'   of the independent units, and `"robust"` is the sandwich of the two. The default is the fit's
#'   own, which `summary()` names: `"robust"` with sampling weights or `cluster`, and for an
#'   estimator that ignores some dependence within units. Under a [survey design][jointpanel-survey],
#'   `"robust"` is design-based.
#' @param cluster For errors clustered more coarsely than the independent units: a column of the
#'   data, as a string or one-sided formula, or a vector with a value for each row. Two or three columns, as in
#'   `~ region + cohort`, cluster in several ways (Cameron, Gelbach and Miller 2011). In a model without unit
#'   effects all but one of them may vary within units, as in `~ id + year`.
#' @param adjust Whether to multiply a robust covariance by `G / (G - 1)`, for `G` clusters.
#'   Without it, the robust covariance equals `sandwich::sandwich()`.
#' @param ... Unused. `vcov()` warns of an argument that it does not know.
#' @return A matrix named like `coef()`. A fixed parameter has zeros, and one on a boundary `NA`.
#'   `estfun()` gives the scores, a row for each independent unit, and `bread()` is scaled to match.
#' @examples
#' fit <- cbre(employed ~ age + kids, simulated_couples, id = "person", cluster = "couple")
#' sqrt(diag(vcov(fit, type = "robust")))
#' sqrt(diag(vcov(fit, cluster = ~region, adjust = TRUE)))
#' @export
vcov.jointpanel_fit <- function(object, type = NULL, cluster = NULL, adjust = FALSE, ...) {
  check_foreign(list(...), whole_table)
  root <- covariance_root(object, type, cluster, adjust)
  covariance <- tcrossprod(root)
  undefined <- object$status %in% c("boundary", "unidentified")
  covariance[undefined, ] <- covariance[, undefined] <- NA
  covariance
}

covariance_type <- function(fit, type, cluster = NULL) {
  default <- if (!is.null(cluster) || !is.null(fit$panel$columns$weights)) "robust" else fit$vcov_type
  type <- check_choice(type %||% default, c("model", "robust", "opg"), "type")
  if (!is.null(cluster) && type != "robust") abort("argument", "`cluster` needs `type = \"robust\"`.")
  type
}

# A matrix L with L L' the covariance. It is found in the optimiser's well-conditioned basis.
covariance_root <- function(fit, type = NULL, cluster = NULL, adjust = FALSE) {
  working <- fit$working
  threads <- fit$control$threads
  check_flag(adjust, "adjust")
  covariance <- switch(covariance_type(fit, type, cluster),
    model = working$bread,
    opg = inverse_information(
      -cross_product(working$scores, threads, scale = sqrt(estimation_weights(fit))), working$directions
    ),
    robust = if (!is.null(cluster)) {
      clustered_covariance(fit, cluster, adjust)
    } else if (has_design(fit)) {
      working$design_covariance %||% design_covariance(fit, unit_influence(fit))
    } else {
      units <- sum(unit_counts(fit))
      sandwich_of(working$scores, score_scale(fit), working$bread, threads) * if (adjust) units / (units - 1) else 1
    }
  )
  root <- working$basis %*% matrix_root(covariance)
  rownames(root) <- names(fit$coefficients)
  root
}

# Where the product of the three small matrices would cancel, each unit's score is multiplied by the bread first.
sandwich_of <- function(scores, scale, bread, threads) {
  meat <- cross_product(scores, threads, scale = scale)
  sandwich <- crossprod(bread, meat %*% bread)
  is_accurate <- isTRUE(all(diag(sandwich) >= 1e-4 * crossprod(abs(bread), sqrt(diag(meat)))^2))
  if (is_accurate) (sandwich + t(sandwich)) / 2 else cross_product(scores, threads, scale = scale, basis = bread)
}

# A root of the covariance that a `vcov` argument asks for; NULL for no errors.
requested_root <- function(fit, vcov) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  if (inherits(vcov, "jointpanel_bootstrap")) vcov <- stats::vcov(vcov)
  if (is_formula(vcov, 1) || is_unconditional(vcov)) {
    return(covariance_root(fit, "robust", vcov_cluster(vcov)))
  }
  if (!is.matrix(vcov)) {
    types <- c("model", "robust", "opg", "unconditional")
    return(covariance_root(fit, if (!is.null(vcov)) check_choice(vcov, types, "vcov")))
  }
  names <- names(coef(fit))
  if (!is.numeric(vcov) || !identical(unname(dimnames(vcov)), list(names, names))) {
    abort("argument", "A matrix given as `vcov` must have the names of `coef()` on its rows and columns.")
  }
  vcov[fit$status != "free", ] <- vcov[, fit$status != "free"] <- 0
  if (any(is.infinite(vcov))) abort("argument", "The matrix given as `vcov` has infinite values.")
  root <- matrix_root(unname(vcov))
  if (!is_covariance(vcov, root)) {
    warn(
      "covariance", "The matrix given as `vcov` is not symmetric and positive semidefinite, as a covariance must be. ",
      "Its negative eigenvalues were set to zero, which changes the standard errors."
    )
  }
  root
}

# L with L L' = covariance, with a column for each direction that has any variance.
matrix_root <- function(covariance) {
  if (anyNA(covariance)) {
    return(matrix(NA_real_, nrow(covariance), 1))
  }
  scale <- sqrt(pmax(diag(covariance), 0))
  varies <- scale > 0
  if (!any(varies)) {
    return(matrix(0, length(scale), 0))
  }
  spectrum <- eigen(covariance[varies, varies] / outer(scale[varies], scale[varies]), symmetric = TRUE)
  kept <- spectrum$values > 1e-15 * spectrum$values[1]
  root <- matrix(0, length(scale), sum(kept))
  root[varies, ] <- scale[varies] * spectrum$vectors[, kept] * rep(sqrt(spectrum$values[kept]), each = sum(varies))
  root
}

# Scores in the working basis whose cross-product is the meat of the sandwich.
cluster_scores <- function(fit) fit$working$scores * score_scale(fit)

# A weight multiplies a unit's score, and a count its square.
score_scale <- function(fit) {
  counts <- unit_counts(fit)
  if (all(extremes(counts) == 1)) fit$panel$weights else fit$panel$weights * sqrt(counts)
}

describe_covariance <- function(fit, type = NULL, cluster = NULL) {
  columns <- fit$panel$columns
  unit <- if (is.null(cluster)) columns$cluster %||% columns$id else cluster_names(cluster)
  by <- if (!is.null(unit)) paste(" by", paste(unit, collapse = " and "))
  switch(covariance_type(fit, type, cluster),
    model = "model-based (observed information)",
    opg = "outer product of the scores",
    robust = if (has_design(fit)) describe_design(fit) else paste0(
      "robust", if (!is.null(c(by, cluster))) ", clustered", by
    )
  )
}
