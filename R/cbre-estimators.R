# The estimators of Pereda-Fernández (2019, sections 3 and 4) beside maximum likelihood.

#' @export
estimate_fit.cbre <- function(fit, start, aids = list()) {
  fit <- current_fit(fit)
  if (fit$method == "ml" && has_jumps(fit) && !"(rho)" %in% names(fit$fixed)) {
    return(with_estimate(fit, estimate_over_jumps(fit, start)))
  }
  if (fit$method == "ml" || all(names(start) %in% names(fit$fixed))) {
    return(NextMethod())
  }
  with_estimate(fit, if (fit$method == "augmented") estimate_augmented(fit, start) else estimate_in_steps(fit, start))
}

maximum_likelihood <- function(fit, start, fixed = fit$fixed) {
  estimate_model(likelihood_model(fit), start, fixed, estimation_weights(fit), fit$control)
}

# How many more moments than parameters the estimator has.
extra_moments <- function(fit) {
  marginal <- setdiff(cbre_parameters(without_copula(fit))$table$name, names(fit$fixed))
  length(marginal) * if (fit$method == "improved") max(moment_roles(fit$panel$index)) - 1 else 1
}

# Estimating their weights biases GMM, in standard errors, by about their number over the root of the clusters'.
most_extra_moments <- function(fit) {
  weights <- fit$panel$weights
  counts <- fit$panel$frequency
  floor(sqrt(sum(weights * counts)^2 / sum(weights^2 * counts)) / 3)
}

supports_moments <- function(fit) extra_moments(fit) <= most_extra_moments(fit)

report_moments <- function(fit) {
  if (fit$method %in% c("augmented", "improved") && any(fit$status != "fixed") && !supports_moments(fit)) {
    warn(
      "moments", "The ", fit$method, " estimator would add ", count_of(extra_moments(fit), "moment"), ", but ",
      count_of(sum(fit$panel$frequency), "cluster"), " support at most ", most_extra_moments(fit), "; with more it is ",
      "biased and its intervals are too short. They were left out, so these are the ",
      if (fit$method == "improved") "two-step" else "maximum-likelihood", " estimates, with robust errors. ",
      "Maximum likelihood (`method = \"ml\"`) is the better choice."
    )
  }
  fit
}

estimate_in_steps <- function(fit, start) {
  marginal <- without_copula(fit)
  first <- maximum_likelihood(marginal, start)
  if (fit$method == "improved" && supports_moments(fit)) {
    first <- refine_by_gmm(marginal, first, role_moments(marginal, first))
  }
  start[names(first$coefficients)] <- first$coefficients
  held <- c(first$coefficients, fit$fixed[!names(fit$fixed) %in% names(first$coefficients)])
  second <- maximum_likelihood(fit, start, held)
  # With nothing left to estimate there is no Hessian, and none is needed.
  second$working$hessian <- second$working$hessian %||% matrix(0, length(start), length(start))
  c(join_steps(first, second, fit), list(moment_test = first$moment_test))
}

# Moves from a likelihood estimate to efficient GMM. What it put on a boundary stays there.
refine_by_gmm <- function(fit, estimate, moments, ...) {
  held <- estimate$status != "free"
  if (all(held)) {
    return(estimate)
  }
  model <- likelihood_model(fit)
  model <- gmm_model(model, moments, to_working(model, estimate$coefficients), fit, ...)
  refined <- estimate_model(
    model, estimate$coefficients, estimate$coefficients[held], estimation_weights(fit), fit$control
  )
  # Scores vanish as sigma grows, so moments that contradict each other can be "met" out there.
  if (refined$status["(sigma)"] %in% "boundary") {
    abort("convergence", "The moments contradict each other, and GMM runs to a boundary. Let the model differ by role.")
  }
  refined$status[held] <- estimate$status[held]
  if (fit$method != "augmented") refined$moment_test <- moment_test(model, refined, fit)
  refined$stationary <- refined$stationary && estimate$stationary
  refined
}

# A likelihood's scores as moments, in the directions where an estimate leaves their mean at zero.
score_moments <- function(point, directions) {
  list(moments = point$scores %*% directions, jacobian = crossprod(directions, point$hessian))
}

bind_moments <- function(point, sets) {
  point$moments <- do.call(cbind, lapply(sets, `[[`, "moments"))
  point$jacobian <- do.call(rbind, lapply(sets, `[[`, "jacobian"))
  point
}

# ACBRE (Proposition 1): the scores of the copula likelihood and of ordinary random effects.
estimate_augmented <- function(fit, start) {
  estimate <- maximum_likelihood(fit, start)
  if (!supports_moments(fit)) {
    return(estimate)
  }
  joint <- likelihood_model(fit)
  marginal <- likelihood_model(without_copula(fit))
  lead <- seq_len(nrow(marginal$parameters))
  free <- diag(length(lead))[, estimate$status[lead] == "free", drop = FALSE]
  moments <- function(u, weights, grid) {
    point <- joint$evaluate(u, weights, 2, grid)
    if (is.null(point)) {
      return(NULL)
    }
    own <- score_moments(marginal$evaluate(u[lead], weights, 2, grid), free)
    own$jacobian <- cbind(own$jacobian, matrix(0, ncol(free), length(u) - length(lead)))
    bind_moments(point, list(score_moments(point, estimate$working$directions), own))
  }
  refined <- refine_by_gmm(fit, estimate, moments, damped = ncol(estimate$working$directions) + seq_len(ncol(free)))
  # Where the moments hold, the likelihood is efficient, so any precision that GMM seems to add is noise.
  refined$working[c("scores", "hessian")] <- estimate$working[c("scores", "hessian")]
  refined
}

moment_roles <- function(index) {
  sizes <- tabulate(index$unit)
  if (is.null(index$role) && any(sizes != sizes[1])) {
    abort("argument", "`method = \"improved\"` needs `member`, or clusters of equal size.")
  }
  index$role %||% sequence(sizes)
}

# IRE (Proposition 2): each role's random-effects scores, kept apart.
role_moments <- function(fit, estimate) {
  index <- fit$panel$index
  role <- moment_roles(index)
  model <- person_model(fit, names(fit$fixed))
  function(u, weights, grid) {
    points <- lapply(seq_len(max(role)), function(own) model$evaluate(u, weights[index$unit] * (role == own), 2, grid))
    if (any(vapply(points, is.null, NA))) {
      return(NULL)
    }
    # Persons who are alike share one evaluation across roles, so other roles' rows are masked.
    by_cluster <- function(point, own) {
      point$loglik <- sum_by(point$loglik * (role == own), index$unit)
      point$scores <- sum_by(point$scores * (role == own), index$unit)
      point
    }
    points <- Map(by_cluster, points, seq_along(points))
    total <- replace(points[[1]], "loglik", list(Reduce(`+`, lapply(points, `[[`, "loglik"))))
    bind_moments(total, lapply(points, score_moments, directions = estimate$working$directions))
  }
}

# Hansen's J, as a line for the summary.
moment_test <- function(model, estimate, fit) {
  point <- model$evaluate(to_working(model, estimate$coefficients), estimation_weights(fit), 2, first_grid(fit$control))
  df <- qr(point$moments, tol = 1e-5)$rank - ncol(estimate$working$directions)
  if (df > 0 && !has_design(fit)) {
    sprintf("J = %.2f on %d df, p-value %s", -2 * point$value, df, format.pval(chisq_p_value(-2 * point$value, df), 2))
  }
}
