# The copula model's log-likelihood, scores and Hessian, in the form that `estimate_model()` takes.

#' @export
likelihood_model.cbre <- function(fit, held = names(fit$fixed)) cbre_model(current_fit(fit), held)

# Models of one sample can share their rotated regressors through a `memory`.
cbre_model <- function(fit, held = names(fit$fixed), memory = new_memory()) {
  if (fit$copula$name != "independence") {
    model <- layout_model(fit, fit$layout, held, memory)
    return(if (is.null(fit$control$paper_grid)) model else on_paper_grid(model, held, has_jumps(fit)))
  }
  model <- person_model(fit, held, memory)
  by_person <- model$evaluate
  unit <- fit$panel$index$unit
  if (identical(unit, seq_along(unit))) {
    return(model)
  }
  model$evaluate <- function(u, weights, order, grid) {
    point <- by_person(u, weights[unit], order, grid)
    if (!is.null(point)) point$loglik <- sum_by(point$loglik, unit)
    if (!is.null(point$scores)) point$scores <- sum_by(point$scores, unit)
    point
  }
  model
}

# The same specification with independent effects: ordinary random effects (equation 4).
without_copula <- function(fit) {
  fit$copula <- copula_family("independence")
  fit$covariates[["dependence"]] <- FALSE
  fit$method <- "ml"
  fit$vcov_type <- "robust"
  if (!is.null(fit$fixed)) fit$fixed <- fit$fixed[names(fit$fixed) %in% cbre_parameters(fit)$table$name]
  fit
}

# Ordinary random effects, with persons as the units.
person_model <- function(fit, held, memory = new_memory()) {
  layout_model(without_copula(fit), members_alone(fit$layout), held, memory)
}

# The `basis` of a block of coefficients that leaves the `kept` ones as they are, and its covariates' `rows` in that
# basis. Only the slopes' are the same in every layout.
rotated_block <- function(fit, block, x, kept, memory) {
  remembered(if (block == "slopes") memory else new_memory(), paste(c(block, which(kept)), collapse = " "), {
    basis <- orthogonal_basis(x, kept, fit$control$threads)
    list(basis = basis, rows = if (all(kept)) t(x) else working_rows(x, basis, fit$control$threads))
  })
}

layout_model <- function(fit, layout, held, memory) {
  parameters <- cbre_parameters(fit)
  table <- parameters$table
  in_basis <- function(block, x) {
    kept <- (block == "scale" && !fit$covariates[["scale"]]) | table$name[table$block == block] %in% held
    rotated_block(fit, block, x, kept, memory)
  }
  # In the working basis the layout's own matrices are rotated, and the coefficients are `u`.
  slopes <- in_basis("slopes", layout$x)
  scale <- in_basis("scale", layout$scale)
  dependence <- if (fit$covariates[["dependence"]]) in_basis("dependence", layout$dependence)
  if (!is.null(dependence)) layout$dependence <- t(dependence$rows)
  design <- design_job(fit, slopes$rows, scale$rows)
  unchanged <- function(block) diag(sum(table$block == block))
  queue <- evaluation_order(layout)
  share_out <- remember_last(function(weights) {
    totals <- sum_by(weights, layout$cluster, length(layout$sizes))
    clusters <- queue[totals[queue] > 0]
    # Units without weight are skipped, and get zeros.
    place <- replace(integer(length(totals)), clusters, seq_along(clusters))
    list(
      clusters = clusters - 1L, sizes = unique(layout$sizes[clusters]), weights = totals[clusters],
      rows = place[layout$cluster]
    )
  })
  bases <- list(slopes$basis, scale$basis, unchanged("loading"), dependence$basis, unchanged("copula"))
  list(
    parameters = table, integrated = TRUE, quick_scores = TRUE, copula_starts = parameters$copula$starts,
    constraints = stack_constraints(
      c(list(parameters$copula$constraints), range_constraints(fit, fit$layout, parameters)), table$name
    ),
    basis = block_diagonal(Filter(Negate(is.null), bases)),
    evaluate = function(u, weights, order, grid) {
      state <- cbre_state(fit, layout, u, table$block, design)
      if (state_in_range(fit, state)) evaluate_clusters(fit, layout, design, state, share_out(weights), order, grid)
    }
  )
}

