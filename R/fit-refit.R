# Many refits, written once: through future, with progress, the same under any plan.

# Calls `task(item, fit, ...)` for each item. `task` must be a function of this package, so that
# workers are sent no stray objects. A task that fails gives NULL, and its reason is kept. Unless `quiet`,
# failures get a warning.
run_refits <- function(items, task, fit, ..., what = "refit", quiet = FALSE) {
  if (future::nbrOfWorkers() > 1) fit$control$threads <- fit$arguments$control$threads <- 1L
  # Where no random number has been drawn yet, future would leave R on its own generator.
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  advance <- progress_reporter(length(items), paste("Fitting", count_of(length(items), what)), interval = 0)
  # A task may run refits of its own, which must not count here.
  run <- paste(Sys.getpid(), sys.nframe())
  outcomes <- withCallingHandlers(
    future.apply::future_lapply(
      items, attempt_refit,
      task = task, fit = fit, arguments = list(...), run = run, future.seed = TRUE, future.globals = FALSE
    ),
    jointpanel_refit_done = function(done) if (done$run == run) advance()
  )
  reasons <- unlist(lapply(outcomes, `[[`, "failure"))
  first <- paste0(" The first", if (!is.null(names(reasons))) paste0(" (", names(reasons)[1], ")"), ": ", reasons[1])
  if (length(reasons) == length(items) && !quiet) abort("refit", "Every ", what, " failed.", first)
  if (length(reasons) > 0 && !quiet) {
    warn("refit", length(reasons), " of ", count_of(length(items), what), " failed.", first)
  }
  list(values = unname(lapply(outcomes, `[[`, "value")), failures = as.character(reasons))
}

# A user's function with whatever it takes from the workspace, which a worker lacks.
portable <- function(statistic) if (is_own_function(statistic)) detach_function(statistic, list()) else statistic

attempt_refit <- function(item, task, fit, arguments, run) {
  # future passes an immediate condition from any worker to the caller as soon as it can.
  done <- structure(list(run = run), class = c("jointpanel_refit_done", "immediateCondition", "condition"))
  on.exit(signalCondition(done))
  tryCatch(
    list(value = without_repeats(do.call(task, c(list(item, fit), arguments), quote = TRUE))),
    error = function(error) list(failure = conditionMessage(unless_time_limit(error)))
  )
}

# The fit itself has said what there is to say about its formulas.
without_repeats <- function(refit) suppressMessages(suppressWarnings(refit, classes = "jointpanel_warning_initial"))

# A place where refits leave what the next on their worker can use. It must change no result.
new_memory <- function() new.env(parent = emptyenv())

# `value` is evaluated only the first time.
remembered <- function(memory, key, value) {
  if (is.null(memory[[key]])) memory[[key]] <- value
  memory[[key]]
}

# The fit with each unit drawn `counts` times, from the estimate as a start and on the prepared panel.
# Its sample stays the original one, so averages are over the same rows. `estimates_only` is as in `estimate_fit()`.
refit_units <- function(fit, counts, memory = new_memory(), estimates_only = FALSE) {
  fit <- remembered(memory, "fit", current_fit(fit))
  original <- diag(fit$working$bread)
  aids <- list(
    model = remembered(memory, "model", search_model(fit)), known = known_point(fit, counts),
    estimates_only = estimates_only
  )
  fit$resample <- counts / fit$panel$frequency
  refit <- converged_or_abort(estimate_fit(fit, coef(fit), aids))
  unbounded <- is.infinite(fit$parameters$upper)
  if (any((diag(refit$working$bread) > 1e5 * original)[unbounded & original > 0], na.rm = TRUE)) {
    abort("separation", "A regressor predicts the outcome perfectly in the resampled units.")
  }
  refit
}

# The units' likelihoods and scores at the estimate hold under any counts, and the Hessian nearly does.
known_point <- function(fit, counts) {
  working <- fit$working
  if (is.null(fit$resample) && is.null(fit$pseudo_likelihood) && !is.null(fit$integration)) {
    list(
      u = to_working(working, coef(fit)), loglik = fit$unit_loglik, scores = working$scores,
      hessian = working$hessian * sum(counts) / sum(fit$panel$frequency)
    )
  }
}

converged_or_abort <- function(fit) {
  if (!fit$converged) abort("convergence", fit_problems(fit)[[1]])
  fit
}
