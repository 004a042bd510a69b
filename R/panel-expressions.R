# Reading the expressions in users' formulas.

# The name that a call calls, less any package; "" if it has none.
called_name <- function(call) {
  head <- call[[1]]
  if (is.call(head) && is.name(head[[1]]) && as.character(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

is_call_to <- function(expr, names) is.call(expr) && called_name(expr) %in% names

called_function <- function(call, home) {
  head <- call[[1]]
  if (is.name(head)) {
    return(get0(as.character(head), home, mode = "function"))
  }
  found <- attempt(eval(head, home))
  if (is.function(found)) found
}

is_own_function <- function(value) {
  is.function(value) && !is.primitive(value) && !isNamespace(environment(value))
}

# Whether a call is to one of `names`, and not to a user's function of that name.
is_standard_call <- function(expr, names, home) is_call_to(expr, names) && !is_own_function(called_function(expr, home))

map_arguments <- function(call, change) {
  for (i in seq_along(call)[-1]) {
    if (!is.name(call[[i]]) || nzchar(as.character(call[[i]]))) call[i] <- list(change(call[[i]]))
  }
  call
}

# Every part of an expression that passes `test`, at any depth.
find_parts <- function(expr, test) {
  if (!is.call(expr)) {
    return(if (isTRUE(test(expr))) list(expr) else list())
  }
  chain <- sum_chain(expr)
  is_sum <- length(chain$links) > 0
  pieces <- if (is_sum) c(lapply(chain$links, `[[`, 1), chain$terms) else as.list(expr)
  inner <- unlist(lapply(pieces, find_parts, test), recursive = FALSE, use.names = FALSE)
  c(Filter(test, if (is_sum) chain$links else list(expr)), inner)
}

# A sum's `terms`, and as `links` the calls that join them. A formula of many terms is too deep to walk by recursion.
sum_chain <- function(expr) {
  links <- list()
  while (is.call(expr) && length(expr) == 3 && is_call_to(expr, c("+", "-"))) {
    links[[length(links) + 1]] <- expr
    expr <- expr[[2]]
  }
  list(links = links, terms = if (length(links) > 0) c(list(expr), lapply(rev(links), `[[`, 3)))
}

# As `map_arguments()`, but a sum's arguments are all its terms.
map_terms <- function(call, change) {
  chain <- sum_chain(call)
  if (length(chain$links) == 0) {
    return(map_arguments(call, change))
  }
  terms <- lapply(chain$terms, change)
  join <- function(sum, k) as.call(list(chain$links[[length(terms) - k + 1]][[1]], sum, terms[[k]]))
  Reduce(join, seq_along(terms)[-1], terms[[1]])
}

# The names whose values an expression reads. Unlike `all.vars()`, this has `x` for `ecdf(x)(z)` and not for `d$x`.
value_names <- function(expr) {
  if (is.name(expr)) {
    name <- as.character(expr)
    return(name[nzchar(name)])
  }
  if (!is.call(expr) || is_call_to(expr, c("::", ":::"))) {
    return(character())
  }
  parts <- as.list(expr)
  parts <- sum_chain(expr)$terms %||%
    if (is_call_to(expr, c("$", "@"))) parts[2] else if (is.name(parts[[1]])) parts[-1] else parts
  found <- as.character(unique(unlist(lapply(parts, value_names))))
  if (is_call_to(expr, "function")) setdiff(found, names(expr[[2]])) else found
}

# Puts `values` in the place of the names that an expression reads.
replace_names <- function(expr, values) {
  if (is.name(expr) && as.character(expr) %in% names(values)) {
    return(values[[as.character(expr)]])
  }
  if (!is.call(expr) || is_call_to(expr, c("::", ":::"))) {
    return(expr)
  }
  if (is_call_to(expr, c("$", "@"))) {
    return(replace(expr, 2, list(replace_names(expr[[2]], values))))
  }
  if (is_call_to(expr, "function")) values <- values[!names(values) %in% names(expr[[2]])]
  if (is.call(expr[[1]])) expr[[1]] <- replace_names(expr[[1]], values)
  map_arguments(expr, function(argument) replace_names(argument, values))
}

# Puts their names in the place of the `parts` that an expression has.
name_parts <- function(expr, parts) {
  same <- vapply(parts, identical, NA, expr)
  if (any(same)) {
    return(as.name(names(parts)[same]))
  }
  if (is.call(expr)) map_arguments(expr, function(argument) name_parts(argument, parts)) else expr
}

# The value of a trial of users' code, or NULL if it fails.
attempt <- function(expr) or_null(suppressMessages(suppressWarnings(expr)))
