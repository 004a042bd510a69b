# The seven linear indices of a row: the two outcomes', rho, and the four coefficients of the lags.
#
# Each index is a block: a matrix `x`, the parameter that each column multiplies in `names`, what
# kind of parameter that is in `roles`, and an `offset`.

new_block <- function(x, names, role, offset = numeric(nrow(x))) {
  list(x = x, names = names, roles = rep_len(role, length(names)), offset = offset)
}

join_blocks <- function(...) {
  blocks <- Filter(Negate(is.null), list(...))
  if (length(blocks) == 1) {
    return(blocks[[1]])
  }
  part <- function(name) lapply(blocks, `[[`, name)
  new_block(do.call(cbind, part("x")), unlist(part("names")), unlist(part("roles")), Reduce(`+`, part("offset")))
}

keep_columns <- function(block, kept) {
  if (all(kept)) block else new_block(block$x[, kept, drop = FALSE], block$names[kept], block$roles[kept], block$offset)
}

keep_parameters <- function(blocks, names) lapply(blocks, function(block) keep_columns(block, block$names %in% names))

# The blocks on the given rows of a panel, before any column is dropped.
ss_blocks <- function(fit, panel, history, rows) {
  outcomes <- names(fit$outcomes)
  matrix_of <- function(name) {
    x <- panel$equations[[name]]$x
    if (is.null(x)) {
      return(matrix(1, length(rows), 1, dimnames = list(NULL, "(Intercept)")))
    }
    if (is_every_row(rows, nrow(x))) x else take_rows(x, rows)
  }
  parameter_block <- function(name, role) {
    x <- matrix_of(name)
    new_block(x, if (identical(colnames(x), "(Intercept)")) name else paste0(name, "_", colnames(x)), role)
  }
  equations <- lapply(1:2, function(j) {
    x <- matrix_of(outcomes[j])
    names <- sprintf("%s_%s", outcomes[j], colnames(x))
    slopes <- new_block(x, names, "slope", take_rows(panel$equations[[outcomes[j]]]$offset, rows))
    own_intercept <- fit$effects %in% c("none", "bivariate")
    join_blocks(
      keep_columns(slopes, own_intercept | colnames(x) != "(Intercept)"),
      if (has_random_effects(fit)) effect_mean_block(fit, history$initial[rows], length(rows), outcomes[j]),
      if (j == 2 && fit$effects %in% c("shared", "random")) parameter_block("(kappa)", "kappa")
    )
  })
  lag_block <- function(equation, lagged) {
    x <- matrix_of("(lags)")
    new_block(x, lag_names(equation, lagged, colnames(x)), "lag")
  }
  lags <- if (fit$dynamic) Map(lag_block, rep(outcomes, each = 2), rep(outcomes, 2), USE.NAMES = FALSE)
  c(equations, list(parameter_block("(rho)", "rho")), lags)
}

# The mean of a random effect given the initial state (Honoré et al. 2023, equation 10).
effect_mean_block <- function(fit, initial, count, equation) {
  x <- matrix(1, count, as.integer(fit$effects == "random"))
  names <- rep("(Intercept)", ncol(x))
  if (fit$dynamic) {
    x <- cbind(x, state_outcomes(initial), initial == 3)
    each <- sprintf("initial(%s)", names(fit$outcomes))
    names <- c(names, each, paste(each, collapse = ":"))
  }
  if (fit$effects == "random") {
    new_block(x, paste0("(alpha)_", names), "alpha")
  } else {
    new_block(x, sprintf("%s_%s", equation, names), "initial")
  }
}

# Where the likelihood conditions on the observed lags, they are regressors like any other.
fold_lags <- function(blocks, previous) {
  lagged <- state_outcomes(previous)
  times <- function(block, j) replace(block, "x", list(block$x * lagged[, j]))
  list(
    join_blocks(blocks[[1]], times(blocks[[4]], 1), times(blocks[[5]], 2)),
    join_blocks(blocks[[2]], times(blocks[[6]], 1), times(blocks[[7]], 2)),
    blocks[[3]]
  )
}

# A block less the same block on other rows. What differs only by rounding becomes exactly zero.
block_change <- function(block, reference) {
  change <- block$x - reference$x
  for (j in seq_len(ncol(change))) if (max(abs(change[, j])) <= 1e-12 * max(abs(block$x[, j]))) change[, j] <- 0
  new_block(change, block$names, block$roles, block$offset - reference$offset)
}

# Fixed effects absorb the indices of a spell's `first` row: a shared one, those of the first equation.
absorb_levels <- function(blocks, first, shared) {
  blocks[[2]] <- if (shared) {
    join_blocks(blocks[[2]], new_block(-first[[1]]$x, first[[1]]$names, first[[1]]$roles, -first[[1]]$offset))
  } else {
    block_change(blocks[[2]], first[[2]])
  }
  blocks[[1]] <- block_change(blocks[[1]], first[[1]])
  blocks
}

