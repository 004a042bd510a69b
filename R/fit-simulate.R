over_simulations <- function(items, draw) lapply_with_progress(items, draw, "Simulating")

# Runs `draw(nsim)` under the conventions of stats::simulate(): a given seed leaves the caller's
# random numbers as they were, and the result records where it started.
simulate_with_seed <- function(nsim, seed, draw) {
  nsim <- check_count(nsim, "nsim")
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  state <- get(".Random.seed", globalenv())
  origin <- state
  if (!is.null(seed)) {
    if (!is_number(seed)) abort("argument", "`seed` must be a number.")
    on.exit(assign(".Random.seed", state, globalenv()))
    set.seed(seed)
    origin <- structure(seed, kind = as.list(RNGkind()))
  }
  draws <- draw(nsim)
  first <- draws[[1]]
  structure(
    lapply(draws, function(values) if (is.matrix(values)) values else unname(values)),
    names = paste0("sim_", seq_len(nsim)), class = "data.frame",
    row.names = if (is.matrix(first)) rownames(first) else names(first), seed = origin
  )
}
