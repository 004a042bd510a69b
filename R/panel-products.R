# Products of matrices that have a row for each observation. The core takes them without copies, on
# several threads, and at the same speed whichever BLAS R has.

# A job with `threads` is set up to report its progress, which takes longer than a small product.
threads_for <- function(x, threads) if (length(x) >= long_vector) threads

# `crossprod((scale * x[rows, ]) %*% basis)`.
cross_product <- function(x, threads = 1, rows = NULL, scale = NULL, basis = NULL) {
  job <- list(x = x, threads = threads_for(x, threads), rows = rows, scale = scale, basis = basis)
  call_rust(rust_cross_product, job)
}

# `t((x[rows, ] - centre) %*% basis)`: the core reads each row's values side by side.
working_rows <- function(x, basis, threads = 1, rows = NULL, centre = NULL) {
  job <- list(x = x, threads = threads_for(x, threads), rows = rows, centre = centre, basis = basis)
  call_rust(rust_working_rows, job)
}

# `(x[rows, ] - centre) %*% basis`. With `in_blocks` its numbers are in an order that only the core can read.
working_columns <- function(x, basis, threads, rows = NULL, centre = NULL, in_blocks = FALSE) {
  job <- list(x = x, threads = threads_for(x, threads), rows = rows, centre = centre, basis = basis)
  call_rust(rust_working_columns, job, list(in_blocks = in_blocks))
}

# `crossprod(rows, coefficients) + offset` as a vector, for `rows` from `working_rows()`.
row_indices <- function(rows, coefficients, offset = NULL, threads = 1) {
  if (length(rows) < long_vector) {
    return(drop(crossprod(rows, coefficients)) + (offset %||% 0))
  }
  job <- list(rows = rows, coefficients = as.double(coefficients), offset = offset, threads = threads)
  call_rust(rust_row_indices, job)
}

# The Cholesky factor of x'x, which costs a quarter of QR; NULL for nearly collinear columns, where it
# would lose half the digits.
safe_cholesky <- function(x, threads = 1, rows = NULL) {
  products <- cross_product(x, threads, rows)
  root <- or_null(chol(products))
  if (is.null(root) || !all(is.finite(root))) {
    return(NULL)
  }
  # Rounding can leave a dependent column a large pivot when its parents are nearly collinear themselves.
  scaled <- root / rep(sqrt(diag(products)), each = nrow(root))
  if (all(diag(scaled) > 1e-4) && rcond(scaled) > 1e-6) root
}

triangular_factor <- function(x, threads = 1, rows = NULL) {
  safe_cholesky(x, threads, rows) %||% qr.R(qr(if (is.null(rows)) x else take_rows(x, rows), tol = 0))
}

# A matrix B such that x B has orthogonal columns with mean square one. Optimising in that basis
# makes the units and the origin of each regressor irrelevant. Columns in `keep` stay as they are.
orthogonal_basis <- function(x, keep = logical(ncol(x)), threads = 1) {
  basis <- diag(1, ncol(x))
  if (!all(keep)) {
    triangle <- triangular_factor(if (any(keep)) x[, !keep, drop = FALSE] else x, threads)
    basis[!keep, !keep] <- backsolve(triangle * sign(diag(triangle)), diag(sqrt(nrow(x)), sum(!keep)))
  }
  basis
}
