# What a copula's parameters are, given the clusters that it has to serve.

# Whether the copula, or any component, passes `test`.
any_component <- function(copula, test) any(vapply(copula$components %||% list(copula), test, NA))

pairs_only <- function(copula) {
  any_component(copula, function(part) part$name == "bernstein" || part$rotation %in% c(90, 270))
}

needs_roles <- function(copula) {
  any_component(copula, function(part) {
    part$structure == "unstructured" || part$rotation %in% c(90, 270) || isTRUE(part$order > 2)
  })
}

has_single_rho <- function(copula) {
  copula$structure == "exchangeable" && !is.null(copula_families[[copula$name]]$independence)
}

# The table of parameters, their linear constraints, and `starts` with a row for each candidate.
copula_parameters <- function(copula, size, roles = NULL) {
  if (copula$name == "independence") {
    return(list(table = parameter_table(character()), starts = matrix(0, 1, 0)))
  }
  if (copula$name == "mixture") {
    mixture_parameters(copula, size)
  } else if (copula$name == "bernstein") {
    bernstein_parameters(copula$order)
  } else {
    family_parameters(copula, size, roles)
  }
}

family_parameters <- function(copula, size, roles) {
  family <- copula_families[[copula$name]]
  unstructured <- copula$structure == "unstructured"
  lower <- if (size > 2 && !unstructured) family$independence else family$lower
  names <- if (unstructured) paste0("(rho)_", utils::combn(roles, 2, paste, collapse = ":")) else "(rho)"
  table <- parameter_table(names, lower, family$upper, lower_margin = if (lower == family$independence) 1e-4 else 0)
  starts <- matrix(family$starts, length(family$starts), length(names))
  if (unstructured) starts <- starts[1:2, , drop = FALSE]
  if (copula$name == "t") {
    table <- rbind(table, parameter_table("(df)", 1, 100))
    starts <- cbind(starts, 8)
  }
  list(table = table, starts = starts)
}

mixture_parameters <- function(copula, size) {
  count <- length(copula$components)
  parts <- lapply(copula$components, copula_parameters, size = size)
  numbered <- function(part, k) replace(part$table, "name", list(sprintf("%s_%d", part$table$name, k)))
  weights <- paste0("(weight)_", seq_len(count - 1))
  list(
    table = do.call(rbind, c(Map(numbered, parts, seq_len(count)), list(parameter_table(weights, 0, 1, 1e-6, 1e-6)))),
    constraints = if (count > 2) {
      linear_constraints(
        matrix(-1, 1, count - 1, dimnames = list(NULL, weights)), 1e-10 - 1, "the weights sum to at most one"
      )
    },
    starts = do.call(cbind, c(list(mixture_starts(copula$components, parts)), rep(list(1 / count), count - 1)))
  )
}

# A mixture's likelihood has a maximum for each way of sharing out strong, weak and negative dependence among its
# components. Like components start apart, since from equal values they would never separate.
mixture_starts <- function(components, parts) {
  levels <- lapply(parts, function(part) {
    if (ncol(part$starts) == 0) {
      return(part$starts)
    }
    own <- part$starts[c(1, 3, if (part$table$lower[1] < 0) 3 else 4), , drop = FALSE]
    if (part$table$lower[1] < 0) own[3, 1] <- -own[3, 1]
    own
  })
  grid <- expand.grid(lapply(levels, function(own) seq_len(nrow(own))))
  kinds <- vapply(components, format, "")
  in_order <- apply(grid, 1, function(row) !any(vapply(split(row, kinds), is.unsorted, NA, strictly = TRUE)))
  if (any(in_order)) grid <- grid[in_order, , drop = FALSE]
  grid <- grid[evenly_spaced(nrow(grid), 12), , drop = FALSE]
  do.call(cbind, Map(function(own, rows) own[rows, , drop = FALSE], levels, grid))
}

bernstein_parameters <- function(order) {
  cells <- expand.grid(column = seq_len(order - 1), row = seq_len(order - 1))
  names <- sprintf("(mass)_%d_%d", cells$row, cells$column)
  sums <- rbind(-outer(seq_len(order - 1), cells$row, `==`), -outer(seq_len(order - 1), cells$column, `==`), 1)
  colnames(sums) <- names
  list(
    table = parameter_table(names, 0, 1 / order),
    constraints = if (order > 2) {
      bounds <- c(rep(-1 / order, 2 * (order - 1)), (order - 2) / order)
      linear_constraints(sums, bounds, "no mass in the last row or column is negative")
    },
    starts = matrix(1 / order^2, 1, length(names))
  )
}

# The parameters that give independence, or NULL where no single interior or boundary point does.
independence_values <- function(copula, names) {
  if (copula$name %in% c("t", "mixture")) {
    return(NULL)
  }
  value <- if (copula$name == "bernstein") 1 / copula$order^2 else copula_families[[copula$name]]$independence
  stats::setNames(rep(value, length(names)), names)
}

# Whether three correlations can belong together; other copulas have only linear limits.
copula_is_valid <- function(copula, theta) {
  copula$structure == "exchangeable" || 1 - sum(theta[1:3]^2) + 2 * prod(theta[1:3]) > 1e-3
}

# The link through which covariates move `(rho)`: it maps the real line to the family's range.
# `strip` is how far from the real line the likelihood stays smooth in the index.
dependence_link <- function(copula, size) {
  family <- copula_families[[copula$name]]
  bounded <- family$upper < 1
  origin <- family$independence
  if (size <= 2 && family$lower < origin) {
    if (!bounded) {
      return(
        list(
          name = "rho", index = identity, value = identity, slope = function(i) 1 + 0 * i, bend = function(i) 0 * i,
          strip = 5
        )
      )
    }
    slope <- function(i) 1 - tanh(i)^2
    return(
      list(
        name = "atanh(rho)", index = atanh, value = tanh, slope = slope, bend = function(i) -2 * tanh(i) * slope(i),
        strip = 1
      )
    )
  }
  if (bounded) {
    bend <- function(i) stats::dlogis(i) * (1 - 2 * stats::plogis(i))
    return(
      list(
        name = "logit(rho)", index = stats::qlogis, value = stats::plogis, slope = stats::dlogis, bend = bend, strip = 2
      )
    )
  }
  list(
    name = if (origin == 0) "log(rho)" else "log(rho - 1)", index = function(rho) log(rho - origin),
    value = function(i) origin + exp(i), slope = exp, bend = exp, strip = 1.5
  )
}
