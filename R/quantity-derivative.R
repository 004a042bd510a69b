# The effects of changes in a design, as quantities.

# A row for each of `changes`, output and group.
mean_effects <- function(sample, changes, slopes) {
  advance <- progress_reporter(length(changes), "Taking partial effects")
  smooth <- vapply(changes, function(change) "slope" %in% names(change), NA)
  derivative <- if (any(smooth)) mean_derivative(sample, lapply(changes[smooth], `[[`, "slope"), slopes)
  do.call(rbind, unname(Map(function(change, smooth) {
    on.exit(advance())
    if (smooth) derivative(change$slope) else mean_chances(sample, slopes, change$to) - mean_chances(sample, slopes, change$from)
  }, changes, smooth)))
}

# A function from the derivatives of some columns in a variable, one of `rates`, to the mean derivative of the chances.
#
# That is the chances' slope in each index times the index's rate. Its own slopes need second derivatives, which
# come from differencing the model's exact first ones. Where there are more variables than indices, one difference
# along each index serves every variable that moves all the rows of a case alike.
mean_derivative <- function(sample, rates, slopes) {
  chances <- sample$evaluate(sample$values, TRUE)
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
