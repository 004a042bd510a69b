# From a checked panel to a bivariate model that these data can identify, and its starting values.

error_families <- c("independence", "gaussian", "clayton", "frank", "gumbel", "joe", "amh")

specify_bivariate <- function(fit) {
  arguments <- fit$arguments
  equations <- fit$panel$equations[1:2]
  fit$outcomes <- Map(
    function(equation, name) binary_or_continuous(equation$response, name), equations, names(equations)
  )
  for (k in 1:2) fit$panel$equations[[k]]$response <- NULL
  binary <- vapply(fit$outcomes, is_binary, NA)
  if (!any(binary)) {
    found <- vapply(fit$outcomes, function(outcome) enumerate(key_labels(sort(unique(outcome$y))), 5, ""), "")
    abort(
      "outcome", "One outcome must be binary; found ", paste0(found, " in `", names(found), "`", collapse = ", and "),
      "."
    )
  }
  check_coherent(fit)
  # The core takes a binary outcome first.
  fit$core_order <- if (binary[1]) 1:2 else 2:1
  fit$copula <- check_error_copula(arguments$copula, all(binary))
  fit$parameters <- parameters <- bivariate_parameters(fit)
  if (anyDuplicated(parameters$name)) {
    twice <- parameters$name[duplicated(parameters$name)]
    abort("formula", "Two parameters would be named ", enumerate(twice), ". Rename a variable.")
  }
  fit["fixed"] <- list(check_parameter_values(arguments$fixed, "fixed", parameters))
  fit$arguments["start"] <- list(check_parameter_values(arguments$start, "start", parameters))
  if (isTRUE(c(fit$fixed, fit$arguments$start)["(residual_sd)"] == 0)) {
    abort("range", "`(residual_sd)` must be positive.")
  }
  fit$method <- if (length(fit$fixed) == nrow(parameters)) "ml" else arguments$method
  random <- has_unit_effects(arguments)
  pooled <- !random && anyDuplicated(fit$panel$index$person) > 0
  fit$vcov_type <- if (pooled) "robust" else "model"
  fit$pseudo_likelihood <- if (pooled) "it is a partial likelihood, which ignores the dependence between a unit's rows"
  if (random) check_bivariate_identified(fit)
  if (random && is.null(first_period(arguments)) && sum(fit$fixed[sigma_names(fit)] %in% 0) < 2) {
    report_initial_conditions(fit$panel)
  }
  fit
}

has_unit_effects <- function(arguments) !is.null(arguments$id) && !identical(arguments[["effects"]], "none")

require_unit_effects <- function(fit) {
  if (!has_unit_effects(fit$arguments)) abort("unsupported", "This fit has no unit effects.")
}

is_binary <- function(outcome) !is.null(outcome$values)

# Adding zero copies a continuous outcome, which may still be the caller's column.
binary_or_continuous <- function(values, name) {
  distinct <- if (is.numeric(values) && NCOL(values) == 1) length(unique(values)) else 0
  if (distinct < 5 || (distinct < 10 && mean(values %in% 0:1) > 0.5)) {
    return(binary_outcome(values, name))
  }
  list(name = name, y = as.numeric(values) + 0)
}

check_error_copula <- function(copula, both_binary) {
  if (!copula$name %in% error_families || copula$structure != "exchangeable") {
    abort(
      "unsupported", "The errors' copula must be one of ", enumerate(error_families, Inf, '"'),
      " or a rotation of one, not ", format(copula), "."
    )
  }
  if (both_binary && (!copula$name %in% error_families[1:2] || copula$rotation != 0)) {
    abort(
      "unsupported", "Two binary outcomes take the Gaussian copula or independence. The ", format(copula),
      " copula needs one continuous outcome."
    )
  }
  copula
}

