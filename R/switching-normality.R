# Whether the outcome's errors are normal. If they are skewed, the probability is not a normal function of the index,
# and the index's square helps to explain it. Adding the cube makes the test reject too often with 300 units.

# The score test of that square, with one coefficient for all groups, as `influence_test()` gives it; NULL where there
# is none. `detectable` is the skewness that it finds four times in five.
normality_test <- function(fit, model) {
  if (!fit$converged || !any(is_free(fit, "outcome"))) {
    return(NULL)
  }
  squares <- outcome_index(fit)^2
  added_column_test(fit, model, squares) %||% added_column_test(fit, model, unexplained_part(fit, squares))
}

# The test needs the fit's derivatives in its model's basis, which earlier formats and refits may lack.
repeated_normality_test <- function(fit) {
  model <- search_model(fit)
  normality_test(estimate_fit(fit, coef(fit), list(model = model)), model)
}

# NULL where the fit's own columns explain so much of the `column` that the rest is lost in rounding.
added_column_test <- function(fit, model, column) {
  working <- fit$working
  weights <- estimation_weights(fit)
  added <- model$added_score(column, working$point, weights, fitted_grid(fit))
  response <- working$bread %*% added$cross
  information <- abs(added$own + sum(added$cross * response))
  if (!any(fit$status == "free") || !isTRUE(information > 1e-10 * abs(added$own))) {
    return(NULL)
  }
  # What the estimated parameters leave of each unit's score.
  scores <- (added$scores + working_columns(working$scores, response, fit$control$threads)) * weights
  test <- if (all(is.finite(scores))) influence_test(fit, colSums(scores), scores)
  if (!is.null(test)) {
    # In the Cornish-Fisher expansion the square's coefficient is a sixth of the skewness. The power is 0.8 at 2.8
    # standard errors.
    error <- sqrt(influence_covariance(fit, scores)[1, 1]) / information
    c(test, list(detectable = 6 * 2.8 * error))
  }
}

# Each row's index in the outcome equation of its own group.
outcome_index <- function(fit) {
  equation <- fit$panel$equations$formula
  own <- fit$parameters$block == "outcome"
  slopes <- matrix(0, ncol(equation$x), length(fit$groups$labels))
  slopes[cbind(match(fit$parameters$column[own], colnames(equation$x)), fit$parameters$group[own])] <- coef(fit)[own]
  indices <- working_columns(equation$x, slopes, fit$control$threads)
  indices[seq_len(nrow(indices)) + nrow(indices) * (fit$groups$code - 1)] + slot_offset(equation)
}

# What each group's estimated columns leave of a `column`, which gives the same test. With dummies for all cells it is
# nothing.
unexplained_part <- function(fit, column) {
  for (group in seq_along(fit$groups$labels)) {
    members <- fit$groups$code == group
    x <- free_columns(fit, "outcome", "formula", group)[members, , drop = FALSE]
    rest <- qr.resid(qr(x, tol = 1e-10), column[members])
    column[members] <- rest * (sum(rest^2) > 1e-20 * sum(column[members]^2))
  }
  column
}

describe_normality <- function(fit) {
  test <- fit$specification
  if (!is.null(test)) {
    c(
      sprintf(
        "Score test of normal errors: %.2f on %s of freedom, %s", test$statistic, count_of(test$df, "degree"),
        describe_p(test$p.value)
      ),
      if (test$p.value >= normality_level && isTRUE(test$detectable > 0.6)) {
        sprintf(paste(
          "Caution: this sample cannot confirm that the errors are normal. The test would often miss a skewness below",
          "%.1f, while a skewness of 0.6 can already make a 95%% interval cover less than 90%% of the time."
        ), test$detectable)
      }
    )
  }
}

normality_level <- 0.01

report_normality <- function(fit) {
  p_value <- fit$specification$p.value
  if (isTRUE(p_value < normality_level)) {
    warn(
      "specification", "The data reject the probit's shape (score test, ", describe_p(p_value), "). Either the ",
      "outcome's errors are skewed, or its equation lacks a power or an interaction. The estimates can then be ",
      "biased, and the intervals cover too rarely. Try a more flexible `formula`.",
      if (length(fit$fixed) > 0) " A wrong value in `fixed` may also be the cause."
    )
  }
}
