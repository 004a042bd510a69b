# GMM on all valid moments of the dynamic fixed-effects models.
#
# For each window the core combines all moments into one for each parameter. Where spells are longer
# or shorter than a window, the conditional likelihood's scores know more, and are stacked on these.

# The conditional likelihood's estimate and the class-averaged rho, which keeps the search away from
# the spurious solutions at no state dependence and at exp(rho) = 0. Regressors are ignored here.
moment_start <- function(fit, start) {
  held <- ss_names(fit, c("rho", if (fit$layout$varying) "slope"))
  first <- conditional_step(fit, start, held, by_unit = FALSE)
  start <- first$coefficients
  start[diverging_parameters(fit, first)] <- 0
  constant <- intersect(ss_names(fit, "rho"), c("(rho)", "(rho)_(Intercept)"))
  if (fit$effects == "shared" && length(constant) > 0) {
    moments <- appendix_moments(fit, first$working$basis, averaged = TRUE)(to_working(first$working, start))
    odds <- solve_odds_ratio(moments, spell_totals(fit$layout$windows, estimation_weights(fit)))$estimate
    if (isTRUE(odds > 0)) start[constant] <- min(max(log(odds), -1), 3)
  }
  start
}

# When the moments contradict each other they may have no joint solution. The conditional likelihood
# then keeps the parameters that it identifies. Refits use the estimator that the fit did.
estimate_by_moments <- function(fit, start) {
  joint <- solve_moments(fit, start, fit$joint %||% TRUE)
  settled <- !is.null(fit$joint) || joint$converged || joint$iterations >= fit$control$maxit
  if (settled || fit$layout$varying || length(setdiff(ss_names(fit, "rho"), names(fit$fixed))) == 0) {
    return(joint)
  }
  stepwise <- solve_moments(fit, start, FALSE)
  if (stepwise$converged) stepwise else joint
}

report_moment_fit <- function(fit) {
  advice <- paste0(
    " State dependence may last longer than one period or differ between units",
    if (fit$effects == "shared") ", or the two outcomes may need an effect each (`effects = \"fixed\"`)", "."
  )
  if (isFALSE(fit$joint)) {
    warn(
      "stepwise", "The moments have no joint solution, a sign of a wrong model or of few switchers. So they give only ",
      "`(rho)`, which is doubtful, and the conditional likelihood gives the rest; the errors include both steps."
    )
  }
  if (isTRUE(fit$j_test$p.value < 0.05)) {
    warn("specification", "The J test rejects the model (", describe_p(fit$j_test$p.value), ").", advice)
  }
}

