#' Plot the estimates of a Schmidt-Strauss fit
#'
#' Draws each estimate with its Wald interval. The parameters that tie the outcomes together have a
#' colour of their own.
#'
#' @param x A fit from [schmidt_strauss()].
#' @param parm Names or positions of parameters; by default all but the intercepts.
#' @param level The confidence level.
#' @param ... Graphical parameters.
#' @return The data frame that is drawn, invisibly.
#' @examples
#' plot(
#'   schmidt_strauss(
#'     cbind(wife, husband) ~ kids, simulated_months, "couple", "month", dynamic = TRUE
#'   )
#' )
#' @export
plot.schmidt_strauss <- function(x, parm = NULL, level = 0.95, ...) {
  names <- names(coef(x))
  limits <- stats::confint(x, parm %||% names[!endsWith(names, "_(Intercept)")], level)
  table <- data.frame(
    term = rownames(limits), estimate = coef(x)[rownames(limits)], conf.low = limits[, 1], conf.high = limits[, 2],
    row.names = NULL
  )
  label <- paste0("Estimate and ", 100 * level, "% interval")
  at <- dot_plot_frame(table$term, range(0, limits, table$estimate, finite = TRUE), list(xlab = label, ...))
  on.exit(graphics::par(attr(at, "restore")))
  colours <- plot_colours[startsWith(table$term, "(rho") + 1]
  graphics::abline(v = 0, col = "grey50", lty = 2)
  graphics::segments(table$conf.low, at, table$conf.high, at, col = colours, lwd = 2)
  graphics::points(table$estimate, at, pch = 16, col = colours)
  invisible(table)
}
