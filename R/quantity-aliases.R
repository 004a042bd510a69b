# Whether the data determine a quantity at all: it must not move along a direction that the likelihood cannot see.

# A column for each direction of the `parameters` that leaves the sample's indices as they are, named by the
# parameter that was dropped.
index_aliases <- function(fit, indices, parameters) {
  sets <- model_aliases(fit)
  for (name in names(fit$panel$equations)) {
    aliases <- fit$panel$equations[[name]]$aliases
    for (index in indices[!is.null(aliases)]) {
      names <- lapply(dimnames(aliases), function(columns) unname(index[column_key(name, columns)]))
      if (!anyNA(names, recursive = TRUE)) sets <- c(sets, list(structure(aliases, dimnames = names)))
    }
  }
  widened <- lapply(Filter(length, sets), function(set) set[match(parameters, rownames(set)), , drop = FALSE])
  aliases <- do.call(cbind, c(list(matrix(0, length(parameters), 0)), widened))
  replace(aliases, is.na(aliases), 0)
}

warn_unknown <- function(needed) {
  if (length(needed) > 0) {
    warn(
      "estimability", "Some results are NA, because they depend on ", enumerate(unique(needed)),
      ", which the fit dropped as collinear: its sample does not show how the outcome behaves there."
    )
  }
}
