# `evaluate_cases()` for an average under fixed effects: the mean weight of the observed paths.

# A matrix with a row for each group of each output of each change. It has the values, their bias bounds, and the
# units' influences.
average_over_paths <- function(fit, cases, root, groups, changes) {
  check_path_groups(fit, cases, groups)
  cases <- with_path_terms(fit, cases, changes)
  if (!is.null(fit$resample)) groups$weight <- groups$weight * fit$resample[row_units(fit$panel)[cases$rows]]
  windows <- path_windows(fit, cases, groups)
  distinct <- distinct_windows(fit, cases, windows)
  unit <- row_units(fit$panel)[cases$rows[windows$opening]]
  share <- windows$weight / sum_by(windows$weight, windows$group)[windows$group]
  copies <- fit$panel$frequency[unit]
  size <- stats::median(1 / sum_by(share^2 / copies, windows$group), na.rm = TRUE)
  distinct$blocks[[1]]$size <- max(size, least_planned_size[[fit$effects]])
  count <- max(distinct$case)
  own <- evaluate_cases(
    fit, distinct, if (!is.null(root)) diag(length(coef(fit))), list(group = seq_len(count), weight = rep(1, count))
  )
  outputs <- length(cases$terms)
  pair <- number_rows(distinct$of_window, windows$group)
  first <- first_of(pair)
  totals <- sum_by(share, pair)
  mean_of <- function(output) {
    rows <- (output - 1) * count + distinct$of_window[first]
    sum_by(own[rows, , drop = FALSE] * totals, windows$group[first])
  }
  means <- do.call(rbind, lapply(seq_len(2 * outputs), mean_of))
  estimates <- means[seq_len(nrow(means) / 2), , drop = FALSE]
  values <- cbind(estimates[, 1], means[-seq_len(nrow(estimates)), 1])
  if (is.null(root)) {
    return(values)
  }
  weights <- matrix(own[seq_len(count * outputs), 1], count)[distinct$of_window, , drop = FALSE]
  gaps <- share * (weights - matrix(values[, 1], ncol = outputs)[windows$group, , drop = FALSE])
  sampling <- matrix(sum_by(gaps, unit + ncol(root) * (windows$group - 1), ncol(root) * max(windows$group)), ncol(root))
  cbind(values, t(sampling) + estimates[, -1, drop = FALSE] %*% root)
}

# Adds the `terms` of each output, which are blocks with a `scale` and the names of their indices.
with_path_terms <- function(fit, cases, changes) {
  own <- state_indices(fit)
  term <- function(block, scale = 1, side = list(), indices = own) {
    for (outcome in names(side[["(set)"]])) {
      kept <- state_outcomes(0:3)[, match(outcome, names(fit$outcomes))] == (side[["(set)"]][[outcome]] > 0)
      if (any(block$among & kept)) block[c("event", "among")] <- lapply(block[c("event", "among")], `&`, kept)
    }
    if (!is.null(side[["(state)"]])) block$previous <- side[["(state)"]]$previous[match(0:3, cases$traits$previous, 1L)]
    c(block, list(scale = scale, indices = replace(indices, indices %in% block$ties, "zero")))
  }
  variants <- 0
  # A side's terms, on indices whose columns it replaces or, if `added`, adds to.
  terms_of <- function(side, scale, added = FALSE) {
    columns <- side[!names(side) %in% c("(set)", "(state)")]
    keys <- column_key(rep(names(columns), lengths(columns)), unlist(lapply(columns, names)))
    moved <- Filter(function(name) any(names(cases$indices[[name]]) %in% keys), own)
    variants <<- variants + 1
    cases <<- with_variant(cases, moved, columns, variants, added)
    lapply(cases$blocks, term, scale, side, ifelse(own %in% moved, variant_name(own, variants), own))
  }
  contrasts <- lapply(unname(changes), function(change) {
    if (is.null(change$slope)) {
      return(Map(list, terms_of(change$to, 1), terms_of(change$from, -1)))
    }
    step <- slope_step(fit, cases, change$slope)
    along <- function(step) terms_of(lapply(change$slope, lapply, `*`, step), 0.5 / step, added = TRUE)
    Map(list, along(step), along(-step))
  })
  cases$terms <- unlist(contrasts, recursive = FALSE) %||% lapply(cases$blocks, function(block) list(term(block)))
  cases
}

