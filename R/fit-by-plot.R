#' @rdname fit_by
#' @param parm The name that `terms` has in every plot; see [jointpanel-plots]. Either takes names or positions.
#' @export
plot.jointpanel_paths <- function(x, terms = NULL, ..., parm = NULL) {
  options <- plot_options(list(...))
  by <- attr(x, "by")
  term <- x$term %||% rep("estimate", nrow(x))
  asked <- parm_or_alias(parm, terms, "terms") %||% utils::head(unique(term), 12)
  terms <- chosen_parameters(unique(term), asked, if (is.null(terms)) "parm" else "terms")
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
  colours <- if (rolling) grDevices::palette.colors(9)[c(6, 7, 4, 8, 2, 1, 3, 9)] else plot_colours[["model"]]
  style <- mark_styles(nlevels(group), options, colours, lwd = 1 + rolling)
  for (name in terms) {
    part <- as.data.frame(x)[term == name, ]
    # A few very wide intervals would flatten every path.
    widths <- stats::quantile(part$conf.high - part$conf.low, 0.75, na.rm = TRUE)
    limits <- range(
      part$estimate, pmax(part$conf.low, min(part$estimate) - widths),
      pmin(part$conf.high, max(part$estimate) + widths), finite = TRUE
    )
    if (rolling) {
      plot_paths(part, by[length(by)], group[term == name], style, c(list(main = name, ylim = limits), options))
    } else {
      at <- dot_plot_frame(as.character(group[term == name]), limits, c(list(main = name, xlab = ""), options))
      draw_estimates(part, at, style[as.integer(group[term == name]), ])
    }
  }
  if (with_legend) {
    graphics::par(fig = c(0, 1, 0, 1), oma = numeric(4), mar = numeric(4), new = TRUE)
    graphics::plot.new()
    graphics::legend(
      "top", levels(group), col = style$col, lwd = style$lwd, lty = style$lty, horiz = TRUE, text.width = NA, bty = "n"
    )
  }
  invisible(x)
}

plot_paths <- function(part, along, group, style, options) {
  defaults <- list(x = part[[along]], y = part$estimate, type = "n", xlab = along, ylab = "", las = 1)
  draw_frame(defaults, options)
  for (k in seq_len(nlevels(group))) {
    path <- part[as.integer(group) == k, ]
    band <- path[is.finite(path$conf.low + path$conf.high), ]
    shade <- grDevices::adjustcolor(style$col[k], 0.13)
    graphics::polygon(
      c(band[[along]], rev(band[[along]])), c(band$conf.low, rev(band$conf.high)), col = shade, border = NA
    )
    marked <- nrow(path) < 10 || any(c("pch", "cex", "bg") %in% names(options))
    do.call(graphics::lines, c(list(path[[along]], path$estimate, type = if (marked) "o" else "l"), style[k, ]))
  }
}
