# A column of new data in the sample's coding, on which terms such as `as.numeric(g)` depend.
like_sample <- function(values, sample, name) {
  if (is.factor(sample) && is.atomic(values)) {
    return(like_sample_factor(values, sample))
  }
  if (is.factor(values) || is.character(values)) {
    text <- as.character(values)
    numbers <- if (is.numeric(sample)) suppressWarnings(as.numeric(text))
    if (is.character(sample) && is.factor(values)) values <- text
    if (!is.null(numbers) && identical(is.na(numbers), is.na(text))) values <- numbers
  }
  if (is.numeric(values) && (is.matrix(sample) || is.matrix(values))) {
    like_sample_matrix(values, sample)
  } else {
    like_sample_time(values, sample, name)
  }
}

like_sample_matrix <- function(values, sample) {
  names <- colnames(sample)
  if (NCOL(values) == 1 && NCOL(sample) == 1) {
    if (is.matrix(sample)) matrix(values, dimnames = list(NULL, names)) else as.vector(values)
  } else if (!is.null(names) && !anyDuplicated(names) && setequal(names, colnames(values))) {
    values[, names, drop = FALSE]
  } else {
    values
  }
}

# New levels come after the sample's. A missing value is the level of `addNA()`, if the sample has rows in it.
like_sample_factor <- function(values, sample) {
  if (identical(levels(values), levels(sample)) && !anyNA(levels(sample))) {
    return(structure(values, class = class(sample)))
  }
  values <- as.character(values)
  levels <- c(levels(sample), setdiff(values, c(levels(sample), NA)))
  codes <- match(values, levels)
  if (anyNA(levels) && !anyNA(as.character(sample[!is.na(sample)]))) codes[is.na(values)] <- NA
  structure(codes, levels = levels, class = class(sample))
}

like_sample_time <- function(values, sample, name) {
  kind <- intersect(class(sample), c("Date", "POSIXct", "difftime"))
  if (length(kind) == 0 || all(is.na(values))) {
    return(values)
  }
  # A plain number, as in emmeans' grids, is in the unit of the slope.
  if (is.numeric(values) && !is.object(values)) {
    return(`attributes<-`(as.double(values), attributes(unname(sample))))
  }
  if (!inherits(values, kind)) {
    abort("data", "`", name, "` was fitted as a `", kind, "`, so its new values must be one too.")
  }
  if (kind == "difftime") units(values) <- units(sample)
  if (kind == "POSIXct") attr(values, "tzone") <- attr(sample, "tzone")
  values
}
