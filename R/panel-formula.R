# From what users write to self-contained formulas.

# The named argument of the function whose frame is `env`, as it was written and where. It may have come
# through a wrapper's `...`, so that need not be the `caller`.
written_argument <- function(name, env, caller) {
  expr <- do.call(substitute, list(as.name(name), env))
  if (!is.language(expr) || is_call_to(expr, "~")) {
    return(list(expr = expr, env = if (is.character(expr)) writer_of(expr, caller, env) else caller))
  }
  unquote_argument(eval(as.call(list(rlang::enquo0, as.name(name))), env), caller)
}

# R keeps no environment for a literal string, so the calls that passed it on in `...` are followed back.
writer_of <- function(text, caller, env) {
  call <- as.list(do.call(sys.call, list(), envir = env))
  has <- function(part) any(vapply(call, identical, NA, part))
  if (has(text) || !has(quote(...))) caller else writer_of(text, do.call(parent.frame, list(), envir = caller), caller)
}

# A constant, or an argument that has been evaluated already, has no environment.
unquote_argument <- function(quosure, caller) {
  env <- rlang::quo_get_env(quosure)
  list(expr = rlang::quo_get_expr(quosure), env = if (identical(env, emptyenv())) caller else env)
}

formula_argument <- function(name, env, caller) {
  home <- written_argument(name, env, caller)$env
  as_formula(env[[name]], home)
}

# The formula arguments named in `sides`, which has the number of sides of each: checked and detached.
model_formulas <- function(sides, env, data, caller) {
  Map(
    function(name, sides) detach_formula(check_formula(formula_argument(name, env, caller), name, sides), data),
    names(sides), sides
  )
}

subset_argument <- function(env, caller) {
  written <- written_argument("subset", env, caller)
  subset_formula(written$expr, written$env)
}

# Text and quoted formulas become formulas, as in glm(). Anything else is left for the checks to refuse.
as_formula <- function(value, home) {
  if (is.list(value) || (is.character(value) && length(value) == 2)) {
    return(lapply(value, as_formula, home))
  }
  parsed <- if (is.character(value) && length(value) == 1) attempt(str2lang(value)) else value
  if (is_call_to(parsed, "~") && !inherits(parsed, "formula")) eval(parsed, home) else value
}

# Gives a formula an environment with just the objects that it uses, so that a saved fit works
# elsewhere and does not drag its caller's frame along.
detach_formula <- function(formula, data) {
  if (!inherits(formula, "formula")) {
    return(formula)
  }
  variables <- setdiff(value_names(formula), c(names(data), "."))
  environment(formula) <- with_context(
    copy_objects(variables, called_names(formula), environment(formula) %||% globalenv()),
    "formula", "Could not evaluate `", deparse1(formula[[length(formula)]]), "`"
  )
  formula
}

called_names <- function(expr) {
  calls <- find_parts(expr, function(part) is.call(part) && is.name(part[[1]]))
  unique(vapply(calls, called_name, ""))
}

# Users' own functions are detached in turn, so later changes to the workspace cannot reach the fit. `seen`
# holds those already met, with their copies, since functions may call each other.
copy_objects <- function(variables, functions, home, seen = list(), kept = new.env(parent = asNamespace("stats"))) {
  for (name in union(variables, functions)) {
    value <- get0(name, home, mode = if (name %in% variables) "any" else "function")
    standard <- get0(name, asNamespace("stats"), inherits = FALSE) %||% get0(name, baseenv())
    if (is_own_function(value) && "UseMethod" %in% all.names(body(value))) {
      beside <- ls(environment(value))
      list2env(mget(beside[startsWith(beside, paste0(name, "."))], environment(value)), kept)
    }
    if (is_own_function(value) && !isS4(value)) value <- attempt(detach_function(value, seen)) %||% value
    if (!is.null(value) && !identical(value, standard)) assign(name, value, kept)
  }
  kept
}

detach_function <- function(original, seen) {
  for (pair in seen) {
    if (identical(pair$original, original)) {
      return(pair$copy)
    }
  }
  code <- as.call(c(quote(list), body(original), as.list(formals(original))))
  # Such functions find objects by other means than their names in the code.
  if (any(c("UseMethod", "get", "get0", "eval", "do.call", "<<-") %in% all.names(code))) {
    return(original)
  }
  copy <- utils::removeSource(original)
  environment(copy) <- new.env(parent = asNamespace("stats"))
  variables <- setdiff(value_names(code), c(names(formals(original)), local_names(body(original))))
  seen <- c(seen, list(list(original = original, copy = copy)))
  copy_objects(variables, called_names(code), environment(original), seen, environment(copy))
  copy
}

# The names that a function's body sets before it reads them.
local_names <- function(body) {
  read <- local <- character()
  for (statement in if (is_call_to(body, "{")) as.list(body)[-1] else list(body)) {
    sets <- is_call_to(statement, c("<-", "=")) && is.name(statement[[2]])
    read <- c(read, value_names(if (sets) statement[[3]] else statement))
    if (sets) local <- c(local, setdiff(as.character(statement[[2]]), read))
  }
  local
}

# `subset` as a one-sided formula: it is evaluated in the data, again if they are updated.
subset_formula <- function(expr, env) {
  if (is.null(expr) || inherits(expr, "formula")) {
    return(expr)
  }
  structure(call("~", expr), class = "formula", .Environment = env)
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1]

# Whether each variable is the outcome, an offset or part of a term, and not one removed as in `. - id`.
is_used <- function(terms) {
  factors <- attr(terms, "factors")
  positions <- seq_along(term_variables(terms))
  in_terms <- if (length(factors) > 0) which(rowSums(factors) > 0)
  positions %in% c(attr(terms, "response"), attr(terms, "offset"), in_terms)
}

without_removed <- function(terms) {
  used <- is_used(terms)
  if (all(used)) {
    return(terms)
  }
  for (name in c("variables", "predvars")) attr(terms, name) <- attr(terms, name)[c(TRUE, used)]
  if (length(attr(terms, "factors")) > 0) attr(terms, "factors") <- attr(terms, "factors")[used, , drop = FALSE]
  if (!is.null(attr(terms, "offset"))) attr(terms, "offset") <- cumsum(used)[attr(terms, "offset")]
  structure(terms, dataClasses = attr(terms, "dataClasses")[used])
}

# R reads the bars of lme4 and fixest as "or". Between two conditions, that is what they mean.
check_no_bars <- function(terms, scope) {
  variables <- term_variables(terms)
  for (variable in variables[seq_along(variables) != attr(terms, "response")]) {
    if (!is_call_to(variable, c("|", "||"))) next
    is_condition <- function(side) is.logical(attempt(evaluate_written(with_operators(side, scope$home), scope)))
    if (is_call_to(variable, "|") && is_condition(variable[[2]]) && is_condition(variable[[3]])) next
    abort(
      "formula", "A formula cannot have a bar, as in `", deparse1(variable), "`. Name the units in `id`: the model ",
      "adds their effects itself, or as `effects` asks. For dummies write `+ factor(g)`, and for \"or\" write ",
      "`I(a | b)`."
    )
  }
}
