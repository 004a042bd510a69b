# The quadrature rule over the effects that a copula joins.

# The settings of the quadrature rule, which follow the parameters.
rule_job <- function(fit, state, sizes, periods, grid, copula = fit$copula) {
  list(
    link = fit$link, effects = fit$effects, copula = copula, theta = as.double(state$theta),
    index_range = extremes(state$index), periods = periods,
    sigma_range = extremes(extremes(state$sigma) * rep(c(1, state$loading), each = 2)),
    cluster_size = max(sizes), pairs = any(sizes == 2), refine = grid$refine, max_nodes = grid$max_nodes,
    quantiles = if (copula$name != "independence") paper_grid_scores(copula, state$theta, fit$control$paper_grid),
    threads = fit$control$threads
  )
}

# The rule for a cluster, on a grid fine enough for a smooth function of the effects.
copula_rule <- function(copula, theta, size, control, refine, effects = "normal") {
  setting <- list(link = "logit", effects = effects, control = control)
  state <- list(index = c(-8, 8), sigma = 2, theta = theta)
  call_rust(
    rust_cbre_rule, rule_job(setting, state, size, 4, list(refine = refine, max_nodes = control$max_nodes), copula)
  )
}