# The parameters, each with its `equation` if it is a slope, its place in the `core`'s vector, and the
# `unit` in which the core measures it: that of a continuous outcome is its standard deviation.
bivariate_parameters <- function(fit) {
  names <- names(fit$outcomes)
  columns <- lapply(fit$panel$equations[1:2], function(equation) colnames(equation$x))
  binary <- vapply(fit$outcomes, is_binary, NA)
  units <- outcome_units(fit)
  equation <- rep(1:2, lengths(columns))
  shape <- rbind(
    parameter_table(paste0("(sigma)_", names), 0, ifelse(binary, 50, Inf), lower_margin = 1e-3),
    parameter_table("(rho_effects)", -0.999, 0.999),
    copula_parameters(fit$copula, 2)$table,
    if (!all(binary)) parameter_table("(residual_sd)", 0, Inf, lower_margin = 1e-8)
  )
  places <- c(fit$core_order, 3, if (fit$copula$name != "independence") 4, if (!all(binary)) 5)
  table <- rbind(parameter_table(sprintf("%s_%s", names[equation], unlist(columns))), shape)
  table$equation <- c(equation, rep(0L, nrow(shape)))
  table$core <- c(order(order(fit$core_order[equation])), length(equation) + places)
  table$unit <- c(units[equation], c(units[fit$core_order], 1, 1, prod(units))[places])
  if (has_unit_effects(fit$arguments)) table else list2DF(lapply(table, `[`, -(length(equation) + 1:3)))
}

outcome_units <- function(fit) {
  spread <- function(y) {
    counts <- fit$panel$frequency[fit$panel$index$person]
    sqrt(stats::weighted.mean((y - stats::weighted.mean(y, counts))^2, counts))
  }
  unname(vapply(fit$outcomes, function(outcome) if (is_binary(outcome)) 1 else spread(outcome$y), 1))
}

sigma_names <- function(fit) paste0("(sigma)_", names(fit$outcomes))

check_bivariate_identified <- function(fit) {
  person <- fit$panel$index$person
  is_free <- function(name) !name %in% names(fit$fixed)
  sigmas <- sigma_names(fit)
  if (any(fit$fixed[sigmas] == 0, na.rm = TRUE) && is_free("(rho_effects)")) {
    abort("identification", "With a `(sigma)` fixed at 0, `(rho_effects)` has no effect. Set it in `fixed` too.")
  }
  for (k in 1:2) {
    outcome <- fit$outcomes[[k]]
    needed <- c(sigmas[k], if (!is_binary(outcome)) "(residual_sd)")
    if (!all(is_free(needed)) || any(outcome$y != outcome$y[first_of(person)][person])) next
    cause <- if (!anyDuplicated(person)) {
      "Every unit has only one period"
    } else {
      paste0("No unit's `", outcome$name, "` ever changes")
    }
    abort(
      "identification", cause, ", so `", sigmas[k], "` is not identified. Use a panel with more periods, check `id`, ",
      "or set it in `fixed`."
    )
  }
  if (!anyDuplicated(person) && all(is_free(c("(rho)", "(rho_effects)"))) && fit$copula$name == "gaussian") {
    abort(
      "identification", "With one period for each unit, `(rho)` and `(rho_effects)` are confounded. Set one in `fixed`."
    )
  }
  if (sum(fit$panel$frequency) < 2 && any(is_free(sigmas))) {
    abort("identification", "There is only one unit, so the effects' distribution is not identified. Check `id`.")
  }
}

# Starting values from each equation on its own, and the columns that predict an outcome perfectly.
pooled_bivariate <- function(fit) {
  parameters <- fit$parameters
  person <- fit$panel$index$person
  start <- stats::setNames(numeric(nrow(parameters)), parameters$name)
  if (fit$copula$name != "independence") start[["(rho)"]] <- copula_families[[fit$copula$name]]$starts[1]
  separating <- list(NULL, NULL)
  for (k in 1:2) {
    equation <- fit$panel$equations[[k]]
    y <- fit$outcomes[[k]]$y
    own <- parameters$equation == k
    if (is_binary(fit$outcomes[[k]])) {
      random <- has_unit_effects(fit$arguments)
      pooled <- (if (!random) logit_on_part(equation$x, y)) %||% pooled_logit(equation$x, y, 1 - y)
      # A logit slope is about 1.7 probit slopes, and pooling shrinks it by sqrt(1 + sigma^2).
      sigma <- if (random && !has_lagged_outcomes(fit)) rough_sigma(y, person) else 1
      shift <- if (any(equation$offset != 0)) qr.coef(qr(equation$x, tol = 0), equation$offset) else 0
      start[own] <- pooled$coefficients * sqrt(1 + sigma^2) / 1.7 - shift
      start[[sigma_names(fit)[k]]] <- sigma
      held <- colnames(equation$x)[parameters$name[own] %in% names(fit$fixed)]
      separating[k] <- list(setdiff(pooled$separating, held))
      next
    }
    pooled <- stats::lm.fit(equation$x, y - equation$offset, tol = 0)
    start[own] <- pooled$coefficients
    means <- (sum_by(pooled$residuals, person) / tabulate(person))[person]
    within <- sqrt(sum((pooled$residuals - means)^2) / max(length(y) - max(person), 1))
    check_residual_varies(fit, k)
    start[c(sigma_names(fit)[k], "(residual_sd)")] <- pmax(
      c(stats::sd(means), within), 0.02 * stats::sd(y), na.rm = TRUE
    )
  }
  if (!has_unit_effects(fit$arguments) && !all(vapply(fit$outcomes, is_binary, NA))) {
    start[["(residual_sd)"]] <- sqrt(sum(start[c(sigma_names(fit)[fit$core_order[2]], "(residual_sd)")]^2))
  }
  list(start = start[parameters$name], separating = separating)
}

