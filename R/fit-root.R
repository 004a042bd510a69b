# The root of estimating equations whose exact Jacobian is dear, and helps only near the root.

# Finds where the Gauss-Newton step is zero. `system_at(u, need)` gives that `step`, NULL where there is none, and its
# squared length in standard errors, `gain`. The `need` is "step"; "last", at a point that is likely to be the last; or
# "jacobian", where it may add the `response`, the rate at which moves shorten the step.
find_root <- function(system_at, u, control) {
  need <- if (length(u) == 0) "last" else "step"
  system <- system_at(u, need)
  correction <- diag(1, length(u))
  iterations <- stalled <- 0L
  best <- previous <- Inf
  # Two small steps in a row leave the estimate well within the tolerance.
  settled <- if (length(u) == 0) 2 else 0
  while (!is.null(system$step)) {
    settled <- (settled + 1) * (system$gain < control$tolerance)
    stalled <- if (system$gain < best / 2) 0L else stalled + 1L
    if (stalled == 0) best <- system$gain
    if (any(settled == 2, iterations >= control$maxit, stalled > 20, max(abs(u)) > 1e4)) break
    correction <- newton_correction(system) %||% correction
    if (sum(system$step * correction %*% system$step) <= 0) correction <- diag(1, length(u))
    move <- drop(correction %*% system$step)
    move <- move / max(1, 2 * max(abs(move)))
    # A last step that is small even after its correction needs no check, as in maximum likelihood.
    if (all(settled == 1, need == "last", system$gain * sum(move^2) <= control$tolerance * sum(system$step^2))) {
      return(list(u = u + move, system = system, iterations = iterations, converged = TRUE))
    }
    need <- next_need(system, previous, stalled > 0, control$tolerance)
    moved <- system_at(u + move, need)
    iterations <- iterations + 1L
    if (is.null(moved$step)) break
    correction <- broyden_update(correction, move, system$step - moved$step)
    u <- u + move
    previous <- system$gain
    system <- moved
  }
  list(u = u, system = system, iterations = iterations, converged = settled == 2)
}

# The exact Jacobian repays its cost from within about a standard error of the root, until the steps are short.
next_need <- function(system, previous_gain, is_stalled, tolerance) {
  # Without that Jacobian, each step near the root shrinks the gain about thirtyfold.
  shrinkage <- min(1 / 30, if (is.finite(previous_gain)) system$gain / previous_gain)
  if (system$gain * shrinkage < tolerance) {
    "last"
  } else if (!is_stalled && system$gain < length(system$step) && system$gain * shrinkage > 1e-5) {
    "jacobian"
  } else {
    "step"
  }
}

# What turns the system's step into Newton's; NULL if that is unknown, or too different to be trusted so far.
newton_correction <- function(system) {
  rates <- if (!is.null(system$response)) or_null(eigen(system$response, FALSE, only.values = TRUE)$values)
  if (!is.null(rates) && system$gain < 1 && all(Re(rates) > 0.2, Mod(rates) < 5)) or_null(solve(system$response))
}

# The `correction` of steps, after a `move` that shortened the step by `change`.
broyden_update <- function(correction, move, change) {
  seen <- drop(correction %*% change)
  if (sum(move * seen) <= 0.05 * sum(move^2)) {
    return(correction)
  }
  correction + outer(move - seen, drop(move %*% correction)) / sum(move * seen)
}
