# From a formula to a model matrix: once for the sample, and again for any other data.

# The model frame of every row of `data`, missing values included. Its attribute `design` has the `frozen`
# expressions of the variables that the model uses, their `tied` parts, and the values `drawn` for random ones.
# A refit passes those values back. `events` are the codings of a dynamic model's outcomes.
full_frame <- function(formula, data, keys, lags, drawn = NULL, events = NULL) {
  terms <- with_context(stats::terms(formula, data = own_columns(data)), "formula", "Could not read the formula")
  scope <- new_scope(data, environment(formula), keys, lags)
  check_no_bars(terms, scope)
  variables <- term_variables(terms)
  # These are the names under which model.matrix() looks for them.
  names <- vapply(variables, function(expr) {
    paste(deparse(expr, width.cutoff = 500L, backtick = is.call(expr)), collapse = " ")
  }, "")
  written <- lapply(variables, function(expr) {
    own <- with_operators(expr, environment(formula))
    # A person alone stays in the sample, with zero for the partner's first outcome.
    if (is_call_to(own, ".partner") && is_initial_of(expr[[2]], formula[[2]])) own$alone <- 0
    with_value_labels(with_coded_outcomes(own, events), data)
  })
  frame <- stats::setNames(written, names)
  for (j in seq_along(written)) {
    before <- random_state()
    frame[[j]] <- drawn[[names[j]]] %||% frame_variable(written[[j]], names[j], scope)
    if (!identical(before, random_state())) drawn[[names[j]]] <- frame[[j]]
  }
  used <- is_used(terms)
  predvars <- Map(function(values, expr) {
    if (is.call(expr)) attempt(stats::makepredictcall(values, expr)) %||% expr else expr
  }, frame, variables)
  terms <- structure(
    terms, predvars = as.call(c(quote(list), unname(predvars))), dataClasses = vapply(frame, stats::.MFclass, "")
  )
  structure(
    frame, class = "data.frame", row.names = .set_row_names(nrow(data)), terms = terms,
    design = c(freeze_variables(written[used], frame[used], scope), list(drawn = drawn[names(drawn) %in% names]))
  )
}

frame_variable <- function(expr, name, scope) {
  values <- evaluate_or_explain(expr, scope, name, "formula", "Could not evaluate the formula in the data")
  if (is.null(values) || !is.atomic(values)) {
    abort("formula", "`", name, "` must be a vector or a matrix, but is of type ", typeof(values), ".")
  }
  if (NROW(values) != scope$count) {
    if (names_a_shift(expr, scope)) abort_shift(name)
    abort("formula", "`", name, "` gives ", count_of(NROW(values), "row"), ", but the data have ", scope$count, ".")
  }
  values
}

evaluate_or_explain <- function(expr, scope, name, class, context) {
  if (is.name(expr) && as.character(expr) %in% names(scope$columns)) {
    return(scope$columns[[as.character(expr)]])
  }
  tryCatch(evaluate_noting(expr, scope), error = function(error) {
    if (inherits(error, "jointpanel_error")) stop(error)
    known <- vapply(value_names(expr), function(name) name %in% names(scope$columns) || exists(name, scope$home), NA)
    if (is.call(expr) && all(known) && names_a_shift(expr, scope)) abort_shift(name)
    abort(class, context, ": ", conditionMessage(error), text_hint(expr, scope))
  })
}

# For each variable of the frames, whether each row lacks it.
missing_by_variable <- function(frames) {
  variables <- unlist(lapply(unname(frames), as.list), recursive = FALSE)
  variables <- Filter(any_missing, variables[!duplicated(names(variables))])
  lapply(variables, function(values) !stats::complete.cases(values))
}

# The rows that have every one of `variables`.
complete_rows <- function(variables, count) {
  variables <- Filter(any_missing, unname(variables))
  if (length(variables) == 0) seq_len(count) else which(do.call(stats::complete.cases, variables))
}

