#' Plot a bivariate panel model
#'
#' For a Bayesian fit, each chain's trace and density of the chosen parameters. For maximum
#' likelihood, their estimates with 95% intervals.
#'
#' @param x A fit from [bivariate_panel()].
#' @param parm Names or positions of estimated parameters. The default is all for maximum likelihood;
#'   for a Bayesian fit it is those that are not slopes, which mix the slowest. More than five take
#'   several pages.
#' @param type Which plots of the draws to make.
#' @param ... Graphical parameters.
#' @return The fit, invisibly.
#' @examples
#' fit <- bivariate_panel(
#'   cbind(drinks, health) ~ separated, simulated_life_events, id = "person", method = "ml"
#' )
#' plot(fit)
#' @export
plot.bivariate_panel <- function(x, parm = NULL, ...) {
  chosen <- chosen_parameters(names(coef(x)), parm)
  limits <- confint(x, chosen)
  options <- list(xlab = "Estimate and 95% interval", ...)
  at <- dot_plot_frame(chosen, range(0, limits, coef(x)[chosen], na.rm = TRUE), options)
  on.exit(graphics::par(attr(at, "restore")))
  graphics::abline(v = 0, col = "grey60")
  graphics::segments(limits[, 1], at, limits[, 2], at, col = plot_colours[["model"]], lwd = 2)
  graphics::points(coef(x)[chosen], at, pch = 16, col = plot_colours[["model"]])
  invisible(x)
}

#' @rdname plot.bivariate_panel
#' @export
plot.bivariate_bayes <- function(x, parm = NULL, type = c("both", "trace", "density"), ...) {
  type <- check_choice(type, c("both", "trace", "density"), "type")
  shape <- x$parameters$name[x$parameters$equation == 0 & x$status == "free"]
  chosen <- chosen_parameters(names(coef(x))[x$status == "free"], parm %||% if (length(shape) > 0) shape)
  if (nrow(x$draws) < 2) abort("data", "A plot needs at least two draws of each chain.")
  restore <- graphics::par(
    mfrow = c(min(length(chosen), 5), 1 + (type == "both")), mar = c(2.6, 3.2, 1.6, 0.6), mgp = c(1.6, 0.5, 0),
    tcl = -0.3
  )
  on.exit(graphics::par(restore))
  colours <- c(plot_colours, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
  lines <- function(...) {
    options <- c(list(type = "l", lty = 1, col = colours, font.main = 1), list(...))
    do.call(graphics::matplot, options[!duplicated(names(options), fromLast = TRUE)], quote = TRUE)
  }
  for (name in chosen) {
    draws <- matrix(x$draws[, , name], nrow(x$draws))
    if (type != "density") {
      iteration <- seq(x$sampling$warmup + 1, by = x$sampling$thin, length.out = nrow(draws))
      lines(x = iteration, y = draws, main = name, xlab = "Iteration", ylab = "", lwd = 0.5, ...)
    }
    if (type != "trace") {
      curves <- apply(draws, 2, stats::density, from = min(draws), to = max(draws))
      lines(x = curves[[1]]$x, y = sapply(curves, `[[`, "y"), main = name, xlab = "", ylab = "Density", ...)
    }
  }
  invisible(x)
}
