#' Fits in other packages
#'
#' Methods that register when the other package loads. Where one has no meaning for a fit, such as a
#' likelihood-ratio test of GMM, it raises a `jointpanel_error_unsupported` that says why.
#'
#' | Package | What works |
#' |---|---|
#' | broom | `tidy()`, `glance()`, `augment()` |
#' | sandwich | `sandwich()`, `estfun()`, `bread()`, and `vcovCL()` with a value of `cluster` for each unit |
#' | lmtest | `coeftest()`, `coefci()`, `waldtest()`, `lrtest()` |
#' | car | `linearHypothesis()`, `deltaMethod()` |
#' | emmeans | `emmeans()` and its kin, on the probabilities that `predict()` gives |
#' | insight, parameters | `get_parameters()`, `get_data()`, `find_formula()`, `model_parameters()` and their kin |
#' | posterior, bayesplot, loo, coda | Bayesian fits: see [bivariate_panel()] |
#'
#' Scores are by independent unit, not by row. To cluster on a column, use `vcov(fit, cluster = ~region)`;
#' unlike `vcovCL()`, it is also right with `frequency`. `lrtest()` uses the ordinary chi-squared law, which is
#' conservative on a boundary; [anova.jointpanel_fit()] is not. In `deltaMethod()`, put names such as
#' `(rho)` in backticks. emmeans holds Mundlak means at their sample average, and calls the columns of a
#' matrix of predictions `outcome`.
#'
#' modelsummary builds on `tidy()` and `glance()`. marginaleffects builds on `coef()`, `vcov()`, `predict()` and
#' insight, after `options(marginaleffects_model_classes = "jointpanel_fit")`. Neither has been tested.
#'
#' @param x A fit.
#' @param conf.int,conf.level Whether to add intervals, and their level.
#' @param newdata A data frame to predict for; by default the rows of the sample.
#' @param ... For `tidy()`, `type`, `cluster` and `adjust` of [vcov.jointpanel_fit()], or a matrix `vcov`;
#'   others are ignored. For `augment()`, arguments of `predict()`.
#' @return Data frames. `tidy()` has `term`, `estimate`, `std.error`, `statistic` and `p.value`; a Bayesian
#'   fit has posterior means and standard deviations, and no test. `glance()` has one row, with `NA` where a
#'   criterion has no meaning, and the fit's warnings in `caveats`.
#'   `augment()` adds `.fitted`, and for the sample `.resid`, with a suffix for each
#'   outcome if there are two. The cells of a [bivariate_panel()] have the suffixes `00` to `11`.
#' @examplesIf requireNamespace("broom", quietly = TRUE)
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' broom::tidy(fit, conf.int = TRUE, cluster = ~region)
#' broom::glance(fit)
#' @name jointpanel-interop
#' @aliases jointpanel-interop
NULL

#' @rdname jointpanel-interop
#' @exportS3Method generics::tidy
tidy.jointpanel_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  options <- list(...)
  choices <- options[intersect(names(options), c("type", "cluster", "adjust"))]
  covariance <- options[["vcov"]] %||% if (length(choices) > 0) do.call(vcov, c(list(x), choices))
  level <- check_between(conf.level, "conf.level", 0, 1)
  coefficient_table(x, if (check_flag(conf.int, "conf.int")) level, covariance)
}

#' @rdname jointpanel-interop
#' @exportS3Method generics::glance
glance.jointpanel_fit <- function(x, ...) fit_statistics(x)

#' @rdname jointpanel-interop
#' @exportS3Method generics::augment
augment.jointpanel_fit <- function(x, newdata = NULL, ...) {
  predicted <- predict(x, newdata = newdata, ...)
  if (!is.list(predicted)) predicted <- list(fit = predicted)
  added <- list(
    .fitted = predicted$fit, .se.fit = predicted$se.fit, .resid = if (is.null(newdata) && ...length() == 0) residuals(x)
  )
  rows <- if (is.null(dim(predicted$fit))) names(predicted$fit) else rownames(predicted$fit)
  data <- if (is.null(newdata)) {
    x$panel$data[match(rows, rownames(x$panel$data)), , drop = FALSE]
  } else {
    plain_data(newdata)
  }
  for (name in names(Filter(Negate(is.null), added))) {
    values <- added[[name]]
    if (is.matrix(values)) {
      labels <- if (inherits(values, "jointpanel_cells")) cell_digits else colnames(values)
      data[paste0(name, "_", labels)] <- as.data.frame(unclass(values))
    } else {
      data[[name]] <- unname(values)
    }
  }
  data
}
