# Freezing a term makes it a function of its own row and of that row's lags, so that it means the same
# on any data.
#
# A part whose value is not one for each row, such as `mean(x)`, becomes that value. Bases keep their
# coefficients, and factors their levels. Each part is then tried on a few rows. One that fails, such as
# `rank(x)` or `d$x`, is "tied" to the sample: its values are kept, and stand in the term under a name.

elementwise_functions <- c(
  "(", "I", "offset", "+", "-", "*", "/", "^", "%%", "%/%", "==", "!=", "<", ">", "<=", ">=", "&", "|", "!",
  "log", "log1p", "log2", "log10", "exp", "expm1", "sqrt", "abs", "sign", "floor", "ceiling", "round", "pmin", "pmax",
  "as.numeric", "as.integer", "is.na"
)

# The `frozen` expression of each variable of a frame, and the `tied` parts of these. `written` are the
# expressions that gave the frame.
freeze_variables <- function(written, frame, scope) {
  names(written) <- names(frame)
  if (all(vapply(written, is_elementwise, NA, scope))) {
    return(list(frozen = written, tied = list()))
  }
  # Trials of a term such as `jitter(x)` must not use up the caller's random numbers.
  seed <- random_state()
  on.exit(if (!is.null(seed)) assign(".Random.seed", seed, globalenv()))
  tied <- list()
  for (name in names(written)) {
    state <- list2env(c(scope, list(term = name, tied = list())))
    written[[name]] <- freeze_variable(written[[name]], frame[[name]], state)
    own <- state$tied[intersect(value_names(written[[name]]), names(state$tied))]
    tied <- c(tied, own[setdiff(names(own), names(tied))])
  }
  list(frozen = written, tied = tied)
}

freeze_variable <- function(expr, value, state) {
  if (is_elementwise(expr, state)) {
    return(expr)
  }
  if (is.name(expr)) {
    return(freeze_part(expr, state))
  }
  if (state$checking && hides_idle_lag(expr, value, state)) abort_shift(state$term)
  frozen <- freeze_call(expr, value, state)
  # The equation keeps the levels of a whole term.
  if (is.factor(value)) frozen else with_coding(frozen, value, state$term)
}

is_elementwise <- function(expr, scope, inside = FALSE) {
  if (is.name(expr) && as.character(expr) %in% names(scope$columns)) {
    column <- scope$columns[[as.character(expr)]]
    return(!inside || (!is.object(column) && !is.character(column)))
  }
  if (!is.call(expr)) {
    value <- if (is.name(expr)) get0(as.character(expr), scope$home) else expr
    return(inside && is.atomic(value) && length(value) == 1 && !is.object(value))
  }
  is_standard_call(expr, elementwise_functions, scope$home) &&
    all(vapply(as.list(expr)[-1], is_elementwise, NA, scope, inside = TRUE))
}

is_by_row <- function(value, scope) (is.atomic(value) || is.data.frame(value)) && NROW(value) == scope$count

freeze_part <- function(expr, state) {
  if (!is.language(expr) || is_elementwise(expr, state) || is_call_to(expr, c("function", "quote", "::", ":::"))) {
    return(expr)
  }
  if (is_call_to(expr, "~")) {
    return(freeze_arguments(expr, state))
  }
  value <- noted_value(expr, state) %||% attempt(evaluate_written(expr, state))
  if (is.null(value) || is.language(value)) {
    expr
  } else if (is.name(expr)) {
    if (is.atomic(value) && is_by_row(value, state)) tie(expr, value, state) else expr
  } else if (!is_by_row(value, state)) {
    if (length(value_names(expr)) > 0) value else expr
  } else {
    with_coding(freeze_call(expr, value, state), value, state$term)
  }
}

freeze_arguments <- function(call, state) {
  if (is_call_to(call, c("$", "@"))) {
    return(call)
  }
  if (is.call(call[[1]])) call[[1]] <- freeze_part(call[[1]], state)
  map_arguments(call, function(argument) freeze_part(argument, state))
}

