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
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple", copula = "clayton")
#' independence_test(fit)
#' independence_test(fit, type = "wald", vcov = "robust")
#' @export
independence_test <- function(fit, ...) {
  check_fit(fit)
  UseMethod("independence_test")
}

#' @rdname independence_test
#' @export
independence_test.cbre <- function(fit, type = c("auto", "lr", "wald", "bootstrap"),
                                   R = 199, vcov = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  name <- deparse1(substitute(fit), nlines = 1)
  type <- check_choice(type, c("auto", "lr", "wald", "bootstrap"), "type")
  if (type == "auto") type <- if (is.null(pseudo_likelihood_reason(fit)) && is.null(vcov)) "lr" else "wald"
  tested <- setdiff(copula_names(fit$parameters), names(fit$fixed))
  if (length(tested) == 0) abort("unsupported", "This fit estimates no copula parameter, so there is nothing to test.")
  converged_or_abort(fit)
  if (type != "wald") {
    require_likelihood(fit, "A likelihood-ratio test")
    independent <- converged_or_abort(estimate_fit(without_copula(fit), coef(fit)))
  }
  if (type == "bootstrap") {
    return(bootstrap_independence(fit, independent, check_count(R, "R"), name))
  }
  null <- regular_independence(fit)
  if (is.null(null)) {
    abort(
      "unsupported", "This ", format(fit$copula), " model does not contain independence at a regular point, so the ",
      "statistic has no standard law. Use `type = \"bootstrap\"`."
    )
  }
  statistic <- if (type == "lr") {
    c(LR = likelihood_ratio(independent, fit))
  } else {
    c(Wald = if (all(coef(fit)[tested] == null$values[tested])) 0 else wald_statistic(fit, each_of(tested), null$values[tested], vcov))
  }
  method <- paste0(
    c(lr = "Likelihood-ratio", wald = "Wald")[[type]], " test of independent effects",
    if (null$on_boundary) " (on the boundary: 50:50 mixture of chi-squared laws)"
  )
  new_htest(
    statistic, chisq_p_value(unname(statistic), length(tested), null$on_boundary), method, name,
    parameter = c(df = length(tested)), estimate = coef(fit)[tested]
  )
}

# The parameters that give independence, and whether they are on the boundary; NULL if no regular
# point of the fitted model does.
regular_independence <- function(fit) {
  table <- fit$parameters[fit$parameters$name %in% copula_names(fit$parameters), ]
  values <- independence_values(fit$copula, table$name)
  if (fit$covariates[["dependence"]] && !is.null(values)) values[] <- cbre_dependence_link(fit)$index(values)
  held <- intersect(names(values), names(fit$fixed))
  if (!is.null(values) && all(is.finite(values)) && all(values[held] == fit$fixed[held])) {
    list(values = values, on_boundary = any(values == table$lower))
  }
}

bootstrap_independence <- function(fit, independent, count, name) {
  if (any(fit$panel$frequency != 1)) abort("unsupported", "The bootstrap test draws each cluster anew, so it cannot use `frequency`.")
  observed <- 2 * (fit$loglik - independent$loglik)
  refits <- run_refits(seq_len(count), independence_task, fit, independent = independent, what = "bootstrap sample")
  draws <- unlist(refits$values)
  method <- paste0("Likelihood-ratio test of independent effects (parametric bootstrap: ", length(draws), " samples, ", length(refits$failures), " failed)")
  new_htest(c(LR = observed), (1 + sum(draws >= observed - 1e-6)) / (1 + length(draws)), method, name, draws = draws)
}

independence_task <- function(item, fit, independent) {
  fit$outcome$y <- as.integer(draw_outcomes(independent, 1)[[1]])
  fit$layout <- likelihood_layout(fit$panel, fit$outcome$y, fit$copula)
  null <- converged_or_abort(estimate_fit(without_copula(fit), coef(independent)))
  fit$arguments$start <- coef(null)
  # Under this null some copula parameters are unidentified, so a flat likelihood is no failure.
  alternative <- estimate_fit(fit, cbre_start(fit, NULL))
  if (!alternative$stationary) converged_or_abort(alternative)
  2 * (alternative$loglik - null$loglik)
}

#' @export
sample_signature.cbre <- function(fit) {
  index <- fit$panel$index
  # The order of persons follows `member` where a fit has it, and of rows `time`; neither is the sample.
  by_id <- order(index$unit, encode_id(index$id, "id")$code)
  c(NextMethod(), list(persons = tabulate(index$person)[by_id], outcomes = sum_by(fit$outcome$y, index$person)[by_id]))
}

#' @export
term_coefficients.cbre <- function(fit) {
  equations <- fit$panel$equations
  c(equation_terms(equations$formula), equation_terms(equations$scale, "(sigma)_"), equation_terms(equations$dependence, "(rho)_"))
}

#' @export
boundary_count.cbre <- function(larger, smaller) {
  if (!marginals_nested(larger, smaller)) {
    return(NULL)
  }
  freed <- smaller$fixed[names(smaller$fixed) %in% setdiff(names(coef(larger)), names(larger$fixed))]
  range <- larger$parameters[match(names(freed), larger$parameters$name), ]
  at_edge <- names(freed)[freed == range$lower | freed == range$upper]
  has_copula <- larger$copula$name != "independence"
  if (has_copula && "(sigma)" %in% at_edge || any(startsWith(as.character(at_edge), "(weight)"))) {
    return(Inf)
  }
  if (smaller$copula$name == "independence" && has_copula) {
    return(length(at_edge) + (regular_independence(larger)$on_boundary %||% Inf))
  }
  if (copulas_nested(larger, smaller)) length(at_edge)
}

marginals_nested <- function(larger, smaller) {
  held <- intersect(names(larger$fixed), names(coef(smaller)))
  identical(larger[c("link", "effects")], smaller[c("link", "effects")]) && identical(larger$fixed[held], smaller$fixed[held]) &&
    spans(larger, smaller, "formula") && spans(larger, smaller, "scale")
}

copulas_nested <- function(larger, smaller) {
  a <- larger$copula
  b <- smaller$copula
  identical(a[c("name", "rotation", "components")], b[c("name", "rotation", "components")]) &&
    (a$order %||% 0) >= (b$order %||% 0) && spans(larger, smaller, "dependence")
}
