#' Choose the copula, link and distribution of the effects
#'
#' Refits a model with every combination of the alternatives, and ranks the fits with
#' [compare_fits()]. Refits run as in [cluster_bootstrap()]; those that fail are reported and left
#' out. Values in `fixed` are kept, except those of the copula.
#'
#' @section Default copulas:
#' * [cbre()]: Gaussian, t, Clayton, Frank, Gumbel, Joe and Ali-Mikhail-Haq.
#' * [bivariate_panel()] with two binary outcomes: Gaussian and independence, the two that it takes.
#' * With a continuous outcome, also Frank and Ali-Mikhail-Haq; and Clayton, Gumbel and Joe with their
#'   strong tail at either end. Those three are rotated by 0 and 180 degrees if the errors' correlation
#'   under the Gaussian copula is positive, and by 90 and 270 degrees if it is negative.
#'
#' @inheritParams compare_fits
#' @param fit A maximum-likelihood fit from [cbre()] or [bivariate_panel()]. Compare Bayesian fits with
#'   `loo::loo()`; see [log_lik()].
#' @param copulas Names of copulas, or a list of names and [copula_family()] objects.
#' @param links,effects For [cbre()], links and distributions of the effects to try. The defaults are both
#'   links, and the fit's own distribution.
#' @param mundlak A list of values of `mundlak` to try, such as `list(FALSE, TRUE)`; by default the fit's.
#' @param ... Unused.
#' @return The table of [compare_fits()], with the column `copula` added, for [cbre()] also `link` and
#'   `effects`, and the attribute `failures`. [best_fit()] gives the chosen fit.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' ranking <- select_copula(fit, c("gaussian", "clayton", "frank"), links = "logit")
#' ranking
#' plot(ranking)
#'
#' some <- subset(simulated_life_events, person <= 200)
#' mixed <- bivariate_panel(cbind(drinks, health) ~ separated, some, id = "person", method = "ml")
#' select_copula(mixed, list("gaussian", "frank", copula_family("clayton", rotation = 90)))
#' @export
select_copula <- function(fit, copulas = NULL, links = NULL, effects = NULL, mundlak = NULL, folds = 0,
                          criterion = NULL, ...) {
  check_no_dots(...)
  if (!inherits(fit, c("cbre", "bivariate_panel"))) {
    abort("argument", "`fit` must be a fit from `cbre()` or `bivariate_panel()`, the models that have a copula.")
  }
  if (!is.null(fit$pseudo_likelihood)) require_likelihood(fit, "Ranking fits")
  ranking_criterion(fit, folds, criterion)
  as_list <- function(value) if (is.object(value)) list(value) else as.list(value)
  mundlak <- if (is.null(mundlak)) list(fit$arguments$mundlak) else lapply(as_list(mundlak), check_mundlak)
  copulas <- if (!is.null(copulas)) lapply(as_list(copulas), as_copula)
  options <- c(copula_alternatives(fit, copulas, links, effects), list(mundlak = mundlak))
  if (any(lengths(options) == 0)) abort("argument", "Give at least one of each alternative.")
  grid <- expand.grid(lapply(options, seq_along))
  changes <- lapply(seq_len(nrow(grid)), function(i) Map(`[[`, options, grid[i, ]))
  refits <- run_refits(changes, specification_task, fit, memory = new_memory(), what = "specification")
  kept <- !vapply(refits$values, is.null, NA)
  fits <- lapply(refits$values[kept], function(refit) replace(refit, "control", list(fit$control)))
  # All read the same data, so only their choice of rows can differ.
  has_same_rows <- function(refit) identical(refit$panel$index, fits[[1]]$panel$index)
  if (!all(vapply(fits, has_same_rows, NA))) check_same_sample(fits)
  labels <- specification_labels(changes[kept], lengths(options) > 1)
  structure(rank_fits(fits, labels, folds, criterion), failures = refits$failures)
}

# Lists of the values to try, named by the fitter's arguments, `copula` first. NULL asks for the model's default.
copula_alternatives <- function(fit, copulas, links, effects) UseMethod("copula_alternatives")

# The other arguments of the fitter that must change when the fit gets this copula.
changes_for_copula <- function(fit, copula) UseMethod("changes_for_copula")

# The fit with other values of its arguments. A model may keep the panel where it does not depend on them.
refit_specification <- function(fit, changes, memory) UseMethod("refit_specification")

#' @export
refit_specification.jointpanel_fit <- function(fit, changes, memory) call_fitter(fit, changes)

specification_task <- function(changes, fit, memory) {
  changes <- c(changes, list(start = NULL), changes_for_copula(fit, changes$copula))
  refit <- converged_or_abort(suppressWarnings(refit_specification(fit, changes, memory)))
  changes$copula <- copula_call(changes$copula)
  refit$call <- replace_elements(fit$call, changes)
  refit
}

# The shortest code that makes this copula.
copula_call <- function(copula) {
  if (copula$name == "mixture") {
    return(as.call(c(quote(copula_mixture), lapply(copula$components, copula_call))))
  }
  options <- list(
    rotation = if (copula$rotation != 0) copula$rotation, order = copula$order,
    structure = setdiff(copula$structure, "exchangeable")
  )
  options <- options[lengths(options) > 0]
  if (length(options) == 0) copula$name else as.call(c(quote(copula_family), copula$name, options))
}

specification_labels <- function(changes, varied) {
  describe <- list(
    copula = function(copula) if (is.character(copula_call(copula))) copula$name else format(copula),
    link = identity, effects = identity,
    mundlak = function(mundlak) {
      if (is.null(mundlak)) "no means" else if (isTRUE(mundlak)) "means" else paste("means", deparse1(mundlak))
    }
  )
  columns <- Map(
    function(text, name) vapply(changes, function(change) text(change[[name]]), ""),
    describe[names(varied)], names(varied)
  )
  model <- do.call(paste, c(columns[varied | names(columns) == "copula"], sep = ", "))
  c(list(model = make.unique(model)), columns[varied | names(columns) != "mundlak"])
}
