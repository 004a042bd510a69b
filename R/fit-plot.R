# What plots share, and the plot of a ranking.

plot_colours <- c(model = "#0072B2", contrast = "#D55E00")

# Of graphical parameters given twice, the later wins.
with_options <- function(defaults, options) {
  utils::modifyList(defaults, options[!duplicated(names(options), fromLast = TRUE)])
}

# An empty chart with a labelled row for each item, the first on top. Returns the rows' heights, with
# the graphical parameters to `restore` as an attribute.
dot_plot_frame <- function(labels, limits, options) {
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(labels, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  restore <- graphics::par(mai = margins)
  at <- rev(seq_along(labels))
  defaults <- list(x = NA, type = "n", xlim = limits, ylim = c(0.5, length(labels) + 0.5), yaxt = "n", ylab = "")
  do.call(graphics::plot.default, with_options(defaults, options), quote = TRUE)
  graphics::axis(2, at, labels, las = 1, tick = FALSE, gap.axis = -1)
  graphics::abline(h = at, col = "grey90")
  structure(at, restore = restore)
}

top_legend <- function(labels, symbols, colours) {
  graphics::legend(
    "bottom", labels,
    pch = symbols, col = colours, horiz = TRUE, text.width = NA, bty = "n", inset = c(0, 1), xpd = NA, cex = 0.9
  )
}

#' @rdname compare_fits
#' @export
plot.jointpanel_ranking <- function(x, ...) {
  criterion <- attr(x, "criterion")
  loss <- criterion_loss(x, criterion)
  distance <- loss - loss[1]
  name <- c(AIC = "AIC", BIC = "BIC", cv = "cross-validated log-likelihood", logLik = "log-likelihood")[[criterion]]
  at <- dot_plot_frame(
    x$model, range(distance, na.rm = TRUE), list(xlab = paste("Distance from the best in", name), ...)
  )
  on.exit(graphics::par(attr(at, "restore")))
  worse <- (x$p.value < 0.05) %in% TRUE
  graphics::points(distance, at, pch = ifelse(worse, 1, 16), col = plot_colours[worse + 1], cex = 1.2)
  top_legend(c("Not rejected", "Rejected against the best at 5%"), c(16, 1), plot_colours)
  invisible(x)
}
