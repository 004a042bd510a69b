# The panel as the core reads it: clusters of members, and members of entries, each stored once
# however often it repeats. An entry is a distinct row of regressors with a code.

# `entries` has `row`, `code` and `member`, sorted by member. `members` has `unit`, `role` and the
# matrix `scale`, sorted by unit. `dependence` has a row for each unit. With `any_order`, the slots of a pair may
# be swapped.
nest_entries <- function(entries, members, dependence, any_order) {
  entry_counts <- tabulate(entries$member)
  sizes <- tabulate(members$unit)
  member <- slot <- seq_along(entry_counts)
  cluster <- seq_along(sizes)
  kept <- list(members = member, clusters = cluster, entries = seq_along(entries$row), slots = member)
  # Where no row of regressors repeats, nothing that is made of them does.
  if (length(first_of(entries$row)) < length(entries$row)) {
    entry_kind <- number_rows(entries$row, entries$code, number_rows(members$scale)[entries$member])
    member <- slot <- number_runs(entry_kind, entry_counts)
    if (any_order) slot <- call_rust(rust_orient_pairs, list(members = member, start = run_starts(sizes)))
    cluster <- number_runs(number_rows(slot, members$role, number_rows(dependence)[members$unit]), sizes)
    kept <- list(members = is_first(member), clusters = is_first(cluster))
    kept[c("entries", "slots")] <- list(kept$members[entries$member], kept$clusters[members$unit])
  }
  sizes <- take_rows(sizes, kept$clusters)
  list(
    core = list(
      entry_row = take_rows(entries$row, kept$entries) - 1L,
      entry_code = as.integer(take_rows(entries$code, kept$entries)),
      member_start = run_starts(take_rows(entry_counts, kept$members)), slot_member = take_rows(slot, kept$slots) - 1L,
      slot_role = take_rows(members$role, kept$slots) - 1L, cluster_start = run_starts(sizes)
    ),
    scale = take_rows(members$scale, kept$members), dependence = take_rows(dependence, kept$clusters), sizes = sizes,
    member = member, cluster = cluster
  )
}

# The distinct rows of the regressors. In Heckman's model these include the equation of the `first` periods.
distinct_regressors <- function(panel, row = NULL) {
  equation <- masked_equation(panel, "formula")
  if (!is.null(panel$first)) {
    initial <- masked_equation(panel, "initial")
    equation <- list(x = cbind(equation$x, initial$x), offset = equation$offset + initial$offset)
  }
  row <- row %||%
    if (rows_seem_distinct(equation$x)) seq_len(nrow(equation$x)) else number_rows(equation$x, equation$offset)
  first <- first_of(row)
  x <- if (length(first) == length(row)) equation$x else equation$x[first, , drop = FALSE]
  c(list(row = row, x = x, offset = take_rows(equation$offset, first)), if (!is.null(panel$first)) {
    list(first = as.integer(panel$first[first]))
  })
}

# Each person's cluster, scale covariates and role. Roles matter only to some copulas.
person_table <- function(panel, copula) {
  index <- panel$index
  list(
    unit = index$unit, role = if (needs_roles(copula)) index$role else rep(1L, length(index$unit)),
    scale = level_covariates(panel, "scale", index$person, "person")
  )
}

cluster_covariates <- function(panel) level_covariates(panel, "dependence", row_units(panel), "cluster")

# The covariates of an equation, with a row for each group within which they must be constant.
level_covariates <- function(panel, name, group, within) {
  x <- panel$equations[[name]]$x
  if (is_intercept(x)) {
    count <- if (within == "person") length(panel$index$unit) else max(panel$index$unit)
    return(matrix(1, count, 1, dimnames = list(NULL, colnames(x))))
  }
  constant_within(x, group, paste0("The covariates of `", name, "`"), within)
}

# For the likelihood, an entry's code counts a person's successes (or minus the failures) on a row.
likelihood_layout <- function(panel, y, copula, any_order = !needs_roles(copula)) {
  person <- panel$index$person
  regressors <- distinct_regressors(panel)
  entries <- list(row = regressors$row, code = 2L * y - 1L, member = person)
  if (nrow(regressors$x) < length(person)) {
    sorted <- order(person, regressors$row, y, method = "radix")
    entry <- number_stretches(entries, sorted)
    entries <- lapply(entries, take_rows, sorted[first_of(entry)])
    entries$code <- entries$code * tabulate(entry)
  }
  c(
    nest_entries(entries, person_table(panel, copula), cluster_covariates(panel), any_order),
    regressors, list(periods = max(tabulate(person)))
  )
}

# Neighbours are evaluated together. Pairs gain from sharing a first member, and from second members that are few enough
# to stay in the cache. Larger clusters gain from alike outcomes, which keep the same few nodes of the factor in play.
evaluation_order <- function(layout) {
  core <- layout$core
  ends <- core$cluster_start + 1
  likeness <- core$slot_member[ends[-length(ends)]]
  if (any(layout$sizes > 2)) {
    balance <- diff(c(0, cumsum(core$entry_code))[core$member_start + 1])
    likeness[layout$sizes > 2] <- diff(c(0, cumsum(balance[core$slot_member + 1]))[ends])[layout$sizes > 2]
  }
  stretch <- (layout$sizes == 2) * core$slot_member[ends[-1] - 1] %/% 256L
  order(layout$sizes, stretch, likeness, method = "radix")
}

# The same members, each as a cluster of its own.
members_alone <- function(layout) {
  count <- nrow(layout$scale)
  layout$core[c("slot_member", "slot_role", "cluster_start")] <- list(seq_len(count) - 1L, integer(count), 0:count)
  layout[c("sizes", "cluster", "dependence")] <- list(rep(1L, count), layout$member, matrix(1, count, 1))
  layout
}
