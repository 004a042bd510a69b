#' @rdname vcov.jointpanel_fit
#' @exportS3Method sandwich::estfun
estfun.jointpanel_fit <- function(x, ...) {
  scores <- cluster_scores(x) %*% solve(x$working$basis, tol = 0)
  dimnames(scores) <- list(key_labels(x$panel$index$unit_labels), names(x$coefficients))
  scores
}

#' @rdname vcov.jointpanel_fit
#' @exportS3Method sandwich::bread
bread.jointpanel_fit <- function(x, ...) {
  tcrossprod(covariance_root(x, "model")) * nrow(x$working$scores)
}
