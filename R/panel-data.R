# Turning what users pass into a plain data frame and column names.

plain_data <- function(data, name = "data") {
  if (!is.data.frame(data)) abort("argument", "`", name, "` must be a data frame.")
  columns <- lapply(unclass(data), plain_column)
  if (inherits(data, "pdata.frame")) {
    index <- lapply(unclass(attr(data, "index")), plain_column)
    columns <- c(columns, index[setdiff(names(index), names(columns))])
  }
  # A data.table can be changed in place later, which must not reach the fit.
  if (inherits(data, "data.table")) columns <- unserialize(serialize(columns, NULL))
  structure(
    columns, class = "data.frame", row.names = .row_names_info(data, 0L), earlier_draws = attr(data, "earlier_draws")
  )
}

# `with()` evaluates a call in a frame that holds a data frame's columns and nothing else. NULL for any other frame.
data_of_with <- function(frame) {
  made_by_eval <- any(
    vapply(seq_len(sys.nframe()), function(k) identical(sys.frame(k), frame) && is.primitive(sys.function(k)), NA)
  )
  columns <- if (made_by_eval && !identical(frame, globalenv())) as.list(frame, sorted = TRUE)
  rows <- unique(vapply(columns, function(column) if (is.atomic(column)) NROW(column) else NA_integer_, 1L))
  if (length(rows) == 1 && isTRUE(rows > 1)) structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

plain_column <- function(column) {
  if (inherits(column, "pseries")) {
    column <- structure(column, index = NULL, names = NULL, class = setdiff(oldClass(column), "pseries"))
    if (all(oldClass(column) %in% c("numeric", "integer", "logical", "character"))) column <- unclass(column)
  }
  if (inherits(column, "integer64")) column <- from_integer64(column)
  if (inherits(column, "haven_labelled")) column <- from_labelled(column)
  if (inherits(column, "POSIXlt")) as.POSIXct(column) else column
}

# Values that a double would round stay exact as text.
from_integer64 <- function(column) {
  if (!requireNamespace("bit64", quietly = TRUE)) abort("data", "Reading `integer64` columns needs the bit64 package.")
  text <- bit64::as.character.integer64(column)
  numbers <- as.numeric(text)
  if (any(abs(numbers) >= 2^53, na.rm = TRUE)) text else numbers
}

# Keeps the codes, with their labels as an attribute. SPSS's declared missing values become NA.
from_labelled <- function(column) {
  codes <- as.vector(unclass(column))
  range <- attr(column, "na_range")
  codes[codes %in% attr(column, "na_values")] <- NA
  if (!is.null(range)) codes[codes >= range[1] & codes <= range[2]] <- NA
  structure(codes, labels = attr(column, "labels", exact = TRUE))
}

# Inside a term, as in `as_factor(g) != "retired"`, the labels matter, so such calls get them back.
with_value_labels <- function(expr, data) {
  if (!is.call(expr)) {
    return(expr)
  }
  map_arguments(expr, function(part) {
    if (!is_call_to(part, c("as_factor", "to_factor", "to_character"))) {
      return(with_value_labels(part, data))
    }
    labels <- lapply(data[intersect(value_names(part), names(data))], attr, "labels", exact = TRUE)
    labels <- labels[lengths(labels) > 0]
    replace_names(part, Map(function(name, labels) {
      call("structure", as.name(name), labels = labels, class = c("haven_labelled", "vctrs_vctr", typeof(labels)))
    }, names(labels), labels))
  })
}

# The name in a string or one-sided formula, or NULL.
column_name <- function(value, argument) {
  advice <- paste0("`", argument, "` must name a column, as a string or a one-sided formula")
  value <- with_context(value, "argument", advice)
  if (is_formula(value, 1) && is.name(value[[2]])) value <- as.character(value[[2]])
  if (!is.null(value) && !(is.character(value) && length(value) == 1 && !is.na(value))) {
    abort("argument", advice, ".")
  }
  value
}

pull_column <- function(data, name, argument) {
  found <- sum(names(data) == name)
  if (found != 1) {
    problem <- if (found == 0) "is not a column of the data" else "is the name of several columns"
    abort("column", "`", name, "`, given as `", argument, "`, ", problem, ".")
  }
  column <- data[[name]]
  if (!is.atomic(column) || NCOL(column) != 1) {
    abort("column", "`", name, "`, given as `", argument, "`, must be a plain vector.")
  }
  column
}