# The pooled logit on a part of a large sample, or NULL. If the columns are independent in that part and none of their
# combinations predicts it perfectly, none predicts the whole sample perfectly either.
logit_on_part <- function(x, y) {
  rows <- evenly_spaced(length(y), max(1000, 100 * ncol(x)))
  if (length(y) > 3 * length(rows) && !is.null(safe_cholesky(x[rows, , drop = FALSE]))) {
    pooled <- pooled_logit(x[rows, , drop = FALSE], y[rows], 1 - y[rows])
    if (length(pooled$separating) == 0) pooled
  }
}

# A start for a very persistent outcome, from the correlation of a unit's outcomes; one for any other.
rough_sigma <- function(y, person) {
  periods <- tabulate(person)
  successes <- sum_by(y, person)
  differing <- sum(successes * (periods - successes)) / sum(periods * (periods - 1))
  sigma <- 1 / (pi / 2 * differing / (mean(y) * (1 - mean(y)))) * sqrt(2)
  if (isTRUE(sigma > 3)) min(0.7 * sigma, 10) else 1
}

check_residual_varies <- function(fit, k) {
  person <- fit$panel$index$person
  equation <- fit$panel$equations[[k]]
  has_effect <- has_unit_effects(fit$arguments) && !isTRUE(fit$fixed[sigma_names(fit)[k]] == 0)
  if ("(residual_sd)" %in% names(fit$fixed) || !anyDuplicated(person) || !has_effect) {
    return(invisible())
  }
  columns <- cbind(fit$outcomes[[k]]$y - equation$offset, equation$x[, varies_within(equation$x, person), drop = FALSE])
  within <- columns - (sum_by(columns, person) / tabulate(person))[person, , drop = FALSE]
  if (stats::sd(qr.resid(qr(within[, -1, drop = FALSE]), within[, 1])) < 1e-7 * stats::sd(fit$outcomes[[k]]$y)) {
    abort(
      "identification", "The regressors and the unit effects fit `", names(fit$outcomes)[k], "` exactly, so ",
      "`(residual_sd)` would be zero. Use fewer regressors or more periods, or set it in `fixed`."
    )
  }
}

report_bivariate_separation <- function(fit, separating) {
  for (k in which(lengths(separating) > 0)) {
    if (fit$method == "ml") {
      report_separation(separating[[k]], names(fit$outcomes)[k])
    } else {
      warn(
        "separation", "In the equation of `", names(fit$outcomes)[k], "`, some rows are predicted perfectly by ",
        enumerate(separating[[k]]), ", so only the prior keeps the estimate finite."
      )
    }
  }
  empty <- if (!error_job(fit)$continuous) tabulate(2 * fit$outcomes[[1]]$y + fit$outcomes[[2]]$y + 1, 4) == 0
  ties <- setdiff(intersect(c("(rho)", "(rho_effects)"), fit$parameters$name), names(fit$fixed))
  if (any(empty) && length(ties) > 0) {
    warn(
      "separation", "The outcome cell ", enumerate(cell_labels(names(fit$outcomes))[empty]), " is empty, so the data ",
      "push the dependence (", enumerate(ties), ") to the end of its range, where the estimates have no meaning. If ",
      "that cell is impossible, this model does not suit the outcomes."
    )
  }
}
