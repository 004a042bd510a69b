#' @rdname vcov.jointpanel_fit
#' @exportS3Method sandwich::estfun
estfun.jointpanel_fit <- function(x, ...) {
  check_foreign(list(...))
  clustered <- give_unit_clusters(x, sys.function(sys.parent()), parent.frame())
  scores <- if (clustered) x$working$scores * estimation_weights(x) else cluster_scores(x)
  scores <- scores %*% solve(x$working$basis, tol = 0)
  dimnames(scores) <- list(key_labels(x$panel$index$unit_labels), names(x$coefficients))
  scores
}

# sandwich's clustered estimators are not generic, and pair scores with rows of the data. Ours are by unit, and
# asking for them is the only call that reaches this package, so the caller's `cluster` is put by unit here.
give_unit_clusters <- function(fit, caller, frame) {
  if (!isNamespaceLoaded("sandwich")) {
    return(FALSE)
  }
  if (identical(caller, sandwich::meatPL) || identical(caller, sandwich::meatPC)) refuse_time_series()
  if (identical(caller, sandwich::meatCL) && isTRUE(frame$type %in% c("HC2", "HC3"))) refuse_leverage(frame$type)
  if (!identical(caller, sandwich::meatCL) || is.null(frame$cluster)) {
    return(FALSE)
  }
  cluster <- frame$cluster
  by_unit <- !is.language(cluster) && NROW(cluster) == length(fit$panel$frequency) && is_pooled(fit)
  if (!by_unit) frame$cluster <- list2DF(lapply(cluster_codes(fit, cluster), of_units, fit))
  TRUE
}

refuse_leverage <- function(type) {
  abort("unsupported", "These models have no hat values, so no covariance of type ", type, ". Use \"HC0\" or \"HC1\".")
}

refuse_time_series <- function() {
  abort("unsupported", "A fit has one score for each unit, not a time series. Use `cluster` in `vcov()` instead.")
}

#' @rdname vcov.jointpanel_fit
#' @exportS3Method sandwich::bread
bread.jointpanel_fit <- function(x, ...) {
  check_foreign(list(...))
  tcrossprod(covariance_root(x, "model")) * nrow(x$working$scores)
}

#' @exportS3Method sandwich::vcovHAC
vcovHAC.jointpanel_fit <- function(x, ...) refuse_time_series()

#' @exportS3Method sandwich::vcovHC
vcovHC.jointpanel_fit <- function(x, type = "HC3", ...) {
  check_foreign(list(...), list(sandwich = TRUE, omega = FALSE))
  if (!isTRUE(type %in% c("HC", "HC0", "HC1", "const"))) refuse_leverage(type[1])
  units <- sum(x$panel$frequency)
  inflation <- if (type == "HC1") units / (units - sum(x$status == "free")) else 1
  inflation * vcov(x, if (type == "const") "model" else "robust")
}

#' @exportS3Method sandwich::vcovBS
vcovBS.jointpanel_fit <- function(x, cluster = NULL, R = 250, type = "xy", center = "mean", ...) {
  check_foreign(list(...), list(start = TRUE, fix = TRUE, use = TRUE, cores = 1))
  require_frequentist(x, "A bootstrap")
  refuse_design(x, "The bootstrap", replicate_advice)
  groups <- if (!is.null(cluster)) lapply(cluster_codes(x, cluster), of_units, x)
  if (length(groups) > 1) abort("unsupported", "The bootstrap clusters one way. For two, use `vcov(fit, cluster = )`.")
  if (check_choice(type, c("xy", "jackknife"), "type") == "jackknife") {
    return(jackknife_covariance(x, groups[[1]], check_choice(center, c("mean", "estimate"), "center")))
  }
  if (is.null(groups)) {
    return(vcov(cluster_bootstrap(x, R)))
  }
  refits <- run_refits(
    seq_len(check_count(R, "R", 2)), clusters_task, x, group = groups[[1]], memory = new_memory(), what = "resample"
  )
  stats::cov(do.call(rbind, refits$values))
}

clusters_task <- function(item, fit, group, memory) {
  draws <- tabulate(sample.int(max(group), replace = TRUE), max(group))
  coef(refit_units(fit, fit$panel$frequency * draws[group], memory, estimates_only = TRUE))
}

# Leaves out each cluster, or without any, each copy of each unit.
jackknife_covariance <- function(fit, group, center) {
  copies <- if (is.null(group)) fit$panel$frequency else rep(1, max(group))
  refits <- run_refits(seq_along(copies), jackknife_task, fit, group = group, memory = new_memory(), quiet = TRUE)
  if (length(refits$failures) > 0) {
    abort("refit", "The jackknife needs every refit, but one failed: ", refits$failures[1])
  }
  estimates <- do.call(rbind, refits$values)
  gaps <- sweep(estimates, 2, if (center == "mean") colSums(estimates * copies) / sum(copies) else coef(fit))
  crossprod(gaps * sqrt(copies)) * (1 - 1 / sum(copies))
}

jackknife_task <- function(k, fit, group, memory) {
  counts <- fit$panel$frequency
  kept <- if (is.null(group)) counts - (seq_along(counts) == k) else counts * (group != k)
  coef(refit_units(fit, kept, memory, estimates_only = TRUE))
}
