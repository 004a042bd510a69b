# What a fit warned of stays with it, and appears wherever its numbers do.

# The fit that users hold, from the expression that makes it.
finished_fit <- function(making) {
  caveats <- character()
  fit <- withCallingHandlers(with_design_covariance(making), jointpanel_warning = function(warning) {
    caveats <<- c(
      caveats, stats::setNames(conditionMessage(warning), sub("jointpanel_warning_", "", class(warning)[1]))
    )
  })
  fit$caveats <- caveats[!duplicated(caveats)]
  fit$notes <- union(setdiff(caveats, fit_problems(fit)), fit$notes)
  compact_fit(fit)
}

fit_problems <- function(fit) if (is_bayesian(fit)) sampling_problems(fit) else convergence_problems(fit)

# Earlier formats kept their warnings among their notes.
fit_caveats <- function(fit) unname(fit$caveats %||% c(fit_problems(fit), fit$notes, character()))

caveat_text <- function(fit) paste(fit_caveats(fit), collapse = " ")

# A paragraph for each distinct text, after the labels of those that have it.
labelled_caveats <- function(labels, texts) {
  groups <- split(labels[nzchar(texts)], factor(texts[nzchar(texts)], unique(texts[nzchar(texts)])))
  sprintf("Warning for %s: %s", vapply(groups, function(own) enumerate(unique(own), 12, ""), ""), names(groups))
}
