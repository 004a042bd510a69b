#' @export
parameter_headings.cbre <- function(fit) {
  headings <- c(
    slopes = equation_heading(fit$outcome$name),
    scale = if (fit$covariates[["scale"]]) "Equation of the logarithm of the effects' standard deviation",
    dependence = "Equation of the dependence between the effects"
  )
  first <- fit$parameters$name %in% c(sprintf("initial_%s", colnames(fit$panel$equations$initial$x)), "(loading)")
  replace(unname(headings[fit$parameters$block]), first, "Equation of the first period")
}
