#' Posterior means of the individual effects
#'
#' Each person's effect given the outcomes of the whole cluster, at the fitted parameters.
#'
#' @param object A fit from [cbre()].
#' @param newdata A data frame, with the outcome, of other clusters; by default the sample.
#' @param level The probability of the posterior interval.
#' @param ... Unused.
#' @return A data frame with a row for each person: the cluster, id and role columns, the posterior
#'   mean as `estimate`, its standard deviation as `std.error`, and the posterior quantiles `conf.low`
#'   and `conf.high`, which are interpolated between nodes.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' head(ranef(fit))
#' @method ranef cbre
#' @export
ranef.cbre <- function(object, newdata = NULL, level = 0.95, ...) {
  check_no_dots(...)
  object <- current_fit(object)
  level <- check_between(level, "level", 0, 1)
  panel <- averaging_panel(object$panel, newdata, c("id", "cluster", "time", "member"), outcomes = TRUE)
  check_known_roles(object, panel, max(tabulate(panel$index$unit)))
  layout <- likelihood_layout(panel, target_outcome(object, panel)$y, object$copula, any_order = FALSE)
  state <- cbre_state(object, layout, coef(object))
  check_state(object, state)
  grid <- fitted_grid(object)
  design <- design_job(object, t(layout$x), t(layout$scale))
  parts <- over_dependence(object, state, seq_along(layout$sizes), grid, function(theta, places, shares) {
    state$theta <- theta
    rule <- rule_job(object, state, layout$sizes[places], layout$periods, grid)
    # Quantiles need closer nodes than integrals do; three roles at once cannot afford many.
    rule$largest_sigma <- max(state$sigma, 1) * if (object$copula$structure == "unstructured") 1.5 else 6
    request <- list(clusters = places - 1L, weights = shares, order = 1, copula_rows = FALSE, posterior_level = level)
    call_rust(rust_cbre_likelihood, panel_job(layout, state), design, rule, request)$posteriors
  })
  slots_of <- function(clusters) sequence(layout$sizes[clusters], layout$core$cluster_start[clusters] + 1)
  by_slot <- function(part) {
    list(places = slots_of(part$places), shares = rep(part$shares, layout$sizes[part$places]), result = part$result)
  }
  summaries <- combine_parts(lapply(parts, by_slot), sum(layout$sizes), rows_of_four)
  summaries <- summaries[slots_of(layout$cluster), , drop = FALSE] * state$sigma[layout$member]
  colnames(summaries) <- c("estimate", "std.error", "conf.low", "conf.high")
  keys <- unique(unlist(panel$columns[c("cluster", "id", "member")]))
  list2DF(c(lapply(panel$data[keys], `[`, panel$index$rows[first_of(panel$index$person)]), as.data.frame(summaries)))
}
