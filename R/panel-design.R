# From a formula to a model matrix: once for the sample, and again for any other data.

# The model frame of every row of `data`, missing values included.
full_frame <- function(terms, data, lag = NULL) {
  home <- environment(terms)
  if (!is.null(lag)) environment(terms) <- list2env(list(lag = lag), parent = home)
  frame <- with_context(
    stats::model.frame(terms, data, na.action = stats::na.pass),
    "formula", "Could not evaluate the formula in the data"
  )
  if (ncol(frame) > 0 && nrow(frame) != nrow(data)) {
    abort("formula", "The formula gives ", count_of(nrow(frame), "row"), ", but the data have ", nrow(data), ".")
  }
  environment(attr(frame, "terms")) <- home
  frame
}

# For each variable of the frames, whether each row lacks it.
missing_by_variable <- function(frames) {
  variables <- unlist(lapply(unname(frames), as.list), recursive = FALSE)
  variables <- Filter(anyNA, variables[!duplicated(names(variables))])
  lapply(variables, function(values) !stats::complete.cases(values))
}

# The rows that have every one of `variables`.
complete_rows <- function(variables, count) {
  variables <- Filter(anyNA, unname(variables))
  if (length(variables) == 0) seq_len(count) else which(do.call(stats::complete.cases, variables))
}

is_every_row <- function(rows, count) {
  is.integer(rows) && length(rows) == count && isTRUE(call_rust(rust_is_sequence, list(rows = rows)))
}

# Data that are complete and in order need no copy. `[` is left to drop what attributes it would.
take_rows <- function(values, rows) {
  if (length(dim(values)) > 1) {
    values[rows, , drop = FALSE]
  } else if (is.null(attributes(values)) && is_every_row(rows, length(values))) {
    values
  } else {
    values[rows]
  }
}

frame_rows <- function(frame, rows) {
  structure(
    lapply(frame, take_rows, rows),
    class = "data.frame", row.names = .set_row_names(length(rows)), terms = attr(frame, "terms")
  )
}

# A finite sum settles it without a copy.
has_infinite <- function(values) is.double(values) && !is.finite(sum(unclass(values))) && any(is.infinite(values))

check_finite <- function(frame) {
  infinite <- vapply(frame, function(values) is.numeric(values) && has_infinite(values), NA)
  if (any(infinite)) abort("data", "Infinite values in ", enumerate(names(frame)[infinite]), ".")
}

# Unused levels go, as in glm(). A factor left with one level becomes a constant, which is then
# dropped by name as collinear.
settle_levels <- function(values) {
  if (is.character(values)) values <- factor(values)
  if (is.factor(values) && any(tabulate(values, nlevels(values)) == 0)) values <- droplevels(values)
  values
}

build_matrix <- function(terms, frame, contrasts = NULL) {
  # Most models have an equation such as `~ 1`, on which model.matrix() is slow.
  if (length(attr(terms, "term.labels")) == 0 && attr(terms, "intercept") == 1) {
    x <- rep(1, nrow(frame))
    attributes(x) <- list(dim = c(nrow(frame), 1L), dimnames = list(NULL, "(Intercept)"), assign = 0L)
    return(x)
  }
  single <- vapply(frame, function(values) is.factor(values) && nlevels(values) < 2, NA)
  frame[single] <- lapply(frame[single], as.numeric)
  attr(frame, "terms") <- terms
  x <- with_context(stats::model.matrix(terms, frame, contrasts), "formula", "Could not build the model matrix")
  # Nothing else holds the matrix, but `rownames<-` cannot know that and would copy it.
  data.table::setattr(x, "dimnames", list(NULL, colnames(x)))
  check_finite_columns(x)
  x
}

check_finite_columns <- function(x) {
  broken <- if (!is.finite(sum(x))) !is.finite(colSums(x))
  if (any(broken)) abort("data", "Infinite values in ", enumerate(colnames(x)[broken]), ".")
}

# Adding zero makes a copy: the fit must not hold a column that its owner could change in place.
frame_offset <- function(frame) {
  offset <- stats::model.offset(frame)
  if (is.null(offset)) numeric(nrow(frame)) else as.vector(offset) + 0
}

frame_response <- function(frame) if (attr(attr(frame, "terms"), "response") == 1) frame[[1]]

# An equation: its matrix on the sample, and what it takes to build the same columns elsewhere.
new_equation <- function(frame, rows) {
  terms <- attr(frame, "terms")
  frame <- frame_rows(frame, rows)
  check_finite(frame)
  frame[] <- lapply(frame, settle_levels)
  x <- build_matrix(terms, frame)
  regressors <- if (attr(terms, "response") == 1) frame[-1] else frame
  contrasts <- attr(x, "contrasts")
  term_of <- stats::setNames(c("(Intercept)", attr(terms, "term.labels"))[attr(x, "assign") + 1], colnames(x))
  for (name in c("contrasts", "assign")) data.table::setattr(x, name, NULL)
  list(
    terms = terms, levels = lapply(Filter(is.factor, regressors), levels), contrasts = contrasts, x = x,
    offset = frame_offset(frame), term_of = term_of, response = frame_response(frame)
  )
}

# The equation's own columns (without unit means) and offset on the given rows of other data.
rebuild_equation <- function(equation, frame, rows) {
  terms <- attr(frame, "terms")
  frame <- frame_rows(frame, rows)
  check_finite(frame)
  for (name in names(equation$levels)) {
    values <- as.character(frame[[name]])
    unseen <- setdiff(values, equation$levels[[name]])
    if (length(unseen) > 0) {
      abort("level", "`", name, "` has levels that the fit has not seen: ", enumerate(unseen), ".")
    }
    frame[[name]] <- factor(values, equation$levels[[name]])
  }
  expected <- attr(equation$terms, "dataClasses")
  outcome <- names(expected)[attr(equation$terms, "response")]
  expected <- expected[setdiff(names(expected), c(outcome, names(equation$levels)))]
  if (length(rows) > 0) {
    with_context(stats::.checkMFClasses(expected, frame), "data", "The new data do not match the fit")
  }
  list(
    x = build_matrix(terms, frame, equation$contrasts), offset = frame_offset(frame), response = frame_response(frame)
  )
}

# Drops, by name, the columns that earlier ones determine.
drop_collinear <- function(x, where, threads = 1) {
  if (!is.null(safe_cholesky(x, threads))) {
    return(x)
  }
  decomposition <- qr(x[first_of(number_rows(x)), , drop = FALSE], tol = 1e-10)
  dropped <- decomposition$pivot[seq_len(ncol(x)) > decomposition$rank]
  if (length(dropped) == 0) {
    return(x)
  }
  inform("collinear", "Dropped from ", where, " as collinear: ", enumerate(colnames(x)[sort(dropped)], Inf), ".")
  x[, -dropped, drop = FALSE]
}
