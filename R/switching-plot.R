#' Plot the partial effects of a switching probit by group
#'
#' @inheritParams partial_effects.switching_probit
#' @param x A fit from [switching_probit()].
#' @param ... Graphical parameters, such as `main`.
#' @return Invisibly, the table of [partial_effects.switching_probit()] that was drawn, with its intervals.
#' @examples
#' fit <- switching_probit(satisfied ~ female + ability,
#'   job ~ female + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker"
#' )
#' plot(fit)
#' plot(fit, type = "selection")
#' @export
plot.switching_probit <- function(x, variables = NULL, type = c("unconditional", "conditional", "selection"),
                                  vcov = NULL, level = 0.95, ...) {
  type <- check_choice(type, c("unconditional", "conditional", "selection"), "type")
  effects <- partial_effects(x, variables, type = type, vcov = vcov, level = level)
  terms <- unique(effects$term)
  labels <- x$groups$labels
  target <- switch(type,
    unconditional = paste0("P(", describe_outcome(x$outcome), ") under random assignment"),
    conditional = paste0("P(", describe_outcome(x$outcome), ") given the group"),
    selection = "the probability of the group"
  )
  limits <- range(0, effects[c("estimate", "conf.low", "conf.high")], finite = TRUE)
  at <- dot_plot_frame(terms, limits, list(xlab = paste("Average effect on", target), ...))
  on.exit(graphics::par(attr(at, "restore")))
  graphics::abline(v = 0, col = "grey60", lty = 2)
  group <- match(effects$group, labels)
  height <- at[match(effects$term, terms)] + 0.7 * ((length(labels) + 1) / 2 - group) / length(labels)
  colours <- rep_len(c(plot_colours, "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9"), length(labels))
  symbols <- rep_len(c(16, 17, 15, 1, 2, 0), length(labels))
  graphics::segments(effects$conf.low, height, effects$conf.high, height, col = colours[group])
  graphics::points(effects$estimate, height, pch = symbols[group], col = colours[group])
  top_legend(labels, symbols, colours)
  invisible(effects)
}
