#' Predictions and residuals of a copula random-effects fit
#'
#' @param object A fit from [cbre()].
#' @param newdata A data frame; by default the sample. It needs the ids only for Mundlak means and
#'   lags.
#' @param type For `predict()`, `"response"` is the probability of the event with the effect
#'   integrated out, and `"link"` the index without the effect. For `residuals()`, `"response"` is
#'   the outcome less that probability, and `"pearson"` divides it by its standard deviation.
#' @param se.fit Whether to add delta-method standard errors.
#' @param ... Unused.
#' @return A vector with one value per row, in the caller's order; `NA` for a row of `newdata` with
#'   missing values. With `se.fit`, a list of `fit` and `se.fit`.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' predict(fit, data.frame(role = "wife", age = c(30, 55)), se.fit = TRUE)
#' @export
predict.cbre <- function(object, newdata = NULL, type = c("response", "link"),
                         se.fit = FALSE, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  type <- check_choice(type, c("response", "link"), "type")
  panel <- target_panel(object$panel, newdata, equations = c("formula", "scale"))
  predictions <- if (length(panel$index$rows) == 0) {
    function(coefficients) numeric()
  } else if (type == "link") {
    equation <- panel$equations$formula
    function(coefficients) drop(equation$x %*% coefficients[object$parameters$block == "slopes"]) + equation$offset
  } else {
    row_probabilities(object, panel$equations)
  }
  predict_rows(object, panel, predictions, se.fit)
}

# The probability of the event on each row of `equations`, as a function of the coefficients.
row_probabilities <- function(fit, equations) {
  regressors <- distinct_regressors(equations$formula)
  rows <- seq_along(regressors$row)
  entries <- list(row = regressors$row, code = integer(length(rows)), member = rows)
  members <- list(unit = rows, role = rep(1L, length(rows)), scale = equations$scale$x)
  layout <- c(nest_entries(entries, members, matrix(1, length(rows))), regressors, list(periods = 1))
  success <- list(named = 1, truths = list(list(size = 1, table = 0:1)))
  function(coefficients) layout_probabilities(fit, layout, success, coefficients, independent = TRUE)
}

# For the chosen `units` of the layout, the probability that the event in `truth` holds in all its periods.
layout_probabilities <- function(fit, layout, truth, coefficients, independent = FALSE, units = TRUE) {
  block <- fit$parameters$block
  copula <- if (independent) copula_family("independence") else fit$copula
  if (independent) block[block %in% c("dependence", "copula")] <- "unused"
  state <- cbre_state(fit, layout, coefficients, block)
  check_state(fit, state, copula)
  grid <- fitted_grid(fit)
  clusters <- unique(layout$cluster[units])
  parts <- over_dependence(fit, state, clusters, grid, function(theta, places, shares) {
    state$theta <- theta
    rule <- rule_job(fit, state, layout$sizes[clusters[places]], layout$periods, grid, copula)
    call_rust(rust_cbre_events, panel_job(layout, state), rule, truth, list(clusters = clusters[places] - 1L))
  })
  pmin(pmax(combine_parts(parts, length(clusters))[match(layout$cluster[units], clusters), 1], 0), 1)
}

check_state <- function(fit, state, copula = fit$copula) {
  if (!state_in_range(fit, state, copula)) {
    abort("range", "These covariates take `(sigma)` or `(rho)` beyond the range that can be integrated.")
  }
}

#' @rdname predict.cbre
#' @export
fitted.cbre <- function(object, ...) predict(object, type = "response", ...)

#' @rdname predict.cbre
#' @export
residuals.cbre <- function(object, type = c("response", "pearson"), ...) {
  probability <- fitted(object, ...)
  residual <- in_caller_order(object$panel, object$outcome$y) - probability
  switch(check_choice(type, c("response", "pearson"), "type"),
    response = residual,
    pearson = residual / sqrt(probability * (1 - probability))
  )
}