# With covariates, the ranges of `(sigma)` and `(rho)` become linear constraints on the coefficients.
range_constraints <- function(fit, layout, parameters) {
  table <- parameters$table
  between <- function(x, block, limits, what) {
    x <- x[first_of(number_rows(x)), , drop = FALSE]
    colnames(x) <- table$name[table$block == block]
    meaning <- paste(what, "stays within its range for every value of its covariates")
    linear_constraints(rbind(x, -x), rep(c(limits[1], -limits[2]), each = nrow(x)), meaning)
  }
  list(
    if (fit$covariates[["scale"]]) between(layout$scale, "scale", log(c(1e-3, largest_sigma)), "(sigma)"),
    if (fit$covariates[["dependence"]]) {
      rho <- parameters$copula$table[1, ]
      limits <- cbre_dependence_link(fit)$index(c(if (rho$lower == -1) -rho$upper else search_lower(rho), rho$upper))
      between(layout$dependence, "dependence", limits, "(rho)")
    }
  )
}

# `shared` has the distinct `clusters`, counted from zero, their `weights` and the `sizes` among them, and as `rows`
# each unit's place in that list.
evaluate_clusters <- function(fit, layout, design, state, shared, order, grid) {
  at <- function(theta, request) {
    state$theta <- theta
    rule <- rule_job(fit, state, request$sizes, layout$periods, grid)
    wanted <- list(order = order, copula_rows = !is.null(state$tie))
    call_rust(rust_cbre_likelihood, panel_job(layout, state), design, rule, request, wanted)
  }
  point <- if (is.null(state$tie)) {
    at(state$theta, shared)
  } else {
    evaluate_over_ties(fit, layout, state, shared, order, grid, at)
  }
  dim(point$loglik) <- NULL
  point[c("loglik", if (order > 0) "scores", if (order > 1) "hessian", "nodes", "capped")]
}

# With `dependence` covariates, clusters are evaluated in parts that each have one value of `(rho)`.
evaluate_over_ties <- function(fit, layout, state, shared, order, grid, at) {
  clusters <- shared$clusters + 1L
  parts <- over_dependence(fit, state, clusters, grid, function(theta, places, shares) {
    at(theta, list(
      clusters = shared$clusters[places], sizes = layout$sizes[clusters[places]],
      weights = shared$weights[places] * shares, rows = seq_along(places)
    ))
  })
  across <- function(name) lapply(parts, function(part) part$result[[name]])
  gather <- function(name) combine_parts(parts, length(clusters), function(result) result[[name]])
  point <- list(
    loglik = gather("loglik"), scores = gather("scores"), hessian = Reduce(`+`, across("hessian")),
    nodes = max(unlist(across("nodes"))), capped = any(unlist(across("capped")))
  )
  if (order > 0) {
    point <- chain_dependence(
      point, if (order > 1) gather("copula_rows"), ncol(point$scores) - length(state$theta) + 1,
      layout$dependence[clusters, , drop = FALSE], state$tie[clusters], cbre_dependence_link(fit), shared$weights
    )
  }
  by_unit <- function(values) rbind(numeric(ncol(values)), values)[shared$rows + 1, , drop = FALSE]
  replace(point, c("loglik", if (order > 0) "scores"), lapply(point[c("loglik", if (order > 0) "scores")], by_unit))
}

# Replaces derivatives in `(rho)`, at position `at`, by those in the coefficients of its link index.
# `rows` holds each cluster's row of the Hessian for `(rho)`.
chain_dependence <- function(point, rows, at, covariates, tie, link, weights) {
  score <- point$scores[, at]
  jacobian <- covariates * link$slope(tie)
  own <- at - 1 + seq_len(ncol(covariates))
  spread <- rep(seq_len(ncol(point$scores)), ifelse(seq_len(ncol(point$scores)) == at, ncol(covariates), 1))
  point$scores <- point$scores[, spread, drop = FALSE]
  point$scores[, own] <- jacobian * score
  if (!is.null(rows)) {
    hessian <- point$hessian[spread, spread, drop = FALSE]
    hessian[own, ] <- crossprod(jacobian * weights, rows[, spread, drop = FALSE])
    hessian[, own] <- t(hessian[own, , drop = FALSE])
    curvature <- rows[, at] * link$slope(tie)^2 + score * link$bend(tie)
    hessian[own, own] <- crossprod(covariates * weights * curvature, covariates)
    point$hessian <- hessian
  }
  point
}
