#' Choose the copula, link and distribution of the effects
#'
#' Refits a model with every combination of the alternatives, and ranks the fits with
#' [compare_fits()]. Refits run as in [cluster_bootstrap()]; those that fail are reported and left
#' out. Values in `fixed` are kept for the slopes and sigma, and dropped for the copula.
#'
#' @inheritParams compare_fits
#' @param fit A maximum-likelihood fit from [cbre()].
#' @param copulas Names of copulas, or a list of names and [copula_family()] objects.
#' @param links,effects Links and distributions of the effects to try. The latter defaults to the fit's.
#' @param mundlak A list of values of `mundlak` to try, such as `list(FALSE, TRUE)`; by default the fit's.
#' @param ... Unused.
#' @return The table of [compare_fits()], with the columns `copula`, `link` and `effects` added, and
#'   the attribute `failures`. [best_fit()] gives the chosen fit.
#' @examples
#' fit <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' ranking <- select_copula(fit, c("gaussian", "clayton", "frank"), links = "logit")
#' ranking
#' plot(ranking)
#' @export
select_copula <- function(fit, copulas = c("gaussian", "t", "clayton", "frank", "gumbel", "joe", "amh"),
                          links = c("logit", "probit"), effects = NULL, mundlak = NULL, folds = 0,
                          criterion = NULL, ...) {
  check_no_dots(...)
  if (!inherits(fit, "cbre")) abort("argument", "`fit` must be a fit from `cbre()`.")
  if (!is.null(fit$pseudo_likelihood)) require_likelihood(fit, "Ranking fits")
  ranking_criterion(fit, folds, criterion)
  as_list <- function(value) if (is.object(value)) list(value) else as.list(value)
  options <- list(
    copula = lapply(as_list(copulas), as_copula),
    link = lapply(links, check_choice, c("logit", "probit"), "links"),
    effects = lapply(effects %||% fit$effects, check_choice, c("normal", "laplace"), "effects"),
    mundlak = if (is.null(mundlak)) list(fit$arguments$mundlak) else lapply(as_list(mundlak), check_mundlak)
  )
  if (any(lengths(options) == 0)) abort("argument", "Give at least one of each alternative.")
  grid <- expand.grid(lapply(options, seq_along))
  changes <- lapply(seq_len(nrow(grid)), function(i) Map(`[[`, options, grid[i, ]))
  refits <- run_refits(changes, specification_task, fit, what = "specification")
  kept <- !vapply(refits$values, is.null, NA)
  fits <- lapply(refits$values[kept], function(refit) replace(refit, "control", list(fit$control)))
  labels <- specification_labels(changes[kept], lengths(options) > 1)
  structure(rank_fits(fits, labels, folds, criterion), failures = refits$failures)
}

specification_task <- function(changes, fit) {
  changes[c("start", "fixed")] <- list(NULL, without_copula(fit)$fixed)
  if (changes$copula$name == "independence") changes["dependence"] <- list(NULL)
  refit <- converged_or_abort(suppressWarnings(call_fitter(fit, changes)))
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
    function(text, name) vapply(changes, function(change) text(change[[name]]), ""), describe, names(describe)
  )
  model <- do.call(paste, c(columns[varied | names(columns) == "copula"], sep = ", "))
  c(list(model = make.unique(model)), columns[c(TRUE, TRUE, TRUE, varied[["mundlak"]])])
}
