#' @rdname predict.bivariate_panel
#' @method ranef bivariate_panel
#' @export
ranef.bivariate_panel <- function(object, level = 0.95, ..., draws = 200) {
  check_no_dots(...)
  level <- check_between(level, "level", 0, 1)
  require_unit_effects(object)
  object <- current_fit(object)
  panel <- object$panel
  ids <- panel$data[[panel$columns$id]][panel$index$rows[first_of(panel$index$person)]]
  labels <- stats::setNames(
    list(rep(ids, 2), rep(names(object$outcomes), each = length(ids))), c(panel$columns$id, "outcome")
  )
  if (!is.null(object$effect_draws)) {
    values <- matrix(object$effect_draws[, , first_of(unit_copies(object)), ], ncol = 2 * length(ids))
    table <- estimate_table(labels, colMeans(values), apply(values, 2, stats::sd), level)
    return(replace(table, c("conf.low", "conf.high"), as.data.frame(t(credible_limits(values, level)))))
  }
  moments <- marginal_moments(object)
  both <- moments_over_draws(with_draws(object, draws), function(coefficients) {
    given <- moments(coefficients, object$integration$nodes %||% object$nodes %||% nodes_at_unit_refinement)
    cbind(as.vector(given$mean), as.vector(given$variance))
  })
  estimate_table(labels, both$mean[, 1], sqrt(both$mean[, 2] + both$variance[, 1]), level)
}
