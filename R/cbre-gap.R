#' Decompose a gap in conditional probabilities
#'
#' Why are wives of employed husbands more often employed? The `total` gap is the mean probability of
#' `event` given `given`, over the periods where `given` was observed to hold, less the mean given its
#' opposite where it did not. The `endowment` effect is the same gap under ordinary random effects,
#' refitted, where only the regressors differ between the groups. `homophily` is the rest, and is due
#' to the dependence of the effects (Pereda-Fernández 2019, equation 12).
#'
#' Standard errors use the joint robust covariance of the two fits. They take the regressors and the
#' observed groups as given.
#'
#' @inheritParams event_prob
#' @param fit A fit from [cbre()].
#' @param event,given Events in one period, as in [event_prob()].
#' @param newdata A data frame, with the outcome, to average over instead of the sample.
#' @param vcov A one-sided formula to cluster on, or `FALSE` to skip the standard errors.
#' @param object,x A result of `decompose_gap()`.
#' @return A data frame with the rows `total`, `endowment` and `homophily` in column `term`. Its
#'   `summary()` adds the observed and fitted `probabilities`, which `plot()` draws, and the
#'   difference in the mean `covariates` of the members in `event` between the two groups.
#' @examples
#' fit <- cbre(employed ~ role + age + degree, simulated_couples,
#'   id = "person", cluster = "couple", time = "year", member = "role"
#' )
#' gap <- decompose_gap(fit, ~wife, given = ~husband)
#' summary(gap)
#' plot(gap)
#' @export
decompose_gap <- function(fit, event, given, ...) {
  check_fit(fit)
  UseMethod("decompose_gap")
}

#' @export
decompose_gap.jointpanel_fit <- function(fit, event, given, ...) {
  abort(
    "unsupported",
    "`decompose_gap()` splits a gap by the dependence of random effects, so it needs a fit from `cbre()`."
  )
}

#' @rdname decompose_gap
#' @export
decompose_gap.cbre <- function(fit, event, given, ..., newdata = NULL, by = NULL, vcov = NULL, level = 0.95) {
  check_no_dots(...)
  question <- event_question(if (!missing(event)) event, check_formula(if (!missing(given)) given, "given", 1))
  if (!is.null(vcov) && !isFALSE(vcov) && !is_formula(vcov, 1)) {
    abort("argument", "`vcov` must be a one-sided formula or FALSE.")
  }
  panel <- averaging_panel(fit$panel, newdata, c("id", "cluster", "time", "member"), outcomes = TRUE)
  y <- target_outcome(fit, panel)$y
  cases <- cluster_cases(fit, panel, question)
  average <- average_cases(panel, cases$case, by)
  held <- observed_truth(cases, panel, y, "given")
  sides <- cbind(held, !held)
  if (any(average$mean(sides) == 0)) {
    abort("event", "`given` must be observed both to hold and not to hold, in every group.")
  }
  side_means <- function(values) average$mean(sides * values) / average$mean(sides)

  layout <- event_layout(fit, panel, cases)
  conditional <- function(model, coefficients) {
    on_side <- function(holds) {
      chance <- function(combine) case_probabilities(model, layout, cases, combine, coefficients, units = held == holds)
      chance(function(event, given) event & given == holds) / chance(function(event, given) given == holds)
    }
    c(side_means(replace(replace(held, held, on_side(TRUE)), !held, on_side(FALSE))))
  }
  fits <- list(fit, warn_if_unconverged(estimate_fit(without_copula(fit), coef(fit))))
  # From each fit's means on the two sides, by row: the three gaps, then the means themselves.
  with_gaps <- function(joint, marginal) {
    first <- seq_len(ncol(joint) / 2)
    gap <- function(means) means[, first, drop = FALSE] - means[, -first, drop = FALSE]
    cbind(gap(joint), gap(marginal), gap(joint) - gap(marginal), joint, marginal)
  }
  estimate <- do.call(with_gaps, lapply(fits, function(model) rbind(conditional(model, coef(model)))))
  influence <- function(model) quantity_influence(model, function(values) conditional(model, values), vcov)
  error <- if (isFALSE(vcov)) NA_real_ else sqrt(colSums(do.call(with_gaps, lapply(fits, influence))^2))
  table <- estimate_table(list(), c(estimate), error, level)
  gaps <- seq_len(3 * max(average$group))
  fitted <- cross_labels(
    list(model = rep(c("copula", "independence"), each = 2), given = c(TRUE, FALSE, TRUE, FALSE)), average$labels
  )
  observed <- side_means(observed_truth(cases, panel, y, "event"))
  structure(
    list2DF(c(cross_labels(list(term = c("total", "endowment", "homophily")), average$labels), table[gaps, ])),
    probabilities = list2DF(c(fitted, list(observed = rep(observed, 2)), table[-gaps, ])),
    covariates = covariate_gaps(panel, cases, question, average, held, level),
    question = vapply(question[c("event", "given")], function(formula) deparse1(formula[[2]]), ""),
    class = c("jointpanel_gap", "data.frame")
  )
}

target_outcome <- function(fit, panel) {
  if (isTRUE(panel$is_new)) recode_outcome(fit$outcome, panel$equations$formula$response) else fit$outcome
}

# Table 8: differences in mean regressors between the groups, with errors clustered by unit.
covariate_gaps <- function(panel, cases, question, average, held, level) {
  index <- panel$index
  subjects <- which(index$roles %in% all.vars(question$event))
  rows <- which(!is.na(cases$case) & (length(subjects) == 0 | (index$role[index$person] %||% 0) %in% subjects))
  x <- panel$equations$formula$x[rows, , drop = FALSE]
  x <- x[, varies_within(x, rep(1L, nrow(x))), drop = FALSE]
  means <- sum_by(x, cases$case[rows]) / tabulate(cases$case[rows])
  unit <- index$unit[index$person[rows]][first_of(cases$case[rows])]
  groups <- max(average$group)
  side <- average$group + groups * !held
  share <- average$weight / sum_by(average$weight, side)[side]
  centres <- sum_by(share * means, side)
  influence <- ifelse(held, 1, -1) * share * (means - centres[side, , drop = FALSE])
  cell <- number_rows(unit, average$group)
  variance <- sum_by(sum_by(influence, cell)^2 / panel$frequency[unit[first_of(cell)]], average$group[first_of(cell)])
  difference <- centres[seq_len(groups), , drop = FALSE] - centres[-seq_len(groups), , drop = FALSE]
  estimate_table(
    cross_labels(list(term = colnames(x) %||% character()), average$labels), c(difference), sqrt(c(variance)), level
  )
}

#' @rdname decompose_gap
#' @export
summary.jointpanel_gap <- function(object, ...) {
  parts <- attributes(object)[c("probabilities", "covariates", "question")]
  structure(c(list(decomposition = list2DF(lapply(object, identity))), parts), class = "summary.jointpanel_gap")
}

#' @export
print.summary.jointpanel_gap <- function(x, digits = 3, ...) {
  titles <- c(
    decomposition = "Gap in the probability of %s between %s and its opposite:",
    probabilities = "Probability of %s, by whether %s holds:",
    covariates = "Mean regressors of %s where %s holds, less where it does not:"
  )
  for (part in names(titles)) {
    cat(
      if (part != "decomposition") "\n", sprintf(titles[[part]], x$question[["event"]], x$question[["given"]]), "\n",
      sep = ""
    )
    print(x[[part]], digits = digits, row.names = FALSE)
  }
  invisible(x)
}
