# Cells: an outcome together with a group. The core takes a cell as a list of slots, each a linear
# index, a parameter or a constant.

# Every slot by name, with its `equation` (if it is an index), the `places` of its parameters, and
# its `constant`.
switching_slots <- function(fit) {
  table <- fit$parameters
  groups <- seq_along(fit$groups$labels)
  family <- function(block, groups, equation = NULL) {
    slots <- lapply(groups, function(group) {
      list(equation = equation, places = which(table$block == block & table$group == group), constant = 0)
    })
    stats::setNames(slots, paste0(block, groups))
  }
  # An outcome with the index `certain` is sure to occur, which leaves the probability of the group.
  constants <- c(zero = 0, certain = 40, bottom = -Inf, top = Inf)
  c(
    family("outcome", groups, "formula"), family("rho", groups),
    family("selection", selection_groups(fit), "selection"),
    if (fit$type == "ordered") family("cut", groups[-length(groups)]),
    lapply(constants, function(constant) list(places = integer(), constant = constant))
  )
}

# The cell of `group` with the outcome that group `outcome_of` would give, or with none if that is NULL.
# The best-alternative estimator also needs the `rest`: being in any other group.
switching_cell <- function(fit, group, outcome_of = group, rest = FALSE) {
  count <- length(fit$groups$labels)
  outcome <- if (is.null(outcome_of)) c("certain", "zero") else paste0(c("outcome", "rho"), outcome_of)
  if (is_race(fit)) {
    utilities <- c("zero", paste0("selection", 2:count))
    return(list(slots = c(outcome, utilities), winner = group - 1, outcome_of = (outcome_of %||% group) - 1))
  }
  if (fit$method == "best-alternative") {
    return(list(slots = c(outcome, paste0("selection", group), if (rest) c("bottom", "zero") else c("zero", "top"))))
  }
  cuts <- c("bottom", if (fit$type == "two") "zero" else paste0("cut", seq_len(count - 1)), "top")
  list(slots = c(outcome, "selection1", cuts[group + 0:1]))
}

# A matrix with no columns has no names to index by.
named_columns <- function(x, columns) x[, match(columns, colnames(x)), drop = FALSE]
