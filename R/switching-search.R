# The search for the highest maximum. With the correlations held the likelihood is concave, so
# starts need differ only in them.

#' @export
search_model.switching_probit <- function(fit) switching_model(fit)

#' @export
estimate_fit.switching_probit <- function(fit, start, aids = list()) {
  model <- aids$model %||% search_model(fit)
  scored <- !isTRUE(aids$estimates_only)
  searched <- if (scored) scored_near_end(model) else model
  estimate <- estimate_model(searched, start, fit$fixed, estimation_weights(fit), fit$control)
  if (scored) with_scores(fit, model, estimate) else with_estimate(fit, estimate)
}

search_switching <- function(fit, model) {
  given <- fit$arguments$start
  rhos <- fit$parameters$name[is_free(fit, "rho")]
  start <- replace(plain_switching_start(fit), names(given), given)
  thinned <- thinned_model(fit)
  if (!all(names(start) %in% c(names(given), names(fit$fixed)))) {
    start <- given_correlations(fit, thinned %||% model, start)
  }
  runs <- list(climb(fit, if (model$integrated) model else scored_near_end(model), start))
  if (!all(rhos %in% names(given)) && fit$control$maxit > 0) {
    screen <- if (is_sharp(runs[[1]]$estimate, rhos)) thinned
    runs <- c(runs, further_climbs(fit, model, screen, start, runs[[1]], rhos))
    runs <- mix_maxima(fit, model, runs, rhos)
  }
  best <- highest_run(runs)
  estimate <- best$estimate
  if (model$integrated && estimate$stationary) {
    estimate <- estimate_model(model, estimate$coefficients, fit$fixed, estimation_weights(fit), fit$control)
    estimate$iterations <- estimate$iterations + best$estimate$iterations
  }
  fit$starts <- describe_runs(runs, best, rhos)
  with_scores(fit, model, estimate)
}

plain_switching_start <- function(fit) {
  table <- fit$parameters
  shares <- cumsum(sum_by(estimation_weights(fit)[row_units(fit$panel)], fit$groups$code))
  start <- stats::setNames(numeric(nrow(table)), table$name)
  start[table$block == "cut"] <- stats::qnorm(shares / max(shares))[table$group[table$block == "cut"]]
  start
}

# Moves the other parameters close to their maximum given the correlations of `start`.
given_correlations <- function(fit, model, start) {
  held <- !is_free(fit, c("outcome", "selection", "cut"))
  control <- replace(fit$control, c("tolerance", "maxit", "near"), list(100, min(fit$control$maxit, 8), TRUE))
  u <- working_start(model, start, fit$fixed)
  if (control$maxit > 0) u <- maximise_free(model, u, held, estimation_weights(fit), coarse_grid(control), control)$u
  from_working(model, u)
}

climb <- function(fit, model, start, tolerance = fit$control$tolerance) {
  weights <- estimation_weights(fit)
  control <- replace(fit$control, "tolerance", tolerance)
  estimate <- estimate_model(replace(model, "integrated", FALSE), start, fit$fixed, weights, control)
  list(estimate = estimate, loglik = sum(weights * estimate$unit_loglik))
}

same_maximum <- function(a, b, rhos) all(abs(a$estimate$coefficients - b$estimate$coefficients)[rhos] < 0.01)

# Among equals, the first run that converged.
highest_run <- function(runs) {
  loglik <- vapply(runs, `[[`, 1, "loglik")
  stationary <- vapply(runs, function(run) run$estimate$stationary, NA)
  runs[[order(loglik < max(loglik) - 1e-6, !stationary)[1]]]
}

# A start is climbed on the whole sample unless, on the `thinned` one, it ends where `first` does.
further_climbs <- function(fit, model, thinned, start, first, rhos) {
  from <- function(rho, model, ...) climb(fit, model, given_correlations(fit, model, replace(start, rhos, rho)), ...)
  known <- if (!is.null(thinned)) climb(fit, thinned, first$estimate$coefficients, 0.5)
  # Its weights make a thinned sample seem as precise as the whole, so a loose climb mostly tells.
  ends_at_known <- function(rho) {
    end <- from(rho, thinned, 10)
    same_maximum(end, known, rhos) || same_maximum(climb(fit, thinned, end$estimate$coefficients, 1e-2), known, rhos)
  }
  attempt <- function(rho) {
    # A start where the likelihood cannot be evaluated is no reason to give up the others.
    tryCatch(
      if (!is.null(thinned) && ends_at_known(rho)) first else from(rho, model),
      jointpanel_error_start = function(error) NULL
    )
  }
  runs <- Filter(Negate(is.null), lapply(c(0.97, -0.97), attempt))
  if (length(runs) == 2 && all(vapply(runs, same_maximum, NA, b = first, rhos = rhos))) {
    return(runs)
  }
  # With one selection error, the likelihood can turn up again just short of the bound.
  sizes <- c(0.5, if (!is_race(fit)) largest_switching_rho)
  c(runs, Filter(Negate(is.null), lapply(c(sizes, -sizes), attempt)))
}

# The model on a part of a large sample; NULL where that would save little.
thinned_model <- function(fit) {
  most_rows <- max(1000, 50 * ncol(fit$panel$equations$formula$x))
  sizes <- tabulate(fit$groups$code)
  if (sum(sizes) > 3 * sum(pmin(sizes, most_rows))) switching_model(fit, most_rows = most_rows)
}

# Whether the correlations are so well determined that a part of the sample shows their maxima.
is_sharp <- function(estimate, rhos) {
  covariance <- inverse_information(estimate$working$hessian, estimate$working$directions)
  variances <- diag(covariance)[match(rhos, estimate$parameters$name)]
  estimate$stationary && isTRUE(all(variances > 0 & variances < 0.05^2))
}

# Groups depend on each other only through the selection equation, so the highest maximum may take
# one group from one run and the next from another.
mix_maxima <- function(fit, model, runs, rhos) {
  table <- fit$parameters
  for (other in Filter(function(run) run$estimate$stationary, runs)) {
    for (rho in rhos) {
      best <- highest_run(runs)
      if (same_maximum(best, other, rho) || same_maximum(best, other, setdiff(rhos, rho))) next
      own <- table$group == table$group[table$name == rho] & table$block %in% c("outcome", "rho")
      start <- replace(best$estimate$coefficients, own, other$estimate$coefficients[own])
      # A small gap is only the other groups' pull on this one.
      if (abs(start[[rho]] - best$estimate$coefficients[[rho]]) > 0.1) runs <- c(runs, list(climb(fit, model, start)))
    }
  }
  runs
}

describe_runs <- function(runs, best, rhos) {
  ends <- do.call(rbind, lapply(runs, function(run) run$estimate$coefficients[rhos]))
  data.frame(
    logLik = vapply(runs, `[[`, 1, "loglik"), ends, converged = vapply(runs, function(run) run$estimate$stationary, NA),
    best = vapply(runs, same_maximum, NA, b = best, rhos = rhos), check.names = FALSE
  )
}
