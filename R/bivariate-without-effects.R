# The likelihood of the bivariate model without unit effects, which is a sum over rows and needs no integral.

model_without_effects <- function(fit, held = names(fit$fixed), always_score = FALSE) {
  parameters <- fit$parameters
  equations <- fit$panel$equations
  threads <- fit$control$threads
  units <- outcome_units(fit)
  bases <- slope_bases(fit, held)
  designs <- lapply_once(
    lapply(1:2, function(k) list(x = equations[[k]]$x, basis = bases[[k]])),
    function(own) working_columns(own$x, own$basis, threads, in_blocks = TRUE)
  )
  first_place <- function(chosen) if (any(chosen)) which(chosen)[1] - 1
  indices <- lapply(fit$core_order, function(k) {
    offset <- slot_offset(equations[[k]]) / units[k]
    list(offset = offset, design = designs[k], first = first_place(parameters$equation == k))
  })
  shape <- lapply(c("(rho)", "(residual_sd)"), function(name) {
    list(offset = 0, first = first_place(parameters$name == name))
  })
  outcomes <- stats::setNames(lapply(fit$core_order, core_outcome, fit = fit, units = units), c("y1", "y2"))
  part <- c(
    error_job(fit), outcomes, list(slots = c(indices, shape), unit = fit$panel$index$person - 1L, stands_for = 1)
  )
  in_core_units <- pooled_evaluator(rust_bivariate_pooled, list(part), threads, always_score)
  correction <- unit_correction(fit)
  evaluate <- function(...) {
    point <- in_core_units(...)
    replace(point, "loglik", list(point$loglik + correction))
  }
  list(parameters = parameters, basis = whole_basis(fit, bases), integrated = FALSE, evaluate = evaluate)
}
