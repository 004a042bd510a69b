#' Test that outcomes are independent
#'
#' @section Copula models:
#' The null is that the effects of a cluster's members are independent. Where that is the boundary of
#' a one-parameter family, the p-value comes from the 50:50 mixture of zero and a chi-squared
#' variable. That is so for Clayton, Gumbel and Joe, and for every family in clusters of more than two.
#' Elsewhere the law is the usual chi-squared.
#'
#' The t copula, mixtures, and `dependence` covariates on a log or logit scale do not contain
#' independence at a regular point, so they need `type = "bootstrap"`.
#'
#' @param fit A fit.
#' @param type `"lr"` for the likelihood ratio, `"wald"`, or `"bootstrap"`, which simulates the
#'   likelihood ratio from the independent model. `"auto"` is `"lr"` for an unweighted
#'   maximum-likelihood fit, and otherwise `"wald"`.
#' @param R The number of bootstrap samples. Refits run as in [cluster_bootstrap()].
#' @param vcov The covariance for a Wald test, as in [event_prob()].
#' @param ... Arguments of methods.
#' @return An `htest`.
#' @examples
#' fit <- cbre(
#'   employed ~ role + age, simulated_couples, id = "person", cluster = "couple", copula = "clayton"
#' )
#' independence_test(fit)
#' independence_test(fit, type = "wald", vcov = "robust")
#' @export
independence_test <- function(fit, ...) {
  check_fit(fit)
  UseMethod("independence_test")
}
