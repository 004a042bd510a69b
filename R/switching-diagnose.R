# What users must know before they trust a switching fit.

diagnose_switching <- function(fit, model) {
  groups <- seq_along(fit$groups$labels)
  others <- fit$starts$logLik[fit$starts$converged & !fit$starts$best]
  fit$exclusion <- exclusion_test(fit)
  report_exclusion(fit)
  report_pooled_lags(fit)
  lapply(groups, report_small_group, fit = fit, units = row_units(fit$panel))
  lapply(groups, report_group_collinearity, fit = fit)
  report_switching_separation(fit)
  fit$specification <- normality_test(fit, model)
  report_normality(fit)
  if (length(others) > 0) {
    fit$notes <- sprintf(
      "The likelihood has several maxima. This is the highest found, by %.3g; see `fit$starts`.",
      max(fit$loglik - max(others), 0)
    )
  }
  bounded <- names(fit$status)[fit$status == "boundary" & fit$parameters$block == "rho"]
  if (length(bounded) > 0) {
    warn(
      "boundary", "A correlation ran to its bound: ", enumerate(bounded), ". It has no standard error, and the other ",
      "errors take it as known. The group may be too small, or the excluded variables too weak, to estimate it."
    )
  }
  fit
}

report_pooled_lags <- function(fit) {
  feedback <- lagged_feedback(fit)
  terms <- feedback_terms(fit$panel, feedback[!is.na(feedback$steps), ])
  if (length(terms) > 0) {
    warn(
      "initial", "This model has no unit effects, so the coefficient of ", enumerate(terms), " mixes state dependence ",
      "with lasting differences between units. To tell them apart, use `dynamic = TRUE` in `cbre()` or ",
      "`bivariate_panel()`."
    )
  }
}

report_small_group <- function(fit, group, units) {
  parameters <- sum(is_free(fit, c("outcome", "rho")) & fit$parameters$group == group)
  members <- places_of(fit$groups$code, group)
  own <- units[members]
  counts <- sum_by(fit$panel$frequency[own], fit$outcome$y[members] + 1L, 2)
  units <- sum(fit$panel$frequency[tabulate(own, length(fit$panel$frequency)) > 0])
  if (parameters > 0 && (sum(counts) < max(50, 10 * parameters) || min(counts, units) < 2 * parameters)) {
    warn(
      "small_group", "The group ", describe_group(fit, group), " is too small for reliable estimates of ",
      count_of(parameters, "parameter"), ": it has ", count_of(sum(counts), "row"),
      if (is_pooled(fit)) paste(" of", count_of(units, "unit")), ", ", format_count(counts[2]), " with ",
      describe_outcome(fit$outcome), "."
    )
  }
}

columns_dropped_in <- function(fit, group) {
  setdiff(colnames(fit$panel$equations$formula$x), colnames(fit$condensed$outcome[[group]]))
}

report_group_collinearity <- function(fit, group) {
  dropped <- columns_dropped_in(fit, group)
  if (length(dropped) > 0) {
    warn(
      "collinear", "Dropped from the equation of ", describe_group(fit, group), " as collinear within that group: ",
      enumerate(dropped, Inf), ". Predictions and effects that need such a coefficient are `NA`."
    )
  }
}

# Perfect prediction leaves the likelihood nearly flat, so only such a fit is searched for it.
report_switching_separation <- function(fit) {
  slopes <- is_free(fit, c("outcome", "selection", "cut"))
  least_information <- function() min(eigen(-fit$working$hessian[slopes, slopes], TRUE, TRUE)$values)
  if (!any(slopes) || (fit$converged && all(fit$status[slopes] == "free") && least_information() > 1e-2)) {
    return(NULL)
  }
  lapply(seq_along(fit$groups$labels), report_outcome_separation, fit = fit)
  report_selection_separation(fit)
}

free_columns <- function(fit, block, equation, group) {
  columns <- fit$parameters$column[is_free(fit, block) & fit$parameters$group == group]
  named_columns(fit$panel$equations[[equation]]$x, columns)
}

report_outcome_separation <- function(fit, group) {
  members <- fit$groups$code == group
  x <- free_columns(fit, "outcome", "formula", group)[members, , drop = FALSE]
  y <- fit$outcome$y[members]
  if (all(y == y[1]) && ncol(x) > 0) {
    return(warn(
      "separation", "`", fit$outcome$name, "` never varies in the group ", describe_group(fit, group),
      " (an empty outcome cell), so that group's `(Intercept)` is infinite and none of its estimates has a meaning."
    ))
  }
  equation <- paste0(fit$outcome$name, "` where `", fit$groups$name, " = ", fit$groups$labels[group])
  report_separation(pooled_logit(x, y, 1 - y)$separating, equation)
}

report_selection_separation <- function(fit) {
  code <- fit$groups$code
  count <- length(fit$groups$labels)
  separating <- function(x, y) pooled_logit(x, y, 1 - y)$separating
  columns <- if (fit$type == "ordered") {
    # Ordered groups are separated only if one index does so at every cut.
    cut <- rep(seq_len(count - 1), each = length(code))
    x <- free_columns(fit, "selection", "selection", 1)
    stacked <- cbind(diag(count - 1)[cut, , drop = FALSE], x[rep(seq_along(code), count - 1), , drop = FALSE])
    intersect(separating(stacked, code > cut), colnames(x))
  } else {
    equations <- pmax(seq_len(count), min(selection_groups(fit)))[if (count == 2) 1 else TRUE]
    unlist(Map(
      function(group, equation) separating(free_columns(fit, "selection", "selection", equation), code == group),
      seq_along(equations), equations
    ))
  }
  report_separation(unique(columns), fit$groups$name)
}
