# The covariance of anything whose error is a sum of the independent units' influences: estimates, averages and scores.

# Each unit's share of the error in the working parameters, with all its weight.
unit_influence <- function(fit) fit$working$scores %*% fit$working$bread * estimation_weights(fit)

# The robust covariance of a few estimates, at a fraction of the cost of all.
robust_block <- function(fit, names) {
  working <- fit$working
  places <- match(names, fit$parameters$name)
  response <- tcrossprod(working$bread, working$basis[places, , drop = FALSE])
  influence <- working_columns(working$scores, response, fit$control$threads) * estimation_weights(fit)
  influence_covariance(fit, influence) * if (all(fit$status[places] == "free")) 1 else NA
}

# The covariance of the columns of `influence`, under the fit's own sampling or clustered on `groups`.
influence_covariance <- function(fit, influence, groups = NULL, adjust = FALSE) {
  inflated <- function(covariance, count) covariance * if (adjust) count / (count - 1) else 1
  if (is.null(groups)) {
    if (has_design(fit)) {
      return(design_covariance(fit, influence))
    }
    counts <- unit_counts(fit)
    return(inflated(cross_product(influence, scale = replace(1 / sqrt(counts), counts == 0, 0)), sum(counts)))
  }
  # Cameron, Gelbach and Miller (2011): what two groupings both count is taken away again.
  total <- 0
  for (size in seq_along(groups)) {
    for (chosen in utils::combn(length(groups), size, simplify = FALSE)) {
      group <- do.call(number_rows, unname(groups[chosen]))
      total <- total - (-1)^size * inflated(crossprod(sum_by(influence, group)), max(group))
    }
  }
  total
}

# The roots of its diagonal, a few columns at a time.
influence_errors <- function(fit, influence, cluster = NULL) {
  groups <- if (!is.null(cluster)) lapply(cluster_codes(fit, cluster), of_units, fit, "vcov")
  variances <- rep(NA_real_, ncol(influence))
  known <- which(!is.na(colSums(influence)))
  for (own in split(known, (seq_along(known) - 1) %/% 40)) {
    variances[own] <- diag(influence_covariance(fit, influence[, own, drop = FALSE], groups))
  }
  negative <- which(variances < -1e-20)
  if (length(negative) > 0) warn("covariance", "Clustering several ways gives some negative variances, left as NA.")
  sqrt(pmax(replace(variances, negative, NA), 0))
}

clustered_covariance <- function(fit, cluster, adjust) {
  codes <- cluster_codes(fit, cluster)
  unit <- row_units(fit$panel)
  crossing <- vapply(codes, function(code) any(code != code[first_of(unit)][unit]), NA)
  by_row <- if (any(crossing) && !all(crossing)) with_rows_as_units(fit)
  covariance <- if (is.null(by_row)) {
    influence_covariance(fit, unit_influence(fit), lapply(codes, of_units, fit = fit), adjust)
  } else {
    influence_covariance(by_row, unit_influence(by_row), codes, adjust)
  }
  if (length(codes) > 1 && !is_covariance(covariance)) {
    warn(
      "covariance", "Clustering several ways gives a covariance with negative eigenvalues, as few clusters can. They ",
      "were set to zero, which changes the standard errors."
    )
  }
  covariance
}

is_covariance <- function(covariance, root = matrix_root(unname(covariance))) {
  size <- sqrt(abs(outer(diag(covariance), diag(covariance))))
  !any(abs(tcrossprod(root) - covariance) > 1e-4 * size, na.rm = TRUE)
}

