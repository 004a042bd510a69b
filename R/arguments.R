# Checks of the arguments of exported functions.

`%||%` <- function(value, default) if (is.null(value)) default else value

check_choice <- function(value, choices, name) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    abort("argument", "`", name, "` must be one of ", enumerate(choices, Inf, '"'), ".")
  }
  value
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && is.finite(value)

check_count <- function(value, name, minimum = 1, maximum = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < minimum || value > maximum) {
    abort("argument", "`", name, "` must be a whole number from ", minimum, " to ", format_count(maximum), ".")
  }
  as.integer(value)
}

check_between <- function(value, name, above = 0, below = Inf) {
  if (!is_number(value) || value <= above || value >= below) {
    abort(
      "argument", "`", name, "` must be a number above ", above,
      if (is.finite(below)) paste(" and below", below), "."
    )
  }
  as.numeric(value)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort("argument", "`", name, "` must be TRUE or FALSE.")
  value
}

is_formula <- function(value, sides) inherits(value, "formula") && length(value) == sides + 1

check_formula <- function(value, name, sides) {
  if (!is_formula(value, sides)) {
    example <- if (sides == 1) "a one-sided formula, such as `~ x`" else "a formula such as `y ~ x`"
    abort("argument", "`", name, "` must be ", example, ".")
  }
  value
}

check_fit <- function(fit, name = "fit") {
  if (!inherits(fit, "jointpanel_fit")) abort("argument", "`", name, "` must be a fit made by jointpanel.")
  fit
}

# A misspelt argument must not be ignored.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- ...names() %||% rep("", ...length())
    abort("argument", "Unknown argument: ", enumerate(ifelse(nzchar(names), names, "(unnamed)")), ".")
  }
}
