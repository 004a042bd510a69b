# The pooled logit, which gives starting values and reveals perfect prediction.

# A matrix B such that x B has orthogonal columns with mean square one. Optimising in that basis
# makes the units and the origin of each regressor irrelevant. Columns in `keep` stay as they are.
orthogonal_basis <- function(x, keep = logical(ncol(x))) {
  basis <- diag(1, ncol(x))
  if (!all(keep)) {
    triangle <- triangular_factor(if (any(keep)) x[, !keep, drop = FALSE] else x)
    basis[!keep, !keep] <- backsolve(triangle * sign(diag(triangle)), diag(sqrt(nrow(x)), sum(!keep)))
  }
  basis
}

# Rows of `x` are seen `successes` and `failures` times. Where the maximum is at infinity, Newton's
# method keeps taking steps of the same length, in the columns to blame.
pooled_logit <- function(x, successes, failures) {
  if (ncol(x) == 0) {
    return(list(coefficients = numeric(), separating = character()))
  }
  basis <- orthogonal_basis(x)
  z <- x %*% basis
  working <- numeric(ncol(x))
  for (iteration in 1:20) {
    index <- drop(z %*% working)
    yes <- stats::plogis(index)
    no <- stats::plogis(-index)
    information <- crossprod(z * sqrt((successes + failures) * yes * no))
    ridge <- diag(1e-14 * sum(successes + failures), ncol(x))
    step <- drop(solve(information + ridge, crossprod(z, successes * no - failures * yes), tol = 0))
    movement <- max(abs(z %*% step))
    working <- working + step
    if (iteration <= 5) start <- working
    if (movement < 1e-4) break
  }
  share <- abs(drop(basis %*% step)) * apply(x, 2, function(column) diff(range(column)))
  diverging <- movement > 0.1 && any(share > 0)
  list(coefficients = drop(basis %*% start), separating = if (diverging) colnames(x)[share > 1e-3 * max(share)])
}

# Warns, and returns the note for the summary.
report_separation <- function(columns, equation) {
  if (length(columns) == 0) {
    return(NULL)
  }
  note <- paste0(
    "In the equation of `", equation, "`, ", enumerate(columns), " predict", if (length(columns) == 1) "s",
    " the outcome perfectly for some rows, so the estimate is infinite and its standard error has no meaning."
  )
  warn("separation", note)
  note
}
