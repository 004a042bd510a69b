# The effects of changes in a design, as quantities.

# A change of `variable_changes()` under the keys of the sample's columns. Where every row is a case that is at
# `from` or at `to` already, as with a 0/1 variable, only the other needs evaluating: the `shift` to it, with its `sign`.
sample_change <- function(change, sample) {
  change <- lapply(change, function(equations) {
    columns <- as.list(keyed_columns(sample, equations))
    columns[names(columns) %in% names(sample$columns)]
  })
  if (is.null(change$to) || !is.null(sample$start)) {
    return(change)
  }
  own <- sample$columns[names(change$to)]
  at <- lapply(change, function(columns) Reduce(`&`, Map(`==`, columns, own), TRUE))
  if (!all(at$from | at$to)) {
    return(change)
  }
  list(shift = Map(function(from, to) (to - from) * (at$from - at$to), change$from, change$to), sign = at$from - at$to)
}

# A row for each of `changes`, output and group.
mean_effects <- function(sample, changes, slopes) {
  advance <- progress_reporter(length(changes), "Taking partial effects")
  rates <- Filter(Negate(is.null), lapply(changes, `[[`, "slope"))
  delayedAssign("chances", sample$evaluate(sample$values, slopes || length(rates) > 0))
  derivative <- if (length(rates) > 0) mean_derivative(sample, chances, rates, slopes)
  # A factor's levels share their reference.
  reference <- NULL
  do.call(rbind, lapply(unname(changes), function(change) {
    on.exit(advance())
    if (is.null(change$to)) {
      return(if (is.null(change$shift)) derivative(change$slope) else mean_shift(sample, chances, change, slopes))
    }
    if (!identical(change$from, reference$from)) reference <<- c(change["from"], list(means = mean_chances(sample, slopes, change$from)))
    mean_chances(sample, slopes, change$to) - reference$means
  }))
}

mean_shift <- function(sample, chances, change, slopes) {
  moved <- index_values(sample, change$shift, sample$values)
  shifted <- sample$evaluate(replace(sample$values, names(moved), moved), slopes)
  gains <- Map(function(after, before) Map(`-`, after, before[names(after)]), shifted, chances)
  sample$weight <- sample$weight * change$sign
  means <- group_sums(sample, lapply(gains, `[[`, "value"), sample$weight)
  if (slopes) cbind(means, mean_slopes(sample, gains) + mean_slopes(sample, shifted, change$shift)) else means
}

# A function from the derivatives of some columns in a variable, one of `rates`, to the mean derivative of the chances.
#
# That is the chances' slope in each index times the index's rate. Its own slopes need second derivatives, which
# come from differencing the model's exact first ones. Where there are more variables than indices, one difference
# along each index serves every variable that moves all the rows of a case alike.
mean_derivative <- function(sample, chances, rates, slopes) {
  keys <- unlist(lapply(rates, names))
  moved <- names(Filter(function(index) any(index$keys %in% keys), sample$indices))
  shared <- slopes && length(moved) < min(length(rates), 9)
  bends <- if (shared) lapply(stats::setNames(nm = moved), function(name) bend_along(sample, stats::setNames(list(1), name)))
  bend_means <- lapply(bends, mean_slopes, sample = sample)
  function(columns) {
    direction <- index_values(sample, columns)
    along <- function(chance) {
      used <- intersect(names(direction), names(chance))
      if (length(used) == 0) 0 * chance$value else Reduce(`+`, Map(`*`, chance[used], direction[used]))
    }
    means <- group_sums(sample, lapply(chances, along), sample$weight)
    if (!slopes) {
      return(means)
    }
    curvature <- if (all(vapply(direction, function(rate) all(rate == 0), NA))) {
      0
    } else if (shared && all(lengths(direction) == 1)) {
      Reduce(`+`, Map(`*`, bend_means[names(direction)], direction))
    } else if (shared && is.null(sample$start)) {
      mean_slopes(sample, do.call(Map, c(function(...) chain_chances(list(...), direction, 0), bends[names(direction)])))
    } else {
      mean_slopes(sample, bend_along(sample, direction))
    }
    cbind(means, mean_slopes(sample, chances, columns) + curvature)
  }
}

# How fast the chances and their slopes change as the indices move in a `direction`.
bend_along <- function(sample, direction) {
  names <- names(direction)
  step <- 1e-4 / max(unlist(Map(function(rate, index) max(abs(rate)) / index$unit, direction, sample$indices[names])))
  sides <- lapply(c(step, -step), function(step) {
    shifted <- Map(function(value, rate) value + step * rate, sample$values[names], direction)
    sample$evaluate(replace(sample$values, names, shifted), TRUE, shifted = TRUE)
  })
  Map(Map, list(function(up, down) (up - down) / (2 * step)), sides[[1]], sides[[2]])
}