# A derivative is the central difference over a step that moves no index by more than 1e-4.
slope_step <- function(fit, cases, rates) {
  rates <- keyed_columns(cases, rates)
  parameters <- unlist(unname(cases$indices))
  parameters <- parameters[names(parameters) %in% names(rates)]
  sizes <- ifelse(is.na(parameters), 1, abs(coef(fit)[parameters]))
  speed <- sum(sizes * vapply(rates[names(parameters)], function(rate) max(abs(rate)), 1), na.rm = TRUE)
  1e-4 / if (speed > 0) speed else max(abs(unlist(rates)), 1e-100)
}

# The fewest windows that cover each spell, once for each group among their rows. `rows` are places among the cases'
# rows, each with its `share` of its window; a window has its `length`, `opening` row, `group` and `weight`.
path_windows <- function(fit, cases, groups) {
  lengths <- tabulate(number_stretches(list(cases$spell)))
  widths <- pmin(lengths, if (fit$dynamic && fit$effects == "shared") 3L else 4L)
  counts <- as.integer(ceiling(lengths / widths))
  spell <- rep(seq_along(lengths), counts)
  offset <- as.integer(round((sequence(counts) - 1) * ((lengths - widths) / pmax(counts - 1, 1))[spell]))
  opening <- run_starts(lengths)[spell] + offset + 1L
  length <- widths[spell]
  rows <- sequence(length, opening)
  covering <- tabulate(rows)
  window <- rep(seq_along(opening), length)
  group <- groups$group[opening]
  if (any(groups$group[rows] != group[window])) {
    first <- first_of(number_rows(window, groups$group[rows]))
    group <- groups$group[rows[first]]
    opening <- opening[window[first]]
    length <- length[window[first]]
    rows <- sequence(length, opening)
    window <- rep(seq_along(opening), length)
  }
  share <- (groups$group[rows] == group[window]) / covering[rows]
  total <- sum_by(share, window)
  list(
    rows = rows, share = share / total[window], length = length, opening = opening, group = group,
    weight = groups$weight[opening] * total
  )
}

# The cases of the core: one for each distinct window, and `of_window` to say which each window is.
distinct_windows <- function(fit, cases, windows) {
  state <- fit$history$state[cases$rows]
  previous <- rep_len(cases$traits$previous, length(state))
  varying <- Filter(function(column) length(column) > 1, unlist(unname(cases$columns), recursive = FALSE))
  key <- do.call(
    number_rows, c(list(number_design_rows(fit$panel)[cases$rows], 4L * previous + state), unname(varying))
  )
  of_window <- number_runs(number_rows(key[windows$rows], windows$share), windows$length)
  first <- first_of(of_window)
  kept <- sequence(windows$length[first], run_starts(windows$length)[first] + 1L)
  rows <- windows$rows[kept]
  pad <- function(names) c(names, rep("zero", 7 - length(names)))
  own <- pad(state_indices(fit))
  arguments <- c(own, setdiff(unlist(lapply(cases$terms, lapply, `[[`, "indices")), own[own != "zero"]))
  placed <- function(term) {
    places <- list(arguments = match(pad(term$indices), arguments), previous = as.integer(term$previous + 1))
    c(term[c("scale", "event", "among")], places)
  }
  block <- c(
    core_block("path weights", arguments, "previous", "state", "share"), ss_job(fit), dynamic = fit$dynamic,
    outputs = list(lapply(cases$terms, function(terms) list(terms = lapply(terms, placed))))
  )
  list(
    panel = cases$panel, rows = cases$rows[rows], case = rep(seq_along(first), windows$length[first]),
    indices = cases$indices, blocks = list(block), of_window = of_window,
    columns = lapply(cases$columns, lapply, function(column) if (length(column) > 1) column[rows] else column),
    traits = list(previous = previous[rows], state = state[rows], share = windows$share[kept])
  )
}
