# The formula of a model with two outcomes: `cbind(y1, y2) ~ x` or `list(y1 ~ x, y2 ~ z)`.

# Checks the formula and detaches it, in the form that the user gave, to be stored in `arguments`.
check_pair_formula <- function(formula, data) {
  listed <- is.list(formula) && length(formula) == 2 && all(vapply(formula, is_formula, NA, sides = 2))
  if (!listed && !binds_two(formula)) {
    abort("argument", "`formula` must have two outcomes, as in `cbind(y1, y2) ~ x` or `list(y1 ~ x, y2 ~ z)`.")
  }
  if (listed) lapply(formula, detach_formula, data = data) else detach_formula(formula, data)
}

# One formula for each outcome, for `read_panel()`. They are named as in `cbind(a = y1, b = y2)` or
# `list(a = , b = )`, else after their outcomes. A dot stands for the columns that neither outcome uses.
pair_formulas <- function(formula, data) {
  formulas <- split_pair(formula)
  outcomes <- lapply(formulas, `[[`, 2)
  given <- names(formulas) %||% c("", "")
  names <- ifelse(nzchar(given), given, vapply(outcomes, deparse1, "", backtick = FALSE))
  if (names[1] == names[2] || identical(outcomes[[1]], outcomes[[2]])) {
    abort("formula", "The two outcomes must differ, and so must their names; found ", enumerate(names), ".")
  }
  others <- data[0, !names(data) %in% unlist(lapply(outcomes, all.vars)), drop = FALSE]
  stats::setNames(lapply(formulas, expand_dot, columns = others), names)
}

binds_two <- function(formula) {
  outcomes <- if (is_formula(formula, 2)) formula[[2]]
  is.call(outcomes) && identical(outcomes[[1]], quote(cbind)) && length(outcomes) == 3
}

split_pair <- function(formula) {
  if (is.list(formula)) {
    return(formula)
  }
  lapply(as.list(formula[[2]])[-1], function(outcome) replace(formula, 2, list(outcome)))
}

expand_dot <- function(formula, columns) {
  if (!"." %in% all.vars(formula)) {
    return(formula)
  }
  with_context(
    stats::formula(stats::terms(formula, data = own_columns(columns))), "formula", "Could not expand the dot"
  )
}
