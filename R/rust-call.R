# Calls the core with the fields of several lists, and raises the failure that it returns.
# While it works, it calls the first field named `show_progress` with the steps that it has newly finished.
call_rust <- function(routine, ...) {
  job <- c(...)
  advance <- progress_reporter(NA, "Computing")
  result <- routine(c(job, list(show_progress = advance)))
  advance()
  switch(result$failure %||% "none",
    none = result$value,
    interrupt = resume_interrupt(),
    internal = abort("internal", "Internal error: ", result$message, ". Please report it, with the call behind it."),
    abort(result$failure, result$message)
  )
}

# The core has to catch an interrupt to stop its threads; this passes it on as R would have.
resume_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}
