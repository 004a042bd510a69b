#' @rdname fit_by
#' @export
plot.jointpanel_paths <- function(x, terms = NULL, ...) {
  by <- attr(x, "by")
  term <- x$term %||% rep("estimate", nrow(x))
  terms <- terms %||% utils::head(unique(term), 12)
  if (!all(terms %in% term) || length(terms) == 0) {
    abort("argument", "`terms` must be among ", enumerate(unique(term), 20), ".")
  }
  rolling <- attr(x, "rolling")
  grouping <- if (rolling) by[-length(by)] else by
  group <- if (length(grouping) > 0) do.call(paste, c(unname(as.list(x)[grouping]), sep = ", ")) else character(nrow(x))
  group <- factor(group, unique(group))
  with_legend <- rolling && nlevels(group) > 1
  restore <- graphics::par(
    mfrow = rev(grDevices::n2mfrow(length(terms))), mar = c(3, 3.5, 2, 1), oma = c(0, 0, 2 * with_legend, 0),
    mgp = c(1.9, 0.6, 0)
  )
  on.exit(graphics::par(restore))
  colours <- rep_len(grDevices::palette.colors(9)[c(6, 7, 4, 8, 2, 1, 3, 9)], nlevels(group))
  for (name in terms) {
    part <- as.data.frame(x)[term == name, ]
    # A few very wide intervals would flatten every path.
    widths <- stats::quantile(part$conf.high - part$conf.low, 0.75, na.rm = TRUE)
    limits <- range(
      part$estimate, pmax(part$conf.low, min(part$estimate) - widths),
      pmin(part$conf.high, max(part$estimate) + widths), finite = TRUE
    )
    if (rolling) {
      plot_paths(part, by[length(by)], group[term == name], colours, list(main = name, ylim = limits, ...))
    } else {
      at <- dot_plot_frame(as.character(group[term == name]), limits, list(main = name, xlab = "", ...))
      graphics::segments(
        part$conf.low %||% NA_real_, at, part$conf.high %||% NA_real_, at, col = plot_colours[["model"]]
      )
      graphics::points(part$estimate, at, pch = 16, col = plot_colours[["model"]])
    }
  }
  if (with_legend) {
    graphics::par(fig = c(0, 1, 0, 1), oma = numeric(4), mar = numeric(4), new = TRUE)
    graphics::plot.new()
    graphics::legend("top", levels(group), col = colours, lwd = 2, horiz = TRUE, text.width = NA, bty = "n")
  }
  invisible(x)
}

plot_paths <- function(part, along, group, colours, options) {
  defaults <- list(x = part[[along]], y = part$estimate, type = "n", xlab = along, ylab = "", las = 1)
  do.call(graphics::plot.default, with_options(defaults, options), quote = TRUE)
  for (k in seq_len(nlevels(group))) {
    path <- part[as.integer(group) == k, ]
    band <- path[is.finite(path$conf.low + path$conf.high), ]
    shade <- grDevices::adjustcolor(colours[k], 0.13)
    graphics::polygon(
      c(band[[along]], rev(band[[along]])), c(band$conf.low, rev(band$conf.high)), col = shade, border = NA
    )
    graphics::lines(
      path[[along]], path$estimate, type = if (nrow(path) < 10) "o" else "l", pch = 16, col = colours[k], lwd = 2
    )
  }
}
