# Fitting on the quantile grid of Pereda-Fernández (2019).

check_paper_grid <- function(fit) {
  if (is.null(fit$control$paper_grid) || fit$copula$name == "independence") {
    return(invisible())
  }
  check_paper_grid_serves(fit$copula)
  if (fit$covariates[["dependence"]]) abort("argument", "`paper_grid` cannot be combined with `dependence` covariates.")
  if (fit$copula$name == "frank" && !"(rho)" %in% names(fit$fixed)) {
    abort(
      "argument", "On `paper_grid`, Frank's likelihood jumps as `(rho)` moves, because its factor is discrete. ",
      "Set `(rho)` in `fixed`, or use the default integration."
    )
  }
}

# The nodes move with `(rho)`, so its derivatives are differences, as in the paper (S4).
on_paper_grid <- function(model, held) {
  at <- nrow(model$parameters)
  independence <- max(model$parameters$lower[at], 0)
  model$parameters[at, c("lower", "lower_margin", "tested")] <- list(independence, 1e-3, FALSE)
  model$integrated <- FALSE
  without_rho <- model$evaluate
  model$evaluate <- function(u, weights, order, grid) {
    point <- without_rho(u, weights, order, grid)
    if (order == 0 || is.null(point)) {
      return(point)
    }
    point$scores <- cbind(point$scores, 0)
    if (order > 1) point$hessian <- rbind(cbind(point$hessian, 0), 0)
    step <- 2e-4 * max(1, u[at])
    if ("(rho)" %in% held || u[at] - step < independence) {
      return(point)
    }
    sides <- lapply(c(-step, step), function(shift) {
      without_rho(replace(u, at, u[at] + shift), weights, order - 1, grid)
    })
    point$scores[, at] <- (sides[[2]]$loglik - sides[[1]]$loglik) / (2 * step)
    if (order > 1) {
      mixed <- crossprod(sides[[2]]$scores - sides[[1]]$scores, weights) / (2 * step)
      own <- sum(weights * (sides[[1]]$loglik + sides[[2]]$loglik - 2 * point$loglik)) / step^2
      point$hessian[at, ] <- point$hessian[, at] <- c(mixed, own)
    }
    point
  }
  model
}
