#' @importFrom posterior as_draws
#' @export
posterior::as_draws

#' @rdname bivariate-posterior
#' @export
as_draws.bivariate_panel <- function(x, effects = FALSE, ...) {
  posterior::as_draws_array(as.array(check_sampled(x, "x"), effects))
}

#' @rdname bivariate-posterior
#' @exportS3Method coda::as.mcmc.list
as.mcmc.list.bivariate_panel <- function(x, effects = FALSE, ...) { # nolint: object_name_linter.
  draws <- as.array(check_sampled(x, "x"), effects)
  coda::mcmc.list(lapply(seq_len(ncol(draws)), function(chain) {
    coda::mcmc(stack_chains(draws[, chain, , drop = FALSE]), start = x$sampling$warmup + 1, thin = x$sampling$thin)
  }))
}
