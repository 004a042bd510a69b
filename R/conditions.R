# Classed conditions, and the wording of their messages.

new_condition <- function(kind, class, ...) {
  family <- paste0("jointpanel_", kind)
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0(family, "_", class), family, kind, "condition")
  )
}

abort <- function(class, ...) stop(new_condition("error", class, ...))

warn <- function(class, ...) warning(new_condition("warning", class, ...))

inform <- function(class, ...) message(new_condition("message", class, ..., "\n"))

# The error of `setTimeLimit()` must end the whole call, so no handler may keep it. It has no class of its own.
unless_time_limit <- function(error) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  if (conditionMessage(error) %in% gettext(limits, domain = "R")) stop(error)
  error
}

or_null <- function(expr) {
  tryCatch(expr, error = function(error) {
    unless_time_limit(error)
    NULL
  })
}

# Gives an error from R's own machinery our class, and says what was being done.
with_context <- function(expr, class, ...) {
  tryCatch(expr, error = function(error) {
    if (inherits(unless_time_limit(error), "jointpanel_error")) stop(error)
    abort(class, ..., ": ", conditionMessage(error))
  })
}

enumerate <- function(items, most = 8, quote = "`") {
  shown <- paste0(quote, utils::head(items, most), quote, collapse = ", ")
  if (length(items) > most) paste0(shown, " and ", length(items) - most, " more") else shown
}

format_count <- function(count) format(count, big.mark = ",", scientific = FALSE, trim = TRUE)

count_of <- function(count, noun) paste0(format_count(count), " ", noun, ifelse(count == 1, "", "s"))
