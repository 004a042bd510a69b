# The uncertainty of a quantity, and whether these data determine it at all.
#
# A quantity is a function of a sample from `sample_at()` and of `slopes`, with a result like that of
# `mean_chances()`. Sums and differences of quantities are those of these matrices.

# A root of the covariance that a verb's `vcov` argument asks for; NULL for no errors.
requested_root <- function(fit, vcov) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  if (inherits(vcov, "jointpanel_bootstrap")) vcov <- stats::vcov(vcov)
  if (is_formula(vcov, 1)) {
    return(covariance_root(fit, cluster = vcov))
  }
  if (!is.matrix(vcov)) {
    return(covariance_root(fit, if (!is.null(vcov)) check_choice(vcov, c("model", "robust", "opg"), "vcov")))
  }
  names <- names(coef(fit))
  if (!is.numeric(vcov) || !identical(unname(dimnames(vcov)), list(names, names))) {
    abort("argument", "A matrix given as `vcov` must have the names of `coef()` on its rows and columns.")
  }
  vcov[fit$status != "free", ] <- vcov[, fit$status != "free"] <- 0
  matrix_root(unname(vcov))
}

# The directions of the `parameters` that leave every index of the sample as it is, named by the dropped one.
index_aliases <- function(fit, indices, parameters) {
  of_equation <- function(equation, index) {
    aliases <- fit$panel$equations[[equation]]$aliases
    own <- index$equation == equation
    name <- function(columns) index$parameter[own][match(columns, index$column[own])]
    if (!is.null(aliases)) structure(aliases, dimnames = lapply(dimnames(aliases), name))
  }
  sets <- lapply(indices, function(index) lapply(setdiff(index$equation, ""), of_equation, index = index))
  sets <- Filter(length, c(unlist(unname(sets), recursive = FALSE), model_aliases(fit)))
  do.call(cbind, lapply(sets, function(aliases) {
    wide <- aliases[match(parameters, rownames(aliases)), colnames(aliases) %in% parameters, drop = FALSE]
    replace(wide, is.na(wide), 0)
  }))
}

# A quantity at the estimate: its `value`, with `slopes` those in the free parameters, and for each value
# whether it is `unknown`, because it moves in a direction that the data cannot see. Those are `needed`.
linearise <- function(fit, sample, quantity, slopes) {
  aliased <- length(sample$aliases) > 0
  linear <- quantity(sample_at(sample, cbind(coef(fit))), slopes || aliased)
  moves <- if (aliased) {
    abs(linear[, -1, drop = FALSE] %*% sample$aliases) >
      1e-8 * abs(linear[, -1, drop = FALSE]) %*% abs(sample$aliases) + 1e-14 * rep(colSums(abs(sample$aliases)), each = nrow(linear))
  }
  list(
    value = linear[, 1], slopes = if (slopes) linear[, 1 + which(fit$status == "free"), drop = FALSE],
    unknown = if (aliased) rowSums(moves) > 0 else FALSE, needed = if (aliased) colnames(moves)[colSums(moves) > 0]
  )
}

warn_unknown <- function(needed) {
  if (length(needed) > 0) {
    warn(
      "estimability", "Some results are NA, because they depend on ", enumerate(unique(needed)),
      ", which the fit dropped as collinear: its sample does not show how the outcome behaves there."
    )
  }
}

# A column for each value, whose cross-product is the values' covariance, given a root of the coefficients'.
error_root <- function(fit, slopes, root) {
  root <- root[fit$status == "free", , drop = FALSE]
  if (length(root) == 0) matrix(0, 1, nrow(slopes)) else working_rows(slopes, root, fit$control$threads)
}

# Calls `visit` on the quantity's values at each batch of a Bayesian fit's draws, and returns its results.
over_batches <- function(fit, sample, quantity, visit = identity) {
  draws <- t(draw_matrix(fit))
  batches <- split(seq_len(ncol(draws)), (seq_len(ncol(draws)) - 1) %/% ceiling(5e4 / sample$rows))
  advance <- progress_reporter(length(batches), "Evaluating the posterior draws")
  lapply(unname(batches), function(batch) {
    on.exit(advance())
    visit(quantity(sample_at(sample, draws[, batch, drop = FALSE]), FALSE))
  })
}

# The table of a quantity, by the delta method or over the draws.
report_quantity <- function(fit, sample, quantity, labels, vcov, level, range = c(-Inf, Inf)) {
  check_between(level, "level", 0, 1)
  if (!is.null(vcov) && !isFALSE(vcov)) require_frequentist(fit, "Choosing `vcov`")
  root <- if (!is_bayesian(fit)) requested_root(fit, vcov)
  linear <- linearise(fit, sample, quantity, !is.null(root))
  error <- if (is.null(root)) NA_real_ else sqrt(colSums(error_root(fit, linear$slopes, root)^2))
  # What depends only on a parameter at its boundary is uncertain, though it has no Wald error.
  if (any(fit$status == "boundary")) error[error %in% 0] <- NA
  table <- estimate_table(labels, linear$value, error, level, range)
  if (is_bayesian(fit)) {
    draws <- t(do.call(cbind, over_batches(fit, sample, quantity)))
    table$estimate <- colMeans(draws)
    if (is.null(vcov)) {
      table[error_columns] <- c(list(apply(draws, 2, stats::sd)), as.data.frame(t(credible_limits(draws, level))))
    }
  }
  warn_unknown(linear$needed)
  table[linear$unknown, c("estimate", error_columns)] <- NA_real_
  table
}

describe_errors <- function(fit, vcov, level) {
  coverage <- paste0(format(100 * level), "%")
  if (is_bayesian(fit)) {
    return(paste0(
      "Estimates are posterior means over ", count_of(nrow(draw_matrix(fit)), "draw"),
      if (is.null(vcov)) paste0(", with standard deviations and ", coverage, " credible intervals"), "."
    ))
  }
  if (isFALSE(vcov)) {
    return("Standard errors were not computed.")
  }
  kind <- if (inherits(vcov, "jointpanel_bootstrap")) {
    "from the bootstrap's covariance"
  } else if (is.matrix(vcov)) {
    "from the given covariance matrix"
  } else {
    describe_covariance(fit, if (is.character(vcov)) vcov, if (is_formula(vcov, 1)) vcov)
  }
  paste0("Standard errors are ", kind, ", and take the regressors as given. Intervals have ", coverage, " confidence.")
}
