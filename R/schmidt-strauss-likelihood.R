# The likelihoods of the Schmidt-Strauss models, and their maximisation.

ss_kind <- function(fit) {
  if (has_random_effects(fit)) {
    "random"
  } else if (!has_fixed_effects(fit)) {
    "pooled"
  } else if (fit$dynamic) {
    "dynamic"
  } else {
    "static"
  }
}

ss_job <- function(fit) list(shared = fit$effects == "shared", threads = fit$control$threads)

# The loads of the effects on two standard normal variables, with their derivatives in `values`:
# the `slopes`, and the `curvature` of the loads' sum against a gradient.
effect_loads <- function(values) {
  if (length(values) == 1) {
    return(list(loads = c(values, values, 0), slopes = cbind(c(1, 1, 0)), curvature = function(gradient) 0))
  }
  sigma <- values[2]
  r <- values[3]
  rest <- sqrt(1 - r^2)
  # A correlation of one is only ever held, so its infinite derivatives are not needed.
  inverse <- if (rest > 0) 1 / rest else 0
  list(
    loads = c(values[1], sigma * r, sigma * rest),
    slopes = cbind(c(1, 0, 0), c(0, r, rest), c(0, sigma, -sigma * r * inverse)),
    curvature = function(gradient) {
      cross <- gradient[2] - gradient[3] * r * inverse
      rbind(0, c(0, 0, cross), c(0, cross, -gradient[3] * sigma * inverse^3))
    }
  )
}

# With `lean`, an evaluation of the Hessian leaves out what Newton steps do not need: the units' scores, and
# their log-likelihoods unless a finer grid has to confirm them.
ss_likelihood <- function(fit, held, lean = FALSE) {
  basis <- ss_basis(fit, held)
  job <- c(ss_job(fit), list(blocks = working_blocks(fit, basis), kind = ss_kind(fit)))
  effect <- fit$parameters$role == "effect"
  evaluate <- function(u, weights, order, grid, spells = fit$layout$spells) {
    effects <- if (any(effect)) effect_loads(u[effect])
    request <- list(
      parameters = c(u[!effect], effects$loads), loads = effects$loads, periods = fit$layout$periods,
      weights = as.double(weights), order = order, scores = order == 1 || (order == 2 && !lean),
      by_unit = order < 2 || !lean || any(effect)
    )
    result <- call_rust(rust_ss_evaluate, job, spells, request, grid)
    point <- c(result$totals, result$units, result[c("nodes", "capped")])
    if (any(effect)) chain_loads(point, effects, effect) else point
  }
  list(parameters = fit$parameters, basis = basis, integrated = any(effect), evaluate = evaluate)
}

# From derivatives in the loads to derivatives in the standard deviations and their correlation.
chain_loads <- function(point, effects, effect) {
  others <- sum(!effect)
  slopes <- rbind(diag(1, others, length(effect)), cbind(matrix(0, 3, others), effects$slopes))
  point$hessian <- crossprod(slopes, point$hessian %*% slopes)
  point$hessian[effect, effect] <- point$hessian[effect, effect] + effects$curvature(point$gradient[others + 1:3])
  point$gradient <- drop(point$gradient %*% slopes)
  if (!is.null(point$scores)) point$scores <- point$scores %*% slopes
  point
}

#' @export
likelihood_model.schmidt_strauss <- function(fit, held = names(fit$fixed)) {
  if (!is.null(fit$layout$window)) require_likelihood(fit, "Cross-validation")
  ss_likelihood(current_fit(fit), held)
}

#' @export
search_model.schmidt_strauss <- function(fit) NULL

#' @export
estimate_fit.schmidt_strauss <- function(fit, start, aids = list()) {
  fit <- current_fit(fit)
  switch(fit$method,
    `two-step` = estimate_two_step(fit, start),
    gmm = estimate_by_moments(fit, start),
    with_estimate(fit, maximise_ss(fit, start, fit$fixed))
  )
}

