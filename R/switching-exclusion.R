# Whether the variables that only `selection` has move the group enough to identify the correlations.

# Staiger and Stock's (1997) rule of thumb.
least_exclusion_f <- 10

# For each of an equation's variables, what it is made of. A power or an interaction of the outcome's own variables
# excludes nothing; a lag of one does.
variable_sources <- function(equation) {
  lapply(term_variables(equation$terms), function(variable) {
    if (calls_lag(variable, environment(equation$terms))) deparse1(with_operators(variable)) else all.vars(variable)
  })
}

# The positions of the variables in an equation's offset, or in a column that it kept.
kept_variables <- function(equation) {
  factors <- attr(equation$terms, "factors")
  kept <- colnames(factors) %in% equation$term_of[names(equation$term_of) %in% colnames(equation$x)]
  c(if (any(kept)) unname(which(rowSums(factors[, kept, drop = FALSE]) > 0)), attr(equation$terms, "offset"))
}

excluded_variables <- function(fit) {
  equations <- fit$panel$equations
  included <- unlist(variable_sources(equations$formula)[kept_variables(equations$formula)])
  sources <- variable_sources(equations$selection)
  Filter(function(position) !all(sources[[position]] %in% included), kept_variables(equations$selection))
}

# The robust Wald test of their coefficients, as `statistic`, `df` and `columns`; NULL if there are none. Weak variables
# let the correlations distort that equation, so unless they are plainly strong it is estimated on its own.
exclusion_test <- function(fit) {
  columns <- columns_of_variables(fit$panel$equations$selection, excluded_variables(fit))
  tested <- fit$parameters[is_free(fit, "selection") & fit$parameters$column %in% columns, ]
  if (nrow(tested) == 0) {
    return(NULL)
  }
  wald <- function(fit) quadratic_form(coef(fit)[tested$name], robust_block(fit, tested$name))
  statistic <- wald(fit)
  rhos <- fit$parameters$name[is_free(fit, "rho")]
  if (!isTRUE(statistic > 5 * least_exclusion_f * nrow(tested)) && length(rhos) > 0 && fit$control$maxit > 0) {
    statistic <- wald(under_random_sorting(fit, rhos))
  }
  if (!is.na(statistic)) list(statistic = statistic, df = nrow(tested), columns = unique(tested$column))
}

describe_exclusion <- function(fit) {
  test <- fit$exclusion
  if (!is.null(test)) {
    sprintf(
      "%s, in the selection equation only; F = %.1f on %s of freedom, %s", enumerate(test$columns, 4, ""),
      test$statistic / test$df, count_of(test$df, "degree"),
      describe_p(robust_p_value(fit, test$statistic, test$df))
    )
  }
}

report_exclusion <- function(fit) {
  if (!any(is_free(fit, "rho")) || !any(is_free(fit, "outcome"))) {
    return(invisible())
  }
  if (length(excluded_variables(fit)) == 0) {
    warn(
      "exclusion", "`selection` has no variable that is excluded from the outcome's equation, so only the assumption ",
      "of normality identifies the correlations. Add an exclusion restriction."
    )
  } else if (isTRUE(fit$exclusion$statistic < least_exclusion_f * fit$exclusion$df)) {
    warn(
      "exclusion", "The variables that only `selection` has move the group weakly (", describe_exclusion(fit),
      "; F should be above ", least_exclusion_f, "). So the correlations and the outcome's coefficients rest mostly ",
      "on the assumption of normality, and their standard errors can be far too small. Find stronger variables."
    )
  }
}
