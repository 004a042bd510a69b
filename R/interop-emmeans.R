# emmeans averages over a reference grid. Effects are integrated out on the scale of probabilities, so
# the "coefficients" that it is given are the predictions on that grid, with their covariance.

#' @exportS3Method emmeans::recover_data
recover_data.jointpanel_fit <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  panel <- object$panel
  variables <- model_variables(panel)
  right <- Reduce(function(a, b) call("+", a, b), lapply(variables, as.name), 1)
  data <- data %||% panel$data[sort(panel$index$rows), variables, drop = FALSE]
  emmeans::recover_data(call(object$fitter), stats::terms(subset_formula(right, baseenv())), NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.jointpanel_fit <- function(object, trms, xlev, grid, vcov. = NULL, ...) { # nolint: object_name_linter.
  if (!is.null(object$panel$time_step) || isTRUE(object[["dynamic"]])) {
    abort("unsupported", "A reference grid has no past, so emmeans cannot serve a model with lags.")
  }
  means <- object$panel$mundlak$means
  for (name in colnames(means)) grid[[name]] <- mean(means[object$panel$index$person, name])
  # Without its draws, a Bayesian fit predicts at one set of coefficients like any other.
  at <- structure(object, class = setdiff(class(object), "bivariate_bayes"))
  predictions <- function(coefficients) predict(replace(at, "coefficients", list(coefficients)), newdata = grid)
  values <- predictions(coef(object))
  basis <- list(
    X = diag(length(values)), bhat = as.vector(values), nbasis = matrix(NA), dffun = function(k, dfargs) Inf,
    dfargs = list(),
    misc = if (is.matrix(values)) list(ylevs = list(outcome = colnames(values))) else list()
  )
  if (is_bayesian(object)) {
    draws <- as.matrix(object)
    draws <- draws[unique(round(seq(1, nrow(draws), length.out = 400))), , drop = FALSE]
    basis$post.beta <- do.call(rbind, apply(draws, 1, function(draw) as.vector(predictions(draw)), simplify = FALSE))
    return(utils::modifyList(basis, list(bhat = colMeans(basis$post.beta), V = stats::cov(basis$post.beta))))
  }
  root <- requested_root(object, if (is.function(vcov.)) vcov.(object) else vcov.)
  slopes <- delta_slopes(function(at) as.vector(predictions(at)), coef(object), root, within_range(object))
  c(basis, list(V = tcrossprod(slopes)))
}
