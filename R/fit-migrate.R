# Fits saved by earlier releases.

# The fit in the current format, with what `compact_fit()` left out. Whatever reads the rows of a fit's matrices or
# offsets, or its layout's, must call this first.
current_fit <- function(fit) {
  version <- fit$format_version
  if (version > fit_format_version) {
    abort(
      "format", "This fit was saved by a newer version of jointpanel, in format ", version, "; this version reads ",
      "formats up to ", fit_format_version, ". Update the package."
    )
  }
  if (version == 1) fit <- from_format_1(fit)
  # Format 2 lacks only what `fit_caveats()`, `j_test()` and `specification_test()` work out for themselves.
  fit$format_version <- fit_format_version
  if (isTRUE(fit[["is_compact"]])) expand_fit(fit) else fit
}

# Format 1 had neither frozen terms nor aliases.
from_format_1 <- function(fit) {
  panel <- fit$panel
  terms <- lapply(panel$equations, `[[`, "terms")
  took_lags <- any(vapply(terms, function(terms) "lag" %in% setdiff(all.names(terms), all.vars(terms)), NA))
  lags <- if (took_lags) lag_operator(panel$data, panel$columns, panel$time_step$step)
  for (name in names(panel$equations)) {
    fit$panel$equations[[name]] <- migrate_equation(panel, name, lags, identical(fit[["type"]], "ordered"))
  }
  fit
}

migrate_equation <- function(panel, name, lags, ordered) {
  equation <- panel$equations[[name]]
  terms <- equation$terms <- without_removed(equation$terms)
  names <- names(attr(terms, "dataClasses"))
  for (part in c("levels", "contrasts")) {
    if (!is.null(equation[[part]])) equation[[part]] <- equation[[part]][names(equation[[part]]) %in% names]
  }
  scope <- replace(new_scope(panel$data, environment(terms), panel$columns, lags), "checking", FALSE)
  written <- stats::setNames(lapply(term_variables(terms), format_1_lags, !is.null(lags)), names)
  warn_of_false_lags(written)
  frame <- lapply(written, function(expr) attempt(evaluate_written(expr, scope)))
  x <- attempt(rebuild_equation(equation, structure(frame, terms = terms), panel$index$rows)$x)
  own <- intersect(colnames(equation$x), names(equation$term_of))
  reproduced <- !is.null(x) && all(vapply(own, function(column) same_values(x[, column], equation$x[, column]), NA))
  design <- if (reproduced) freeze_variables(written, frame, scope) else lost_terms(written, scope)
  equation[names(design)] <- design
  if (name == ".mundlak") {
    return(equation)
  }
  means <- if (name %in% panel$averaged) panel$mundlak$means[panel$index$person, , drop = FALSE]
  if (!reproduced) {
    # A dropped column that cannot be made again counts as zero, so whatever needs it is not estimable.
    x <- matrix(0, nrow(equation$x), length(equation$term_of), dimnames = list(NULL, names(equation$term_of)))
    x[, own] <- equation$x[, own]
  }
  x <- cbind(x, means)
  has_cuts <- ordered && name == "selection"
  if (has_cuts && !"(Intercept)" %in% colnames(x)) x <- cbind(`(Intercept)` = 1, x)
  equation$aliases <- column_aliases(x, setdiff(colnames(x), c(colnames(equation$x), if (has_cuts) "(Intercept)")))
  equation
}

# Only a bare `lag()` was the panel's. The terms must stay those that gave the estimates.
format_1_lags <- function(expr, took_lags) {
  if (!is.call(expr)) {
    return(expr)
  }
  expr <- map_arguments(expr, function(argument) format_1_lags(argument, took_lags))
  if (!took_lags || !identical(expr[[1]], quote(lag))) {
    return(expr)
  }
  matched <- match.call(function(x, k) NULL, expr)
  call(".lag", matched$x, matched$k %||% 1)
}

warn_of_false_lags <- function(written) {
  is_false <- function(expr) length(find_parts(expr, function(part) is_call_to(part, c("lag", "lead", "shift")))) > 0
  found <- names(Filter(is_false, written))
  if (length(found) > 0) {
    warn(
      "lag", "This fit was made by an earlier version of jointpanel, in which ", enumerate(found), " did not follow ",
      "the panel's units and times. Its estimates may be wrong: fit the model again, with `lag()`."
    )
  }
}

# Where the stored formula no longer gives the stored matrix, only plain columns can be evaluated again.
lost_terms <- function(written, scope) {
  lost <- names(written)[!vapply(written, is_elementwise, NA, scope)]
  tied <- lapply(stats::setNames(nm = lost), function(term) {
    list(variables = intersect(all.vars(written[[term]]), names(scope$data)), term = term)
  })
  list(frozen = replace(written, lost, lapply(lost, as.name)), tied = tied)
}
