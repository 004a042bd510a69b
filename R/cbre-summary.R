#' @export
parameter_headings.cbre <- function(fit) {
  headings <- c(
    slopes = equation_heading(fit$outcome$name),
    scale = if (fit$covariates[["scale"]]) "Equation of the logarithm of the effects' standard deviation",
    dependence = "Equation of the dependence between the effects"
  )
  unname(headings[fit$parameters$block])
}
