#' Cross-validated log-likelihood
#'
#' Splits the independent units at random into folds, refits without each fold, and adds up the
#' log-likelihood of the units left out. Refits run as in [cluster_bootstrap()].
#'
#' @param fit A fit.
#' @param folds The number of folds, or a column (as a string or one-sided formula) that assigns them.
#' @param level The confidence level.
#' @return A data frame of one row. `estimate` is the total, on the scale of `logLik()`, and its
#'   standard error comes from the spread over units. A survey design has none. It is `NA` if a refit failed. The
#'   attribute `folds` has each fold's part, and `failures` the reasons.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' set.seed(1)
#' cross_validate(fit, folds = 5)
#' @export
cross_validate <- function(fit, folds = 10, level = 0.95) {
  check_between(level, "level", 0, 1)
  held_out_likelihood(check_fit(fit), assign_folds(fit, folds), level)
}

# For each fold, how many copies of each unit it holds.
assign_folds <- function(fit, folds) {
  frequency <- fit$panel$frequency
  if (!is.numeric(folds)) {
    fold <- of_units(cluster_codes(fit, column_name(folds, "folds"), "folds")[[1]], fit, "folds")
    return(lapply(seq_len(max(fold)), function(k) frequency * (fold == k)))
  }
  if (sum(frequency) > 5e7) abort("limit", "Cross-validation splits at most 50 million units.")
  folds <- check_count(folds, "folds", 2, min(sum(frequency), 1000))
  unit <- rep(seq_along(frequency), frequency)
  unname(lapply(split(unit, sample(rep_len(seq_len(folds), length(unit)))), tabulate, nbins = length(frequency)))
}

held_out_likelihood <- function(fit, folds, level = 0.95) {
  refits <- run_refits(folds, fold_task, fit, memory = new_memory(), what = "fold")
  sums <- vapply(refits$values, function(value) value %||% c(NA_real_, NA_real_), numeric(2))
  total <- sum(sums[1, ])
  error <- if (has_design(fit)) NA_real_ else sqrt(max(sum(sums[2, ]) - total^2 / sum(fit$panel$frequency), 0))
  structure(estimate_table(list(), total, error, level), folds = sums[1, ], failures = refits$failures)
}

# The sum and the sum of squares of the weighted log-likelihoods of the units held out.
fold_task <- function(held_out, fit, memory) {
  refit <- refit_units(fit, fit$panel$frequency - held_out, memory, estimates_only = TRUE)
  model <- remembered(memory, "model", search_model(refit)) %||% likelihood_model(refit)
  point <- model$evaluate(to_working(model, coef(refit)), held_out, 0, lapply(fitted_grid(refit), `*`, 1.5))
  loglik <- (fit$panel$weights * point$loglik)[held_out > 0]
  c(sum(held_out[held_out > 0] * loglik), sum(held_out[held_out > 0] * loglik^2))
}
