#' Predictions and residuals of a Schmidt-Strauss fit
#'
#' Probabilities are for one period, given the regressors and the lagged outcomes. A random effect is
#' integrated over its distribution given the initial state, and is not updated by later outcomes; so
#' these are structural probabilities, and in a dynamic model their mean need not be that of the data.
#' Fixed effects leave probabilities unidentified: only `type = "link"` serves them.
#'
#' @param object A fit from [schmidt_strauss()].
#' @param newdata A data frame; by default the sample. A dynamic model takes the lags from its earlier
#'   rows, by `id` and `time`, or from columns named like `lag(y1)` and `lag(y2)`. With random effects
#'   those need `initial(y1)` and `initial(y2)` beside them.
#' @param type For `predict()`:
#'   * `"response"`: the probability of each outcome, in two columns.
#'   * `"joint"`: the probabilities of the four cells.
#'   * `"conditional"`: the probability of each outcome given each value of the other, in four columns.
#'   * `"link"`: the two indices and the log odds ratio, without fixed effects or the random part of the
#'     effects.
#'
#'   For `residuals()`, `"response"` is each outcome less its probability, and `"pearson"` divides that
#'   by its standard deviation.
#' @inheritParams predict.cbre
#' @return A matrix with one row per row of the data, in the caller's order. A row without a lag is
#'   `NA`, as is a row of `newdata` with missing values. With `se.fit`, a list of `fit` and `se.fit`.
#' @examples
#' fit <- schmidt_strauss(
#'   cbind(wife, husband) ~ kids, simulated_months, "couple", "month", dynamic = TRUE
#' )
#' head(predict(fit, type = "joint"))
#' cases <- data.frame(kids = 0:1, `lag(wife)` = 0, `lag(husband)` = 1, check.names = FALSE)
#' predict(fit, cases, type = "conditional", se.fit = TRUE)
#' @export
predict.schmidt_strauss <- function(object, newdata = NULL, type = c("response", "joint", "conditional", "link"),
                                    se.fit = FALSE, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  type <- check_choice(type, c("response", "joint", "conditional", "link"), "type")
  if (type != "link") require_probabilities(object, "Probabilities")
  panel <- target_panel(object$panel, newdata)
  history <- ss_history(object, panel)
  rows <- rows_with_lags(panel, history)
  on_rows <- if (length(rows) == 0) {
    function(coefficients) NA_real_
  } else if (type == "link") {
    link_function(object, panel, history, rows)
  } else {
    cells <- forecast_function(object, panel, history, rows)
    function(coefficients) from_cells(cells(coefficients), type)
  }
  labels <- prediction_labels(object, type)
  panel <- with_lagless_rows(panel)
  predictions <- function(coefficients) {
    values <- matrix(NA_real_, length(panel$index$rows), length(labels), dimnames = list(NULL, labels))
    values[rows, ] <- on_rows(coefficients)
    values
  }
  predict_rows(object, panel, predictions, se.fit)
}

require_probabilities <- function(fit, what) {
  if (has_fixed_effects(fit)) {
    abort(
      "identification", what, " depend on the distribution of the effects, which fixed effects leave unidentified. ",
      "Use `effects = \"random\"` or `\"bivariate\"`."
    )
  }
}

rows_with_lags <- function(panel, history) {
  if (is.null(history$previous)) seq_along(panel$index$rows) else which(!is.na(history$previous))
}

# Adds, after the sample's rows, those that have no lag, so that results line up with the data.
with_lagless_rows <- function(panel) {
  if (!is.null(panel$padding)) {
    panel$index$rows <- c(panel$index$rows, panel$padding$rows)
    panel["na_action"] <- list(panel$padding$na_action)
  }
  panel
}

prediction_labels <- function(fit, type) {
  names <- names(fit$outcomes)
  switch(type,
    response = names,
    joint = state_labels(fit),
    conditional = sprintf("%s|%s=%d", rep(names, each = 2), rep(rev(names), each = 2), 0:1),
    link = c(names, if (length(ss_names(fit, "rho")) > 0) "(rho)")
  )
}

from_cells <- function(cells, type) {
  pick <- function(states) cells[, states + 1, drop = FALSE]
  switch(type,
    response = pick(c(2, 1)) + pick(c(3, 3)),
    joint = cells,
    conditional = pick(c(2, 3, 1, 3)) / (pick(c(2, 3, 1, 3)) + pick(c(0, 1, 0, 2)))
  )
}

fitted_blocks <- function(fit, panel, history, rows) {
  keep_parameters(ss_blocks(fit, panel, history, rows), fit$parameters$name)
}

link_function <- function(fit, panel, history, rows) {
  blocks <- fitted_blocks(fit, panel, history, rows)
  if (fit$dynamic) blocks <- fold_lags(blocks, history$previous[rows])
  blocks <- blocks[seq_along(prediction_labels(fit, "link"))]
  function(coefficients) do.call(cbind, lapply(blocks, block_values, coefficients))
}

# What the core needs to integrate the effects out.
effects_job <- function(fit, coefficients, periods) {
  if (has_random_effects(fit)) {
    c(list(loads = effect_loads(coefficients[ss_names(fit, "effect")])$loads, periods = periods), fitted_grid(fit))
  }
}

# The indices as the core takes them when it needs no derivatives. `shift` is added to the outcomes'.
index_job <- function(blocks, coefficients, shift = c(0, 0)) {
  as_offset <- function(block, shift) {
    list(x = numeric(), at = integer(), offset = block_values(block, coefficients) + shift)
  }
  list(blocks = Map(as_offset, blocks, c(shift, numeric(length(blocks) - 2))), parameters = numeric())
}

# A function that gives, for each case, the probability of keeping to the `allowed` states and ending
# in each. A case is a run of `rows`, from the previous state of its first; by default a single row.
forecast_function <- function(fit, panel, history, rows, case = seq_along(rows)) {
  rows <- rows[order(case)]
  lengths <- tabulate(case)
  initial <- if (has_random_effects(fit) && fit$dynamic) replace(history$initial, is.na(history$initial), 0L)
  design <- number_design_rows(panel, initial)[rows]
  design <- match(design, unique(design))
  blocks <- fitted_blocks(fit, panel, history, rows[first_of(design)])
  from <- history$previous[rows[run_starts(lengths)[seq_along(lengths)] + 1L]]
  spells <- distinct_spells(design, integer(length(rows)), lengths, from, seq_along(lengths))
  function(coefficients, allowed = rep(TRUE, 4), shift = c(0, 0)) {
    job <- c(ss_job(fit), index_job(blocks, coefficients, shift), effects_job(fit, coefficients, max(lengths)))
    call_rust(rust_ss_forecast, job, spells, list(allowed = as.integer(allowed)))[spells$spell + 1L, , drop = FALSE]
  }
}

#' @rdname predict.schmidt_strauss
#' @export
fitted.schmidt_strauss <- function(object, ...) predict(object, type = "response", ...)

#' @rdname predict.schmidt_strauss
#' @export
residuals.schmidt_strauss <- function(object, type = c("response", "pearson"), ...) {
  check_no_dots(...)
  type <- check_choice(type, c("response", "pearson"), "type")
  probability <- fitted(object)
  observed <- state_outcomes(c(object$history$state, object$panel$padding$state))
  residual <- -probability + in_caller_order(with_lagless_rows(object$panel), observed)
  if (type == "pearson") residual / sqrt(probability * (1 - probability)) else residual
}
