# Groups as users name them.

# The numbers of the groups that `chosen` names by their levels; all of them if it is NULL.
match_groups <- function(fit, chosen, argument, single = FALSE) {
  labels <- fit$groups$labels
  chosen <- chosen %||% labels
  numbers <- if (is.atomic(chosen) && !anyNA(chosen)) match(key_labels(chosen), labels)
  if (length(numbers) == 0 || anyNA(numbers) || anyDuplicated(numbers) || (single && length(numbers) > 1)) {
    abort(
      "argument", "`", argument, "` must name ", if (single) "one level" else "distinct levels", " of `",
      fit$groups$name, "`: ", enumerate(labels, 20), "."
    )
  }
  numbers
}

# The group of each of the panel's rows; NA where new data lack it.
observed_groups <- function(fit, panel) {
  if (!isTRUE(panel$is_new)) {
    return(fit$groups$code)
  }
  equation <- fit$panel$equations$selection
  if (!all(intersect(all.vars(equation$terms[[2]]), names(fit$panel$data)) %in% names(panel$data))) {
    abort("data", "This needs each row's group, `", fit$groups$name, "`, in `newdata`.")
  }
  values <- outcome_values(fit$panel, equation, panel, fit$groups$name)[panel$index$rows]
  known <- !is.na(values)
  code <- replace(rep(NA_integer_, length(values)), known, match(key_labels(values[known]), fit$groups$labels))
  if (anyNA(code[known])) {
    unseen <- unique(values[known & is.na(code)])
    abort("level", "`", fit$groups$name, "` has levels that the fit has not seen: ", enumerate(unseen), ".")
  }
  code
}
