# What the studies of monte-carlo.R share. A replication gives a row for each interval or test.

study <- function(run, prepare = function() NULL, slow = FALSE) list(run = run, prepare = prepare, slow = slow)

has_warned <- function(fit) length(fit$caveats) > 0

covers <- function(kind, table, truth, fit) {
  hit <- table$conf.low <= truth & truth <= table$conf.high
  data.frame(kind, term = table$term %||% seq_along(hit), hit, is_test = FALSE, warned = has_warned(fit))
}

`%||%` <- function(value, default) if (is.null(value)) default else value

# A test that the package refuses counts as neither a rejection nor an acceptance.
rejects <- function(kind, test, fit) {
  warned <- has_warned(fit) && !all(names(fit$caveats) == "specification")
  p_value <- withCallingHandlers(
    tryCatch(test$p.value, jointpanel_error = function(error) NA),
    jointpanel_warning = function(warning) warned <<- TRUE
  )
  data.frame(kind, term = kind, hit = p_value < 0.05, is_test = TRUE, warned)
}

# The intervals of the parameters in `truth` that the fit has. Those of slopes count as one kind.
coefficient_checks <- function(fit, truth, prefix = "") {
  truth <- truth[names(truth) %in% names(coef(fit))]
  limits <- confint(fit, names(truth))
  kind <- ifelse(grepl("^\\((rho|sigma|residual)", names(truth)), gsub("^\\(|[_)].*", "", names(truth)), "slopes")
  covers(paste0(prefix, kind), list(term = names(truth), conf.low = limits[, 1], conf.high = limits[, 2]), truth, fit)
}

# By default a verb describes the sample's own rows, so its truth is its value there at the true parameters.
verb_checks <- function(fit, truth, ...) {
  true_fit <- replace(fit, "coefficients", list(replace(coef(fit), names(truth), truth)))
  verbs <- list(...)
  do.call(rbind, Map(function(verb, kind) {
    table <- verb(fit)
    covers(kind, table[c("conf.low", "conf.high")], verb(true_fit, vcov = FALSE)$estimate, fit)
  }, verbs, names(verbs)))
}

asking <- function(verb, ...) {
  arguments <- list(...)
  function(fit, ...) do.call(verb, c(list(fit), arguments, list(...)))
}

kendall <- function(fit, ...) subset(dependence(fit, ...), term == "tau") # nolint: object_usage_linter.
