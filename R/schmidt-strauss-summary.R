#' @export
parameter_headings.schmidt_strauss <- function(fit) {
  parameters <- fit$parameters
  # Under a shared effect the second index repeats the first's parameters, so the first match counts.
  names <- lapply(current_fit(fit)$layout$blocks, `[[`, "names")
  equation <- rep(block_equations[seq_along(names)], lengths(names))[match(parameters$name, unlist(names))]
  headings <- equation_heading(names(fit$outcomes))[equation]
  headings[!parameters$role %in% c("slope", "lag", "initial")] <- NA
  # A constant needs no block of its own.
  own <- c(
    alpha = "Equation of the mean of the shared effect",
    kappa = "Equation of the gap between the two outcomes' effects",
    rho = "Equation of the dependence between the outcomes (log odds ratio)"
  )
  for (role in names(own)) {
    if (any(parameters$role == role & !parameters$name %in% c("(kappa)", "(rho)"))) {
      headings[parameters$role == role] <- own[[role]]
    }
  }
  headings
}

# The outcome whose equation each of a row's seven indices belongs to.
block_equations <- c(1, 2, NA, 1, 1, 2, 2)
