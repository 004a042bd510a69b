# A call of a user's own function as one expression, so that the statistics inside it can be frozen.
# Code that this cannot follow gives an error or another value, and the caller checks for both.

inline_function <- function(call, called, scope) {
  called <- dispatched_method(call, called, scope)
  given <- as.list(match.call(called, call, expand.dots = FALSE))[-1]
  formal <- as.list(formals(called))
  body <- settle_arguments(body(called), formal, names(given))
  home <- environment(called)
  free <- setdiff(value_names(as.call(c(quote(list), body, formal))), c(names(formal), local_names(body)))
  values <- mget(Filter(function(name) exists(name, home), free), home, inherits = TRUE)
  values[setdiff(names(given), "...")] <- given[setdiff(names(given), "...")]
  values["..."] <- list(as.call(c(quote(.dots), given[["..."]])))
  rewrite <- function(expr, values) splice_dots(replace_names(bind_calls(expr, home, scope$home), values))
  for (name in setdiff(names(formal), c(names(given), "..."))) {
    if (!identical(deparse1(formal[[name]]), "")) values[name] <- list(rewrite(formal[[name]], values))
  }
  follow_statements(list(body), values, rewrite, scope)
}

dispatched_method <- function(call, called, scope) {
  generic <- find_parts(body(called), function(part) is_call_to(part, "UseMethod"))
  if (length(generic) == 0) {
    return(called)
  }
  names <- paste0(generic[[1]][[2]], ".", c(.class2(evaluate_written(call[[2]], scope)), "default"))
  unlist(lapply(names, get0, environment(called), mode = "function"))[[1]]
}

# `missing()` and `match.arg()` look at the call, which inlining does away with.
settle_arguments <- function(expr, formal, given) {
  if (is_call_to(expr, "missing")) {
    !as.character(expr[[2]]) %in% given
  } else if (is_call_to(expr, "match.arg") && length(expr) == 2) {
    call("match.arg", expr[[2]], formal[[as.character(expr[[2]])]])
  } else if (is.call(expr)) {
    map_arguments(expr, function(part) settle_arguments(part, formal, given))
  } else {
    expr
  }
}

# Functions that the formula would not find under their names take the place of those names.
bind_calls <- function(expr, from, to) {
  if (!is.call(expr)) {
    return(expr)
  }
  own <- if (is.name(expr[[1]])) called_function(expr, from)
  if (!is.null(own) && !identical(own, called_function(expr, to))) expr[[1]] <- own
  map_arguments(expr, function(argument) bind_calls(argument, from, to))
}

splice_dots <- function(expr) {
  if (!is.call(expr) || is_call_to(expr, "function")) {
    return(expr)
  }
  parts <- as.list(map_arguments(expr, splice_dots))
  splice <- function(i) if (is_call_to(parts[[i]], ".dots")) as.list(parts[[i]])[-1] else parts[i]
  as.call(do.call(c, lapply(seq_along(parts), splice), quote = TRUE))
}

# `values` holds the expression that each local name stands for. A condition is settled on the sample, and a
# short loop is written out.
follow_statements <- function(statements, values, rewrite, scope) {
  result <- NULL
  while (length(statements) > 0) {
    statement <- statements[[1]]
    statements <- statements[-1]
    if (is_call_to(statement, "{")) {
      statements <- c(as.list(statement)[-1], statements)
    } else if (is_call_to(statement, "if")) {
      branch <- if (evaluate_written(rewrite(statement[[2]], values), scope)) 3 else 4
      statements <- c(as.list(statement)[branch], statements)
    } else if (is_call_to(statement, "for")) {
      items <- utils::head(evaluate_written(rewrite(statement[[3]], values), scope), 5)
      rounds <- lapply(items, function(item) call("{", call("<-", statement[[2]], item), statement[[4]]))
      statements <- c(rounds, statements)
    } else if (is_call_to(statement, "return")) {
      return(rewrite(statement[[2]], values))
    } else if (is_call_to(statement, c("<-", "="))) {
      target <- statement[[2]]
      result <- statement[[3]]
      while (is.call(target)) {
        result <- as.call(c(as.name(paste0(called_name(target), "<-")), as.list(target)[-1], list(value = result)))
        target <- target[[2]]
      }
      result <- rewrite(result, values)
      values[as.character(target)] <- list(result)
    } else {
      result <- rewrite(statement, values)
    }
  }
  result
}
