# Evaluating terms: as they were written on the data of a fit, and frozen on any rows of any data.

# What expressions see: the `columns` of the data, and behind them the formula's environment. `keys` names
# the key columns, and `lags` is the data's `lag_operator()`, if any is needed. While `checking`, freezing
# refuses terms that are mistakes. `noted` has the parts that `evaluate_noting()` has met.
new_scope <- function(data, home, keys, lags, columns = as.list(data)) {
  delayedAssign("others", partner_sources(data, keys))
  partner <- function(x, ...) {
    if (NROW(x) != nrow(data)) abort("formula", "`partner()` needs a value for each row of the data.")
    do.call(mean_of_others, c(lapply(others, take_rows, values = x), list(...)))
  }
  operators <- list(
    .lag = lags$lag, .initial = function(x) take_rows(x, initial_sources(x, lags)), .partner = partner,
    .others = mean_of_others, .levels = with_levels, .where = only_where
  )
  list(
    data = data, columns = columns, count = nrow(data), keys = keys, lags = lags, checking = TRUE,
    partners = function() others, home = list2env(operators, parent = home %||% globalenv()), noted = new.env()
  )
}

evaluate_written <- function(expr, scope) eval(expr, scope$columns, scope$home)

random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# Freezing needs the value of every part, and one such as `ave(x, id)` can cost more than the fit. So arithmetic
# is evaluated from the inside out, and each part that is not random is noted.
evaluate_noting <- function(expr, scope) {
  if (!is.call(expr) || is_elementwise(expr, scope)) {
    return(evaluate_written(expr, scope))
  }
  before <- random_state()
  outer <- expr
  is_arithmetic <- is_standard_call(expr, elementwise_functions, scope$home)
  for (i in if (is_arithmetic) seq_along(expr)[-1] else if (is_call_to(expr, "[")) 2) {
    if (!is.call(expr[[i]])) next
    name <- utils::tail(make.unique(c(names(scope$columns), deparse1(expr[[i]], nlines = 1))), 1)
    scope$columns[name] <- list(evaluate_noting(expr[[i]], scope))
    outer[[i]] <- as.name(name)
  }
  value <- evaluate_written(outer, scope)
  if (identical(before, random_state())) scope$noted$parts <- c(scope$noted$parts, list(list(expr, value)))
  value
}

noted_value <- function(expr, scope) Find(function(part) identical(part[[1]], expr), scope$noted$parts)[[2]]

with_levels <- function(values, levels, term, ordered = FALSE) {
  codes <- if (is.factor(values)) match(levels(values), levels)[values] else match(as.character(values), levels)
  unseen <- if (anyNA(codes)) unique(as.character(values[is.na(codes) & !is.na(values)]))
  if (length(unseen) > 0) abort_unseen(term, unseen)
  structure(codes, levels = levels, class = c(if (ordered) "ordered", "factor"))
}

abort_unseen <- function(term, unseen) {
  abort("level", "`", term, "` has levels that the fit has not seen: ", enumerate(unseen), ".")
}

only_where <- function(values, present) take_rows(values, replace(seq_along(present), !present, NA))

regressor_positions <- function(equation) setdiff(seq_along(equation$frozen), attr(equation$terms, "response"))

# The lags of `data`, in the fit's step, if any of the fit's `equations` has one.
fitted_lags <- function(fitted, equations, data) {
  if (!any(vapply(unlist(lapply(equations, `[[`, "frozen")), calls_any, NA, past_operators))) {
    return(NULL)
  }
  lags <- lag_operator(data, fitted$columns, fitted$time_step$step)
  if (!is.null(fitted$restarts)) lags$restarts <- which(rows_by_keys(fitted, data) %in% fitted$restarts)
  lags
}

# For each row of other data, the row of the fit's data that has the same ids and time.
rows_by_keys <- function(fitted, newdata) {
  own <- seq_len(nrow(fitted$data))
  cell <- do.call(number_rows, lapply(unname(unlist(fitted$columns[c("id", "cluster", "time")])), function(key) {
    labels <- c(key_labels(fitted$data[[key]]), key_labels(newdata[[key]]))
    match(labels, labels)
  }))
  match(cell[-own], cell[own])
}

