# The root of estimating equations whose Jacobian is known only roughly.

# Finds where the Gauss-Newton step is zero. `system_at(u, is_last)` gives that `step`, NULL where there is none, and
# its squared length in standard errors, `gain`. It is told whether a point is likely to be the last.
find_root <- function(system_at, u, control) {
  is_last <- length(u) == 0
  system <- system_at(u, is_last)
  correction <- diag(1, length(u))
  iterations <- stalled <- 0L
  best <- Inf
  # Two small steps in a row leave the estimate well within the tolerance.
  settled <- if (length(u) == 0) 2 else 0
  while (!is.null(system$step)) {
    settled <- (settled + 1) * (system$gain < control$tolerance)
    stalled <- if (system$gain < best / 2) 0L else stalled + 1L
    if (stalled == 0) best <- system$gain
    if (any(settled == 2, iterations >= control$maxit, stalled > 20, max(abs(u)) > 1e4)) break
    if (sum(system$step * correction %*% system$step) <= 0) correction <- diag(1, length(u))
    move <- drop(correction %*% system$step)
    move <- move / max(1, 2 * max(abs(move)))
    # A last step that is small even after its correction needs no check, as in maximum likelihood.
    if (all(settled == 1, is_last, system$gain * sum(move^2) <= control$tolerance * sum(system$step^2))) {
      return(list(u = u + move, system = system, iterations = iterations, converged = TRUE))
    }
    # Near the root each step shrinks the gain about thirtyfold.
    is_last <- system$gain < 30 * control$tolerance
    moved <- system_at(u + move, is_last)
    iterations <- iterations + 1L
    if (is.null(moved$step)) break
    correction <- broyden_update(correction, move, system$step - moved$step)
    u <- u + move
    system <- moved
  }
  list(u = u, system = system, iterations = iterations, converged = settled == 2)
}

# The `correction` of steps, after a `move` that shortened the step by `change`.
broyden_update <- function(correction, move, change) {
  seen <- drop(correction %*% change)
  if (sum(move * seen) <= 0.05 * sum(move^2)) {
    return(correction)
  }
  correction + outer(move - seen, drop(move %*% correction)) / sum(move * seen)
}
