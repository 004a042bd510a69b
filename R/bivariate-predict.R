#' Predictions, simulations and unit effects of a bivariate panel model
#'
#' For a Bayesian fit, predictions are posterior means, and each simulation takes its parameters from
#' one draw, so that simulations follow the posterior predictive distribution. Simulations draw new
#' unit effects, at the regressors of the sample.
#'
#' @param object A fit from [bivariate_panel()].
#' @param newdata A data frame; by default the sample. It needs the ids only for Mundlak means and lags.
#' @param type For `predict()`, `"response"` is each outcome's probability or mean with the effects
#'   integrated out, `"link"` its index without the effect, and `"joint"` the probabilities of the four
#'   values of two binary outcomes. For `residuals()`, `"response"` is the outcome less its prediction,
#'   and `"pearson"` divides that by its standard deviation.
#' @param se.fit Whether to add delta-method standard errors, or posterior standard deviations.
#' @param draws For a Bayesian fit, how many draws to use, evenly spaced; `Inf` for all.
#' @param nsim The number of simulated samples.
#' @param seed A seed for [set.seed()], used without disturbing later random numbers.
#' @param level The probability of the intervals.
#' @param ... Unused.
#' @return
#' * `predict()`, `fitted()` and `residuals()`: a matrix with a row for each row of the data, in the
#'   caller's order, and a column for each outcome, or for each cell, named like `"y1=0,y2=1"`; `[, "01"]` selects that one too. With
#'   `se.fit`, a list of `fit` and `se.fit`.
#' * `simulate()`: a data frame in which each column is such a matrix, with binary outcomes as 0/1.
#' * `ranef()`: a data frame with the id, `outcome`, and the posterior mean and standard deviation of
#'   each effect. The interval is from the draws if they were kept, and else a normal approximation.
#' @examples
#' fit <- bivariate_panel(
#'   cbind(drinks, health) ~ separated, simulated_life_events, id = "person", method = "ml"
#' )
#' predict(fit, data.frame(separated = 0:1), se.fit = TRUE)
#' colMeans(simulate(fit, seed = 1)$sim_1)
#' head(ranef(fit))
#' @export
predict.bivariate_panel <- function(object, newdata = NULL, type = c("response", "link", "joint"),
                                    se.fit = FALSE, ..., draws = 1000) {
  check_no_dots(...)
  type <- check_choice(type, c("response", "link", "joint"), "type")
  result <- predict_cases(with_draws(current_fit(object), draws), newdata, type, se.fit)
  as_cells <- function(values) if (type == "joint") structure(values, class = c("jointpanel_cells", class(values))) else values
  if (se.fit) lapply(result, as_cells) else as_cells(result)
}

# The four cells also answer to their digits alone.
cell_digits <- c("00", "01", "10", "11")

#' @export
`[.jointpanel_cells` <- function(x, i, j, ...) {
  if (!missing(j) && is.character(j)) {
    j <- ifelse(j %in% cell_digits, colnames(x)[match(j, sub(".*=(.),.*=(.)$", "\\1\\2", colnames(x)))], j)
  }
  values <- NextMethod()
  if (is.matrix(values)) structure(values, class = class(x)) else values
}

#' @export
print.jointpanel_cells <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

#' @rdname predict.bivariate_panel
#' @export
fitted.bivariate_panel <- function(object, ...) predict(object, type = "response", ...)

#' @rdname predict.bivariate_panel
#' @export
residuals.bivariate_panel <- function(object, type = c("response", "pearson"), ...) {
  type <- check_choice(type, c("response", "pearson"), "type")
  mean <- fitted(object, ...)
  residual <- in_caller_order(object$panel, do.call(cbind, lapply(object$outcomes, `[[`, "y"))) - mean
  for (k in (1:2)[type == "pearson"]) {
    spreads <- coef(object)[c(sigma_names(object)[k], "(residual_sd)")]
    variance <- if (is_binary(object$outcomes[[k]])) mean[, k] * (1 - mean[, k]) else sum(spreads^2)
    residual[, k] <- residual[, k] / sqrt(variance)
  }
  residual
}

#' @rdname predict.bivariate_panel
#' @export
simulate.bivariate_panel <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  object <- current_fit(object)
  draws <- draw_matrix(object)
  simulate_with_seed(nsim, seed, function(nsim) {
    chosen <- sample.int(nrow(draws), nsim, replace = nsim > nrow(draws))
    lapply(chosen, function(i) in_caller_order(object$panel, draw_pair(object, draws[i, ])))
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

#' @rdname predict.bivariate_panel
#' @method ranef bivariate_panel
#' @export
ranef.bivariate_panel <- function(object, level = 0.95, ..., draws = 200) {
  check_no_dots(...)
  level <- check_between(level, "level", 0, 1)
  object <- current_fit(object)
  panel <- object$panel
  ids <- panel$data[[panel$columns$id]][panel$index$rows[first_of(panel$index$person)]]
  labels <- stats::setNames(
    list(rep(ids, 2), rep(names(object$outcomes), each = length(ids))), c(panel$columns$id, "outcome")
  )
  if (!is.null(object$effect_draws)) {
    values <- matrix(object$effect_draws[, , first_of(unit_copies(object)), ], ncol = 2 * length(ids))
    table <- estimate_table(labels, colMeans(values), apply(values, 2, stats::sd), level)
    return(replace(table, c("conf.low", "conf.high"), as.data.frame(t(credible_limits(values, level)))))
  }
  moments <- marginal_moments(object)
  both <- moments_over_draws(with_draws(object, draws), function(coefficients) {
    given <- moments(coefficients, object$integration$nodes %||% object$nodes %||% nodes_at_unit_refinement)
    cbind(as.vector(given$mean), as.vector(given$variance))
  })
  estimate_table(labels, both$mean[, 1], sqrt(both$mean[, 2] + both$variance[, 1]), level)
}