# Numbers the distinct rows of a panel's equations and of the whole numbers in `...`.
number_design_rows <- function(panel, ...) {
  key <- call_pass(rust_ones, list(count = length(panel$index$rows)))
  for (equation in panel$equations[names(panel$equations) != ".mundlak"]) {
    x <- equation$x
    if (rows_seem_distinct(x)) {
      return(seq_along(key))
    }
    if (any(colnames(x) != "(Intercept)")) key <- number_rows(key, x)
    if (!is.null(attr(equation$terms, "offset"))) key <- number_rows(key, equation$offset)
  }
  if (all(vapply(list(...), is.null, NA))) key else number_rows(key, ...)
}

# The triangular factors of the sets of columns that share no parameter with each other.
block_triangles <- function(blocks, threads) {
  used <- Filter(function(block) length(block$names) > 0, blocks)
  triangles <- lapply_once(lapply(used, `[[`, "x"), function(x) {
    safe_cholesky(x, threads) %||% call_rust(rust_ss_triangle, list(x = x))
  })
  triangles <- Map(`colnames<-`, triangles, lapply(used, `[[`, "names"))
  if (!any(blocks[[1]]$names %in% blocks[[2]]$names)) {
    return(triangles)
  }
  # Later columns are dropped first, and what both equations share is the part to keep.
  names <- c(blocks[[2]]$names, blocks[[1]]$names)
  names <- unique(names[order(!c(blocks[[2]]$roles, blocks[[1]]$roles) %in% c("alpha", "kappa"))])
  widened <- lapply(triangles[1:2], function(triangle) {
    wide <- matrix(0, nrow(triangle), length(names), dimnames = list(NULL, names))
    wide[, colnames(triangle)] <- triangle
    wide
  })
  c(list(do.call(rbind, widened)), triangles[-(1:2)])
}

dependent_columns <- function(triangle) {
  decomposition <- qr(triangle, tol = 1e-10)
  colnames(triangle)[decomposition$pivot[seq_len(ncol(triangle)) > decomposition$rank]]
}

# The basis of `estimate_model()`, in which the columns of the design are orthogonal.
ss_basis <- function(fit, held) {
  names <- fit$parameters$name
  basis <- diag(1, length(names))
  rows <- length(fit$layout$blocks[[1]]$offset)
  for (triangle in fit$layout$triangles) {
    free <- setdiff(intersect(colnames(triangle), names), held)
    places <- match(free, names)
    basis[places, places] <- orthogonal_basis(triangle[, free, drop = FALSE] * sqrt(nrow(triangle) / rows))
  }
  basis
}

# The blocks as the core takes them, in the working basis.
working_blocks <- function(fit, basis) {
  jobs <- lapply(fit$layout$blocks, function(block) {
    loadings <- basis[match(block$names, fit$parameters$name), , drop = FALSE]
    at <- which(colSums(loadings != 0) > 0)
    list(x = block$x, loadings = loadings[, at, drop = FALSE], at = at - 1L, offset = block$offset)
  })
  rows <- lapply_once(lapply(jobs, `[`, c("x", "loadings")), function(job) {
    if (ncol(job$loadings) > 0) working_rows(job$x, job$loadings, fit$control$threads) else numeric()
  })
  Map(function(job, rows) list(x = rows, at = job$at, offset = job$offset), jobs, rows)
}

block_values <- function(block, coefficients) drop(block$x %*% coefficients[block$names]) + block$offset

# The distinct runs of the sample's rows, as the core takes them, with the `spell` and the `unit` of each run. `entries`
# has the `first` place of each run, and may have their `length` and another `order` of the rows. A run's initial state
# is its first row's `previous`.
distinct_spells <- function(fit, row, entries, previous) {
  job <- list(row = row, state = fit$history$state, previous = previous, person = fit$panel$index$person)
  call_pass(rust_ss_distinct_spells, job, entries)
}

# The same spells, each as a unit of its own.
spells_as_units <- function(spells) {
  spells$spell <- spells$unit <- seq_along(spells$initial) - 1L
  spells
}

# The sum of a value of each unit over the owners of each distinct spell.
spell_totals <- function(spells, unit_values) {
  sum_by(take_rows(unit_values, spells$unit + 1L), spells$spell + 1L, length(spells$initial))
}

fitted_blocks <- function(fit, panel, history, rows) {
  keep_parameters(ss_blocks(fit, panel, history, rows), fit$parameters$name)
}

lag_names <- function(outcome, lagged, columns) {
  paste0(outcome, "_lag(", lagged, ")", ifelse(columns == "(Intercept)", "", paste0(":", columns)))
}
