# From a checked panel to a copula model that these data can identify.

largest_sigma <- 200
largest_loading <- 20

# An `earlier` fit to the same panel lends its outcome and its layout.
specify_cbre <- function(fit, earlier = NULL) {
  arguments <- fit$arguments
  panel <- fit$panel
  equations <- panel$equations
  fit[c("link", "effects", "method")] <- arguments[c("link", "effects", "method")]
  fit$outcome <- earlier$outcome %||%
    binary_outcome(equations$formula$response, deparse1(arguments$formula[[2]], backtick = FALSE))
  fit$panel$equations$formula$response <- NULL
  fit$size <- max(tabulate(panel$index$unit))
  fit$copula <- settle_structure(arguments$copula, panel$index)
  fit$covariates <- vapply(c(scale = "scale", dependence = "dependence"), function(name) {
    has_covariates(equations[[name]], name)
  }, NA)
  check_copula_serves(fit$copula, panel$index)
  if (fit$covariates[["dependence"]] && !has_single_rho(fit$copula)) {
    abort("argument", "`dependence` needs a copula with one `(rho)`, which the ", format(fit$copula), " copula is not.")
  }
  same_layout <- !is.null(earlier) && needs_roles(earlier$copula) == needs_roles(fit$copula)
  fit$layout <- if (same_layout) earlier$layout else likelihood_layout(panel, fit$outcome$y, fit$copula)
  parameters <- cbre_parameters(fit)$table
  if (anyDuplicated(parameters$name)) {
    abort(
      "formula", "Two parameters would be named ", enumerate(parameters$name[duplicated(parameters$name)]),
      ". Rename a variable."
    )
  }
  fit["fixed"] <- list(check_parameter_values(arguments$fixed, "fixed", parameters))
  fit$arguments["start"] <- list(check_parameter_values(arguments$start, "start", parameters))
  check_cbre_identified(fit, parameters)
  check_paper_grid(fit)
  ignores_clusters <- fit$copula$name == "independence" && !is.null(panel$columns$cluster)
  fit$vcov_type <- if (ignores_clusters || fit$method != "ml") "robust" else "model"
  fit$pseudo_likelihood <- if (fit$method != "ml") paste0("the ", fit$method, " estimator does not maximise it")
  if (!is.null(fit$control$paper_grid)) {
    if (is_joint(fit)) abort("unsupported", "The paper's grid does not allow `initial = \"joint\"`.")
    fit$notes <- "Integrated on the paper's grid, which is biased and was not checked."
  }
  report_cbre_lags(fit)
  fit
}

# Warns where the treatment of the first period leaves a lag's coefficient biased.
report_cbre_lags <- function(fit) {
  if (!is_joint(fit)) {
    ignored <- is.null(first_period(fit$arguments)) && !isTRUE(fit$fixed["(sigma)"] == 0)
    return(if (ignored) report_initial_conditions(fit$panel))
  }
  feedback <- lagged_feedback(fit)
  reasons <- c(
    if (any(feedback$partners > 0)) "lacks the partner's effect, which biases the coefficient of the partner's lag",
    if (any(feedback$steps > 1, na.rm = TRUE)) "also covers later periods that lack a longer lag, which biases the lags"
  )
  if (length(reasons) > 0) {
    warn(
      "initial", "The first period's equation ", paste(reasons, collapse = ", and "),
      ". `initial = \"conditional\"` allows for that."
    )
  }
}

# Two roles have one correlation, so their unstructured copula is the ordinary one.
settle_structure <- function(copula, index) {
  if (copula$structure == "unstructured" && length(index$roles) == 2) copula$structure <- "exchangeable"
  copula
}

