#' Posterior means of the random effects of a Schmidt-Strauss fit
#'
#' The random part of each spell's effects, given its outcomes, at the fitted parameters.
#'
#' @param object A fit from [schmidt_strauss()] with random effects.
#' @param level The probability of the interval, which treats the posterior as normal.
#' @param ... Unused.
#' @return A data frame with the id; in a dynamic model the time of the spell's first modelled row; with
#'   two effects, the `outcome`; the posterior mean as `estimate`, its standard deviation as `std.error`,
#'   and `conf.low` and `conf.high`.
#' @examples
#' fit <- schmidt_strauss(cbind(wife, husband) ~ kids, simulated_months, "couple", effects = "random")
#' head(ranef(fit))
#' @method ranef schmidt_strauss
#' @export
ranef.schmidt_strauss <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  object <- current_fit(object)
  if (!has_random_effects(object)) abort("unsupported", "`ranef()` needs `effects = \"random\"` or `\"bivariate\"`.")
  layout <- object$layout
  job <- c(ss_job(object), index_job(layout$blocks, coef(object)), effects_job(object, coef(object), layout$periods))
  moments <- call_rust(rust_ss_posterior, job, layout$spells)[layout$spells$spell + 1L, , drop = FALSE]
  loads <- cbind(c(job$loads[1], 0), job$loads[2:3])[, seq_len(1 + (object$effects == "bivariate")), drop = FALSE]
  means <- moments[, 1:2, drop = FALSE] %*% loads
  squares <- moments[, 3:5, drop = FALSE] %*% rbind(loads[1, ]^2, 2 * loads[1, ] * loads[2, ], loads[2, ]^2)
  panel <- object$panel
  keys <- unlist(panel$columns[c("id", if (object$dynamic) "time")], use.names = FALSE)
  labels <- lapply(panel$data[keys], `[`, rep(panel$index$rows[first_of(object$history$spell)], ncol(loads)))
  if (ncol(loads) == 2) labels <- c(labels, list(outcome = rep(names(object$outcomes), each = nrow(means))))
  estimate_table(labels, c(means), sqrt(pmax(c(squares - means^2), 0)), level)
}

# The indices as the core takes them when it needs no derivatives.
index_job <- function(blocks, coefficients) {
  as_offset <- function(block) list(x = numeric(), at = integer(), offset = block_values(block, coefficients))
  list(blocks = lapply(blocks, as_offset), parameters = numeric())
}
