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

# Gives an error from R's own machinery our class, and says what was being done.
with_context <- function(expr, class, ...) {
  tryCatch(expr, error = function(error) {
    if (inherits(error, "jointpanel_error")) stop(error)
    abort(class, ..., ": ", conditionMessage(error))
  })
}

enumerate <- function(items, most = 8, quote = "`") {
  shown <- paste0(quote, utils::head(items, most), quote, collapse = ", ")
  if (length(items) > most) paste0(shown, " and ", length(items) - most, " more") else shown
}

format_count <- function(count) format(count, big.mark = ",", scientific = FALSE, trim = TRUE)

count_of <- function(count, noun) paste0(format_count(count), " ", noun, ifelse(count == 1, "", "s"))