# A pooled fit with a score for each row, which may then be clustered across units; NULL for a fit with unit effects.
with_rows_as_units <- function(fit) {
  fit <- current_fit(fit)
  pooled <- switch(fit$fitter,
    switching_probit = TRUE, schmidt_strauss = fit$effects == "none",
    bivariate_panel = !has_unit_effects(fit$arguments), FALSE
  )
  if (!pooled) {
    return(NULL)
  }
  unit <- row_units(fit$panel)
  fit$panel[c("weights", "frequency")] <- list(estimation_weights(fit)[unit], rep(1, length(unit)))
  fit$panel$index[c("person", "unit")] <- list(seq_along(unit))
  fit$resample <- NULL
  if (inherits(fit, "schmidt_strauss")) fit$layout$spells$unit <- seq_along(unit) - 1L
  model <- likelihood_model(fit)
  point <- model$evaluate(to_working(model, coef(fit)), fit$panel$weights, 1, fitted_grid(fit))
  fit$working$scores <- point$scores %*% solve(model$basis, fit$working$basis, tol = 0)
  fit
}

# The columns that `cluster` names; NULL if it holds their values instead.
cluster_names <- function(cluster) {
  if (is_formula(cluster, 1) && all(all.names(cluster) %in% c("~", "+", all.vars(cluster)))) {
    return(all.vars(cluster))
  }
  if (is.character(cluster) && length(cluster) <= 3) cluster
}

# For each way of clustering, a code for each of the sample's rows.
cluster_codes <- function(fit, cluster, argument = "cluster") {
  panel <- fit$panel
  rows <- panel$index$rows
  if (has_design(fit) && argument == "cluster") {
    abort("argument", "This fit's errors follow its survey design. To cluster otherwise, change the design's `ids`.")
  }
  columns <- lapply(cluster_names(cluster), pull_column, data = panel$data, argument = argument)
  if (length(columns) == 0) columns <- if (is.list(cluster)) unclass(cluster) else list(cluster)
  if (!length(columns) %in% 1:3) abort("argument", "`", argument, "` takes from one to three columns.")
  lapply(unname(columns), function(values) {
    if (!is.atomic(values) || !length(values) %in% c(nrow(panel$data), length(rows))) {
      abort(
        "argument", "`", argument, "` must name columns, as strings or a formula such as `~ region + year`, or have a ",
        "value for each row."
      )
    }
    values <- plain_column(values)[if (length(values) == nrow(panel$data)) rows else rank(rows)]
    if (anyNA(values)) abort("missing", "`", argument, "` has missing values in the sample.")
    code <- encode(values)$code
    if (max(code) < 2) abort("identification", "`", argument, "` must have at least two values.")
    code
  })
}

of_units <- function(code, fit, argument = "cluster") {
  constant_within(code, row_units(fit$panel), paste0("`", argument, "`"), "independent unit")
}

# The quadratic form of `values` in the inverse of their covariance; NA if that is singular.
quadratic_form <- function(values, covariance) {
  root <- if (!anyNA(covariance) && all(diag(covariance) > 0)) pseudo_inverse_root(covariance)
  if (NCOL(root) == length(values) && !is.null(root)) sum(crossprod(root, values)^2) else NA_real_
}

# The test that `totals`, whose errors are the sums of `influence`, have mean zero; NULL if their covariance is
# singular. A few units often make most of that covariance, so the law is Hotelling's, for as many normal units as
# would estimate it equally well.
influence_test <- function(fit, totals, influence, groups = NULL) {
  statistic <- quadratic_form(totals, influence_covariance(fit, influence, groups))
  if (is.na(statistic)) {
    return(NULL)
  }
  counts <- if (is.null(groups)) pmax(unit_counts(fit), 1e-300) else 1
  if (!is.null(groups)) influence <- sum_by(influence, groups[[which.min(vapply(groups, max, 1))]])
  influence <- influence / sqrt(counts)
  leverage <- rowSums((influence %*% pseudo_inverse_root(cross_product(influence)))^2)
  df <- length(totals)
  units <- max(min(df * (df + 2) / sum(leverage^2 / counts), error_df(fit)), df)
  p_value <- stats::pf(statistic * (units - df + 1) / (units * df), df, units - df + 1, lower.tail = FALSE)
  list(statistic = statistic, df = df, p.value = p_value)
}
