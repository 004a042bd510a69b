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
decompose_gap <- function(fit, event, given, ..., newdata = NULL, by = NULL, vcov = NULL, level = 0.95) {
  if (!inherits(check_fit(fit), "cbre")) {
    abort("unsupported", "`decompose_gap()` splits a gap by the dependence of random effects, so it needs a fit from `cbre()`.")
  }
  check_no_dots(...)
  fit <- current_fit(fit)
  question <- event_question(if (!missing(event)) event, check_formula(if (!missing(given)) given, "given", 1))
  if (!is.null(vcov) && !isFALSE(vcov) && !is_formula(vcov, 1)) {
    abort("argument", "`vcov` must be a one-sided formula or FALSE.")
  }
  cases <- event_cases(fit, averaging_reader(fit, newdata, outcomes = TRUE), list(question))
  groups <- case_groups(cases, by)
  observed <- observed_truths(cases, target_outcome(fit, cases$panel)$y)
  count <- max(groups$group)
  sides <- replace(groups, "group", list(groups$group + count * !observed$given))
  if (any(tabulate(sides$group, 2 * count) == 0)) {
    abort("event", "`given` must be observed both to hold and not to hold, in every group.")
  }
  cases$traits$held <- as.integer(observed$given)[cases$case]
  fits <- list(fit, warn_if_unconverged(estimate_fit(without_copula(fit), coef(fit))))
  means <- lapply(fits, side_means, cases = cases, sides = sides, vcov = vcov)
  warn_unknown(unlist(lapply(means, attr, "needed")))
  # The three gaps, then the means themselves; their value is in the first row, and each unit's influence below.
  gap <- function(means) means[, seq_len(count), drop = FALSE] - means[, -seq_len(count), drop = FALSE]
  all <- cbind(gap(means[[1]]), gap(means[[2]]), gap(means[[1]]) - gap(means[[2]]), means[[1]], means[[2]])
  table <- estimate_table(list(), all[1, ], if (isFALSE(vcov)) NA_real_ else sqrt(colSums(all[-1, , drop = FALSE]^2)), level)
  gaps <- seq_len(3 * count)
  fitted <- cross_labels(list(model = rep(c("copula", "independence"), each = 2), given = c(TRUE, FALSE, TRUE, FALSE)), groups$labels)
  shares <- sum_by(groups$weight * observed$event, sides$group) / sum_by(groups$weight, sides$group)
  words <- vapply(question[c("event", "given")], function(formula) event_words(formula[[2]]), "")
  result <- structure(
    list2DF(c(cross_labels(list(term = c("total", "endowment", "homophily")), groups$labels), table[gaps, ])),
    probabilities = list2DF(c(fitted, list(observed = rep(shares, 2)), table[-gaps, ])),
    covariates = covariate_gaps(cases$panel, cases, question, groups, observed$given, level), question = words
  )
  title <- c(
    paste0("How much more probable ", words[1], " is in one period when ", words[2], " holds than when it does not."),
    "The endowment part is due to the regressors, and the homophily part to the dependence of the effects."
  )
  with_heading(result, title, cases, groups, describe_errors(fit, vcov %||% "robust", level), "jointpanel_gap")
}

# A fit's mean probability of the event given what was observed, with a column for each group of each side.
side_means <- function(fit, cases, sides, vcov) {
  tables <- with(cases$truths[[1]], list(event & given, event & !given, given, !given))
  cases$indices <- cbre_indices(fit)
  cases$chances <- function(values, sample, slopes) {
    chances <- cluster_chances(fit, cases$cells, tables, values, sample, slopes)
    observed <- function(places) chain_chances(chances[places], list(sample$traits$held, 1 - sample$traits$held))
    list(conditional_chance(observed(1:2), observed(3:4), least_cluster_chance))
  }
  linear <- linearise(fit, averaging_sample(fit, cases, sides), mean_chances, !isFALSE(vcov))
  influence <- if (!isFALSE(vcov)) {
    slopes <- linear$slopes %*% fit$working$basis[fit$status == "free", , drop = FALSE]
    cluster_scores(fit, vcov) %*% tcrossprod(fit$working$bread, slopes)
  }
  means <- rbind(linear$value, influence)
  means[, linear$unknown] <- NA
  structure(means, needed = linear$needed)
}

# Whether the `event` and the `given` held in each case of one period, for the outcomes `y`.
observed_truths <- function(cases, y) {
  cells <- cases$cells
  stride <- 2^pmin(cases$traits$member, cells$named)
  place <- match(tabulate(cases$case), cells$size) + sum_by(y[cases$rows] * stride, cases$case)
  lapply(cases$truths[[1]], `[`, place)
}

target_outcome <- function(fit, panel) {
  if (isTRUE(panel$is_new)) recode_outcome(fit$outcome, panel$equations$formula$response) else fit$outcome
}

# Table 8: differences in mean regressors between the groups, with errors clustered by unit.
covariate_gaps <- function(panel, cases, question, groups, held, level) {
  index <- panel$index
  subjects <- which(index$roles %in% all.vars(question$event))
  taken <- rep_len(length(subjects) == 0 | (index$role[index$person[cases$rows]] %||% 0) %in% subjects, length(cases$rows))
  rows <- cases$rows[taken]
  case <- cases$case[taken]
  x <- panel$equations$formula$x[rows, , drop = FALSE]
  x <- x[, varies_within(x, rep(1L, nrow(x))), drop = FALSE]
  means <- sum_by(x, case) / tabulate(case)
  unit <- index$unit[index$person[rows]][first_of(case)]
  count <- max(groups$group)
  side <- groups$group + count * !held
  share <- groups$weight / sum_by(groups$weight, side)[side]
  centres <- sum_by(share * means, side)
  influence <- ifelse(held, 1, -1) * share * (means - centres[side, , drop = FALSE])
  cell <- number_rows(unit, groups$group)
  variance <- sum_by(sum_by(influence, cell)^2 / panel$frequency[unit[first_of(cell)]], groups$group[first_of(cell)])
  difference <- centres[seq_len(count), , drop = FALSE] - centres[-seq_len(count), , drop = FALSE]
  estimate_table(
    cross_labels(list(term = colnames(x) %||% character()), groups$labels), c(difference), sqrt(c(variance)), level
  )
}

#' @rdname decompose_gap
#' @export
summary.jointpanel_gap <- function(object, ...) {
  parts <- attributes(object)[c("probabilities", "covariates", "question", "heading")]
  structure(c(list(decomposition = list2DF(lapply(object, identity))), parts), class = "summary.jointpanel_gap")
}

#' @export
print.summary.jointpanel_gap <- function(x, digits = 3, ...) {
  print_paragraphs(x$heading$text)
  titles <- c(
    decomposition = "", probabilities = "Probability of %s, by whether %s holds:\n",
    covariates = "Mean regressors of %s where %s holds, less where it does not:\n"
  )
  for (part in names(titles)) {
    cat("\n", if (nzchar(titles[[part]])) sprintf(titles[[part]], x$question[["event"]], x$question[["given"]]), sep = "")
    print(x[[part]], digits = digits, row.names = FALSE)
  }
  invisible(x)
}
