# Finding and stacking the D, R, H and P files of EU-SILC.

calendar_columns <- function(variable) paste0(variable, LETTERS[1:12])

# Each file's year, country and id columns, then the others that are used.
eusilc_columns <- list(
  P = c(
    "PB010", "PB020", "PB030", "PB130", "PB140", "PB150", "PB180", "PB190", "PB200", "PE040", "PE041", "PL030", "PL031",
    "PL032", "PX030", "PY010N", "PY010G", "PY050N", "PY050G", calendar_columns("PL210"), calendar_columns("PL211")
  ),
  R = c("RB010", "RB020", "RB030", "RB040", "RX030", "RB080", "RB110", "RB240"),
  H = c("HB010", "HB020", "HB030", "HY020"),
  D = c("DB010", "DB020", "DB030", "DB040", "DB075")
)

eusilc_paths <- function(path) {
  if (!is.character(path) || length(path) == 0 || !all(file.exists(path))) {
    abort("argument", "`path` must name folders or files that exist.")
  }
  pattern <- "\\.((csv|tsv|txt)(\\.(gz|bz2|xz))?|dta|sav|zsav)$"
  inside <- list.files(path[dir.exists(path)], pattern, full.names = TRUE, recursive = TRUE, ignore.case = TRUE)
  unique(c(path[!dir.exists(path)], inside))
}

# A table for each kind of file that is present, with `year`, `country`, `id` and `release`.
read_eusilc <- function(path, periods) {
  markers <- unlist(lapply(eusilc_columns, `[`, 1:3))
  text <- c(vapply(eusilc_columns, `[`, "", 2), "DB040")
  paths <- eusilc_paths(path)
  files <- lapply(paths, read_survey_file, markers = markers, wanted = unlist(eusilc_columns), text = text)
  unknown <- vapply(files, is.null, NA)
  if (any(unknown)) inform("file", "Not EU-SILC files, and so ignored: ", enumerate(basename(paths[unknown])), ".")
  tables <- lapply(stats::setNames(nm = names(eusilc_columns)), function(kind) {
    own <- vapply(files, function(file) any(eusilc_columns[[kind]][1:3] %in% names(file)), NA)
    parts <- Map(eusilc_part, files[own], basename(paths[own]), kind, periods)
    if (any(own)) as.data.frame(data.table::rbindlist(parts, fill = TRUE))
  })
  if (NROW(tables$P) == 0) {
    abort("file", "Found no P file with rows (the one with `PB030`), which has employment and the partners' pointers.")
  }
  tables
}

eusilc_part <- function(file, name, kind, periods) {
  keys <- eusilc_columns[[kind]][1:3]
  source <- paste0("The ", kind, " file `", name, "`")
  purposes <- stats::setNames(
    c("the year", "the country", if (kind %in% c("P", "R")) "the person" else "the household"), keys
  )
  if (kind == "P") {
    activity <- if (periods == "years") {
      c(`PL030|PL031|PL032` = "activity, the outcome")
    } else {
      stats::setNames(
        paste("activity in", month.name), paste0(calendar_columns("PL211"), "|", calendar_columns("PL210"))
      )
    }
    purposes <- c(
      purposes, activity,
      PB140 = "the year of birth, for age", PB150 = "sex, to tell husband from wife", `PE040|PE041` = "education"
    )
  }
  purposes <- c(
    purposes, switch(kind, R = c(RB080 = "the year of birth, to count children"), H = c(HY020 = "household income"))
  )
  require_columns(file, purposes, source)
  require_keys(file, keys, paste0("`", name, "`"))
  part <- file[setdiff(intersect(eusilc_columns[[kind]], names(file)), keys)]
  part[c("year", "country", "id")] <- file[keys]
  if (any(part$year < 1990 | part$year > 2200)) {
    abort("file", "`", keys[1], "` of `", name, "` must hold four-digit years.")
  }
  odd <- grep("^[A-Z]{2}$", unique(part$country), invert = TRUE, value = TRUE)
  if (length(odd) > 0) {
    abort("file", "`", keys[2], "` of `", name, "` must hold two-letter country codes, not ", enumerate(odd, 3), ".")
  }
  # Greece has had two codes.
  part$country[part$country == "GR"] <- "EL"
  # A release is known by its last year; one that spans years is longitudinal.
  by_country <- function(summary) as.numeric(tapply(part$year, part$country, summary)[part$country])
  part$release <- by_country(max)
  part$longitudinal <- by_country(min) < part$release
  part
}

# A number for each combination of the columns, comparable between two tables. Missing ids match nothing.
joint_keys <- function(left, right, columns) {
  stacked <- lapply(columns, function(name) {
    values <- c(left[[name]], right[[name]])
    if (is.character(values)) match(values, values) else as.numeric(values)
  })
  keys <- replace(do.call(number_rows, stacked), Reduce(`|`, lapply(stacked, is.na)), NA)
  list(left = keys[seq_len(nrow(left))], right = keys[nrow(left) + seq_len(nrow(right))])
}

# For each row of `left`, the row of `right` with its country, year and `id`: from the same release if
# that has the country and year, and otherwise from the newest.
match_records <- function(left, id, right) {
  left$id <- id
  find <- function(columns) {
    keys <- joint_keys(left, right, columns)
    newest <- order(-right$release)
    newest[match(keys$left, keys$right[newest], incomparables = NA)]
  }
  covered <- !is.na(find(c("country", "year", "release")))
  ifelse(covered, find(c("country", "year", "release", "id")), find(c("country", "year", "id")))
}

record_numbers <- function(table, id = table$id) {
  number_rows(match(table$country, table$country), table$year, table$release, id)
}

# The first of the columns that has a value; a column that is absent has none.
first_known <- function(table, names) {
  values <- rep(NA_real_, nrow(table))
  for (name in intersect(names, names(table))) values[is.na(values)] <- table[[name]][is.na(values)]
  values
}

# Whether each row is the first of its record, and whether the record's rows differ in `columns`.
repeated_records <- function(table, columns) {
  record <- record_numbers(table)
  content <- lapply(table[intersect(columns, names(table))], function(values) match(values, values))
  distinct <- !duplicated(do.call(number_rows, c(list(record), unname(content))))
  list(first = !duplicated(record), conflict = tabulate(record[distinct])[record] > 1)
}