# A function that gives the `row_term()` of an equation's variable, by position, on `rows` of the panel's data.
# The panel's function `set_inputs`, if it has one, puts other outcomes in the place of those observed.
term_reader <- function(fitted, equation, panel, rows, lags) {
  data <- panel$data
  is_new <- isTRUE(panel$is_new)
  function(position) {
    expr <- equation$frozen[[position]]
    used <- intersect(value_names(expr), c(names(fitted$data), names(equation$tied)))
    columns <- lapply(stats::setNames(nm = used), function(name) {
      tied <- equation$tied[[name]]
      if (is_new && name %in% names(data)) {
        like_sample(data[[name]], tied$values %||% fitted$data[[name]], name)
      } else if (!is.null(tied)) {
        tied_values(tied, fitted, if (is_new) data)
      } else if (is_new) {
        abort("formula", "`newdata` has no column `", name, "`, which the model uses.")
      } else {
        data[[name]]
      }
    })
    term <- row_term(expr, new_scope(data, environment(equation$terms), fitted$columns, lags, columns), rows)
    if (is.null(panel$set_inputs)) term else panel$set_inputs(term)
  }
}

# An equation's outcome on every row of the panel's data.
outcome_values <- function(fitted, equation, panel, name = names(equation$frozen)[1],
                           lags = fitted_lags(fitted, list(equation), panel$data)) {
  term_values(term_reader(fitted, equation, panel, seq_len(nrow(panel$data)), lags)(1), name)
}

# A tied part holds for new data only if their rows are the sample's, with the same values behind it.
tied_values <- function(tied, fitted, newdata) {
  if (is.null(tied$values)) abort_tied(tied)
  if (is.null(newdata)) {
    return(tied$values)
  }
  rows <- rows_in_sample(fitted, newdata, tied$variables)
  if (is.null(rows)) abort_tied(tied, "for new data")
  take_rows(tied$values, rows)
}

# The rows of the fit's data that new data repeat, with the same `variables`; NULL if that is not certain.
rows_in_sample <- function(fitted, newdata, variables) {
  data <- fitted$data
  repeats <- function(rows, names) {
    same <- function(name) same_values(newdata[[name]], take_rows(data[[name]], rows), size = 0)
    length(names) > 0 && !anyNA(rows) && all(vapply(names, same, NA))
  }
  keys <- unlist(fitted$columns[c("id", "cluster", "time")])
  if (all(c("id", "time") %in% names(keys)) && all(keys %in% names(newdata))) {
    rows <- rows_by_keys(fitted, newdata)
    if (repeats(rows, c(variables, keys))) {
      return(rows)
    }
  }
  shared <- intersect(names(data), names(newdata))
  telling <- if (length(variables) > 0) c(variables, intersect(keys, shared)) else keys %||% shared
  if (nrow(newdata) == nrow(data) && repeats(seq_len(nrow(data)), telling)) {
    return(seq_len(nrow(data)))
  }
  rows <- match(rownames(newdata), rownames(data))
  if (repeats(rows, names(data))) rows
}

abort_tied <- function(tied, purpose, ...) {
  if (is.null(tied$values)) {
    abort(
      "formula", "`", tied$term, "` cannot be worked out again: this fit was saved by an earlier version of ",
      "jointpanel, and its formula no longer gives the columns that were fitted. Fit the model again."
    )
  }
  abort(
    "formula", "`", tied$term, "` depends on other rows, or on objects outside the data, so it cannot be worked out ",
    purpose, ". Make it a column of the data, and fit the model to that.", ...
  )
}

# The model frames of the fit's `equations` on every row of the panel's data, missing values included.
equation_frames <- function(fitted, equations, panel, outcomes = FALSE) {
  count <- nrow(panel$data)
  lags <- fitted_lags(fitted, equations, panel$data)
  lapply(equations, function(equation) {
    read <- term_reader(fitted, equation, panel, seq_len(count), lags)
    positions <- if (outcomes) seq_along(equation$frozen) else regressor_positions(equation)
    names <- names(equation$frozen)[positions]
    structure(
      Map(term_values, lapply(positions, read), names),
      names = as.character(names), class = "data.frame", row.names = .row_names_info(panel$data, 0L),
      terms = if (outcomes) equation$terms else stats::delete.response(equation$terms)
    )
  })
}
