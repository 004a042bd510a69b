#' Refit with some arguments changed
#'
#' The fit holds its data and arguments, so this works wherever the fit was made or saved.
#'
#' @param object A fit.
#' @param formula. Changes to the formula, as in [update.formula()]. With two outcomes, one formula
#'   changes both equations, and a list of two changes each in turn: `list(. ~ . + x, . ~ .)`.
#' @param ... Arguments of the fitting function to change, by name. `NULL` restores a default. In
#'   another formula of the model, a dot stands for what it was: `dependence = ~ . + z`.
#' @param evaluate If `FALSE`, the changed call is returned instead.
#' @return A new fit.
#' @examples
#' fit <- cbre(employed ~ age, simulated_couples, id = "person", cluster = "couple")
#' update(fit, . ~ . + kids, copula = "frank")
#' @export
update.jointpanel_fit <- function(object, formula., ..., evaluate = TRUE) {
  expressions <- as.list(substitute(list(...)))[-1]
  if (sum(nzchar(names(expressions))) < length(expressions)) abort("argument", "Name each argument to change.")
  object <- current_fit(object)
  caller <- parent.frame()
  written <- lapply(rlang::enquos0(...), unquote_argument, caller)
  changes <- lapply(seq_along(expressions), function(i) {
    name <- names(expressions)[i]
    if (name == "subset") {
      return(subset_formula(written[[i]]$expr, written[[i]]$env))
    }
    is_model_formula <- name %in% c("selection", "scale", "dependence", "lags", "kappa", "mundlak")
    if (is_model_formula) as_formula(...elt(i), written[[i]]$env) else ...elt(i)
  })
  names(changes) <- names(expressions)
  given <- changes
  for (name in setdiff(names(changes), "subset")) {
    old <- object$arguments[[name]]
    if (inherits(old, "formula") && inherits(changes[[name]], "formula") && "." %in% all.vars(changes[[name]])) {
      changes[[name]] <- expressions[[name]] <- update_formula(expand_dot(old, object$panel$data), changes[[name]])
    }
  }
  if (!missing(formula.)) {
    change <- formula_argument("formula.", environment(), caller)
    given <- c(given, change)
    changes$formula <- update_equations(formula(object), change, object$panel$data)
    expressions$formula <- if (is.list(changes$formula)) as.call(c(quote(list), changes$formula)) else changes$formula
  }
  call <- replace_elements(object$call, expressions)
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  fit <- call_fitter(without_draws(object, given), changes, getOption("contrasts"))
  fit$call <- call
  fit
}

# A random term that is written again, in any of the `given` formulas, is drawn again.
without_draws <- function(fit, given) {
  formulas <- Filter(function(value) inherits(value, "formula"), given)
  written <- vapply(unlist(lapply(formulas, find_parts, is.call)), deparse1, "")
  for (name in names(fit$panel$equations)) fit$panel$equations[[name]]$drawn[written] <- NULL
  fit
}

replace_elements <- function(target, changes) {
  for (name in names(changes)) {
    if (!is.null(changes[[name]]) || name %in% names(target)) target[[name]] <- changes[[name]]
  }
  target
}

# Fits again from the stored data and arguments, with the values in `changes` instead. What the fit drew at
# random goes with its data. A parallel worker has its own options, so the default `contrasts` are the fit's.
call_fitter <- function(fit, changes, contrasts = fit$panel$default_contrasts) {
  previous <- options(contrasts = contrasts %||% getOption("contrasts"))
  on.exit(options(previous))
  data <- structure(fit$panel$data, earlier_draws = list(
    equations = lapply(fit$panel$equations, `[[`, "drawn"),
    subset = if (!"subset" %in% names(changes)) fit$panel$subset_draw
  ))
  if (has_design(fit)) fit$arguments$weights <- NULL
  arguments <- replace_elements(c(Filter(Negate(is.null), fit$arguments), list(data = data)), changes)
  do.call(fit$fitter, arguments, envir = topenv())
}

# The formula of a fit with one outcome or two. `cbind()` stays as long as the equations change alike.
update_equations <- function(old, change, data) {
  if (!is.list(old) && !(binds_two(old) && (is.list(change) || "." %in% all.vars(old)))) {
    return(update_formula(expand_dot(old, data), change))
  }
  changes <- if (is.list(change) || binds_two(change)) split_pair(change) else list(change, change)
  if (length(changes) != 2) abort("argument", "`formula.` must be a formula or a list of two.")
  stats::setNames(Map(update_formula, pair_formulas(old, data), changes), names(changes) %||% names(split_pair(old)))
}

# Old terms keep the objects that they were fitted with; new terms are found where `change` was written.
update_formula <- function(old, change) {
  if (!inherits(change, "formula")) abort("argument", "`formula.` must be a formula, such as `. ~ . + x`.")
  new <- with_context(stats::update.formula(old, change), "formula", "Could not update the formula")
  kept <- as.list(environment(old), all.names = TRUE)
  home <- environment(change) %||% globalenv()
  renewed <- Filter(function(name) exists(name, home), all.names(change))
  environment(new) <- list2env(kept[setdiff(names(kept), renewed)], parent = home)
  new
}
