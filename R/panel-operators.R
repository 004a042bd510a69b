# The operators of formulas, which read other rows of the panel: `lag()`, `initial()` and `partner()`.

operator_names <- c(".lag", ".partner", ".initial")
past_operators <- c(".lag", ".initial")

calls_any <- function(expr, names) {
  any(names %in% all.names(expr)) && length(find_parts(expr, function(part) is_call_to(part, names))) > 0
}

# Whether an expression reads earlier periods.
calls_lag <- function(expr, home = environment(expr)) calls_any(with_operators(expr, home), past_operators)

uses_lag <- function(formulas) any(vapply(formulas, calls_lag, NA))

# Gives the operators names that no variable or function can mask. Every package's `lag()` is the panel's, but a
# user's own function in `home` keeps the name `initial` or `partner`.
with_operators <- function(expr, home = NULL) {
  if (!is.call(expr) || !any(c("lag", "initial", "partner") %in% all.names(expr))) {
    return(expr)
  }
  if (is.name(expr[[1]]) && is_standard_call(expr, c("initial", "partner"), home %||% baseenv())) {
    if (length(expr) != 2) abort("formula", "`", deparse1(expr), "` must have one argument.")
    return(call(paste0(".", called_name(expr)), with_operators(expr[[2]], home)))
  }
  if (!is_call_to(expr, "lag")) {
    return(map_terms(expr, function(part) with_operators(part, home)))
  }
  matched <- attempt(match.call(function(x, k, n) NULL, expr))
  if (is.null(matched$x) || length(matched) > 3) {
    abort(
      "formula", "`", deparse1(expr), "` is not a lag that the panel can take. Write `lag(x)`, or `lag(x, k)` for ",
      "`k` steps earlier; the order comes from `time`, and a row without a lag is missing."
    )
  }
  call(".lag", with_operators(matched$x, home), matched$k %||% matched$n %||% 1)
}

# For each row, the one that opens its spell: the run of periods in which `values` are known. The rows in
# `lags$restarts` open one too.
initial_sources <- function(values, lags) {
  earlier <- replace(lags$sources(1), lags$restarts, NA)
  if (NROW(values) != length(earlier)) abort("formula", "`initial()` needs a value for each row of the data.")
  if (anyNA(values)) earlier[which(!stats::complete.cases(values)[earlier])] <- NA
  first <- ifelse(is.na(earlier), seq_along(earlier), earlier)
  while (any(first != first[first])) first <- first[first]
  first
}

# For each row, those of the cluster's other members in that period: a list of vectors, padded with NA.
partner_sources <- function(data, columns) {
  if (is.null(columns$cluster) || is.null(columns$time)) {
    abort("argument", "`partner()` works only in `cbre()`, and needs both `cluster` and `time`.")
  }
  columns <- columns[c("id", "cluster", "time")]
  index <- index_rows(data, columns, complete_rows(key_columns(data, columns), nrow(data)))
  occasion <- number_rows(index$unit[index$person], index$period)
  rows <- index$rows[order(occasion)]
  sizes <- tabulate(occasion)
  size <- rep(sizes, sizes)
  place <- sequence(sizes) - 1L
  lapply(seq_len(max(sizes, 2) - 1), function(turn) {
    others <- rows[seq_along(rows) - place + (place + turn) %% size]
    replace(rep(NA_integer_, nrow(data)), rows[turn < size], others[turn < size])
  })
}

# The mean of those members' values that are known, and otherwise the value for a person who is `alone`.
mean_of_others <- function(..., alone = NULL) {
  parts <- list(...)
  if (!is.numeric(parts[[1]]) && !is.logical(parts[[1]])) {
    if (length(parts) == 1) {
      return(parts[[1]])
    }
    abort(
      "formula", "In clusters of more than two, `partner()` is a mean, so it needs numbers. For a category, write a ",
      "condition, as in `partner(education == \"high\")`."
    )
  }
  known <- Reduce(`+`, lapply(parts, Negate(is.na)))
  total <- Reduce(`+`, lapply(parts, function(values) replace(values, is.na(values), 0)))
  replace(total / known, known == 0, alone %||% NA)
}

# A route says how a term reaches a variable: how many `steps` back, through how many `partners`, and whether
# at the `initial` period.
own_row <- c(steps = 0, partners = 0, initial = 0)

route_through <- function(call, route, home) {
  part <- match(called_name(call), operator_names)
  replace(route, part, route[[part]] + if (part == 1) eval(call[[3]], home) else 1)
}

# The `name` and `route` of each variable that a frozen expression reads.
mentions <- function(expr, home, route = own_row) {
  if (is_call_to(expr, operator_names)) {
    return(mentions(expr[[2]], home, route_through(expr, route, home)))
  }
  if (is.call(expr) && calls_any(expr, operator_names)) {
    return(unlist(lapply(unname(as.list(expr)[-1]), mentions, home, route), recursive = FALSE))
  }
  lapply(value_names(expr), function(name) list(name = name, route = route))
}

# Initial values describe a unit, so effects hold them as they are, like Mundlak means.
moving_mentions <- function(expr, home) Filter(function(found) found$route[["initial"]] == 0, mentions(expr, home))

mention_key <- function(found) paste(c(found$name, found$route), collapse = "\r")

# A mention as a formula would write it; there are two ways if it passes through both `lag()` and `partner()`.
mention_labels <- function(found, name = as.name(found$name)) {
  steps <- found$route[["steps"]]
  lagged <- function(x) if (steps == 0) x else as.call(c(quote(lag), list(x), if (steps != 1) steps))
  partnered <- function(x) Reduce(function(x, turn) call("partner", x), seq_len(found$route[["partners"]]), x)
  unique(c(deparse1(lagged(partnered(name))), deparse1(partnered(lagged(name)))))
}