# The first way to write a call that gives its `value` from each row alone.
freeze_call <- function(call, value, state) {
  inner <- freeze_arguments(call, state)
  if (is_call_to(call, operator_names)) {
    return(inner)
  }
  if (state$checking) check_compared_text(inner, value, state)
  ways <- list(
    function() freeze_own_function(inner, value, state),
    function() with_parameters(inner, value, state),
    function() call,
    function() as_rescaling(inner, value, state)
  )
  for (way in ways) {
    frozen <- attempt(way())
    if (!is.null(frozen) && follows_rows(frozen, value, state)) {
      return(frozen)
    }
  }
  if (state$checking && shifts_by_position(call, value, as.list(state))) abort_shift(state$term)
  tie(call, value, state)
}

# A tied part keeps its values, the `variables` of the data that it mentions, and the name of its `term`.
tie <- function(expr, value, state) {
  name <- deparse1(expr, backtick = is.call(expr), nlines = 8)
  mentions <- c(value_names(expr), all.vars(expr), unlist(find_parts(expr, is.character)))
  state$columns[[name]] <- value
  state$tied[[name]] <- list(values = value, variables = intersect(mentions, names(state$data)), term = state$term)
  as.name(name)
}

# What a call took from the sample, as its arguments.
with_parameters <- function(call, value, state) {
  called <- called_function(call, state$home)
  is_one_of <- function(...) any(vapply(list(...), identical, NA, called))
  if (is_one_of(scale)) {
    call <- match.call(scale, call)
    for (name in c("center", "scale")) call[[name]] <- attr(value, paste0("scaled:", name)) %||% FALSE
    return(call)
  }
  if (is_one_of(stats::polym)) {
    return(replace(call, "coefs", list(attr(value, "coefs"))))
  }
  if (is_one_of(factor, ordered)) {
    matched <- match.call(factor, call)
    if (is.null(matched$labels) || !is.null(matched$levels)) {
      return(call)
    }
    matched$levels <- levels(evaluate_written(matched[names(matched) != "labels"], state))
    return(matched)
  }
  if (is_one_of(as.numeric, as.integer, unclass, `[`)) {
    # These read a factor's codes, which a new level does not have.
    return(map_arguments(call, function(argument) {
      if (is.name(argument)) with_coding(argument, state$columns[[as.character(argument)]], state$term) else argument
    }))
  }
  # The default method serves only scale(), and would print every constant in the call to find that out.
  methods <- lapply(oldClass(value), function(class) utils::getS3method("makepredictcall", class, optional = TRUE))
  if (length(unlist(methods)) > 0) stats::makepredictcall(value, call) else call
}

# R chooses a factor's levels, and the unit of a difference in time, from the values at hand.
with_coding <- function(expr, value, term) {
  if (is.factor(value)) {
    call(".levels", expr, levels(value), term, is.ordered(value))
  } else if (inherits(value, "difftime")) {
    call("units<-", expr, units(value))
  } else {
    expr
  }
}

freeze_own_function <- function(call, value, state) {
  called <- called_function(call, state$home)
  depth <- state$depth %||% 0
  if (!is_own_function(called) || depth > 8) {
    return(NULL)
  }
  inner <- list2env(replace(as.list(state), c("depth", "checking"), list(depth + 1, FALSE)))
  frozen <- freeze_part(inline_function(call, called, state), inner)
  ties_more <- any(value_names(frozen) %in% setdiff(names(inner$tied), names(state$tied)))
  if (!ties_more && same_values(evaluate_written(frozen, state), value)) frozen
}

