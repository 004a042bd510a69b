# Counterfactual panels, in which one variable of the data has changed and unit means have not.

# A named list of contrasts: the panels `from` and `to`, and the `distance` to divide their difference by.
variable_contrasts <- function(fitted, panel, variables, chosen = NULL) {
  changed <- function(change, move) {
    for (name in names(change)) {
      equation <- panel$equations[[name]]
      for (column in intersect(names(change[[name]]), colnames(equation$x))) {
        equation$x[, column] <- move(equation$x[, column], change[[name]][[column]])
      }
      offset <- change[[name]][["(offset)"]]
      if (!is.null(offset)) equation$offset[] <- move(equation$offset, offset)
      panel$equations[[name]] <- equation
    }
    panel
  }
  lapply(variable_changes(fitted, panel, variables, chosen), function(term) {
    if (is.null(term$slope)) {
      return(c(lapply(term, changed, function(old, new) new), list(distance = 1)))
    }
    sizes <- unlist(Map(function(slopes, equation) {
      x <- cbind(equation$x, `(offset)` = seq(0, 1, length.out = nrow(equation$x)))
      lapply(intersect(names(slopes), colnames(x)), function(name) diff(range(x[, name])) / max(abs(slopes[[name]])))
    }, term$slope, fitted$equations[names(term$slope)]))
    step <- 2e-5 * c(sort(sizes[is.finite(sizes) & sizes > 0]), 1)[[1]]
    along <- function(by) changed(term$slope, function(old, slope) old + by * slope)
    list(from = along(-step), to = along(step), distance = 2 * step)
  })
}