frame_rows <- function(frame, rows) {
  is_whole <- length(frame) > 0 && is_every_row(rows, NROW(frame[[1]]))
  structure(
    lapply(frame, function(values) if (is_whole && is.null(attributes(values))) values else take_rows(values, rows)),
    class = "data.frame", row.names = .set_row_names(length(rows)), terms = attr(frame, "terms")
  )
}

has_infinite <- function(values) is.double(values) && !all_finite(values) && any(is.infinite(values))

check_finite <- function(frame) {
  infinite <- vapply(frame, function(values) is.numeric(values) && has_infinite(values), NA)
  if (any(infinite)) abort("data", "Infinite values in ", enumerate(names(frame)[infinite]), ".")
}

# Unused levels go, as in glm(). A factor left with one level becomes a constant, which is then
# dropped by name as collinear.
settle_levels <- function(values, name) {
  if (is.character(values)) values <- factor(values)
  if (is.factor(values) && any(tabulate(values, nlevels(values)) == 0)) {
    if (!is.null(attr(values, "contrasts"))) {
      warn(
        "contrasts", "The contrasts chosen for `", name, "` are not used, because some of its levels are not in the ",
        "sample. It gets the default contrasts; to keep yours, drop those levels and then set them."
      )
    }
    values <- droplevels(values)
  }
  values
}

in_fitted_levels <- function(values, levels, name) {
  values <- with_levels(values, levels, name)
  if (anyNA(values)) abort_unseen(name, NA)
  values
}

# The `frame` is complete and finite, but a product of its variables may overflow.
build_matrix <- function(terms, frame, contrasts = NULL) {
  if (is_plain_sum(terms, frame)) {
    return(plain_matrix(frame[attr(terms, "term.labels")], attr(terms, "intercept") == 1))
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

# Whether each term is a vector of numbers that model.matrix() would only copy, as it does slowly.
is_plain_sum <- function(terms, frame) {
  labels <- attr(terms, "term.labels")
  is_column <- function(label) {
    values <- if (sum(names(frame) == label) == 1) frame[[label]]
    is.numeric(values) && !is.object(values) && is.null(dim(values))
  }
  has_outcome <- attr(terms, "response") == 1 && length(labels) > 0 && any(attr(terms, "factors")[1, ] > 0)
  (length(labels) > 0 || attr(terms, "intercept") == 1) && all(attr(terms, "order") == 1) && !has_outcome &&
    all(vapply(labels, is_column, NA))
}

plain_matrix <- function(frame, intercept) {
  columns <- c(if (intercept) list(`(Intercept)` = 1), frame)
  x <- as_matrix(join_columns(columns, nrow(frame)), c(nrow(frame), length(columns)), list(NULL, names(columns)))
  data.table::setattr(x, "assign", seq_along(columns) - intercept)
  x
}

# The work grows with the cube of the columns, so their number is checked before they are made.
check_width <- function(terms, frame) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0) {
    return(invisible())
  }
  is_factor <- vapply(frame, is.factor, NA)
  sizes <- ifelse(is_factor, vapply(frame, nlevels, 1), vapply(frame, NCOL, 1))
  # A factor loses a column to its contrasts where it has the code 1.
  widths <- round(exp(colSums(log((sizes - (is_factor & factors == 1))^(factors > 0)))))
  most <- check_count(getOption("jointpanel.max_columns", 1000), "jointpanel.max_columns")
  if (sum(widths) > most) {
    abort(
      "limit", "The formula makes about ", format_count(sum(widths)), " columns",
      if (max(widths) > 1) paste0(", ", format_count(max(widths)), " of them from `", names(which.max(widths)), "`"),
      ". Such a fit can take hours, and a dummy for each unit biases these models. Use random or fixed effects ",
      "instead, or raise the limit of ", format_count(most),
      " with `options(jointpanel.max_columns = )`."
    )
  }
}

check_finite_columns <- function(x) {
  broken <- if (!all_finite(x)) !is.finite(colSums(x))
  if (any(broken)) abort("data", "Infinite values in ", enumerate(colnames(x)[broken]), ".")
}

