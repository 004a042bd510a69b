# The derivative of a `row_term()` in a variable.

# Those whose rules in stats::D() are exact, and those that only pass a number on.
symbolic_functions <- c("(", "+", "-", "*", "/", "^", "log", "log1p", "log2", "log10", "exp", "expm1", "sqrt")
passing_functions <- c("I", "offset", "as.numeric", "as.double", ".others")

# A variable may enter a term at several lags, each of which changes if its own row is chosen.
term_slope <- function(term, variable, chosen, spread) {
  slopes <- lapply(inputs_of(term, variable), function(name) {
    slope <- exact_slope(term, name, variable$column) %||% numerical_slope(term, name, variable$column, spread())
    changing <- changing_rows(term, name, chosen, input_numbers(term$inputs[[name]], variable$column))
    if (isTRUE(changing)) {
      return(slope)
    }
    slope <- as.matrix(slope)[rep_len(seq_len(NROW(slope)), length(changing)), , drop = FALSE]
    slope[!changing, ] <- 0
    slope
  })
  Reduce(function(a, b) if (length(a) == 1 || length(b) == 1) a + drop(b) else as.matrix(a) + as.matrix(b), slopes)
}

input_numbers <- function(input, column) as.vector(unclass(if (is.matrix(input)) input[, column %||% 1] else input))

with_numbers <- function(input, column, numbers) {
  if (!is.matrix(input)) {
    return(`attributes<-`(numbers, attributes(input)))
  }
  input[, column %||% 1] <- numbers
  input
}

exact_slope <- function(term, name, column) {
  if (is.name(term$expr)) {
    return(if (is.null(column)) 1 else t(as.double(seq_len(ncol(term$inputs[[name]])) == column)))
  }
  if (!all(vapply(term$inputs, function(input) !is.object(input) && !is.matrix(input), NA))) {
    return(NULL)
  }
  inputs <- lapply(term$inputs, as_double_if_integer)
  slope <- attempt(eval(derivative_of(term$expr, name, term$home), inputs, term$home))
  if (is.numeric(slope) && !is.matrix(slope) && !anyNA(slope)) as.double(slope)
}

# Parts that do not involve the variable are hidden from stats::D(), which might not know their functions.
derivative_of <- function(expr, name, home) {
  constants <- list()
  symbolic <- function(expr) {
    if (!name %in% value_names(expr)) {
      if (is.numeric(expr) && length(expr) == 1) {
        return(as.vector(expr))
      }
      constants[[paste0("\r", length(constants))]] <<- expr
      return(as.name(names(constants)[length(constants)]))
    }
    if (is_standard_call(expr, passing_functions, home) && length(expr) == 2) {
      return(symbolic(expr[[2]]))
    }
    stopifnot(is.name(expr) || is_standard_call(expr, symbolic_functions, home))
    if (is.name(expr)) expr else map_arguments(expr, symbolic)
  }
  derivative <- stats::D(symbolic(expr), name)
  replace_names(derivative, constants)
}

as_double_if_integer <- function(values) if (is.integer(values)) as.double(values) else values

# The term as a numeric matrix on `rows`, with one input at the given `numbers`; NULL outside its domain.
term_at <- function(term, name, column, rows, numbers) {
  inputs <- lapply(term$inputs, take_rows, rows)
  inputs[[name]] <- with_numbers(inputs[[name]], column, numbers)
  attempt(matrix(as.double(unclass(evaluate_term(term, inputs))), length(rows)))
}

# Central differences with Richardson's extrapolation. Each row's step shrinks until halving it changes
# nothing, so that small values under a logarithm and rows near a kink come out right.
numerical_slope <- function(term, name, column, spread) {
  x <- input_numbers(term$inputs[[name]], column)
  slope <- matrix(NaN, length(x), NCOL(attempt(evaluate_term(term, lapply(term$inputs, take_rows, 1L)))))
  least_error <- rep(Inf, length(x))
  rows <- which(is.finite(x))
  step <- 1e-4 * pmax(spread, abs(x) / 100)
  for (round in 1:14) {
    if (length(rows) == 0) break
    difference <- function(step) {
      ends <- list(x[rows] - step, x[rows] + step)
      undefined <- matrix(NaN, length(rows), ncol(slope))
      sides <- lapply(ends, function(end) term_at(term, name, column, rows, end) %||% undefined)
      width <- ends[[2]] - ends[[1]]
      list(slope = (sides[[2]] - sides[[1]]) / width, noise = 1e-15 * rowSums(abs(sides[[2]])) / width)
    }
    long <- difference(step[rows])
    short <- difference(step[rows] / 2)
    error <- rowSums(abs(long$slope - short$slope))
    better <- which(error + short$noise < least_error[rows])
    least_error[rows[better]] <- (error + short$noise)[better]
    slope[rows[better], ] <- ((4 * short$slope - long$slope) / 3)[better, ]
    settled <- error <= 2e-8 * rowSums(abs(short$slope)) + short$noise
    rows <- rows[is.na(settled) | !settled]
    step <- step / 10
  }
  slope
}

spread_of <- function(designs, variable) {
  values <- as.vector(unclass(sample_values(designs, variable)))
  values <- values[spread_rows(length(values), 500)]
  spreads <- c(stats::IQR(values, na.rm = TRUE), stats::sd(values, na.rm = TRUE), 1)
  spreads[is.finite(spreads) & spreads > 0][1]
}
