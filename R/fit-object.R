# The fit: plain data that holds everything its methods need, so it can be saved and read anywhere.

# Raise this, and migrate older fits, whenever a stored field changes meaning. A saved fit of every
# released version is in tests/testthat/fits.
fit_format_version <- 3L

# A fit before estimation. `fitter` names the function that `update()` calls with `arguments`.
new_fit <- function(fitter, call, arguments, panel, ...) {
  # do.call() puts the whole function where its name belongs.
  if (is.function(call[[1]])) call[[1]] <- as.name(fitter)
  structure(
    list(
      format_version = fit_format_version, fitter = fitter, call = call, arguments = arguments,
      panel = panel, control = arguments$control, na.action = panel$na_action, ...
    ),
    class = c(fitter, "jointpanel_fit")
  )
}

with_estimate <- function(fit, estimate) {
  estimate$working$bread <- inverse_information(estimate$working$hessian, estimate$working$directions)
  fit[names(estimate)] <- estimate
  has_likelihood <- !identical(fit$unit_loglik, NA_real_)
  fit$loglik <- if (!has_likelihood) NA_real_ else weighted_total(fit$unit_loglik, estimation_weights(fit))
  fit$converged <- length(convergence_problems(fit)) == 0
  fit
}

# The inverse of minus the Hessian within `directions`; NA where that is not positive definite.
inverse_information <- function(hessian, directions) {
  if (ncol(directions) == 0) {
    return(matrix(0, nrow(directions), nrow(directions)))
  }
  is_whole <- identical(directions, diag(nrow(directions)))
  information <- if (is_whole) -unname(hessian) else -crossprod(directions, hessian %*% directions)
  scale <- sqrt(pmax(diag(information), 0))
  root <- or_null(chol(information / outer(scale, scale)))
  if (is.null(root) || anyNA(root) || min(diag(root)) < 1e-6) {
    return(matrix(NA_real_, nrow(directions), nrow(directions)))
  }
  inverse <- chol2inv(root) / outer(scale, scale)
  if (is_whole) inverse else directions %*% inverse %*% t(directions)
}

convergence_problems <- function(fit) {
  c(
    convergence = if (!fit$stationary) {
      paste0(
        "The optimiser did not converge in ", count_of(fit$iterations, "iteration"),
        ". Try other `start` values or a larger `maxit`."
      )
    } else if (anyNA(fit$working$bread)) {
      "The likelihood is flat at the estimate: these data do not identify every parameter."
    },
    integration = if (isFALSE(fit$integration$accurate)) {
      if (is.na(fit$integration$error)) {
        "The integration could not be confirmed, because a finer grid is beyond the memory limit."
      } else {
        paste0(
          "The integration is too coarse: a finer grid moves a unit's log-likelihood by ",
          signif(fit$integration$error, 2), " on average. See `max_nodes` and `accuracy` in `jointpanel_control()`."
        )
      }
    }
  )
}

# Refits count their failures instead, so only the user's own call warns.
warn_if_unconverged <- function(fit) {
  problems <- convergence_problems(fit)
  for (class in names(problems)) warn(class, problems[[class]])
  fit
}

boundary_notes <- function(fit) {
  values <- signif(fit$coefficients, 6)
  boundary <- fit$status == "boundary"
  c(
    sprintf(
      "%s is on the boundary of its range, at %s, so it has no standard error or Wald interval.",
      names(values)[boundary], values[boundary]
    ),
    sprintf(
      "%s has no effect on the likelihood at that boundary, and is not estimated.",
      names(values)[fit$status == "unidentified"]
    ),
    sprintf("A constraint binds at the estimate: %s. Standard errors take it as given.", fit$binding),
    if (length(fit$fixed) > 0) paste0("Held fixed: ", enumerate(names(fit$fixed), Inf, ""), ".")
  )
}