# Without `by_unit`, the scores and log-likelihoods are left as those of the distinct spells.
maximise_ss <- function(fit, start, fixed, by_unit = TRUE) {
  model <- ss_likelihood(fit, names(fixed), lean = TRUE)
  sample <- list(spells = fit$layout$spells, weights = estimation_weights(fit))
  if (fit$effects == "none" && all(start == 0)) start <- thinned_start(fit, model, start, fixed, sample$weights)
  # A search that no grid has to confirm needs only the total weight of each distinct spell.
  searched <- sample
  if (!model$integrated && length(sample$spells$initial) < length(sample$spells$spell)) {
    searched <- list(spells = spells_as_units(sample$spells), weights = spell_totals(sample$spells, sample$weights))
  }
  # Without random effects the likelihood is concave, and Newton steps serve from any start.
  control <- replace(fit$control, "near", !model$integrated)
  estimate <- estimate_model(on_spells(model, searched$spells), start, fixed, searched$weights, control)
  if (!by_unit) sample <- searched
  grid <- estimate$integration$grid %||% first_grid(fit$control)
  point <- model$evaluate(to_working(model, estimate$coefficients), sample$weights, 1, grid, sample$spells)
  estimate$working[c("scores", "gradient")] <- point[c("scores", "gradient")]
  if (!model$integrated) estimate$unit_loglik <- point$loglik
  if (has_fixed_effects(fit)) {
    if (!any(point$informative & sample$weights > 0) && length(fixed) < length(start)) abort_uninformative()
    if (by_unit) estimate$informative <- sum(unit_counts(fit)[point$informative])
  }
  estimate
}

on_spells <- function(model, spells) {
  evaluate <- model$evaluate
  replace(model, "evaluate", list(function(...) evaluate(..., spells = spells)))
}

# In a large pooled sample, a few steps on a small part of the rows save as many on all of them.
thinned_start <- function(fit, model, start, fixed, weights) {
  spells <- fit$layout$spells
  if (length(spells$row) < 20000 || length(fixed) == length(start)) {
    return(start)
  }
  # The stride is prime, so that it does not keep to one period of a balanced panel.
  kept <- seq(1L, length(spells$spell), by = 19L)
  entries <- spells$spell[kept] + 1L
  thin <- list(
    start = 0:length(kept), row = spells$row[entries], state = spells$state[entries], initial = spells$initial[entries],
    spell = seq_along(kept) - 1L, unit = seq_along(kept) - 1L
  )
  control <- replace(fit$control, c("near", "maxit", "tolerance"), list(TRUE, min(fit$control$maxit, 4), 1))
  estimate_model(on_spells(model, thin), start, fixed, weights[spells$unit[kept] + 1L], control)$coefficients
}

ss_start <- function(fit) {
  start <- stats::setNames(as.numeric(startsWith(fit$parameters$name, "(sigma)")), fit$parameters$name)
  given <- c(fit$arguments$start, fit$fixed)
  start[names(given)] <- given
  if (fit$method == "gmm" && !all(names(start) %in% names(given))) start <- moment_start(fit, start)
  replace(start, names(given), given)
}

# Where the maximum is at infinity, Newton's method keeps taking steps of the same length, in the
# parameters to blame. Returns their names.
diverging_parameters <- function(fit, estimate = fit) {
  working <- estimate$working
  free <- estimate$status == "free"
  if (!any(free) || !estimate$stationary) {
    return(character())
  }
  information <- -working$hessian[free, free, drop = FALSE]
  ridge <- diag(1e-15 * max(abs(information), 1e-100), sum(free))
  step <- solve(information + ridge, working$gradient[free], tol = 0)
  # The working columns are orthogonal with mean square one, which bounds the movement of any row.
  if (length(fit$layout$blocks[[1]]$offset) * sum(step^2) < 0.01) {
    return(character())
  }
  step <- stats::setNames(drop(working$basis[, free, drop = FALSE] %*% step), fit$parameters$name)
  movement <- function(block) max(abs(block$x %*% step[block$names]))
  if (max(vapply(fit$layout$blocks, movement, 1)) < 0.1) {
    return(character())
  }
  share <- unlist(lapply(fit$layout$blocks, function(block) {
    abs(step[block$names]) * vapply(seq_along(block$names), function(j) max(abs(block$x[, j])), 1)
  }))
  intersect(names(step), names(share)[share > 1e-2 * max(share)])
}

report_ss_separation <- function(fit) {
  diverging <- if (is.null(fit$layout$window)) diverging_parameters(fit)
  if (length(diverging) == 0) {
    return(NULL)
  }
  empty <- state_labels(fit)[tabulate(fit$history$state + 1L, 4) == 0]
  warn(
    "separation",
    if (length(empty) > 0) {
      paste0("The outcome cell ", enumerate(empty), " is empty")
    } else {
      "The outcomes are predicted perfectly for some rows"
    },
    ", so the estimate of ", enumerate(diverging), " is infinite and its standard error has no meaning."
  )
}

# What the core needs to integrate the effects out.
effects_job <- function(fit, coefficients, periods) {
  if (has_random_effects(fit)) {
    c(list(loads = effect_loads(coefficients[ss_names(fit, "effect")])$loads, periods = periods), fitted_grid(fit))
  }
}
