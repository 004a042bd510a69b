# The bivariate model as the core takes it, and its marginal likelihood.

error_job <- function(fit) {
  rotation <- fit$copula$rotation
  list(
    family = if (fit$copula$name == "independence") "gaussian" else fit$copula$name,
    signs = ifelse(c(rotation %in% c(90, 180), rotation %in% c(180, 270)), -1, 1)[fit$core_order],
    continuous = !all(vapply(fit$outcomes, is_binary, NA)), threads = fit$control$threads
  )
}

# The data in the core's order and units. `equations` have `x` and `offset` for the chosen `rows`.
data_job <- function(fit, equations = fit$panel$equations[1:2], rows = seq_along(fit$panel$index$rows),
                     periods = tabulate(fit$panel$index$person)) {
  units <- outcome_units(fit)
  parts <- lapply(fit$core_order, function(k) {
    list(x = equations[[k]]$x, offset = equations[[k]]$offset / units[k], y = core_outcome(fit, k, units)[rows])
  })
  fields <- stats::setNames(c(parts[[1]], parts[[2]]), paste0(names(parts[[1]]), rep(1:2, each = 3)))
  c(fields, list(start = run_starts(periods)), error_job(fit))
}

core_outcome <- function(fit, k, units) {
  outcome <- fit$outcomes[[k]]
  if (is_binary(outcome)) 2 * outcome$y - 1 else outcome$y / units[k]
}

# The core's vector of all slopes and then five shape parameters, from values in the order of `coef()`.
core_vector <- function(fit, values, absent = c(0, 0, 0, 0, 1)) {
  parameters <- fit$parameters
  replace(c(numeric(sum(parameters$equation > 0)), absent), parameters$core, values)
}

core_shape <- function(fit, coefficients) utils::tail(core_vector(fit, coefficients), 5)

# What measuring a continuous outcome in its own units adds to each unit's log-likelihood.
unit_correction <- function(fit) -tabulate(fit$panel$index$person) * sum(log(outcome_units(fit)))

# A function of the coefficients that gives each unit's `loglik`, and the `mean` and `variance` of its effects.
marginal_moments <- function(fit) {
  fit <- current_fit(fit)
  job <- data_job(fit)
  correction <- unit_correction(fit)
  units <- outcome_units(fit)
  function(coefficients, nodes) {
    if (!has_unit_effects(fit$arguments)) nodes <- 1
    at <- list(parameters = core_vector(fit, coefficients / fit$parameters$unit), nodes = nodes)
    result <- call_rust(rust_bivariate_marginal, job, at)
    by_unit <- function(values, power) t(matrix(values, 2)[fit$core_order, , drop = FALSE] * units^power)
    list(loglik = result$loglik + correction, mean = by_unit(result$mean, 1), variance = by_unit(result$variance, 2))
  }
}

# Each unit's log-likelihood, with a row for each draw.
pointwise_loglik <- function(fit) {
  fit <- current_fit(fit)
  in_core <- function(coefficients) core_vector(fit, coefficients / fit$parameters$unit)
  draws <- apply(draw_matrix(fit), 1, in_core)
  # The draws are held to the accuracy of the rule that the fit confirmed at the posterior means.
  error <- mean(abs(marginal_moments(fit)(coef(fit), fit$nodes)$loglik - fit$unit_loglik))
  job <- c(data_job(fit), list(
    parameters = in_core(coef(fit)), draws = draws, nodes = 3 * max(fit$nodes, 12),
    tolerance = min(max(error / 2, 4e-6), 2e-5, na.rm = TRUE)
  ))
  periods <- tabulate(fit$panel$index$person)
  # A batch takes about a second, and has enough units to keep every thread busy.
  size <- max(ceiling(1e6 * fit$control$threads / (ncol(draws) * mean(periods))), 16 * fit$control$threads)
  correction <- unit_correction(fit)
  values <- matrix(0, ncol(draws), length(periods))
  advance <- progress_reporter(length(periods), "Computing each unit's log-likelihood at each draw")
  for (units in split(seq_along(periods), (seq_along(periods) - 1) %/% size)) {
    batch <- call_rust(rust_bivariate_pointwise, job, list(units = units - 1L))
    values[, units] <- batch + rep(correction[units], each = ncol(draws))
    advance(length(units))
  }
  if (anyNA(values)) {
    warn("integration", "The quadrature did not settle for ", count_of(sum(is.na(values)), "value"), ", left as NaN.")
  }
  values
}

nodes_at_unit_refinement <- 16
most_quadrature_nodes <- 160

# Each unit's log-likelihood at the `coefficients`, as a function of the number of nodes.
loglik_by_nodes <- function(fit, coefficients) {
  moments <- marginal_moments(fit)
  remember_last(function(nodes) moments(coefficients, nodes)$loglik)
}

