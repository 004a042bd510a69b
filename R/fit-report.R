# A fit as two plain tables, for other packages and for tables of several fits.

is_bayesian <- function(fit) inherits(fit, "bivariate_bayes")

require_frequentist <- function(fit, what) {
  if (is_bayesian(fit)) {
    abort(
      "unsupported", what, " needs a maximised likelihood, and this fit is Bayesian. ",
      "Use its credible intervals or draws, or refit with `method = \"ml\"`."
    )
  }
}

# Every parameter with its error, test and interval.
coefficient_table <- function(fit, level = 0.95, covariance = vcov(fit)) {
  estimate <- unname(coef(fit))
  if (!is.matrix(covariance) || nrow(covariance) != length(estimate)) {
    abort("argument", "`vcov` must be a matrix like `vcov(fit)`.")
  }
  error <- unname(replace(sqrt(diag(covariance)), fit$status != "free", NA))
  table <- estimate_table(list(term = names(coef(fit))), estimate, error, level, fit$parameters[c("lower", "upper")])
  if (is_bayesian(fit)) {
    table[c("conf.low", "conf.high")] <- as.data.frame(unname(confint(fit, level = level)))
    return(table)
  }
  z <- ifelse(fit$parameters$tested, estimate / error, NA_real_)
  cbind(table[1:3], statistic = z, p.value = 2 * stats::pnorm(-abs(z)), table[4:5])
}

fit_statistics <- function(fit) {
  maximised <- !is_bayesian(fit) && is.null(pseudo_likelihood_reason(fit))
  data.frame(
    logLik = if (is_bayesian(fit)) NA_real_ else fit$loglik, AIC = if (maximised) stats::AIC(fit) else NA_real_,
    BIC = if (maximised) stats::BIC(fit) else NA_real_, df = sum(fit$status != "fixed"), nobs = nobs(fit),
    n.units = sum(fit$panel$frequency), converged = fit$converged
  )
}
