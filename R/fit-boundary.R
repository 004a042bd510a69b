# Estimates on a boundary.

# Maximises, puts what reaches a bound on it, and maximises the rest again until no more does.
maximise_to_boundary <- function(model, u, fixed, weights, grid, control) {
  parameters <- model$parameters
  status <- ifelse(fixed, "fixed", "free")
  result <- maximise_free(model, u, fixed, weights, grid, control)
  unsnapped <- result$u
  repeat {
    u <- result$u
    low <- status == "free" & u <= search_lower(parameters) + 1e-9
    high <- status == "free" & u >= search_upper(parameters) - 1e-9
    if (!any(low | high)) break
    u[low] <- parameters$lower[low]
    u[high] <- parameters$upper[high]
    status[low | high] <- "boundary"
    status[!fixed & has_no_effect(model, u, weights, grid)] <- "unidentified"
    earlier <- result
    result <- maximise_free(model, u, status != "free", weights, grid, control)
    result$iterations <- result$iterations + earlier$iterations
    # A search that stalled may have stopped on the bound by chance, unless a flat direction stalled it.
    result$converged <- result$converged && (earlier$converged || any(status == "unidentified"))
  }
  if (any(result$active)) status[status == "free" & rowSums(abs(model$basis %*% result$directions)) == 0] <- "boundary"
  c(result, list(status = status, unsnapped = unsnapped))
}

# A boundary can remove another parameter from the likelihood, as sigma = 0 does the copula's. A zero
# score does not show that, since a boundary can be flat; moving the parameter does.
has_no_effect <- function(model, u, weights, grid) {
  point <- model$evaluate(u, weights, 1, grid)
  if (is.null(point)) {
    return(logical(length(u)))
  }
  unmoved <- function(j) {
    shift <- if (u[j] + 0.01 > model$parameters$upper[j]) -0.01 else 0.01
    moved <- model$evaluate(replace(u, j, u[j] + shift), weights, 0, grid)
    !is.null(moved) && isTRUE(max(abs(moved$loglik - point$loglik)[weights > 0]) < 1e-8)
  }
  flat <- apply(abs(point$scores[weights > 0, , drop = FALSE]), 2, max) < 1e-7
  vapply(seq_along(u), function(j) isTRUE(flat[j]) && unmoved(j), NA)
}
