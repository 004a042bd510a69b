#' @rdname predict.bivariate_panel
#' @export
simulate.bivariate_panel <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  object <- current_fit(object)
  draws <- draw_matrix(object)
  path <- forward_path(object, bivariate_cases(object, object$panel)$indices[1:2])
  order <- union(cause_of(object), 1:2)
  simulate_with_seed(nsim, seed, function(nsim) {
    chosen <- sample.int(nrow(draws), nsim, replace = nsim > nrow(draws))
    over_simulations(chosen, function(i) in_caller_order(object$panel, draw_pair(object, draws[i, ], path, order)))
  })
}

# The error of the core's second outcome is drawn first, and the first outcome from its probability given that.
draw_pair <- function(fit, coefficients, path, order) {
  person <- fit$panel$index$person
  shape <- core_shape(fit, coefficients)
  common <- stats::rnorm(max(person))
  effects <- list(shape[1] * common, shape[2] * (shape[3] * common + sqrt(1 - shape[3]^2) * stats::rnorm(max(person))))
  index <- Map(function(k, effect) {
    equation <- fit$panel$equations[[k]]
    as.vector(equation$x %*% coefficients[fit$parameters$equation == k]) + equation$offset + effect[person]
  }, fit$core_order, effects)
  error <- stats::rnorm(length(person))
  uniform <- stats::runif(length(person))
  job <- error_job(fit)
  draw_first <- function(rows, index) {
    joint <- call_rust(rust_bivariate_rows, replace(job, "continuous", TRUE), list(
      index1 = index, index2 = 0 * index, y1 = rep(1, length(rows)), y2 = error[rows], shape = replace(shape, 5, 1)
    ))
    log(uniform[rows]) < joint - stats::dnorm(error[rows], log = TRUE)
  }
  draw_second <- function(rows, index) if (job$continuous) index + shape[5] * error[rows] else index + error[rows] > 0
  pair <- matrix(0, length(person), 2, dimnames = list(NULL, names(fit$outcomes)))
  path$restart()
  for (rows in path$batches) {
    for (k in order) {
      place <- fit$core_order[k]
      shift <- path$shifts(rows, coefficients)[[place]]
      pair[rows, k] <- list(draw_first, draw_second)[[place]](rows, index[[place]][rows] + shift)
      path$record(k, rows, pair[rows, k])
    }
  }
  pair
}
