# A frozen term as a function of its own rows, with whatever the operators read from others made an input.

# A frozen expression on `rows`, as a function of its `inputs` alone: a lag is an input like any other. For each
# input, `variables` has its column of the data, or "" if effects must not change it, `rows` the rows that it comes
# from, and `routes` how.
row_term <- function(expr, scope, rows) {
  term <- list(inputs = list(), variables = character(), rows = list(), routes = list(), home = scope$home)
  add <- function(name, values, variable, at) {
    term$inputs[[name]] <<- values
    term$variables[[name]] <<- if (at$route[["initial"]] == 0) variable else ""
    term$rows[[name]] <<- at$rows
    term$routes[[name]] <<- at$route
    as.name(name)
  }
  flatten <- function(expr, at) {
    expr <- resolve(expr, at)
    used <- intersect(value_names(expr), names(scope$columns))
    replace_names(expr, lapply(stats::setNames(nm = used), function(name) {
      add(paste0(name, at$suffix), take_rows(scope$columns[[name]], at$rows), name, at)
    }))
  }
  follow <- function(sources, mark, call, at) {
    route <- route_through(call, at$route, scope$home)
    there <- list(rows = sources[at$rows], suffix = paste0(at$suffix, "\r", mark), route = route)
    present <- !is.na(there$rows)
    if (is.name(call[[2]]) || all(present)) {
      return(flatten(call[[2]], there))
    }
    there$rows[!present] <- at$rows[!present]
    call(".where", flatten(call[[2]], there), add(there$suffix, present, "", at))
  }
  resolve <- function(expr, at) {
    if (!is_call_to(expr, operator_names)) {
      return(if (is.call(expr)) map_arguments(expr, function(part) resolve(part, at)) else expr)
    }
    if (is_call_to(expr, ".lag")) {
      steps <- eval(expr[[3]], scope$home)
      follow(scope$lags$sources(steps), steps, expr, at)
    } else if (is_call_to(expr, ".initial")) {
      mark <- paste("initial", deparse1(expr[[2]], nlines = 2))
      follow(initial_sources(evaluate_written(expr[[2]], scope), scope$lags), mark, expr, at)
    } else {
      others <- Map(follow, scope$partners(), paste("partner", seq_along(scope$partners())), list(expr), list(at))
      as.call(c(quote(.others), others, as.list(expr)[-(1:2)]))
    }
  }
  expr <- flatten(expr, list(rows = rows, suffix = "", route = own_row))
  c(term, list(expr = expr))
}

# A single row is doubled, because functions such as poly() take a lone number for an option.
evaluate_term <- function(term, inputs = term$inputs) {
  if (is.call(term$expr) && length(inputs) > 0 && NROW(inputs[[1]]) == 1) {
    return(take_rows(eval(term$expr, lapply(inputs, take_rows, c(1L, 1L)), term$home), 1L))
  }
  eval(term$expr, inputs, term$home)
}

term_values <- function(term, name, inputs = term$inputs) {
  values <- with_context(evaluate_term(term, inputs), "formula", "Could not evaluate `", name, "` in the data")
  if (NROW(values) != NROW(inputs[[1]])) abort("formula", "`", name, "` does not give a value for each row.")
  values
}
