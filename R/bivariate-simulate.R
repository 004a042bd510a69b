#' @rdname predict.bivariate_panel
#' @export
simulate.bivariate_panel <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  object <- current_fit(object)
  draws <- draw_matrix(object)
  simulate_with_seed(nsim, seed, function(nsim) {
    chosen <- sample.int(nrow(draws), nsim, replace = nsim > nrow(draws))
    over_simulations(chosen, function(i) in_caller_order(object$panel, draw_pair(object, draws[i, ])))
  })
}

# The core's second outcome is drawn first, and the other from its probability given that.
draw_pair <- function(fit, coefficients) {
  person <- fit$panel$index$person
  shape <- core_shape(fit, coefficients)
  common <- stats::rnorm(max(person))
  effects <- list(shape[1] * common, shape[2] * (shape[3] * common + sqrt(1 - shape[3]^2) * stats::rnorm(max(person))))
  index <- Map(function(k, effect) {
    equation <- fit$panel$equations[[k]]
    as.vector(equation$x %*% coefficients[fit$parameters$equation == k]) + equation$offset + effect[person]
  }, fit$core_order, effects)
  error <- stats::rnorm(length(person))
  joint <- call_rust(rust_bivariate_rows, replace(error_job(fit), "continuous", TRUE), list(
    index1 = index[[1]], index2 = numeric(length(error)), y1 = rep(1, length(error)), y2 = error,
    shape = replace(shape, 5, 1)
  ))
  success <- log(stats::runif(length(error))) < joint - stats::dnorm(error, log = TRUE)
  latent <- index[[2]] + shape[5] * error
  pair <- cbind(
    as.numeric(success), if (error_job(fit)$continuous) latent else latent > 0
  )[, fit$core_order, drop = FALSE]
  structure(pair, dimnames = list(NULL, names(fit$outcomes)))
}
