# Tables with a row for each term: car's Anova() and vif(), and drop1().

#' @exportS3Method car::Anova
Anova.jointpanel_fit <- function(mod, type = "II", vcov. = NULL, ...) {
  check_foreign(list(...), list(test.statistic = c("Wald", "Chisq"), singular.ok = TRUE))
  require_frequentist(mod, "A Wald test")
  marginal <- check_choice(as.character(type), c("II", "III", "2", "3"), "type") %in% c("II", "2")
  covariance <- if (!is.null(vcov.)) foreign_covariance(mod, vcov.)
  terms <- estimated_terms(mod)
  prefixes <- if (inherits(mod, "switching_probit")) selection_prefixes(mod) else paste0(names(mod$outcomes), "_")
  if (inherits(mod, "switching_probit")) terms <- pooled_over(terms, outcome_prefixes(mod))
  prefix <- vapply(names(terms), function(name) c(prefixes[startsWith(name, prefixes)], "")[1], "")
  parts <- strsplit(substring(names(terms), nchar(prefix) + 1), ":", fixed = TRUE)
  wald <- function(chosen) {
    if (any(chosen)) wald_statistic(mod, each_of(unlist(terms[chosen])), vcov = covariance) else 0
  }
  statistics <- vapply(seq_along(terms), function(j) {
    # A term of type II is tested in the model without the interactions that hold it.
    holders <- marginal & prefix == prefix[j] & vapply(parts, function(own) all(parts[[j]] %in% own), NA)
    wald(replace(holders, j, TRUE)) - wald(replace(holders, j, FALSE))
  }, 1)
  wald_table(mod, terms, statistics, paste0("Wald tests of each term (type ", if (marginal) "II" else "III", ")"))
}

# One term for all the equations with the given prefixes.
pooled_over <- function(terms, prefixes) {
  names <- names(terms)
  for (prefix in prefixes) names <- ifelse(
    startsWith(names(terms), prefix), substring(names(terms), nchar(prefix) + 1), names
  )
  lapply(split(terms, factor(names, unique(names))), unlist, use.names = FALSE)
}

#' @exportS3Method car::vif
vif.jointpanel_fit <- function(mod, ...) {
  check_foreign(list(...), list(type = "terms"))
  if (!inherits(mod, "cbre")) {
    abort("unsupported", "Variance inflation is defined for one equation, and this fit has several.")
  }
  terms <- estimated_terms(mod, equation_terms(mod$panel$equations$formula))
  if (length(terms) < 2) abort("unsupported", "Variance inflation needs at least two terms.")
  correlation <- stats::cov2cor(vcov(mod)[unlist(terms), unlist(terms)])
  size <- function(kept) det(correlation[kept, kept, drop = FALSE])
  inflation <- vapply(terms, function(own) size(own) * size(setdiff(unlist(terms), own)) / size(unlist(terms)), 1)
  if (all(lengths(terms) == 1)) {
    return(inflation)
  }
  cbind(GVIF = inflation, Df = lengths(terms), `GVIF^(1/(2*Df))` = inflation^(1 / (2 * lengths(terms))))
}

#' @importFrom stats drop1
#' @export
drop1.jointpanel_fit <- function(object, scope, test = c("none", "Chisq", "LRT"), k = 2, ...) {
  check_foreign(list(...), list(trace = TRUE, scale = 0))
  require_likelihood(object, "`drop1()`, unlike the Wald tests of `anova()`,")
  test <- check_choice(test, c("none", "Chisq", "LRT"), "test")
  formula <- formula(object)
  formulas <- if (is.null(object$outcomes)) list(formula) else pair_formulas(formula, object$panel$data)
  terms <- lapply(formulas, function(own) stats::terms(expand_dot(own, object$panel$data)))
  known <- unique(unlist(lapply(terms, attr, "term.labels")))
  if (missing(scope)) scope <- unique(unlist(lapply(terms, stats::drop.scope)))
  if (inherits(scope, "formula")) {
    scope <- attr(stats::terms(stats::update.formula(formulas[[1]], scope)), "term.labels")
  }
  if (!is.character(scope) || !all(scope %in% known)) {
    abort("argument", "`scope` must be among ", enumerate(known, 20), ".")
  }
  fits <- c(list(object), lapply(scope, function(label) suppressMessages(update(object, without_terms(label, terms)))))
  check_same_sample(fits)
  counts <- vapply(fits, function(fit) attr(logLik(converged_or_abort(fit)), "df"), 1)
  table <- data.frame(
    Df = c(NA, counts[1] - counts[-1]), AIC = vapply(fits, stats::AIC, 1, k = k), row.names = c("<none>", scope)
  )
  if (test != "none") {
    table$LRT <- c(NA, vapply(fits[-1], likelihood_ratio, 1, object))
    table$`Pr(>Chi)` <- stats::pchisq(table$LRT, table$Df, lower.tail = FALSE)
  }
  new_anova(table, "Single term deletions")
}

# The change to a formula that drops the terms with the given labels, from any of several `terms` objects.
without_terms <- function(labels, all_terms) {
  parts <- unlist(lapply(unname(all_terms), function(terms) term_parts(list(terms = terms))), recursive = FALSE)
  dropped <- lapply(unname(parts[labels]), term_call)
  stats::as.formula(call("~", quote(.), Reduce(function(a, b) call("-", a, b), dropped, quote(.))))
}
