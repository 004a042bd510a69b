# From a sample to a Schmidt-Strauss model, and an estimator that these data allow.

largest_ss_sigma <- 30

specify_ss <- function(fit, method) {
  fit$layout <- ss_layout(fit)
  fit$method <- settle_ss_method(fit, method)
  fit$layout$window <- ss_window(fit)
  fit$parameters <- ss_parameters(fit)
  fit$layout$blocks <- estimated_blocks(fit, fit$layout$blocks)
  fit["fixed"] <- list(check_parameter_values(fit$arguments$fixed, "fixed", fit$parameters))
  fit$arguments["start"] <- list(check_parameter_values(fit$arguments$start, "start", fit$parameters))
  if (!is.null(fit$layout$window)) fit$layout$windows <- ss_windows(fit)
  fit$layout[c("row", "entries")] <- NULL
  check_ss_identified(fit)
  fit$notes <- if (length(ss_names(fit, "rho")) == 0) unidentified_rho_note(fit)

  in_order <- are_sorted(fit$history["spell"])
  units <- length(fit$panel$frequency)
  # Rows or spells of one unit that the likelihood treats as independent.
  split_units <- if (has_fixed_effects(fit)) !in_order else length(fit$layout$spells$unit) > units
  by_moments <- fit$method %in% c("two-step", "gmm")
  fit$vcov_type <- if (split_units || by_moments) "robust" else "model"
  fit$pseudo_likelihood <- if (by_moments) {
    "it is a GMM estimate"
  } else if (split_units && fit$effects != "none") {
    "it treats the spells of a unit as independent"
  }
  fit$likelihood_name <- if (has_fixed_effects(fit)) "Conditional log-likelihood"
  fit
}

# The distinct rows of the design, and the distinct spells of them.
ss_layout <- function(fit) {
  history <- fit$history
  absorbing <- has_fixed_effects(fit)
  row <- if (absorbing) {
    number_design_rows(fit$panel)
  } else {
    number_design_rows(fit$panel, history$previous, if (has_random_effects(fit)) history$initial)
  }
  opening <- first_of(history$spell)
  distinct <- first_of(row)
  if (absorbing && length(distinct) > 1) {
    row <- number_rows(row, take_rows(row[opening], history$spell))
    distinct <- first_of(row)
  }
  if (length(distinct) == length(row)) distinct <- seq_along(row)
  own <- ss_blocks(fit, fit$panel, history, distinct)
  check_distinct_names(own)
  first <- if (absorbing) opening_blocks(fit, distinct, opening)
  moves <- function(change) any(change$x != 0) || any(change$offset != 0)
  varying <- absorbing && any(vapply(Map(block_change, own, first), moves, NA))
  blocks <- layout_blocks(fit, distinct, own, first)
  entries <- spell_entries(fit, row, opening)
  spells <- distinct_spells(fit, row, entries, if (fit$effects != "none") history$initial)
  list(
    blocks = blocks, triangles = block_triangles(blocks, fit$control$threads), spells = spells, row = row,
    entries = entries, distinct = distinct, varying = varying,
    periods = max(if (fit$effects == "none") tabulate(history$spell, length(opening)) else diff(spells$start))
  )
}

# The `order` in which the likelihood takes the sample's rows, and the `first` place in it of each spell. Without
# effects each row stands alone.
spell_entries <- function(fit, row, opening) {
  if (fit$effects == "none") {
    return(list(first = seq_along(row)))
  }
  spell <- fit$history$spell
  # Only the dynamic conditional likelihood depends on the order of the rows.
  codes <- c(list(spell), if (!has_fixed_effects(fit) || !fit$dynamic) list(row, fit$history$state))
  if (are_sorted(codes)) {
    return(list(first = opening))
  }
  sorted <- do.call(order, codes)
  list(order = sorted, first = first_of(take_rows(spell, sorted)))
}

