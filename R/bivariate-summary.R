#' @export
parameter_headings.bivariate_panel <- function(fit) {
  c(NA, equation_heading(names(fit$outcomes)))[fit$parameters$equation + 1]
}
