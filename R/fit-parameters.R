# The table that describes a model's parameters, and the user's `start` and `fixed`.

# `margin` keeps the search away from a bound where derivatives are singular or vanish; an estimate
# that ends there is put on the bound. `tested` says whether a z test of zero is valid.
parameter_table <- function(name, lower = -Inf, upper = Inf, lower_margin = 0, upper_margin = 0,
                            tested = lower < 0 & upper > 0) {
  columns <- list(
    name = name, lower = lower, upper = upper, lower_margin = lower_margin, upper_margin = upper_margin, tested = tested
  )
  as_table(lapply(columns, rep_len, length(name)))
}

# `list2DF()` without its checks, which cost more than the rest of making a small table.
as_table <- function(columns) {
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = seq_along(columns[[1]]))
  columns
}

# `rbind()` for tables, or lists, with the same columns.
stack_tables <- function(tables) {
  as_table(stats::setNames(.mapply(c, lapply(unname(tables), unclass), NULL), names(tables[[1]])))
}

# Linear constraints `matrix %*% parameters >= bound`, on the named parameters, and what breaks them.
linear_constraints <- function(matrix, bound, meaning) list(matrix = matrix, bound = bound, meaning = meaning)

# Several sets of constraints as one, over all the parameters.
stack_constraints <- function(sets, names) {
  widen <- function(set) {
    wide <- matrix(0, nrow(set$matrix), length(names))
    wide[, match(colnames(set$matrix), names)] <- set$matrix
    wide
  }
  sets <- Filter(Negate(is.null), sets)
  list(
    matrix = do.call(rbind, c(list(matrix(0, 0, length(names))), lapply(sets, widen))),
    bound = as.numeric(unlist(lapply(sets, function(set) rep_len(set$bound, nrow(set$matrix))))),
    meaning = unlist(lapply(sets, function(set) rep_len(set$meaning, nrow(set$matrix))))
  )
}

check_parameter_values <- function(values, argument, parameters) {
  if (length(values) == 0) {
    return(NULL)
  }
  if (!is.numeric(values) || is.null(names(values)) || anyDuplicated(names(values)) || !all(is.finite(values))) {
    abort("argument", "`", argument, "` must be a vector of finite numbers, named as in `coef()`.")
  }
  place <- match(names(values), parameters$name)
  if (anyNA(place)) {
    abort(
      "argument", "`", argument, "` names ", enumerate(names(values)[is.na(place)]),
      ", but the model's parameters are ", enumerate(parameters$name, 40), "."
    )
  }
  outside <- which(values < parameters$lower[place] | values > parameters$upper[place])[1]
  if (!is.na(outside)) {
    abort(
      "range", "`", argument, "` gives `", names(values)[outside], "` the value ", values[outside],
      ", but in this model ",
      "it must lie between ", parameters$lower[place[outside]], " and ", parameters$upper[place[outside]], "."
    )
  }
  stats::setNames(as.numeric(values), names(values))
}

# Square matrices along a diagonal.
block_diagonal <- function(blocks) {
  block <- rep(seq_along(blocks), vapply(blocks, ncol, 1L))
  whole <- matrix(0, length(block), length(block))
  for (i in seq_along(blocks)) whole[block == i, block == i] <- blocks[[i]]
  whole
}