solve_moments <- function(fit, start, joint) {
  basis <- ss_basis(fit, names(fit$fixed))
  model <- list(basis = basis, parameters = fit$parameters)
  free <- !fit$parameters$name %in% names(fit$fixed)
  types <- unit_types(fit)
  job <- c(ss_job(fit), list(blocks = working_blocks(fit, basis), weights = types$weights, scores = TRUE))
  evaluate <- function(u, kind, runs, order, observed = FALSE) {
    request <- list(parameters = u, kind = kind, order = order, observed = observed, by_unit = TRUE)
    result <- call_rust(rust_ss_evaluate, job, runs, request)
    c(result$totals, result$units)
  }
  stacked <- !joint || (!fit$layout$varying && any(diff(types$spells$start) != fit$layout$window))
  # The parameters whose combined moments are used, and those whose conditional scores are.
  scored <- free & fit$parameters$role != "rho" & stacked
  combined <- free & (joint | !scored)
  sets <- list(free = free, combined = combined, scored = scored)
  # The Jacobian is taken for each initial state apart, which the J test needs.
  by_state <- function(u) {
    lapply(0:3, function(state) {
      evaluate(u, "moments", keep_runs(types$windows, types$windows$initial[types$windows$spell + 1L] == state), 2)
    })
  }
  system_at <- function(u, need) {
    states <- if (need == "last") by_state(u)
    # Stacked moments are combined with weights that move too, so their Jacobian alone gives no Newton step.
    exact <- need == "jacobian" && !any(scored)
    point <- if (need == "last") sum_of_states(states) else evaluate(u, "moments", types$windows, 1 + exact, exact)
    conditional <- if (any(scored)) evaluate(u, "dynamic", types$spells, 2)
    system <- moment_system(point, conditional, sets, types)
    response <- if (exact) or_null(solve(system$jacobian, point$hessian[free, free, drop = FALSE]))
    c(system, list(states = states, response = response))
  }
  u <- to_working(model, replace(start, names(fit$fixed), fit$fixed))
  root <- find_root(function(values, need) system_at(replace(u, free, values), need), u[free], fit$control)
  u[free] <- root$u
  system <- root$system
  if (any(free) && !any(system$informative[types$weights > 0])) abort_uninformative()

  states <- system$states %||% by_state(u)
  system$jacobian[seq_len(sum(combined)), ] <- sum_of_states(states)$hessian[combined, free]
  influence <- matrix(0, length(types$weights), length(u))
  response <- or_null(solve(system$combination %*% system$jacobian, system$combination))
  influence[, free] <- if (is.null(response)) NA_real_ else -system$moments %*% t(response)
  estimate <- list(
    coefficients = replace(from_working(model, u), names(fit$fixed), fit$fixed),
    status = stats::setNames(ifelse(free, "free", "fixed"), fit$parameters$name),
    joint = joint, iterations = root$iterations, stationary = root$converged, working = list(basis = basis),
    informative = sum(unit_counts(fit)[system$informative[types$type]])
  )
  fit <- with_influence(fit, estimate, influence, types)
  fit$j_test <- if (fit$converged && is.null(fit$resample)) {
    if (length(job$blocks[[1]]$offset) == 1) {
      j_of_all_moments(fit, c(job, list(parameters = u)), types, free)
    } else {
      j_of_initial_states(fit, states, types, free)
    }
  }
  fit$criterion <- describe_j_test(fit$j_test)
  fit
}

sum_of_states <- function(states) {
  total <- function(name, add = `+`) Reduce(add, lapply(states, `[[`, name))
  c(sapply(c("scores", "outer", "hessian"), total, simplify = FALSE), list(informative = total("informative", `|`)))
}

# The stacked moments of each type of unit, their approximate `jacobian`, the `combination` of them
# that the estimate sets to zero, and the Gauss-Newton `step` with its squared length in standard
# errors, `gain`. The step is NULL where the parameters are not identified.
moment_system <- function(point, conditional, sets, types) {
  free <- sets$free
  moments <- cbind(point$scores[, sets$combined, drop = FALSE], conditional$scores[, sets$scored, drop = FALSE])
  # The Jacobian of the moments is minus their outer product if the working distribution of the effects is right.
  jacobian <- rbind(-point$outer[sets$combined, , drop = FALSE], conditional$hessian[sets$scored, , drop = FALSE])
  jacobian <- jacobian[, free, drop = FALSE]
  system <- list(
    moments = moments, jacobian = jacobian, informative = point$informative | (conditional$informative %||% FALSE)
  )
  if (!any(free) || !all(is.finite(moments)) || all(moments == 0)) {
    return(system)
  }
  covariance <- crossprod(moments * sqrt(types$squares))
  if (ncol(moments) > sum(free)) {
    # The two sets overlap; this keeps what is left of their difference from getting a huge weight.
    damped <- seq_len(sum(free))
    covariance[damped, damped] <- covariance[damped, damped] * (1 + 1 / sqrt(sum(types$weights[system$informative])))
  }
  root <- pseudo_inverse_root(covariance)
  system$combination <- crossprod(crossprod(root, jacobian), t(root))
  gradient <- -drop(system$combination %*% crossprod(moments, types$weights))
  step <- drop(inverse_information(-system$combination %*% jacobian, diag(sum(free))) %*% gradient)
  if (!anyNA(step)) system[c("step", "gain")] <- list(step, sum(step * gradient))
  system
}
