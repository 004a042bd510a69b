# The columns of single terms of an equation, as model.matrix() would give them, without building the rest.

factor_classes <- c("factor", "ordered", "character")

# The equations of the fit on the rows of `panel`. Variables are known by position, and are evaluated
# when first asked for: `term()` gives a variable's `row_term()`, and `values()` its values.
row_designs <- function(fitted, panel, wanted = setdiff(names(panel$equations), ".mundlak")) {
  equations <- fitted$equations[wanted]
  delayedAssign("lags", fitted_lags(fitted, equations, panel$data))
  designs <- Map(function(equation, name) {
    reads <- lapply(equation$frozen, function(expr) {
      found <- moving_mentions(expr, environment(equation$terms))
      unique(c(vapply(found, `[[`, "", "name"), vapply(found, mention_key, "")))
    })
    reads[attr(equation$terms, "response")] <- list(character())
    design <- list(
      equation = equation, names = names(equation$frozen), classes = unname(attr(equation$terms, "dataClasses")),
      reads = unlist(reads, use.names = FALSE), readers = rep(seq_along(reads), lengths(reads))
    )
    design$coding <- term_coding(design)
    design$term <- remember_each(term_reader(fitted, equation, panel, equation_rows(panel, name), lags))
    design$values <- remember_each(function(position) {
      checked_values(design, position, term_values(design$term(position), design$names[position]))
    })
    design
  }, equations, wanted)
  right_side <- function(equation) {
    parts <- equation[c("levels", "contrasts", "term_of")]
    c(parts, equation$frozen[regressor_positions(equation)], environment(equation$terms))
  }
  if (length(designs) > 1 && identical(right_side(equations[[1]]), right_side(equations[[2]]))) {
    designs[[2]] <- c(designs[[1]], list(twin = wanted[1]))
  }
  designs
}

remember_each <- function(compute) {
  known <- list()
  function(position) {
    if (position > length(known) || is.null(known[[position]])) known[[position]] <<- compute(position)
    known[[position]]
  }
}

# The variables of the design that read a `variable` of the data, by its `route` if it has one.
positions_of <- function(variable, design) design$readers[design$reads == mention_key(variable)]

entered_terms <- function(design, positions) unname(which(colSums(design$coding[positions, , drop = FALSE]) > 0))

term_members <- function(term, design) unname(which(design$coding[, term] > 0))

# The offsets add up to one column, so all of them count if one moves.
moved_offsets <- function(design, positions) {
  offsets <- attr(design$equation$terms, "offset")
  if (any(offsets %in% positions)) offsets
}

# For each variable and term: 0 if absent, 1 if a factor there takes contrasts, and 2 if a dummy for each level.
# Without an intercept, the first factor takes its place.
term_coding <- function(design) {
  terms <- design$equation$terms
  coding <- attr(terms, "factors")
  if (length(coding) == 0) {
    return(matrix(0, length(design$names), 0))
  }
  if (attr(terms, "intercept") == 0) {
    is_factor <- design$names %in% names(design$equation$contrasts) & seq_along(design$names) != attr(terms, "response")
    coding[utils::head(which(coding > 0 & is_factor), 1)] <- 2
  }
  coding
}

# A variable's values, of the kind that was fitted: a factor in its levels, or finite numbers.
checked_values <- function(design, position, values) {
  name <- design$names[position]
  levels <- design$equation$levels[[name]]
  if (!is.null(levels)) {
    return(in_fitted_levels(values, levels, name))
  }
  if (is.logical(values) != (design$classes[position] == "logical") || is.character(values) || is.factor(values)) {
    abort("data", "The new values of `", name, "` are not of the type that was fitted.")
  }
  if (anyNA(values) || has_infinite(values)) abort("data", "Infinite or undefined values in `", name, "`.")
  values
}

# The named columns of a term, from the `value_of()` each of its variables. The first varies fastest.
term_columns <- function(design, term, value_of) {
  parts <- lapply(term_members(term, design), function(position) {
    variable_columns(design, position, value_of(position), design$coding[position, term] == 1)
  })
  times <- function(a, b) if (identical(a, 0) || identical(b, 0)) 0 else a * b
  columns <- Reduce(function(a, b) Map(times, rep(a, length(b)), rep(b, each = length(a))), parts)
  term_of <- design$equation$term_of
  stats::setNames(columns, names(term_of)[term_of == colnames(design$coding)[term]])
}

variable_columns <- function(design, position, values, contrasted) {
  name <- design$names[position]
  contrasts <- design$equation$contrasts[[name]]
  if (is.null(contrasts)) {
    if (!is.matrix(values)) {
      return(list(as.double(unclass(values))))
    }
    return(lapply(seq_len(ncol(values)), function(j) as.double(unclass(values)[, j])))
  }
  levels <- design$equation$levels[[name]] %||% c("FALSE", "TRUE")
  codes <- as.integer(values) + is.logical(values)
  if (!contrasted) {
    contrasts <- diag(length(levels))
  } else if (is.character(contrasts)) {
    contrasts <- get(contrasts, environment(design$equation$terms), mode = "function")(levels)
  }
  contrasts <- unname(as.matrix(contrasts))
  lapply(seq_len(ncol(contrasts)), function(j) as.double(contrasts[, j])[codes])
}
