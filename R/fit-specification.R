#' Test of a model's main assumption
#'
#' Tests that one fixed effect is enough in [schmidt_strauss()], or that the errors are normal in
#' [switching_probit()]. A fit runs this test itself, shows it in its summary, and warns if it rejects. The test uses
#' a robust covariance and Hotelling's distribution, so it is valid with weights and survey designs.
#'
#' @section A shared fixed effect:
#' `effects = "shared"` in [schmidt_strauss()] assumes that a unit's two effects differ by the same `(kappa)` in every
#' unit. Where they do not, `(rho)` can be badly wrong, even in sign, and [j_test()] seldom notices. A Hausman test
#' compares the fit with one that has two unrestricted fixed effects, in the parameters that both estimate. The fit
#' warns at 5%.
#'
#' The model with two effects is estimated by conditional likelihood. A dynamic model with time-varying regressors has
#' none, so the test then takes one Gauss-Newton step from the fit towards the GMM estimate on four periods, and has
#' less power. It also takes a single step if the conditional likelihood has no maximum.
#'
#' @section Normal errors:
#' [switching_probit()] assumes normal errors. A score test asks whether the square of the outcome's index helps to
#' explain the outcome, as it does when the errors are skewed, and also when the equation lacks a power or an
#' interaction. It does not look for heavy tails. The fit warns at 1%. With a few hundred units the test has little
#' power, so the summary then says how large a skewness could go unnoticed.
#'
#' @param fit A fit from [schmidt_strauss()] with `effects = "shared"`, or from [switching_probit()].
#' @return An `htest`.
#' @examples
#' fit <- schmidt_strauss(cbind(wife, husband) ~ 1, simulated_months,
#'   id = "couple", time = "month", dynamic = TRUE, effects = "shared"
#' )
#' specification_test(fit)
#' @export
specification_test <- function(fit) {
  name <- deparse1(substitute(fit), nlines = 1)
  kind <- if (inherits(check_fit(fit), "switching_probit")) {
    list(
      run = repeated_normality_test, statistic = "Score",
      method = "Score test of normal errors in the outcome's equation",
      absent = "The outcome's index takes too few values, or is not estimated"
    )
  } else if (inherits(fit, "schmidt_strauss") && fit$effects == "shared") {
    list(
      run = hausman_test, statistic = "Hausman", method = "Hausman test of a shared fixed effect against two",
      absent = "The fit estimates no parameter that these data identify under two fixed effects"
    )
  } else {
    abort(
      "unsupported", "`specification_test()` needs a fit from `schmidt_strauss()` with `effects = \"shared\"`, or ",
      "from `switching_probit()`."
    )
  }
  test <- (if (is.null(fit$resample)) fit$specification) %||% kind$run(current_fit(converged_or_abort(fit))) %||%
    abort("identification", kind$absent, ", so there is no test.")
  statistic <- stats::setNames(test$statistic, kind$statistic)
  new_htest(statistic, test$p.value, kind$method, name, parameter = c(df = test$df))
}
