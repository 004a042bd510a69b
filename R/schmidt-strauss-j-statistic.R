# Hansen's J for the dynamic fixed-effects models, and its distribution when most paths are rare.

# The least sum of squares of standardised moments, the first column, along their Jacobian, the others. With all
# moments, the `noises` say how the core draws their rows under the model.
minimised_j <- function(standardised, df = nrow(standardised), noises = NULL, threads = 1) {
  decomposition <- qr(standardised[, -1, drop = FALSE])
  df <- df - decomposition$rank
  if (df <= 0) {
    return(NULL)
  }
  fitted <- qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  moments <- standardised[, 1]
  test <- list(statistic = max(sum(moments^2) - sum(crossprod(fitted, moments)^2), 0), df = df)
  job <- list(noises = noises, fitted = fitted, count = 999, threads = threads)
  c(test, list(complete = !is.null(noises), draws = if (!is.null(noises)) call_rust(rust_ss_j_draws, job)))
}

j_of_initial_states <- function(fit, states, types, free) {
  if (!any(free)) free[] <- TRUE
  moments <- do.call(cbind, lapply(states, function(state) state$scores[, free, drop = FALSE]))
  jacobian <- do.call(rbind, lapply(states, function(state) state$hessian[free, free, drop = FALSE]))
  root <- pseudo_inverse_root(crossprod(moments * sqrt(types$squares)))
  with_p_value(minimised_j(crossprod(root, cbind(crossprod(moments, types$weights), jacobian))), fit)
}

with_p_value <- function(test, fit) {
  if (is.null(test)) {
    return(NULL)
  }
  statistic <- test$statistic / design_effect(fit)
  draws <- test$draws
  test$draws <- NULL
  beyond <- sum(draws >= statistic - 1e-9)
  test$p.value <- if (is.null(draws)) chisq_p_value(statistic, test$df) else (1 + beyond) / (1 + length(draws))
  # Far beyond the draws, a power tail through the largest of them (Hill 1975) gives the order of magnitude. Rare paths
  # make the tail far heavier than an exponential one.
  if (!is.null(draws) && beyond == 0) {
    top <- log(pmax(sort(draws, decreasing = TRUE)[1:30], 1e-300))
    test$p.value <- test$p.value * exp((top[1] - log(statistic)) / max(mean(top) - top[30], 1e-9))
  }
  test
}

# The mean ratio of the estimates' variances under a survey design to those of independent units (Rao and Scott 1981).
design_effect <- function(fit) {
  if (!has_design(fit) || !any(fit$status == "free")) {
    return(1)
  }
  influence <- unit_influence(fit)[, fit$status == "free", drop = FALSE]
  max(mean(diag(design_covariance(fit, influence)) / colSums(influence^2)), 1)
}

# The valid moments are the complement of the span of the paths' probabilities. Its dimension comes
# from exact arithmetic, since a numerical rank is unreliable here.
j_of_all_moments <- function(fit, job, types, free) {
  width <- fit$layout$window
  windows <- keep_runs(types$windows, types$windows$disjoint)
  totals <- cbind(spell_totals(windows, types$weights), spell_totals(windows, types$squares))
  path <- 1 + drop(4^((width - 1):0) %*% matrix(windows$state, width))
  class <- path_classes(width, fit$effects == "shared")
  moments <- count_moments(width, fit$effects)[["total"]]
  states <- unique(windows$initial[totals[, 1] > 0])
  tables <- call_rust(rust_ss_path_tables, job, types$windows, list(chosen = match(states, windows$initial) - 1L))
  parts <- Map(function(state, table) {
    own <- windows$initial == state
    counts <- sum_by(totals[own, , drop = FALSE], path[own], 4^width)
    # In units of the typical weight, a count's variance is its mean.
    typical <- sum(counts[, 2]) / sum(counts[, 1])
    columns <- cbind(counts[, 1], sum(counts[, 1]) * table$slopes[, free, drop = FALSE]) / typical
    units <- class_units(fit, state, class[path], typical)
    c(
      within_classes(columns, rowSums(table$paths), class, sum_by(counts[, 2], class) / typical^2, units$weights),
      list(between_classes(sum_by(columns, class), sum_by(table$paths, class), 4^width - moments, units$mean_weight))
    )
  }, states, tables)
  parts <- do.call(c, parts)
  standardised <- do.call(rbind, lapply(parts, `[[`, "columns"))
  with_p_value(minimised_j(standardised, moments * length(states), parts, fit$control$threads), fit)
}

# The `weights` of the windows from one initial `state`, in units of the `typical` one: their mean, and those in each
# class that has few. Without sampling weights they are all one.
class_units <- function(fit, state, class, typical) {
  if (is.null(fit$panel$columns$weights)) {
    return(list(mean_weight = 1))
  }
  windows <- fit$layout$windows
  own <- which(windows$disjoint & windows$initial[windows$spell + 1L] == state)
  weights <- fit$panel$weights[windows$unit[own] + 1L] / typical
  copies <- fit$panel$frequency[windows$unit[own] + 1L]
  class <- class[windows$spell[own] + 1L]
  few <- sum_by(copies, class)[class] <= 30
  list(
    mean_weight = stats::weighted.mean(weights, copies),
    weights = split(rep(weights[few], copies[few]), rep(class[few], copies[few]))
  )
}

# Given its class, a window's path is multinomial whatever the effects. This and the next function give the
# standardised `columns`, which are counts and their slopes, and what the core needs to draw the counts.
within_classes <- function(columns, chance, class, squares, weights) {
  chance <- chance / sum_by(chance, class)[class]
  totals <- sum_by(columns, class)
  lapply(which(totals[, 1] > 0 & tabulate(class) > 1), function(k) {
    own <- chance[class == k]
    each <- weights[[as.character(k)]]
    size <- if (is.null(each)) min(max(round(totals[k, 1]^2 / squares[k]), 1), 1e9) else rep(1, length(each))
    scales <- 1 / sqrt(own * (squares[k] + 0.5))
    list(
      columns = (columns[class == k, , drop = FALSE] - tcrossprod(own, totals[k, ])) * scales, chances = own,
      sizes = size, weights = each %||% sqrt(squares[k] / size), scales = scales
    )
  })
}

# The classes' counts must lie in the `span` of their probabilities, which has the given rank.
between_classes <- function(columns, span, rank, mean_weight) {
  counts <- means <- columns[, 1]
  for (step in 1:4) {
    spread <- sqrt(means + 0.5)
    scaled <- span / spread
    decomposition <- qr(scaled / rep(sqrt(colSums(scaled^2)), each = nrow(scaled)), LAPACK = TRUE)
    rest <- qr.Q(decomposition, complete = TRUE)[, -seq_len(rank), drop = FALSE]
    means <- pmax(counts - spread * drop(rest %*% crossprod(rest, counts / spread)), 0)
  }
  loadings <- rest / spread
  list(columns = crossprod(loadings, columns), means = means, mean_weight = mean_weight, loadings = loadings)
}

# The class of each path in equation 8 or 9, with the paths in the core's order.
path_classes <- function(periods, shared) {
  states <- outer(seq_len(4^periods) - 1, 4^((periods - 1):0), `%/%`) %% 4
  last <- states[, periods]
  number_rows(rowSums(periods^states[, -periods]), if (shared) rowSums(state_outcomes(last)) else last)
}
