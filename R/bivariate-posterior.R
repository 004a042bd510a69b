#' The posterior of a bivariate panel model
#'
#' `coef()` of a Bayesian fit gives posterior means, `vcov()` the posterior covariance, and `confint()`
#' equal-tailed credible intervals. `logLik()` is the marginal log-likelihood at the posterior means;
#' to compare fits, see [log_lik()]. Anything that needs a maximum of the likelihood, such as `anova()`, robust errors
#' and the bootstrap, needs `method = "ml"`.
#'
#' @param object,x A Bayesian fit from [bivariate_panel()], or its summary.
#' @param level The probability of the credible intervals.
#' @param parm Names or positions of parameters; all by default.
#' @param effects Whether to add the unit effects, as `(effect)_<outcome>[<id>]`. The fit needs
#'   `keep_effects = TRUE`.
#' @param type,cluster Only the posterior covariance exists, so `type` can only be `"model"`.
#' @param digits Significant digits to print.
#' @param ... Unused.
#' @return
#' * `summary()`: a list that prints as a report. Its table `coefficients` has each parameter's mean,
#'   standard deviation and interval; R-hat and the bulk and tail effective sample sizes, from the
#'   posterior package; and the IACT of [sampler_efficiency()]. `blocks` gives the heading under which
#'   each row is printed.
#' * `as.array()`: the draws of the estimated parameters, by iteration, chain and parameter.
#'   `as.matrix()` stacks the chains; `posterior::as_draws()` and `coda::as.mcmc.list()` give those
#'   packages' formats.
#' @examples
#' some <- subset(simulated_life_events, person <= 200)
#' set.seed(1)
#' fit <- bivariate_panel(cbind(drinks, health) ~ separated, some, id = "person", chains = 2)
#' confint(fit, "(rho)", level = 0.9)
#' posterior::summarise_draws(posterior::as_draws(fit))
#' plot(fit, c("(rho)", "(rho_effects)"))
#' @name bivariate-posterior
NULL

#' @rdname bivariate-posterior
#' @export
summary.bivariate_bayes <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  sampling <- object$sampling
  chains <- sampling$chains
  diagnostics <- object$diagnostics[match(names(coef(object)), rownames(object$diagnostics)), , drop = FALSE]
  colnames(diagnostics) <- c("R-hat", "Bulk ESS", "Tail ESS", "IACT")
  spread <- replace(sqrt(diag(vcov(object))), object$status == "fixed", NA)
  description <- describe_fit(object)
  proposals <- if (sampling$proposals > 0) {
    count_of(sampling$proposals, if (sampling$sampler == "metropolis") "update" else "particle")
  }
  facts <- c(
    description$facts,
    Dropped = describe_dropped(object$panel$dropped),
    Lags = describe_step(object$panel$time_step, object$panel$columns$time),
    Weights = describe_weights(object$panel$columns), Prior = format(object$arguments$prior),
    Sampler = paste(c(sampler_labels[[sampling$sampler]], proposals), collapse = ", with "),
    Draws = describe_draws(object)
  )
  efficiency <- sampler_efficiency(object)
  numerics <- sprintf(
    paste(
      "R-hat should be below 1.01. ESS is the effective number of independent draws, and IACT the number of draws that",
      "are worth one independent draw (%.2f on average, or %.2g seconds). The sampler accepted %.0f%% of its moves,",
      "with %s."
    ),
    efficiency$mean_iact, efficiency$tnv, 100 * mean(chains$acceptance), count_of(sum(chains$divergences), "divergence")
  )
  structure(
    list(
      title = description$title, call = object$call, facts = facts,
      coefficients = cbind(Mean = coef(object), SD = spread, confint(object, level = level), diagnostics),
      blocks = summary_blocks(object), legend = explain_parameters(object, description$meanings),
      numerics = numerics, converged = object$converged,
      notes = c(sampling_problems(object), object$notes, boundary_notes(object))
    ),
    class = "summary.bivariate_bayes"
  )
}

describe_draws <- function(fit) {
  size <- dim(fit$draws)
  paste0(
    count_of(size[2], "chain"), " of ", count_of(size[1], "draw"), " after ", format_count(fit$sampling$warmup),
    " of warm-up",
    if (fit$sampling$thin > 1) paste(", thinned by", fit$sampling$thin)
  )
}

#' @rdname bivariate-posterior
#' @export
print.summary.bivariate_bayes <- function(x, digits = 3, ...) {
  digits <- check_count(digits, "digits", 1, 22)
  print_heading(x$title, x$call)
  print_facts(x$facts)
  table <- x$coefficients
  # Each row has its own scale, and shows its standard deviation to `digits - 1` figures.
  scale <- ifelse(is.na(table[, "SD"]) | table[, "SD"] == 0, pmax(abs(table[, "Mean"]), 0.1), table[, "SD"])
  decimals <- as.integer(pmax(digits - 2 - floor(log10(scale)), 0))
  text <- table
  text[] <- sprintf("%.*f", c(rep(decimals, 4), rep(c(3L, 0L, 0L, 1L), each = nrow(table))), table)
  cat("\n")
  print_in_blocks(print(replace(text, is.na(table), ""), quote = FALSE, right = TRUE), x$blocks)
  cat("\n")
  print_paragraphs(c(x$legend, x$numerics))
  print_paragraphs(x$notes, "Note: ")
  invisible(x)
}