# The fewest nodes, in steps of 1.5 from `nodes`, whose log-likelihoods the next step confirms.
sufficient_nodes <- function(fit, loglik_on, nodes, accuracy) {
  loglik <- loglik_on(ceiling(nodes))
  while (2.25 * nodes <= min(most_quadrature_nodes, 1.5 * fit$control$max_nodes)) {
    finer <- loglik_on(ceiling(1.5 * nodes))
    if (!isTRUE(mean(abs(finer - loglik)) > accuracy)) break
    nodes <- 1.5 * nodes
    loglik <- finer
  }
  nodes
}

#' @export
likelihood_model.bivariate_panel <- function(fit, held = names(fit$fixed)) {
  fit <- current_fit(fit)
  if (!has_unit_effects(fit$arguments)) {
    return(model_without_effects(fit, held, always_score = TRUE))
  }
  parameters <- fit$parameters
  equations <- fit$panel$equations[1:2]
  bases <- slope_bases(fit, held)
  for (k in 1:2) equations[[k]]$x <- working_columns(equations[[k]]$x, bases[[k]], fit$control$threads)
  job <- data_job(fit, equations)
  correction <- unit_correction(fit)
  evaluate <- function(u, weights, order, grid) {
    wanted <- ceiling(nodes_at_unit_refinement * grid$refine - 1e-9)
    nodes <- min(wanted, ceiling(grid$max_nodes))
    if (nodes > most_quadrature_nodes) {
      abort("limit", "The quadrature takes at most ", most_quadrature_nodes, " nodes for each effect. Lower `refine`.")
    }
    at <- list(parameters = core_vector(fit, u), nodes = nodes, weights = if (order > 0) as.numeric(weights))
    result <- call_rust(rust_bivariate_marginal, job, at)
    point <- list(loglik = result$loglik + correction, nodes = as.integer(nodes), capped = nodes < wanted || nodes > 70)
    if (order > 0) {
      size <- length(at$parameters)
      point$scores <- t(matrix(result$scores, size)[parameters$core, , drop = FALSE])
      point$hessian <- matrix(result$hessian, size)[parameters$core, parameters$core]
    }
    point
  }
  list(parameters = parameters, basis = whole_basis(fit, bases), integrated = TRUE, evaluate = evaluate)
}

# For each equation, the basis in which its regressors are orthogonal.
slope_bases <- function(fit, held) {
  designs <- lapply(1:2, function(k) {
    list(x = fit$panel$equations[[k]]$x, keep = fit$parameters$name[fit$parameters$equation == k] %in% held)
  })
  lapply_once(designs, function(design) orthogonal_basis(design$x, design$keep, fit$control$threads))
}

whole_basis <- function(fit, bases) {
  fit$parameters$unit * block_diagonal(c(bases, list(diag(sum(fit$parameters$equation == 0)))))
}

#' @export
search_model.bivariate_panel <- function(fit) {
  if (has_unit_effects(fit$arguments)) likelihood_model(fit) else model_without_effects(fit)
}

#' @export
estimate_fit.bivariate_panel <- function(fit, start, aids = list()) {
  fit <- current_fit(fit)
  # The search runs in the core's units, so that its margins and steps suit an outcome of any scale.
  unit <- stats::setNames(fit$parameters$unit, fit$parameters$name)
  model <- aids$model %||% search_model(fit)
  scaled <- replace(model, "basis", list(model$basis / unit))
  start <- start[names(unit)] / unit
  fixed <- fit$fixed / unit[names(fit$fixed)]
  lacks_scores <- !model$integrated && !isTRUE(aids$estimates_only)
  if (lacks_scores) scaled <- scored_near_end(scaled)
  estimate <- if (model$integrated) {
    estimate_with_effects(fit, scaled, start, fixed)
  } else {
    estimate_model(scaled, start, fixed, estimation_weights(fit), fit$control)
  }
  estimate$coefficients <- replace(estimate$coefficients * unit, names(fit$fixed), fit$fixed)
  estimate$working$basis <- estimate$working$basis * unname(unit)
  if (lacks_scores) with_scores(fit, model, estimate) else with_estimate(fit, estimate)
}

# Finding the number of nodes from log-likelihoods alone is cheaper than refitting on each.
estimate_with_effects <- function(fit, model, start, fixed) {
  weights <- estimation_weights(fit)
  control <- fit$control
  held <- fit$parameters$name %in% names(fixed)
  rough <- maximise_roughly(model, working_start(model, start, fixed), held, weights, control)
  start <- from_working(model, rough$u)
  first <- min(nodes_at_unit_refinement * control$refine, most_quadrature_nodes + 1)
  nodes <- sufficient_nodes(fit, loglik_by_nodes(fit, start * fit$parameters$unit), first, control$accuracy)
  control$refine <- nodes / nodes_at_unit_refinement
  estimate <- estimate_model(model, start, fixed, weights, control)
  replace(estimate, "iterations", estimate$iterations + rough$iterations)
}
