# Numbers that were read as text.

# Also with a currency sign, separators of thousands or a decimal comma.
look_like_numbers <- function(text) {
  text <- text[!is.na(text)]
  length(text) > 0 && mean(grepl("^\\W*[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?\\W*$", text, useBytes = TRUE)) > 0.8
}

text_advice <- function(name) {
  paste0("`", name, "` holds numbers as text. Convert it with `as.numeric(as.character(", name, "))`")
}

# One entry such as ".", "n/a" or "90+" makes a file's reader take a whole column of numbers for text.
has_stray_entry <- function(text) {
  stray <- "^ *([.?*-]+|[.][a-z]|#?n[/.]a[.]?|null|missing|[<>]=? ?[0-9]+|[0-9]+[+]) *$"
  any(grepl(stray, text, ignore.case = TRUE, useBytes = TRUE))
}

# Codes of regions or trades are text too, but are whole, and padded with zeros or fewer. A factor made in the
# formula is meant as one.
too_many_for_codes <- function(values, levels, is_column, crowded) {
  fractions <- mean(grepl("[0-9][.,][0-9]", levels, useBytes = TRUE)) > 0.5
  if (!is.character(values)) {
    is_column && (crowded || (fractions && length(levels) > 100))
  } else if (fractions) {
    length(levels) > 25
  } else if (any(grepl("^0[0-9]+$", levels, useBytes = TRUE))) {
    length(levels) > 1000
  } else {
    (is_column && has_stray_entry(levels)) || length(levels) > min(max(100, length(values) / 20), 1000)
  }
}

check_categories <- function(values, name, is_column) {
  if (!is.character(values) && !is.factor(values)) {
    return(invisible())
  }
  levels <- if (is.factor(values)) levels(values)[tabulate(values, nlevels(values)) > 0] else unique(values)
  count <- length(levels)
  if (count <= 10) {
    return(invisible())
  }
  crowded <- count > 100 && count > length(values) / 2
  if (look_like_numbers(levels) && too_many_for_codes(values, levels, is_column, crowded)) {
    abort(
      "data", text_advice(name), "; otherwise each of its ", format_count(count), " values gets a coefficient. If ",
      "they are categories, write `factor(", name, ")`."
    )
  }
  if (crowded) {
    abort(
      "data", "`", name, "` has ", format_count(count), " categories in ", count_of(length(values), "row"),
      ", too many to give each a coefficient. Leave it out, merge its categories, or make it a number."
    )
  }
  if (is_column && is.character(values) && look_like_numbers(levels)) {
    inform("text", "`", name, "` holds numbers as text, and counts as ", count, " categories. For a slope, convert it.")
  }
}

# R compares text with a number by the alphabet, in which "10" is less than 9.
check_compared_text <- function(call, value, scope) {
  if (!is_call_to(call, c("<", ">", "<=", ">="))) {
    return(invisible())
  }
  sides <- lapply(as.list(call)[-1], function(side) attempt(evaluate_written(side, scope)))
  text <- vapply(sides, function(side) is.character(side) && length(side) == scope$count, NA)
  if (sum(text) != 1 || !is.numeric(sides[[which(!text)]])) {
    return(invisible())
  }
  if (!same_values(attempt(do.call(called_name(call), lapply(sides, as.numeric))), value)) {
    abort("data", "In `", scope$term, "`, ", text_advice(deparse1(call[[which(text) + 1]], backtick = FALSE)), ".")
  }
}

# What to add to the error of an expression that could not be evaluated.
text_hint <- function(expr, scope) {
  is_text <- function(column) (is.character(column) || is.factor(column)) && look_like_numbers(unique(column))
  found <- names(Filter(is_text, scope$columns[intersect(value_names(expr), names(scope$columns))]))
  if (length(found) > 0) paste0(". ", text_advice(found[1]), ".")
}
