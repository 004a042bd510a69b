# Whether the model has steps in a variable, which a derivative would ignore.

continuous_functions <- c(
  "abs", "pmin", "pmax", "poly", "ns", "bs", "scale", "cbind", "as.vector", "asinh", "plogis", "pnorm", "sin", "cos",
  "tanh", ".where", ".others"
)

step_functions <- c(
  "<", ">", "<=", ">=", "==", "!=", "%in%", "%/%", "sign", "floor", "ceiling", "round", "trunc", "signif", "as.integer",
  "as.logical", "findInterval"
)

# Whether any term jumps as the variable moves over its range. Given the variable's `spread()`, terms that are
# all flat count too: their steps lie beyond these rows.
has_steps <- function(designs, variable, spread) {
  flat <- !is.null(spread)
  for (design in Filter(function(design) is.null(design$twin), designs)) {
    for (position in positions_of(variable, design)) {
      if (is.name(design$equation$frozen[[position]])) {
        flat <- FALSE
        next
      }
      term <- design$term(position)
      for (name in Filter(function(name) moves_with(term$expr, name), inputs_of(term, variable))) {
        if (design$classes[position] %in% c(factor_classes, "logical") || has_jump(term, name, variable$column)) {
          return(TRUE)
        }
        flat <- flat && is_flat(term, name, variable$column, spread)
      }
    }
  }
  flat
}

moves_with <- function(expr, name) {
  if (!is.call(expr)) {
    return(identical(expr, as.name(name)))
  }
  !is_call_to(expr, "is.na") && any(vapply(as.list(expr), moves_with, NA, name))
}

is_continuous <- function(expr, name, home) {
  if (!is.call(expr) || !moves_with(expr, name)) {
    return(TRUE)
  }
  is_standard_call(expr, c(symbolic_functions, passing_functions, continuous_functions), home) &&
    all(vapply(as.list(expr)[-1], is_continuous, NA, name, home))
}

is_flat <- function(term, name, column, spread) {
  if (is_continuous(term$expr, name, term$home) && !any(c("pmin", "pmax") %in% all.names(term$expr))) {
    return(FALSE)
  }
  term$inputs <- lapply(term$inputs, take_rows, telling_rows(c(term$inputs, list(attempt(evaluate_term(term)))), 100))
  all(numerical_slope(term, name, column, spread()) == 0, na.rm = TRUE)
}

# `ifelse(x > 0, x, 0)` is continuous and `ifelse(x > 0, x, 1)` is not, so only the values can tell.
has_jump <- function(term, name, column) {
  if (is_continuous(term$expr, name, term$home)) {
    return(FALSE)
  }
  values <- as.matrix(unclass(suppressWarnings(evaluate_term(term))))
  spans <- search_spans(term, name, column, values)
  if (nrow(spans) == 0) {
    return(FALSE)
  }
  # One number for a term with several columns, in which their jumps do not cancel.
  sizes <- apply(values, 2, function(values) diff(range(values)) + 1e-4 * max(abs(values)))
  weights <- sqrt(seq_along(sizes) + 1) / ifelse(sizes > 0, sizes, 1)
  height <- function(rows, x) {
    values <- term_at(term, name, column, rows, x)
    if (is.null(values)) x * NA else drop(values %*% weights)
  }
  for (part in find_parts(term$expr, function(part) is_call_to(part, step_functions) && moves_with(part, name))) {
    level <- function(rows, x) term_at(replace(term, "expr", list(part)), name, column, rows, x)[, 1] %||% (x * NA)
    if (jumps_with_step(level, height, spans)) {
      return(TRUE)
    }
  }
  stays_uneven(height, spans)
}

# Intervals `from` and `to` that cover the variable's range, for each of some rows of the other inputs.
search_spans <- function(term, name, column, values) {
  x <- input_numbers(term$inputs[[name]], column)
  rows <- telling_rows(c(term$inputs, list(values)), 24)
  alone <- length(term$inputs) == 1 && is.null(column)
  grid <- c(x[rows], stats::quantile(x, seq(0, 1, if (alone) 1 / 512 else 1 / 32), TRUE, names = FALSE, type = 1))
  grid <- sort(unique(grid[is.finite(grid)]))
  if (alone) rows <- rows[1]
  cbind(
    row = rep(rows, length(grid[-1])), from = rep(grid[-length(grid)], each = length(rows)),
    to = rep(grid[-1], each = length(rows))
  )
}

# Bisects to where the `level` of a step changes. If the term is continuous there, its rise shrinks with the span.
jumps_with_step <- function(level, height, spans) {
  first <- level(spans[, "row"], spans[, "from"])
  stepping <- which(first != level(spans[, "row"], spans[, "to"]))
  if (length(stepping) == 0) {
    return(FALSE)
  }
  rows <- spans[stepping, "row"]
  from <- spans[stepping, "from"]
  to <- spans[stepping, "to"]
  rise <- function() abs(height(rows, to) - height(rows, from))
  for (halving in 1:44) {
    middle <- (from + to) / 2
    same <- (level(rows, middle) == first[stepping]) %in% TRUE
    from[same] <- middle[same]
    to[!same] <- middle[!same]
    if (halving == 22) wide <- rise()
  }
  any(rise() > pmax(wide / 2, 1e-11), na.rm = TRUE)
}

# For steps that other functions hide. The search closes in on the most uneven part of each span: a curve or a
# kink evens out, and a jump does not.
stays_uneven <- function(height, spans) {
  tolerance <- 1e-8 + 1e-13 * max(abs(spans[, -1])) / diff(range(spans[, -1]))
  unevenness <- NULL
  for (zoom in 1:11) {
    points <- cbind(spans[, "from"] + outer(spans[, "to"] - spans[, "from"], 0:6 / 7), spans[, "to"])
    heights <- matrix(height(rep(spans[, "row"], 8), as.vector(points)), ncol = 8)
    # A term that has no value between those of the data has no derivative either.
    if (zoom == 1 && all(is.na(heights[, 2:7]))) {
      return(TRUE)
    }
    rises <- heights[, -1, drop = FALSE] - heights[, -8, drop = FALSE]
    rises[!is.finite(rises)] <- NA
    gaps <- abs(rises - rowMeans(rises, na.rm = TRUE))
    gaps[is.na(gaps)] <- 0
    worst <- cbind(seq_len(nrow(spans)), max.col(gaps, "first"))
    kept <- gaps[worst] > tolerance
    if (!any(kept)) {
      return(FALSE)
    }
    before <- unevenness[kept]
    unevenness <- gaps[worst][kept]
    spans[, c("from", "to")] <- c(points[worst], points[, -1, drop = FALSE][worst])
    spans <- spans[kept, , drop = FALSE]
  }
  any(unevenness > 0.8 * before)
}