check_copula_serves <- function(copula, index) {
  size <- max(tabulate(index$unit))
  name <- paste("The", format(copula), "copula")
  if (pairs_only(copula) && size > 2) abort("limit", name, " is for pairs only, but a cluster has ", size, " members.")
  if (!needs_roles(copula)) {
    return(invisible())
  }
  limit <- if (copula$structure == "unstructured") 3 else 2
  if (max(size, length(index$roles)) > limit) {
    abort("limit", name, " allows at most ", limit, " roles, but the data have ", max(size, length(index$roles)), ".")
  }
  if (length(index$roles) < 2) {
    abort("argument", name, " treats members differently, so it needs `member` with two roles or more.")
  }
  if (anyDuplicated(number_rows(index$unit, index$role))) {
    abort("data", name, " needs each role at most once in a cluster.")
  }
}

cbre_dependence_link <- function(fit) dependence_link(fit$copula, fit$size)

# The parameters in order, each with its `block`, and the copula's constraints and starting values.
cbre_parameters <- function(fit) {
  columns <- lapply(fit$panel$equations, function(equation) colnames(equation$x) %||% character())
  copula <- copula_parameters(fit$copula, fit$size, fit$panel$index$roles)
  blocks <- list(
    slopes = parameter_table(c(columns$formula, sprintf("initial_%s", columns$initial))),
    scale = if (fit$covariates[["scale"]]) {
      parameter_table(paste0("(sigma)_", columns$scale))
    } else {
      parameter_table("(sigma)", 0, largest_sigma, lower_margin = 1e-3)
    },
    loading = parameter_table("(loading)"[is_joint(fit)], 0, largest_loading),
    dependence = parameter_table(paste0("(rho)_", columns$dependence)[fit$covariates[["dependence"]]]),
    copula = if (fit$covariates[["dependence"]]) copula$table[-1, ] else copula$table
  )
  block <- rep(names(blocks), lengths(lapply(blocks, .subset2, "name")))
  list(table = as_table(c(stack_tables(blocks), list(block = block))), copula = copula)
}

copula_names <- function(parameters) parameters$name[parameters$block %in% c("dependence", "copula")]

check_cbre_identified <- function(fit, parameters) {
  index <- fit$panel$index
  free <- lapply(parameters, `[`, !parameters$name %in% names(fit$fixed))
  sizes <- tabulate(index$unit)
  if (length(copula_names(free)) > 0) {
    if (max(sizes) == 1) {
      abort(
        "identification", "Every cluster has only one person (all are singletons), so the copula is not identified. ",
        "Check `cluster`, or use `copula = \"independence\"`."
      )
    }
    if (sum(fit$panel$frequency[sizes > 1]) < 2) {
      abort("identification", "Only one cluster has several persons, so the copula is not identified. Check `cluster`.")
    }
    if (isTRUE(fit$fixed["(sigma)"] == 0)) {
      abort("identification", "With `(sigma)` fixed at 0 the copula has no effect. Use `copula = \"independence\"`.")
    }
    check_roles_meet(fit)
  }
  if (any(free$block == "scale")) check_sigma_identified(index$person, fit$outcome)
}

check_sigma_identified <- function(person, outcome) {
  periods <- tabulate(person)
  if (max(periods) == 1) {
    abort(
      "identification", "Every person has only one period, so `(sigma)` is not identified. ",
      "Use a panel with at least two periods, check `id`, or set `(sigma)` in `fixed`."
    )
  }
  successes <- sum_by(outcome$y, person)
  if (all(successes == 0 | successes == periods)) {
    abort(
      "identification", "No person's `", outcome$name,
      "` ever changes (there are no switchers), so `(sigma)` would be ",
      "infinite. Use more periods, or set `(sigma)` in `fixed`."
    )
  }
}

check_roles_meet <- function(fit) {
  if (fit$copula$structure != "unstructured") {
    return(invisible())
  }
  index <- fit$panel$index
  together <- crossprod(table(index$unit, index$role))[lower.tri(diag(3))]
  apart <- setdiff(cbre_parameters(fit)$copula$table$name[1:3][together == 0], names(fit$fixed))
  if (length(apart) > 0) {
    abort(
      "identification", "No cluster has both roles of ", enumerate(apart),
      ". Set it in `fixed`, or use an exchangeable copula."
    )
  }
}