#' @rdname bivariate-posterior
#' @export
print.bivariate_bayes <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_estimates(x, digits, paste0("Posterior means, from ", describe_draws(x), "."))
}

#' @rdname bivariate-posterior
#' @export
vcov.bivariate_bayes <- function(object, type = NULL, cluster = NULL, ...) {
  if (!is.null(cluster) || !identical(type %||% "model", "model")) {
    require_frequentist(object, "A robust or clustered covariance")
  }
  stats::cov(draw_matrix(object))
}

#' @rdname bivariate-posterior
#' @export
confint.bivariate_bayes <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  level <- check_between(level, "level", 0, 1)
  chosen <- chosen_parameters(names(coef(object)), if (!missing(parm)) parm)
  limits <- t(credible_limits(draw_matrix(object)[, chosen, drop = FALSE], level))
  limits[object$status[chosen] == "fixed", ] <- NA
  named_limits(limits, chosen, level)
}

credible_limits <- function(draws, level) apply(draws, 2, stats::quantile, c(1 - level, 1 + level) / 2, names = FALSE)

#' @rdname bivariate-posterior
#' @export
as.array.bivariate_bayes <- function(x, effects = FALSE, ...) {
  draws <- x$draws[, , x$status == "free", drop = FALSE]
  if (!check_flag(effects, "effects")) {
    return(draws)
  }
  if (is.null(x$effect_draws)) {
    abort("argument", "The draws of the effects were not kept. Refit with `keep_effects = TRUE`.")
  }
  labels <- dimnames(x$effect_draws)
  names <- c(
    dimnames(draws)$variable, sprintf("(effect)_%s[%s]", rep(labels$outcome, each = length(labels$unit)), labels$unit)
  )
  array(
    c(draws, x$effect_draws), c(dim(draws)[1:2], length(names)), list(iteration = NULL, chain = NULL, variable = names)
  )
}

#' @rdname bivariate-posterior
#' @export
as.matrix.bivariate_bayes <- function(x, effects = FALSE, ...) stack_chains(as.array(x, effects))

stack_chains <- function(draws) matrix(draws, ncol = dim(draws)[3], dimnames = list(NULL, dimnames(draws)[[3]]))

# A row of all the coefficients for each draw. A fit that was not sampled has its estimate as the only one.
draw_matrix <- function(fit) if (is.null(fit$draws)) t(coef(fit)) else stack_chains(fit$draws)

# The fit with about `draws` of its draws, evenly spaced within each chain.
with_draws <- function(fit, draws) {
  draws <- if (!is.null(draws) && !identical(draws, Inf)) check_count(draws, "draws", 2)
  if (!is.null(fit$draws) && !is.null(draws)) {
    size <- dim(fit$draws)
    kept <- round(seq(1, size[1], length.out = min(ceiling(draws / size[2]), size[1])))
    fit$draws <- fit$draws[kept, , , drop = FALSE]
  }
  fit
}

# `quantity(coefficients)` with a row for each draw.
over_draws <- function(fit, quantity) {
  draws <- draw_matrix(fit)
  at_draw <- function(i) as.vector(quantity(draws[i, ]))
  do.call(rbind, lapply_with_progress(seq_len(nrow(draws)), at_draw, "Going through the posterior draws"))
}

# The mean and the variance over draws of each of many values, without storing them.
moments_over_draws <- function(fit, quantity) {
  draws <- draw_matrix(fit)
  mean <- squares <- 0
  advance <- if (nrow(draws) > 1) progress_reporter(nrow(draws), "Averaging over the posterior draws") else invisible
  for (i in seq_len(nrow(draws))) {
    gap <- quantity(draws[i, ]) - mean
    mean <- mean + gap / i
    squares <- squares + gap^2 * (i - 1) / i
    advance()
  }
  list(mean = mean, variance = squares / max(nrow(draws) - 1, 1))
}

#' @export
estimate_fit.bivariate_bayes <- function(fit, start, aids) require_frequentist(fit, "Refitting")

#' @export
anova.bivariate_bayes <- function(object, ...) require_frequentist(object, "`anova()`")

#' @exportS3Method sandwich::estfun
estfun.bivariate_bayes <- function(x, ...) require_frequentist(x, "`estfun()`")

#' @exportS3Method sandwich::bread
bread.bivariate_bayes <- function(x, ...) require_frequentist(x, "`bread()`")
