#' Rank fits to one sample
#'
#' `compare_fits()` ranks maximum-likelihood fits, and tests each against the best with [sw_test()].
#' A small p-value says that a model fits worse than the best. Fits to different samples are refused.
#' [select_copula()] makes the fits as well.
#'
#' @param ... Fits, or one list of them. Their names label the rows. For `plot()`, graphical
#'   parameters.
#' @param folds If not 0, adds the log-likelihood of [cross_validate()], on the same folds for all.
#' @param criterion What to rank by. The default is AIC. With sampling weights AIC and BIC have no
#'   meaning, so it is `"cv"` if there are folds and `"logLik"` otherwise.
#' @param x A result of `compare_fits()` or `select_copula()`.
#' @param rank Which fit to return.
#' @return A data frame, best first, with `model`, `logLik`, `df`, `AIC`, `BIC`, `cv`, the test's
#'   `statistic` and `p.value`, and `converged`. Fits that did not converge come last. `best_fit()`
#'   returns one of the fits, and `plot()` shows each one's distance from the best.
#' @examples
#' gaussian <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' ranking <- compare_fits(gaussian, clayton = update(gaussian, copula = "clayton"))
#' ranking
#' coef(best_fit(ranking))
#' @export
compare_fits <- function(..., folds = 0, criterion = NULL) {
  fits <- labelled_fits(list(...), as.list(substitute(list(...)))[-1])
  check_same_sample(fits)
  rank_fits(fits, list(model = names(fits)), folds, criterion)
}

# Inputs, or one list of them, each named as `given`, else by the variable that held it, else by position.
labelled_inputs <- function(inputs, expressions) {
  is_one_list <- length(inputs) == 1 && is.list(inputs[[1]]) && !is.object(inputs[[1]])
  if (is_one_list && (is.null(names(inputs)) || all_fits(inputs[[1]]))) {
    inputs <- inputs[[1]]
    expressions <- vector("list", length(inputs))
  }
  if (length(inputs) == 0) abort("argument", "Give at least one fit.")
  unnamed <- ifelse(vapply(inputs, inherits, NA, "jointpanel_fit"), paste("fit", seq_along(inputs)), "Estimate")
  own <- ifelse(vapply(expressions, is.name, NA), vapply(expressions, deparse1, "", nlines = 1), unnamed)
  given <- names(inputs) %||% character(length(inputs))
  structure(stats::setNames(inputs, make.unique(ifelse(nzchar(given), given, own))), given = nzchar(given))
}

labelled_fits <- function(fits, expressions) lapply(labelled_inputs(fits, expressions), check_fit, name = "...")

all_fits <- function(inputs) all(vapply(inputs, inherits, NA, "jointpanel_fit"))

ranking_criterion <- function(fit, folds, criterion) {
  weighted <- !is.null(pseudo_likelihood_reason(fit))
  crossed <- !(is_number(folds) && folds == 0)
  choices <- c(if (!weighted) c("AIC", "BIC"), if (crossed) "cv", "logLik")
  check_choice(criterion %||% choices[1], choices, "criterion")
}

# For fits that are known to share their sample.
rank_fits <- function(fits, labels, folds, criterion) {
  for (fit in fits) if (!is.null(fit$pseudo_likelihood)) require_likelihood(fit, "Ranking fits")
  criterion <- ranking_criterion(fits[[1]], folds, criterion)
  each <- function(measure) unname(vapply(fits, measure, 1))
  penalised <- function(measure) {
    if (is.null(pseudo_likelihood_reason(fits[[1]]))) each(measure) else rep(NA_real_, length(fits))
  }
  table <- list2DF(c(labels, list(
    logLik = each(function(fit) fit$loglik), df = each(function(fit) attr(logLik(fit), "df")),
    AIC = penalised(stats::AIC), BIC = penalised(stats::BIC)
  )))
  if (!(is_number(folds) && folds == 0)) {
    assigned <- assign_folds(fits[[1]], folds)
    table$cv <- each(function(fit) if (fit$converged) held_out_likelihood(fit, assigned)$estimate else NA_real_)
  }
  converged <- unname(vapply(fits, `[[`, NA, "converged"))
  sorted <- order(!converged, criterion_loss(table, criterion))
  tests <- vapply(sorted, function(i) {
    if (i == sorted[1] || !converged[i] || has_design(fits[[i]])) {
      c(NA_real_, NA_real_)
    } else {
      unlist(schennach_wilhelm(fits[[sorted[1]]], fits[[i]])[c("statistic", "p.value")])
    }
  }, numeric(2))
  table <- cbind(table[sorted, ], statistic = tests[1, ], p.value = tests[2, ], converged = converged[sorted])
  rownames(table) <- NULL
  structure(
    table, fits = stats::setNames(fits[sorted], table$model), criterion = criterion,
    class = c("jointpanel_ranking", "data.frame")
  )
}

#' @export
print.jointpanel_ranking <- function(x, ...) {
  NextMethod()
  if (any(is.finite(x[["p.value"]]))) {
    print_paragraphs("Each p-value is from a Schennach-Wilhelm test that the model fits as well as the best one.")
  }
  fits <- attr(x, "fits")[as.character(x$model)]
  print_paragraphs(labelled_caveats(as.character(names(fits)), vapply(fits, caveat_text, "")))
  invisible(x)
}

criterion_loss <- function(table, criterion) table[[criterion]] * if (criterion %in% c("AIC", "BIC")) 1 else -1

#' @rdname compare_fits
#' @export
best_fit <- function(x, rank = 1) {
  if (!inherits(x, "jointpanel_ranking") || is.null(attr(x, "fits")) || is.null(x$model)) {
    abort("argument", "`x` must be a result of `compare_fits()` or `select_copula()`.")
  }
  attr(x, "fits")[[x$model[check_count(rank, "rank", 1, nrow(x))]]]
}