# The blocks of the first row in the spell of each of `rows`.
opening_blocks <- function(fit, rows, opening = first_of(fit$history$spell)) {
  ss_blocks(fit, fit$panel, fit$history, take_rows(opening, take_rows(fit$history$spell, rows)))
}

# The blocks of the sample's `rows` as the likelihood takes them.
layout_blocks <- function(fit, rows, own = ss_blocks(fit, fit$panel, fit$history, rows),
                          first = opening_blocks(fit, rows)) {
  if (has_fixed_effects(fit)) {
    absorb_levels(own, first, fit$effects == "shared")
  } else if (fit$dynamic) {
    fold_lags(own, fit$history$previous[rows])
  } else {
    own
  }
}

estimated_blocks <- function(fit, blocks) {
  blocks <- keep_parameters(blocks, fit$parameters$name)
  # Where rho cancels its value is arbitrary, but at zero the model has moments that hold only there.
  if (length(ss_names(fit, "rho")) == 0) blocks[[3]]$offset[] <- 1
  blocks
}

check_distinct_names <- function(blocks) {
  blocks[[2]] <- keep_columns(blocks[[2]], blocks[[2]]$roles != "alpha")
  names <- unlist(lapply(blocks, `[[`, "names"))
  if (anyDuplicated(names)) {
    abort(
      "formula", "Two parameters would be named ", enumerate(names[duplicated(names)]),
      ". Rename a variable, or leave out a lag that `dynamic = TRUE` adds."
    )
  }
}

settle_ss_method <- function(fit, method) {
  if (!has_fixed_effects(fit)) {
    return("ml")
  }
  if (!fit$dynamic) {
    return("conditional")
  }
  layout <- fit$layout
  enough <- layout$periods >= if (fit$effects == "shared") 3 else 4
  if (method == "auto") method <- if (enough || layout$varying) "gmm" else "conditional"
  if (method != "gmm" && layout$varying) {
    abort(
      "identification", "With dynamic fixed effects, regressors or covariates that vary over time have no ",
      "conditional likelihood. Use `method = \"gmm\"`."
    )
  }
  if (method == "two-step") check_two_step(fit)
  if (method == "gmm" && !enough && !layout$varying && layout$periods == 3) {
    abort(
      "identification", "Under two fixed effects `(rho)` needs five consecutive periods, but the longest spell has ",
      "four. Use `method = \"conditional\"` for the lags, or `effects = \"shared\"`."
    )
  }
  method
}

check_two_step <- function(fit) {
  if (fit$effects != "shared") {
    abort("argument", "The two-step moments need `effects = \"shared\"`. Use `method = \"gmm\"` for two fixed effects.")
  }
  if (has_terms(fit$arguments$dependence)) {
    abort("argument", "The two-step estimator has a single `(rho)`. Use `method = \"gmm\"` with `dependence`.")
  }
}

abort_short_spells <- function(fit) {
  abort(
    "identification", "Dynamic fixed effects need four consecutive periods, the first included, but the longest ",
    "spell has ", fit$layout$periods + 1, ". Use more periods, or random effects."
  )
}

# The number of modelled periods in a window of the moments, or NULL for an estimator without any.
ss_window <- function(fit) {
  if (!fit$method %in% c("two-step", "gmm")) {
    return(NULL)
  }
  if (fit$layout$periods < 3) abort_short_spells(fit)
  if (fit$effects == "shared") 3L else min(fit$layout$periods, 4L)
}

# Every run of consecutive periods. Those marked `disjoint` do not overlap.
ss_windows <- function(fit) {
  layout <- fit$layout
  if (is.null(layout$entries$order) && all(diff(layout$spells$start) == layout$window)) {
    return(c(layout$spells, list(disjoint = true_except(length(layout$spells$spell)))))
  }
  windows <- call_rust(
    rust_ss_windows, list(openings = layout$entries$first, count = length(layout$row), width = layout$window)
  )
  entries <- list(order = layout$entries$order, first = windows$first, length = layout$window)
  c(distinct_spells(fit, layout$row, entries, fit$history$previous), windows["disjoint"])
}

