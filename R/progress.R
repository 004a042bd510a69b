# Progress of long calls: one line on the standard error stream, and signals to progressr's handlers.

# Only the outermost running task reports, and this holds it.
reporting <- new.env(parent = emptyenv())

# Gives `advance(steps = 1)`, to be called after each of `total` steps (NA if their number is unknown).
# Reporting ends when the calling function exits, whose own `on.exit()` must therefore say `add = TRUE`.
# Steps within `interval` seconds of each other are reported together. Steps that are counted from
# inside the core cannot be `relayed` to progressr, because R hides its handlers there.
progress_reporter <- function(total, what, interval = 0.2, relayed = TRUE) {
  frame <- parent.frame()
  if (identical(reporting$task$frame, frame)) finish_task(reporting$task)
  outer <- running_task()
  if (!is.null(outer)) {
    return(function(steps = 1) advance_task(outer, 0))
  }
  now <- clock_seconds()
  relayed <- relayed && isTRUE(total > 0)
  delay <- progress_delay()
  if (is.finite(delay) && relayed && progressr_shows()) delay <- Inf
  task <- reporting$task <- list2env(list(
    total = total, what = what, frame = frame, depth = sys.parent(), process = Sys.getpid(), interval = interval,
    done = 0, signalled = 0, started = now, next_signal = now + interval, next_line = now + delay, width = 0,
    progressor = if (relayed) progressr::progressor(total, message = what, on_exit = FALSE)
  ))
  do.call(on.exit, list(as.call(list(finish_task, task)), add = TRUE), envir = frame)
  function(steps = 1) advance_task(task, steps)
}

lapply_with_progress <- function(items, step, what) {
  advance <- progress_reporter(length(items), what)
  lapply(items, function(item) {
    value <- step(item)
    advance()
    value
  })
}

# The seconds of silence before a call reports.
progress_delay <- function() {
  option <- getOption("jointpanel.progress", interactive())
  if (isTRUE(option) || isFALSE(option)) {
    return(if (option) 2 else Inf)
  }
  if (!is_number(option) || option < 0) {
    abort("argument", "The option `jointpanel.progress` must be TRUE, FALSE or a number of seconds.")
  }
  option
}

progressr_shows <- function() {
  called <- function(frame) identical(sys.function(frame), progressr::with_progress)
  isTRUE(getOption("progressr.enable", interactive())) &&
    (isTRUE(progressr::handlers(global = NA)) || any(vapply(seq_len(sys.nframe()), called, NA)))
}

clock_seconds <- function() proc.time()[[3]]

running_task <- function() {
  task <- reporting$task
  if (!is.null(task) && task$depth < sys.nframe() && identical(sys.frame(task$depth), task$frame)) task
}

advance_task <- function(task, steps) {
  if (steps == 0 && is.infinite(task$next_line)) {
    return(invisible())
  }
  task$done <- task$done + steps
  now <- clock_seconds()
  if (steps > 0 && now >= task$next_signal) {
    task$next_signal <- now + task$interval
    signal_steps(task)
  }
  if (now >= task$next_line) show_task(task, now)
  invisible()
}

signal_steps <- function(task) {
  if (!is.null(task$progressor) && task$done > task$signalled) task$progressor(amount = task$done - task$signalled)
  task$signalled <- task$done
}

show_task <- function(task, now) {
  # A forked worker inherits the task, and must leave the console to its parent.
  if (task$process != Sys.getpid()) {
    return()
  }
  counted <- isTRUE(task$total > 0)
  share <- if (counted) sprintf("%.0f%% done in ", floor(100 * min(task$done / task$total, 1)))
  line <- paste0(task$what, ": ", share, count_of(round(now - task$started), "second"), if (!counted) " so far")
  if (is_console()) line <- strtrim(line, getOption("width") - 1)
  task$width <- max(task$width, nchar(line))
  # A log file cannot overwrite a line, so it gets few of them.
  task$next_line <- now + if (is_console()) 0.2 else 30
  cat(if (is_console()) c("\r", format(line, width = task$width)) else c(line, "\n"), sep = "", file = stderr())
}

is_console <- function() interactive() || isatty(stderr())

finish_task <- function(task) {
  if (!identical(reporting$task, task)) {
    return()
  }
  reporting$task <- NULL
  signal_steps(task)
  if (!is.null(task$progressor)) task$progressor(type = "finish")
  if (task$width > 0 && is_console()) {
    cat("\r", strrep(" ", task$width), "\r", sep = "", file = stderr())
  } else if (task$width > 0 && isTRUE(task$total > 0)) {
    show_task(task, clock_seconds())
  }
  task$next_line <- task$next_signal <- Inf
}
