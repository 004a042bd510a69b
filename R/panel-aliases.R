# Collinear columns: which are dropped, and how they follow from those that are kept.

# Drops from an equation, by name, the columns that earlier ones determine, and keeps their `aliases`.
drop_collinear <- function(equation, where, threads = 1) {
  x <- equation$x
  if (is_intercept(x) || !is.null(safe_cholesky(x, threads))) {
    return(equation)
  }
  decomposition <- qr(x[first_of(number_rows(x)), , drop = FALSE], tol = 1e-10)
  triangle <- qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
  colnames(triangle) <- colnames(x)
  dropped <- setdiff(seq_len(ncol(x)), without_cancelling(triangle, decomposition$pivot[seq_len(decomposition$rank)]))
  if (length(dropped) == 0) {
    return(equation)
  }
  inform("collinear", "Dropped from ", where, " as collinear: ", enumerate(colnames(x)[dropped], Inf), ".")
  replace(equation, c("x", "aliases"), list(x[, -dropped, drop = FALSE], aliases_at(triangle, dropped)))
}

# A column that is a small difference of large ones, as (year - 2000)^2 is of year and year^2, keeps a
# remainder that is only their rounding.
without_cancelling <- function(x, kept) {
  while (length(kept) > 1) {
    triangle <- qr.R(qr(x[, kept, drop = FALSE], tol = 0))
    amplified <- colSums(abs(backsolve(triangle, diag(length(kept)))) * sqrt(colSums(triangle^2))) > 1e13
    if (!any(amplified)) break
    kept <- kept[-which.max(amplified)]
  }
  kept
}

# The null vectors of `x`, or of any matrix with the same relations between columns: one for each `dropped`
# column, with 1 there and minus its coefficients on the kept ones. NULL if none was dropped.
column_aliases <- function(x, dropped) aliases_at(x, match(dropped, colnames(x)))

aliases_at <- function(x, dropped) {
  if (length(dropped) == 0) {
    return(NULL)
  }
  aliases <- matrix(0, ncol(x), length(dropped), dimnames = list(colnames(x), colnames(x)[dropped]))
  aliases[cbind(dropped, seq_along(dropped))] <- 1
  kept <- seq_len(ncol(x))[-dropped]
  decomposition <- qr(x[, kept, drop = FALSE], tol = 1e-11)
  if (decomposition$rank == 0) {
    return(aliases)
  }
  independent <- seq_len(decomposition$rank)
  kept <- kept[decomposition$pivot[independent]]
  triangle <- qr.R(decomposition)[independent, independent, drop = FALSE]
  targets <- qr.qty(decomposition, x[, dropped, drop = FALSE])[independent, , drop = FALSE]
  # The length of the part of each kept column that the others cannot make.
  own_part <- 1 / sqrt(rowSums(backsolve(triangle, diag(length(kept)))^2))
  for (j in seq_along(dropped)) aliases[kept, j] <- -exact_coefficients(triangle, targets[, j], own_part)
  aliases
}

# A coefficient is noise if the other columns do as well without it.
exact_coefficients <- function(triangle, target, own_part) {
  coefficients <- backsolve(triangle, target)
  size <- sum(abs(coefficients) * sqrt(colSums(triangle^2)))
  needed <- abs(coefficients) * own_part > 1e-12 * size
  if (all(needed) || !any(needed)) {
    return(coefficients)
  }
  reduced <- qr(triangle[, needed, drop = FALSE], tol = 0)
  if (sqrt(sum(qr.resid(reduced, target)^2)) > 1e-10 * size) {
    return(coefficients)
  }
  replace(numeric(length(needed)), needed, qr.coef(reduced, target))
}

# An equation's matrix with its dropped columns put back.
with_dropped_columns <- function(equation) {
  aliases <- equation$aliases
  if (is.null(aliases)) {
    return(equation$x)
  }
  cbind(equation$x, -equation$x %*% aliases[colnames(equation$x), , drop = FALSE])[, rownames(aliases), drop = FALSE]
}

# For each equation of `panel`, a list of its columns on some of its `rows`: the kept ones, the dropped ones and
# any "(offset)". On the sample, the dropped columns follow from the others.
design_columns <- function(fitted, panel, rows) {
  apart <- function(x) lapply(stats::setNames(seq_along(colnames(x)), colnames(x)), function(j) as.double(x[rows, j]))
  equations <- model_equations(panel)
  Map(function(equation, kept, name) {
    aliases <- fitted$equations[[name]]$aliases
    sources <- setdiff(rownames(aliases), colnames(aliases))
    dropped <- equation$dropped %||% if (!is.null(aliases)) {
      -cbind(equation$x, `(Intercept)` = 1)[, sources, drop = FALSE] %*% aliases[sources, , drop = FALSE]
    }
    kept[["(Intercept)"]] <- if (!is.null(equation_mask(panel, name))) 1
    c(kept, apart(dropped), if (any(equation$offset != 0)) list(`(offset)` = equation$offset[rows]))
  }, equations, lapply_once(lapply(equations, `[[`, "x"), apart), names(equations))
}
