# The copula model's chances, from the core.

# The state of `cbre_state()` at the values of `cbre_indices()`, with a `tie` for each row.
index_state <- function(fit, values, sample, copula = fit$copula) {
  theta <- values[startsWith(names(values), "theta") & copula$name != "independence"]
  varying <- length(theta) > 0 && fit$covariates[["dependence"]]
  state <- list(
    index = values$index %||% 0, sigma = if (fit$covariates[["scale"]]) exp(values$sigma %||% 0) else values$sigma %||% 1,
    theta = vapply(unname(theta), `[`, 1, 1), tie = if (varying) rep_len(theta[[1]], sample$rows), names = names(theta)
  )
  # A step that is taken for a second derivative may just leave the range.
  if (!isTRUE(sample$shifted)) check_state(fit, state, copula)
  state
}

check_state <- function(fit, state, copula = fit$copula) {
  if (!state_in_range(fit, state, copula)) {
    abort("range", "These covariates take `(sigma)` or `(rho)` beyond the range that can be integrated.")
  }
}

# The chances of all rows, from `at(theta, rows)`, which gives those of some rows at one value of the copula.
chances_over_dependence <- function(fit, state, grid, at) {
  if (is.null(state$tie)) {
    return(at(state$theta, NULL))
  }
  rows <- seq_along(state$tie)
  parts <- over_dependence(fit, state, rows, grid, function(theta, places, shares) at(theta, places))
  lapply(seq_along(parts[[1]]$result), function(output) {
    combined <- function(name) combine_parts(parts, length(rows), 1, function(result) result[[output]][[name]])[, 1]
    chance <- lapply(stats::setNames(nm = names(parts[[1]]$result[[output]])), combined)
    if (!is.null(chance$theta1)) chance$theta1 <- chance$theta1 * cbre_dependence_link(fit)$slope(state$tie)
    chance
  })
}

# The chance that each of `tables`, which has a truth for each of the `cells`, holds in all of a case's periods.
cluster_chances <- function(fit, cells, tables, values, sample, slopes, independent = FALSE) {
  copula <- if (independent) copula_family("independence") else fit$copula
  state <- index_state(fit, values, sample, copula)
  # Rounding must not part the rows of a case.
  if (!is.null(state$tie)) state$tie <- rep(state$tie[utils::head(sample$start, -1) + 1], diff(sample$start))
  event <- list(named = cells$named, sizes = unique(cells$size), tables = unlist(tables))
  on_grid <- copula$name != "independence" && !is.null(fit$control$paper_grid)
  at <- function(theta, rows, slopes) {
    own <- c(state[c("index", "sigma")], sample$traits[c("member", "period", "role")])
    if (!is.null(rows)) {
      own <- lapply(own, function(values) if (length(values) == sample$rows) values[rows] else values)
      sample <- list(rows = length(rows), start = c(which(rows %in% (sample$start + 1)) - 1L, length(rows)))
    }
    sizes <- own$member[sample$start[-1] %||% 1] + 1
    periods <- if (is.null(sample$start)) 1 else max(own$period) + 2
    rule <- rule_job(fit, replace(state, "theta", list(theta)), sizes, periods, fitted_grid(fit), copula)
    core_chances(rust_cbre_chances, own[1:2], sample, slopes, own[-(1:2)], event, rule, more = if (!on_grid) state$names)
  }
  chances <- chances_over_dependence(fit, state, fitted_grid(fit), function(theta, rows) at(theta, rows, slopes))
  # The paper's nodes move with `(rho)`, so its derivative is a difference, as in the likelihood.
  if (slopes && on_grid && fit$status[["(rho)"]] == "free") {
    sides <- lapply(state$theta + c(-2e-4, 2e-4), at, NULL, FALSE)
    leads <- seq_len(sample$rows) %in% (sample$start + 1)
    chances <- Map(function(own, down, up) c(own, list(theta1 = leads * (up$value - down$value) / 4e-4)), chances, sides[[1]], sides[[2]])
  }
  if (slopes && fit$covariates[["scale"]]) {
    chances <- lapply(chances, function(chance) replace(chance, "sigma", list(chance$sigma * state$sigma)))
  }
  chances
}
