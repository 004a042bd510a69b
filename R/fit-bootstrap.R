#' Bootstrap by whole clusters
#'
#' Resamples the independent units with replacement and refits. Refits run under the current
#' [future::plan()], report progress inside [progressr::with_progress()], and give the same result
#' under any plan after the same [set.seed()]. Failed refits are left out, counted and reported.
#'
#' @param fit A fit.
#' @param R The number of resamples.
#' @param statistic A function of a fit, to bootstrap instead of the coefficients. It may return numbers, or the
#'   result of a function such as [partial_effects()]; give that function `vcov = FALSE` to save time. It is called
#'   with each resample's parameters and the original sample.
#' @param level The confidence level of the percentile intervals.
#' @param object,x A result of `cluster_bootstrap()`.
#' @param ... Passed to `print.data.frame()` by `print()`; otherwise ignored.
#' @return A data frame with `term`, `estimate`, `std.error`, `conf.low` and `conf.high`, and the
#'   attributes `draws` (a row for each successful refit) and `failures` (their reasons). `vcov()`
#'   gives the covariance of the draws, and functions such as [partial_effects()] accept a bootstrap of the
#'   coefficients as `vcov`.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' set.seed(1)
#' cluster_bootstrap(fit, R = 10)
#' cluster_bootstrap(fit, R = 10, statistic = function(fit) dependence(fit, vcov = FALSE))
#' @export
cluster_bootstrap <- function(fit, R = 200, statistic = NULL, level = 0.95) {
  refuse_design(check_fit(fit), "The bootstrap", replicate_advice)
  count <- check_count(R, "R", minimum = 2)
  level <- check_between(level, "level", 0, 1)
  if (!is.null(statistic) && !is.function(statistic)) abort("argument", "`statistic` must be a function of a fit.")
  if (sum(fit$panel$frequency) > .Machine$integer.max) abort("limit", "The bootstrap resamples at most 2^31 - 1 units.")
  statistic <- statistic %||% coef
  original <- statistic(fit)
  estimate <- statistic_values(original)
  refits <- run_refits(
    seq_len(count), bootstrap_task, fit, statistic = portable(statistic), size = length(estimate),
    memory = new_memory(), what = "resample"
  )
  draws <- do.call(rbind, refits$values)
  labels <- if (is.data.frame(original)) {
    original[setdiff(names(original), c("estimate", "std.error", "conf.low", "conf.high"))]
  } else {
    list(term = names(original) %||% as.character(seq_along(original)))
  }
  colnames(draws) <- if (length(labels) > 0) do.call(paste, unname(as.list(labels)))
  table <- estimate_table(labels, estimate, apply(draws, 2, stats::sd), level)
  limits <- unname(apply(draws, 2, stats::quantile, c(1 - level, 1 + level) / 2))
  table[c("conf.low", "conf.high")] <- list(limits[1, ], limits[2, ])
  structure(table, draws = draws, failures = refits$failures, class = c("jointpanel_bootstrap", "data.frame"))
}

statistic_values <- function(result) {
  values <- if (is.data.frame(result)) result$estimate else result
  if (!is.numeric(values) || length(values) == 0 || !all(is.finite(values))) {
    abort("argument", "`statistic` must return finite numbers, or a data frame with the column `estimate`.")
  }
  as.vector(values)
}

bootstrap_task <- function(item, fit, statistic, size, memory) {
  frequency <- fit$panel$frequency
  counts <- stats::rmultinom(1, sum(frequency), frequency)[, 1]
  values <- statistic_values(statistic(refit_units(fit, counts, memory, estimates_only = identical(statistic, coef))))
  if (length(values) != size) abort("argument", "`statistic` returned a different number of values.")
  values
}

#' @rdname cluster_bootstrap
#' @export
vcov.jointpanel_bootstrap <- function(object, ...) stats::cov(attr(object, "draws"))

#' @rdname cluster_bootstrap
#' @export
print.jointpanel_bootstrap <- function(x, ...) {
  NextMethod()
  if (!is.null(attr(x, "draws"))) {
    cat(
      "Percentile intervals from ", count_of(nrow(attr(x, "draws")), "resample"), "; ", length(attr(x, "failures")),
      " failed.\n", sep = ""
    )
  }
  invisible(x)
}
