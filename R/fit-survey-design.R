# Design-based covariances, from the survey package.

design_of <- function(fit) {
  require_survey()
  attr(fit$panel$data, "design")
}

# The degrees of freedom of a fit's standard errors.
error_df <- function(fit) fit$panel$design_df %||% Inf

replicate_advice <- " Fit the model to replicate weights from `survey::as.svrepdesign()` instead."

refuse_design <- function(fit, what, instead = "") {
  if (has_design(fit)) {
    abort("unsupported", what, " treats the units as independent, so it cannot be used with a survey design.", instead)
  }
}

# The covariance of the totals of `influence`, which has a row for each independent unit.
design_covariance <- function(fit, influence) {
  if (anyNA(influence)) {
    return(matrix(NA_real_, ncol(influence), ncol(influence)))
  }
  panel <- fit$panel
  unit <- row_units(panel)
  values <- matrix(0, nrow(panel$data), ncol(influence))
  values[panel$index$rows, ] <- influence[unit, ] / (
    tabulate(unit)[unit] * panel$data[[design_weights]][panel$index$rows]
  )
  total <- with_context(survey::svytotal(values, design_of(fit)), "data", "The survey design gives no variance")
  matrix(stats::vcov(total), ncol(influence))
}

# The covariance is found once, since replicates need refits and the survey package's options may change.
with_design_covariance <- function(fit) {
  if (!has_design(fit)) {
    return(fit)
  }
  replicated <- inherits(design_of(fit), "svyrep.design") && fit$converged && any(fit$status == "free")
  covariance <- if (replicated) replicate_covariance(fit) else design_covariance(fit, unit_influence(fit))
  fit$working$design_covariance <- covariance
  if (!is.null(fit$odds_ratio)) {
    rho <- match("(rho)", fit$parameters$name)
    fit$odds_ratio[["std.error"]] <- sqrt(covariance[rho, rho])
  }
  fit
}

replicate_covariance <- function(fit) {
  design <- design_of(fit)
  rows <- fit$panel$index$rows
  unit <- row_units(fit$panel)
  ratios <- unname(stats::weights(design, "analysis"))[rows, , drop = FALSE] / fit$panel$data[[design_weights]][rows]
  if (anyNA(ratios) || any(ratios < 0)) abort("weights", "Replicate weights must not be missing or negative.")
  if (any(varies_within(ratios, unit))) {
    abort(
      "data", "The replicate weights must be constant within each `",
      fit$panel$columns$cluster %||% fit$panel$columns$id,
      "`. Give that column, or a larger unit, as the design's `ids`."
    )
  }
  ratios <- ratios[first_of(unit), , drop = FALSE]
  refits <- run_refits(
    lapply(asplit(ratios, 2), as.vector), replicate_task, fit, memory = new_memory(), what = "replicate", quiet = TRUE
  )
  failed <- vapply(refits$values, is.null, NA)
  if (any(failed)) {
    warn(
      "refit", "The model could not be refitted for ", sum(failed), " of ", count_of(length(failed), "replicate"),
      ", whose linear approximations enter the standard errors instead. The first: ", refits$failures[1]
    )
  }
  moves <- crossprod(ratios - 1, unit_influence(fit))
  if (!all(failed)) moves[!failed, ] <- do.call(rbind, refits$values)
  covariance <- survey::svrVar(moves, design$scale, design$rscales, mse = design$mse, coef = numeric(ncol(moves)))
  matrix(covariance, ncol(moves))
}

# How far a replicate moves the working parameters.
replicate_task <- function(ratios, fit, memory) {
  refit <- refit_units(fit, ratios, memory, estimates_only = TRUE)
  move <- ifelse(fit$status == "free", coef(refit) - coef(fit), 0)
  if (!all(is.finite(move))) abort("convergence", "An estimate is infinite.")
  to_working(fit$working, move)
}

describe_design <- function(fit) {
  design <- design_of(fit)
  how <- if (inherits(design, "svyrep.design")) {
    paste("from", count_of(ncol(design$repweights), "replicate"))
  } else {
    "by linearisation"
  }
  paste0("design-based (", how, ", with ", count_of(error_df(fit), "degree"), " of freedom)")
}
