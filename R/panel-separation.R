# The pooled logit, which gives starting values and reveals perfect prediction.

# Rows of `x` are seen `successes` and `failures` times. Where the maximum is at infinity, Newton's
# method keeps taking steps of the same length, in the columns to blame. `rotated` has the
# `orthogonal_basis()` of `x` and its `working_rows()`, if they are at hand.
pooled_logit <- function(x, successes, failures, threads = 1, rotated = NULL) {
  if (ncol(x) == 0) {
    return(list(coefficients = numeric(), separating = character()))
  }
  basis <- rotated$basis %||% orthogonal_basis(x, threads = threads)
  z <- rotated$rows %||% working_rows(x, basis, threads)
  working <- numeric(ncol(x))
  ridge <- diag(1e-14 * (sum(successes) + sum(failures)), ncol(x))
  job <- list(x = z, successes = as.double(successes), failures = as.double(failures), threads = threads)
  for (iteration in 1:20) {
    point <- call_rust(rust_pooled_logit, job, list(parameters = working))
    step <- drop(solve(ridge - point$hessian, point$gradient, tol = 0))
    # In this basis the step's length is the root mean square of the indices' changes, which the largest exceeds.
    movement <- sqrt(sum(step^2))
    if (movement < 1e-4 || iteration == 20) movement <- max(abs(extremes(row_indices(z, step))))
    working <- working + step
    if (iteration <= 5) start <- working
    if (movement < 1e-4) break
  }
  spread <- if (movement > 0.1) apply(x, 2, function(column) diff(range(column))) else 0
  share <- abs(drop(basis %*% step)) * spread
  list(coefficients = drop(basis %*% start), separating = if (any(share > 0)) colnames(x)[share > 1e-3 * max(share)])
}

report_separation <- function(columns, equation) {
  if (length(columns) == 0) {
    return(NULL)
  }
  warn(
    "separation", "In the equation of `", equation, "`, ", enumerate(columns), " predict",
    if (length(columns) == 1) "s",
    " the outcome perfectly for some rows, so the estimate is infinite and its standard error has no meaning."
  )
}
