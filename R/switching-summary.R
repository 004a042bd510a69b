#' @export
parameter_headings.switching_probit <- function(fit) {
  parameters <- fit$parameters
  group <- paste(fit$groups$name, "is", fit$groups$labels)
  selection <- if (has_one_selection_index(fit)) {
    paste("Selection equation of", fit$groups$name)
  } else {
    rival <- if (is_race(fit)) fit$groups$labels[1] else "the best alternative"
    paste("Selection equation for whether", group[parameters$group], "rather than", rival)
  }
  outcome <- paste(equation_heading(fit$outcome$name), "where", group[parameters$group])
  ifelse(parameters$block == "outcome", outcome, ifelse(parameters$block == "selection", selection, NA))
}