# Other packages' ways to centre and scale are known by their result: it is linear in their one argument,
# also when that argument is bent.
as_rescaling <- function(call, value, state) {
  x <- evaluate_written(call[[2]], state)
  line <- function(x, y) {
    ends <- c(which.min(x), which.max(x))
    slope <- diff(as.vector(y)[ends]) / diff(x[ends])
    is_line <- isTRUE(slope != 0) && same_values(y[ends[1]] + slope * (x - x[ends[1]]), y)
    if (is_line) list(x = x[ends[1]], y = y[ends[1]], slope = slope)
  }
  if (!is.numeric(x) || !is.numeric(value) || length(x) != state$count || length(value) != state$count) {
    return(NULL)
  }
  bent <- as.vector(x + stats::sd(x, na.rm = TRUE) * sin(seq_along(x)))
  fitted <- line(as.vector(x), as.vector(value))
  if (!is.null(fitted) && !is.null(line(bent, as.vector(evaluate_written(replace(call, 2, list(bent)), state))))) {
    shape <- if (is.matrix(value)) "cbind" else "as.vector"
    call(shape, call("+", fitted$y, call("*", fitted$slope, call("-", call[[2]], fitted$x))))
  }
}

# Whether an expression gives `value` on some rows in another order, and on telling rows alone.
follows_rows <- function(expr, value, scope) {
  term <- attempt(row_term(expr, scope, seq_len(scope$count)))
  if (length(term$inputs) == 0) {
    return(FALSE)
  }
  telling <- telling_rows(c(term$inputs, list(value)), 3)
  size <- if (is.numeric(value)) largest_finite(take_rows(value, telling))
  few <- rev(spread_rows(scope$count, 60))
  # A unit's mean may differ from its rows in only a few units, which a small trial would miss.
  many <- spread_rows(scope$count, min(scope$count / 2, 5000))
  distinct <- if (is.vector(value, "numeric") && anyDuplicated(value[few])) utils::head(which(!duplicated(value)), 5000)
  for (rows in c(list(few), as.list(telling), list(many, c(distinct, telling[1])))) {
    found <- attempt(evaluate_term(term, lapply(term$inputs, take_rows, rows)))
    if (!same_values(found, take_rows(value, rows), size)) {
      return(FALSE)
    }
  }
  TRUE
}

# Rows that lie all over the data, at no regular spacing.
spread_rows <- function(count, wanted) unique(ceiling(count * ((seq_len(wanted) * (sqrt(5) - 1) / 2) %% 1)))

# The rows where any of `columns` is extreme or first missing, and some `others`.
telling_rows <- function(columns, others) {
  rows <- lapply(Filter(is.atomic, columns), function(column) {
    if (is.matrix(column)) column <- column[, 1]
    numbers <- if (is.character(column)) match(column, column) else unclass(column)
    c(which.min(numbers), which.max(numbers), if (anyNA(column)) which.max(is.na(column)))
  })
  unique(c(unlist(rows, use.names = FALSE), spread_rows(NROW(columns[[1]]), others)))
}

largest_finite <- function(values) max(abs(values[is.finite(values)]), 0)

same_values <- function(found, wanted, size = NULL) {
  NROW(found) == NROW(wanted) && NCOL(found) == NCOL(wanted) && length(rows_that_differ(found, wanted, size)) == 0
}

# Factors are compared by label, and numbers up to rounding in their `size`.
rows_that_differ <- function(found, wanted, size = NULL) {
  count <- NROW(wanted)
  comparable <- function(values) {
    if (is.data.frame(values)) values <- as.matrix(values)
    if (inherits(values, "difftime")) units(values) <- "secs"
    if (is.factor(values)) as.character(values) else as.vector(unclass(unlist(values)))
  }
  found <- comparable(found)
  wanted <- comparable(wanted)
  if (length(found) != length(wanted)) {
    return(seq_len(count))
  }
  differs <- found != wanted
  if (is.numeric(found) && is.numeric(wanted)) {
    differs <- differs & !abs(as.double(found) - wanted) <= 1e-8 * (size %||% largest_finite(wanted))
  }
  unique((which(differs | is.na(found) != is.na(wanted)) - 1L) %% count + 1L)
}
