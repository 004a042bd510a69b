# The fit that users hold leaves out what `current_fit()` can put back by arithmetic alone: offsets of
# zeros, columns of ones, the columns that a second equation shares with the first, and the matrices of the
# layout. An equation's matrix that is left out keeps its column names, and has no rows.

compact_fit <- function(fit) {
  equations <- fit$panel$equations
  fit$panel$equations <- Map(function(equation, position) {
    if (is.null(attr(equation$terms, "offset"))) equation$offset <- 0
    if (is_intercept(equation$x)) {
      equation$x <- equation$x[0, , drop = FALSE]
    } else if (position == 2) {
      equation <- without_shared(equation, equations[[1]]$x)
    }
    equation
  }, equations, seq_along(equations))
  if (!is.null(fit$layout)) fit$layout[c("x", "offset", "blocks")] <- NULL
  fit$is_compact <- TRUE
  fit
}

is_intercept <- function(x) identical(colnames(x), "(Intercept)")

# Keeps as `unshared` only the columns that the `first` equation lacks.
without_shared <- function(equation, first) {
  x <- equation$x
  if (!identical(x, first)) {
    shared <- same_columns(x, first, match(colnames(x), colnames(first), 0L))
    if (sum(shared) < 2 || anyDuplicated(colnames(x))) {
      return(equation)
    }
    equation$unshared <- x[, !shared, drop = FALSE]
  }
  replace(equation, "x", list(x[0, , drop = FALSE]))
}

with_shared <- function(equation, first) {
  unshared <- equation[["unshared"]]
  if (is.null(unshared)) {
    return(replace(equation, "x", list(first)))
  }
  names <- colnames(equation$x)
  x <- first[, match(names, colnames(first), 1L), drop = FALSE]
  data.table::setattr(x, "dimnames", list(NULL, names))
  x[, colnames(unshared)] <- unshared
  equation$unshared <- NULL
  replace(equation, "x", list(x))
}

expand_fit <- function(fit) {
  count <- length(fit$panel$index$rows)
  zeros <- join_columns(list(0), count)
  delayedAssign("ones", as_matrix(join_columns(list(1), count), c(count, 1L), list(NULL, "(Intercept)")))
  first <- fit$panel$equations[[1]]$x
  fit$panel$equations <- lapply(fit$panel$equations, function(equation) {
    if (is.null(attr(equation$terms, "offset"))) equation$offset <- zeros
    if (is_intercept(equation$x)) equation$x <- ones
    if (nrow(equation$x) == 0) with_shared(equation, first) else equation
  })
  if (inherits(fit, "cbre")) {
    fit$layout[c("x", "offset")] <- distinct_regressors(fit$panel, fit$layout$row)[c("x", "offset")]
  } else if (inherits(fit, "schmidt_strauss")) {
    fit$layout$blocks <- estimated_blocks(fit, layout_blocks(fit, fit$layout$distinct))
  }
  fit$is_compact <- NULL
  fit
}
