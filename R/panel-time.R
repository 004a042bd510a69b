# Time values, and lags that follow them.

# Periods in time order. `clock` holds each period's position and their unit, and is NULL for
# labels that are not times; those can still identify periods, but not lags.
encode_time <- function(values, name) {
  coded <- encode(values)
  clock <- read_clock(coded$levels)
  labels <- key_labels(coded$levels)
  if (is.null(clock)) {
    return(list(code = coded$code, levels = labels))
  }
  if (any(is.infinite(clock$at))) abort("data", "`", name, "` has infinite values.")
  positions <- sort(unique(clock$at))
  list(
    code = match(clock$at, positions)[coded$code], levels = labels[match(positions, clock$at)],
    clock = list(at = positions, unit = clock$unit)
  )
}

read_clock <- function(values) {
  if (inherits(values, "POSIXct")) {
    if (!all(format(values, "%H:%M:%S") == "00:00:00")) {
      return(list(at = as.numeric(values), unit = "second"))
    }
    values <- as.Date(format(values, "%Y-%m-%d"))
  }
  if (inherits(values, "Date")) {
    date_clock(values)
  } else if (is.character(values)) {
    text_clock(trimws(values))
  } else {
    number_clock(as.numeric(unclass(values)))
  }
}

# Dates count in months when each month has at most one and they keep their place in it.
date_clock <- function(dates) {
  parts <- as.POSIXlt(dates)
  month <- 12 * parts$year + parts$mon
  month_end <- as.POSIXlt(dates + 1)$mday == 1
  monthly <- !anyDuplicated(month) && isTRUE(all(parts$mday == max(parts$mday) | month_end))
  if (monthly) list(at = month, unit = "month") else list(at = as.numeric(dates), unit = "day")
}

# 201212 and 201301 are a month apart.
number_clock <- function(numbers) {
  year_month <- all(numbers >= 150001 & numbers <= 250012) && all(numbers %% 100 %in% 1:12)
  if (year_month) list(at = 12 * (numbers %/% 100) + numbers %% 100, unit = "month") else list(at = numbers)
}

text_clock <- function(text) {
  numbers <- suppressWarnings(as.numeric(text))
  if (!anyNA(numbers)) {
    return(number_clock(numbers))
  }
  if (all(grepl("^\\d{4}-\\d{2}-\\d{2}$", text)) && !anyNA(as.Date(text, "%Y-%m-%d"))) {
    return(date_clock(as.Date(text, "%Y-%m-%d")))
  }
  patterns <- c(month = "^(\\d{4})[-/mM](0?[1-9]|1[0-2])$", quarter = "^(\\d{4})[- ]?[qQ]([1-4])$")
  for (unit in names(patterns)) {
    if (all(grepl(patterns[[unit]], text))) {
      part <- function(which) as.numeric(sub(patterns[[unit]], which, text))
      return(list(at = c(month = 12, quarter = 4)[[unit]] * part("\\1") + part("\\2"), unit = unit))
    }
  }
  NULL
}

uses_lag <- function(formulas) {
  any(vapply(formulas, function(formula) "lag" %in% setdiff(all.names(formula), all.vars(formula)), NA))
}

# The `lag()` of formulas, over every row of `data` that has its keys, and the step that it takes.
lag_operator <- function(data, columns, step = NULL) {
  if (is.null(columns$id) || is.null(columns$time)) abort("argument", "Lags need both `id` and `time`.")
  columns <- columns[c("id", "cluster", "time")]
  index <- index_rows(data, columns, which(do.call(stats::complete.cases, unname(key_columns(data, columns)))))
  if (is.null(index$clock)) {
    abort(
      "time", "Lags need `", columns$time, "` as numbers, dates, year-months or year-quarters; found ",
      enumerate(index$periods, 3), "."
    )
  }
  at <- index$clock$at[index$period]
  later <- which(!changes(index$person))
  spacing <- at[later] - at[later - 1L]
  if (is.null(step) && length(spacing) == 0) abort("identification", "Lags need units with at least two periods.")
  step <- step %||% min(spacing)
  lag <- function(x, k = 1) {
    wanted <- index$clock$at - check_count(k, "k", minimum = 0) * step
    # Fractional times, such as 2012 + 1/12, match only up to rounding.
    earlier <- findInterval(wanted + 1e-6 * step, index$clock$at)
    earlier[abs(c(Inf, index$clock$at)[earlier + 1] - wanted) > 1e-6 * step] <- NA
    # Rows are sorted by person and period, so their cells are too.
    before <- as.numeric(index$person) * length(index$periods)
    cell <- before + index$period
    sought <- before + earlier[index$period]
    found <- pmax(findInterval(sought, cell), 1L)
    hit <- which(cell[found] == sought)
    source <- rep(NA_integer_, nrow(data))
    source[index$rows[hit]] <- index$rows[found[hit]]
    take_rows(x, source)
  }
  list(lag = lag, step = step, unit = index$clock$unit)
}
