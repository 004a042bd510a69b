# The accuracy that the speed benchmark's fits reach, judged by slow integration that shares no code with them.

# Log copula densities at the normal scores `a` and `b`.
log_densities <- list(
  gaussian = function(a, b, rho) -log(1 - rho^2) / 2 - (rho^2 * (a^2 + b^2) - 2 * rho * a * b) / (2 * (1 - rho^2)),
  clayton = function(a, b, rho) {
    log1p(rho) - (1 + rho) * log(pnorm(a) * pnorm(b)) - (2 + 1 / rho) * log(pnorm(a)^-rho + pnorm(b)^-rho - 1)
  },
  frank = function(a, b, rho) {
    log(-rho * expm1(-rho)) - rho * (pnorm(a) + pnorm(b)) -
      log((expm1(-rho) + expm1(-rho * pnorm(a)) * expm1(-rho * pnorm(b)))^2)
  },
  gumbel = function(a, b, rho) {
    x <- -pnorm(a, log.p = TRUE)
    y <- -pnorm(b, log.p = TRUE)
    norm <- (x^rho + y^rho)^(1 / rho)
    x + y - norm + (rho - 1) * log(x * y) + (1 - 2 * rho) * log(norm) + log(norm + rho - 1)
  }
)

# The weights of a common factor, and the masses of `scores` (rows) given each of its values.
factor_form <- function(copula, rho, scores) {
  step <- diff(scores[1:2])
  if (copula == "gaussian") {
    common <- seq(-8, 8, 0.05)
    given <- outer(scores, common, function(z, f) dnorm(z, sqrt(rho) * f, sqrt(1 - rho)))
    return(list(weights = 0.05 * dnorm(common), masses = step * given))
  }
  # Given Clayton's gamma frailty V, the rank u has the distribution exp(-V (u^-rho - 1)).
  frailty <- exp(seq(-25 * rho, 4, 0.2))
  u <- pnorm(scores)
  given <- exp(-outer(expm1(-rho * pnorm(scores, log.p = TRUE)), frailty)) * outer(rho * u^(-rho - 1), frailty)
  list(weights = 0.2 * frailty * dgamma(frailty, 1 / rho), masses = step * dnorm(scores) * given)
}

# By the trapezoid rule on evenly spaced normal scores.
plain_loglik <- function(formula, data, link, copula, coefficients) {
  x <- stats::model.matrix(formula, data)
  index <- drop(x %*% coefficients[colnames(x)])
  sign <- 2 * data[[all.vars(formula)[1]]] - 1
  keys <- paste(data$person, data$couple)
  person <- match(keys, unique(keys))
  cluster <- data$couple[match(seq_len(max(person)), person)]
  step <- if (max(table(cluster)) > 2) 0.01 else 0.025
  scores <- seq(-8.5, 8.5, step)
  chance <- if (link == "logit") stats::plogis else pnorm
  at <- function(z) rowsum(chance(sign * (index + coefficients[["(sigma)"]] * z), log.p = TRUE), person)
  members <- exp(vapply(scores, at, numeric(max(person))))
  masses <- step * dnorm(scores)
  if (copula == "independence") {
    return(sum(log(members %*% masses)))
  }
  if (all(table(cluster) == 2)) {
    joint <- exp(outer(scores, scores, log_densities[[copula]], coefficients[["(rho)"]])) * outer(masses, masses)
    pairs <- matrix(order(cluster), 2)
    return(sum(log(rowSums((members[pairs[1, ], ] %*% joint) * members[pairs[2, ], ]))))
  }
  form <- factor_form(copula, coefficients[["(rho)"]], scores)
  sum(log(exp(rowsum(log(members %*% form$masses), cluster)) %*% form$weights))
}

cbre_accuracy <- function(formula, data, link, copula, ours, peer) {
  describe <- function(fit, copula) {
    effects <- fit$coefficients[intersect(c("(sigma)", "(rho)"), names(fit$coefficients))]
    error <- abs(fit$loglik - plain_loglik(formula, data, link, copula, fit$coefficients))
    sprintf("off by %.2g, with %s", error, paste(names(effects), signif(effects, 3), collapse = " and "))
  }
  paste0(
    "our log-likelihood is ", describe(ours, copula),
    if (!is.null(peer)) paste("; the peer's is", describe(peer, if (copula == "independence") copula else "gaussian"))
  )
}

switching_accuracy <- function(case, ours) {
  index <- function(formula, prefix) {
    x <- stats::model.matrix(formula, case$data)
    drop(x %*% ours$coefficients[paste0(prefix, colnames(x))])
  }
  group <- case$data$group
  outcome <- ifelse(group == 1, index(case$formula, "group1_"), index(case$formula, "group2_"))
  signs <- cbind(2 * case$data$y - 1, 2 * group - 3)
  rho <- ours$coefficients[paste0("(rho)_", group)] * signs[, 1] * signs[, 2]
  chances <- pbivnorm::pbivnorm(cbind(outcome, index(case$selection, "selection_")) * signs, rho = unname(rho))
  sprintf("our log-likelihood is within %.0e of one from pbivnorm", abs(ours$loglik - sum(log(chances))))
}