ss_parameters <- function(fit) {
  blocks <- fit$layout$blocks
  names <- unlist(lapply(blocks, `[[`, "names"))
  roles <- unlist(lapply(blocks, `[[`, "roles"))
  # Each equation's own parameters come first, in the order of the equations.
  equation <- rep(c(1, 2, 3, 1, 1, 2, 2)[seq_along(blocks)], lengths(lapply(blocks, `[[`, "names")))
  sorted <- order(match(roles, c("alpha", "kappa", "rho"), 0), equation)
  cancels <- has_fixed_effects(fit) && fit$dynamic &&
    (fit$method == "conditional" || (fit$effects == "fixed" && fit$layout$window == 3))
  # Averages need `(rho)`, so it may be given where it cannot be estimated.
  cancels <- cancels && !all(names[roles == "rho"] %in% names(fit$arguments$fixed))
  if (cancels && has_terms(fit$arguments$dependence)) {
    inform("dropped", "`dependence` is not used: `(rho)` cancels from this estimator.")
  }
  dropped <- unlist(lapply(fit$layout$triangles, dependent_columns))
  if (length(dropped) > 0) {
    reason <- if (has_fixed_effects(fit)) "absorbed by the fixed effects" else "collinear"
    inform("collinear", "Dropped as ", reason, ": ", enumerate(intersect(names, dropped), Inf), ".")
  }
  kept <- sorted[!duplicated(names)[sorted] & !names[sorted] %in% dropped & !(cancels & roles[sorted] == "rho")]
  effects <- switch(fit$effects,
    random = parameter_table("(sigma)", 0, largest_ss_sigma, lower_margin = 1e-3),
    bivariate = rbind(
      parameter_table(paste0("(sigma)_", names(fit$outcomes)), 0, largest_ss_sigma, lower_margin = 1e-3),
      parameter_table("(rho_effects)", -1, 1, 1e-6, 1e-6)
    )
  )
  cbind(rbind(parameter_table(names[kept]), effects), role = c(roles[kept], rep("effect", NROW(effects))))
}

unidentified_rho_note <- function(fit) {
  paste0(
    "(rho) is not identified by this estimator. `method = \"gmm\"` identifies it from ",
    if (fit$effects == "shared") "four" else "five", " consecutive periods. For average probabilities and ",
    "effects without that, give it a value in `fixed`."
  )
}

check_ss_identified <- function(fit) {
  free <- function(roles) setdiff(ss_names(fit, roles), names(fit$fixed))
  if (has_fixed_effects(fit) && length(free(fit$parameters$role)) > 0) {
    short <- fit$layout$periods < 3
    if (fit$dynamic && short && (fit$effects == "fixed" || length(free("lag")) > length(ss_names(fit, "lag")) / 2)) {
      abort_short_spells(fit)
    }
    if (!fit$dynamic && fit$layout$periods < 2 && length(free("rho")) > 0) {
      abort("identification", "Every unit has only one period, and fixed effects need two. Check `id`.")
    }
    if (!has_switchers(fit) && fit$layout$periods > 1) {
      abort_uninformative()
    }
  }
  if (!any(startsWith(free("effect"), "(sigma)"))) {
    return(invisible())
  }
  if (fit$layout$periods < 2) {
    abort(
      "identification", "No unit has more than one modelled period, so the spread of the effects is not identified. ",
      "Use more periods, check `id`, or use `effects = \"none\"`."
    )
  }
  if (!has_switchers(fit)) {
    abort("identification", "No unit's outcomes ever change (there are no switchers), so `(sigma)` would be infinite.")
  }
}

has_switchers <- function(fit) {
  spells <- fit$layout$spells
  any(spells$state != rep(spells$state[utils::head(spells$start, -1) + 1L], diff(spells$start)))
}

abort_uninformative <- function() {
  abort(
    "identification", "No unit carries information: under fixed effects only switchers do, whose outcomes could have ",
    "come in another order. Use more periods or more units, or random effects."
  )
}
