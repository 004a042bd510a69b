# Profile-likelihood intervals.

require_likelihood <- function(fit, what) {
  reason <- pseudo_likelihood_reason(fit)
  if (!is.null(reason)) {
    abort("unsupported", what, " needs a full likelihood at its maximum, which this fit lacks: ", reason, ".")
  }
}

# For each parameter, the factor by which the root of the likelihood ratio is too large, given its standard `error`.
profile_inflation <- function(fit, error) {
  ratio <- error^2 / diag(vcov(fit, "model"))
  # A parameter on a boundary has no variances, and takes the others' ratio.
  ratio[is.na(ratio)] <- mean(ratio, na.rm = TRUE)
  stats::setNames(sqrt(pmax(ratio, 1, na.rm = TRUE)), fit$parameters$name)
}

profile_limits <- function(fit, chosen, level, inflation) {
  if (fit$method %in% c("two-step", "gmm", "augmented", "improved")) require_likelihood(fit, "A profile interval")
  critical <- critical_value(level, error_df(fit)) * inflation
  limits <- matrix(NA_real_, length(chosen), 2)
  estimated <- which(fit$status[chosen] %in% c("free", "boundary"))
  ends <- Map(list, name = rep(chosen[estimated], 2), side = rep(c(-1, 1), each = length(estimated)))
  if (length(ends) > 0) {
    found <- run_refits(unname(ends), profile_task, fit, critical = critical, what = "profile limit")
    limits[estimated, ] <- vapply(found$values, function(value) value %||% NA_real_, 1)
  }
  limits
}

# The function that gives the highest log-likelihood at a value of one parameter.
profile_likelihood <- function(fit, name) {
  function(value) {
    held <- replace(fit, "fixed", list(c(fit$fixed, stats::setNames(value, name))))
    refit <- estimate_fit(held, coef(fit))
    # Imprecise correlations leave several maxima, of which the one nearest the estimate need not stay the highest.
    if (inherits(fit, "switching_probit") && any(needs_profile(fit))) {
      held$arguments$start <- NULL
      searched <- search_switching(held, search_model(held))
      if (searched$converged && searched$loglik > refit$loglik) refit <- searched
    }
    if (!refit$stationary || isFALSE(refit$integration$accurate)) converged_or_abort(refit)
    refit$loglik
  }
}

# The same to a few digits, on the fit's own grid and with each search starting where the last one points.
rough_profile_likelihood <- function(fit, name) {
  # A correlation's bound is often a maximum of its own, beside one inside the range.
  inside <- ifelse(startsWith(fit$parameters$name, "(rho") & fit$status == "boundary", 0.5, 1) * coef(fit)
  tracks <- lapply(unique(list(coef(fit), inside)), profile_track, fit, name)
  function(value) {
    logliks <- unlist(lapply(tracks, function(track) track(value)))
    if (length(logliks) == 0) abort("convergence", "The profile's search did not converge.")
    max(logliks)
  }
}

profile_track <- function(last, fit, name) {
  model <- likelihood_model(fit, c(names(fit$fixed), name))
  held <- fit$parameters$name %in% c(names(fit$fixed), name)
  weights <- estimation_weights(fit)
  control <- replace(fit$control, c("tolerance", "maxit", "near"), list(0.01, 25, TRUE))
  along <- tcrossprod(covariance_root(fit, "model"))[, name]
  function(value) {
    start <- last + if (along[[name]] > 0) along / along[[name]] * (value - last[[name]]) else 0
    bounded <- is.finite(fit$parameters$upper)
    start[bounded] <- pmin(pmax(start, (last + fit$parameters$lower) / 2), (last + fit$parameters$upper) / 2)[bounded]
    u <- working_start(model, start, c(fit$fixed, stats::setNames(value, name)))
    result <- maximise_free(model, u, held, weights, fitted_grid(fit), control)
    if (result$converged) {
      last <<- from_working(model, result$u)
      weighted_total(result$point$loglik, weights)
    }
  }
}

# Where the root of twice the fall in the log-likelihood reaches `critical`, on one side of the estimate.
profile_task <- function(end, fit, critical, rough = FALSE) {
  name <- end$name
  critical <- critical[[name]]
  centre <- coef(fit)[[name]]
  edge <- fit$parameters[fit$parameters$name == name, if (end$side < 0) "lower" else "upper"]
  highest <- if (rough) rough_profile_likelihood(fit, name) else profile_likelihood(fit, name)
  excess <- function(value) {
    # Beyond the constraints the likelihood is zero.
    loglik <- tryCatch(highest(value), jointpanel_error_range = function(error) fit$loglik - 100)
    if (loglik > fit$loglik + 1e-3) {
      abort("convergence", "`", name, "` = ", signif(value, 4), " has a higher likelihood than the fit.")
    }
    gap <- sqrt(2 * max(fit$loglik - loglik, 0)) - critical
    if (rough && abs(gap) < 0.005) 0 else gap
  }
  error <- sqrt(sum(covariance_root(fit, "model")[name, ]^2))
  step <- if (isTRUE(error > 0)) min(critical * error, 10 * (1 + abs(centre))) else 0.05
  inner <- c(value = centre, excess = -critical)
  for (distance in step * 1.05 * 2^(0:10)) {
    value <- if (end$side < 0) max(centre - distance, edge) else min(centre + distance, edge)
    outer <- c(value = value, excess = if (value == centre) -critical else excess(value))
    if (outer[["excess"]] >= 0) {
      ends <- if (end$side < 0) rbind(outer, inner) else rbind(inner, outer)
      tol <- step * if (rough) 1e-3 else 1e-5
      return(
        stats::uniroot(remember_last(excess), ends[, 1], f.lower = ends[1, 2], f.upper = ends[2, 2], tol = tol)$root
      )
    }
    if (value == edge) break
    inner <- outer
  }
  edge
}

# The signed root of the likelihood ratio at zero. It is approached in steps, as an interval's limit is.
profile_statistic <- function(name, fit) {
  highest <- rough_profile_likelihood(fit, name)
  heights <- tryCatch(vapply(coef(fit)[[name]] * 2:0 / 3, highest, 1), jointpanel_error = function(error) NA)
  sign(coef(fit)[[name]]) * sqrt(2 * max(fit$loglik - utils::tail(heights, 1), 0))
}
