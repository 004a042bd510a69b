# The search for the highest maximum of a bivariate model's likelihood.

# In the recursive model the cause's coefficient and the correlations can stand in for each other, and there may be a
# maximum for each share. With the correlations held there is only one, so starts need differ only in them.
search_bivariate <- function(fit, start) {
  aids <- list(model = search_model(fit))
  best <- estimate_fit(fit, start, aids)
  given <- c(names(fit$fixed), names(fit$arguments$start))
  ties <- setdiff(intersect(c("(rho_effects)", if (fit$copula$name == "gaussian") "(rho)"), names(start)), given)
  if (!has_binary_cause(fit) || length(ties) == 0 || fit$control$maxit == 0) {
    return(best)
  }
  # Each of these costs an integral for every unit where there are effects.
  for (rho in c(0.9, -0.9, if (!has_unit_effects(fit$arguments)) c(0.99, -0.99))) {
    end <- climb_from(fit, aids$model, replace(start, ties, rho), ties)
    if (!is.null(end) && max(abs(end - coef(best))[ties]) > 0.05) {
      other <- estimate_fit(fit, end, aids)
      if (other$loglik > best$loglik + 1e-6) best <- other
    }
  }
  best
}

# A rough maximum, reached with the `ties` held at first; NULL if the likelihood is undefined at the start.
climb_from <- function(fit, model, start, ties) {
  climb <- function(u, held, tolerance) {
    maximise_roughly(model, u, names(start) %in% held, estimation_weights(fit), fit$control, tolerance)$u
  }
  tryCatch(
    {
      u <- climb(working_start(model, start, fit$fixed), c(names(fit$fixed), ties), 1)
      from_working(model, climb(u, names(fit$fixed), 1e-3))
    },
    jointpanel_error_start = function(error) NULL
  )
}