# Adding zero makes a copy: the fit must not hold a column that its owner could change in place.
frame_offset <- function(frame) {
  offset <- Reduce(`+`, frame[attr(attr(frame, "terms"), "offset")])
  if (is.character(offset) || is.factor(offset)) abort("formula", "An offset must be numeric.")
  if (is.null(offset)) join_columns(list(0), nrow(frame)) else as.vector(offset) + 0
}

frame_response <- function(frame) if (attr(attr(frame, "terms"), "response") == 1) frame[[1]]

# An equation: its matrix on the sample, and what it takes to build the same columns elsewhere. The
# outcome is that of `own_rows`, where other `rows` stand in for some of them. An `earlier` equation lends its
# columns of ones and zeros.
new_equation <- function(frame, rows, own_rows = rows, earlier = NULL) {
  design <- attr(frame, "design")
  response <- if (!identical(rows, own_rows)) take_rows(frame_response(frame), own_rows)
  terms <- without_removed(attr(frame, "terms"))
  frame <- frame_rows(structure(as.list(frame)[is_used(attr(frame, "terms"))], terms = terms), rows)
  check_finite(frame)
  for (j in setdiff(seq_along(frame), attr(terms, "response"))) {
    check_categories(frame[[j]], names(frame)[j], is.name(design$frozen[[j]]))
  }
  for (j in which(!vapply(frame, is.numeric, NA))) frame[[j]] <- settle_levels(frame[[j]], names(frame)[j])
  check_width(terms, frame)
  is_constant <- function(terms) length(attr(terms, "term.labels")) == 0 && identical(attr(terms, "intercept"), 1L)
  x <- if (is_constant(terms) && is_constant(earlier$terms)) earlier$x else build_matrix(terms, frame)
  lacks_offsets <- !is.null(earlier) && is.null(c(attr(terms, "offset"), attr(earlier$terms, "offset")))
  regressors <- if (attr(terms, "response") == 1) frame[-1] else frame
  contrasts <- attr(x, "contrasts")
  term_of <- stats::setNames(c("(Intercept)", attr(terms, "term.labels"))[1 + attr(x, "assign") %||% 0], colnames(x))
  for (name in c("contrasts", "assign")) data.table::setattr(x, name, NULL)
  equation <- list(
    terms = terms, levels = lapply(Filter(is.factor, regressors), levels), contrasts = contrasts, x = x,
    offset = if (lacks_offsets) earlier$offset else frame_offset(frame), term_of = term_of, frozen = design$frozen,
    tied = design$tied, response = response %||% frame_response(frame)
  )
  if (length(design$drawn) > 0) equation$drawn <- design$drawn
  equation
}

# The equation's own columns (without unit means) and offset on the given rows of other data.
rebuild_equation <- function(equation, frame, rows, own_rows = rows) {
  terms <- attr(frame, "terms")
  response <- take_rows(frame_response(frame), own_rows)
  frame <- frame_rows(frame, rows)
  check_finite(frame)
  for (name in names(equation$levels)) frame[[name]] <- in_fitted_levels(frame[[name]], equation$levels[[name]], name)
  expected <- attr(equation$terms, "dataClasses")
  outcome <- names(expected)[attr(equation$terms, "response")]
  expected <- expected[setdiff(names(expected), c(outcome, names(equation$levels)))]
  if (length(rows) > 0) {
    with_context(stats::.checkMFClasses(expected, frame), "data", "The new data do not match the fit")
  }
  x <- build_matrix(terms, frame, equation$contrasts)
  # The columns of a matrix in new data may lack their names.
  if (ncol(x) == length(equation$term_of)) data.table::setattr(x, "dimnames", list(NULL, names(equation$term_of)))
  list(x = x, offset = frame_offset(frame), response = response)
}

has_covariates <- function(equation, name) {
  if (ncol(equation$x) == 0 || !is.null(attr(equation$terms, "offset"))) {
    abort("formula", "`", name, "` needs at least one term, and takes no offset. Use `fixed` to hold a value.")
  }
  !identical(colnames(equation$x), "(Intercept)")
}
