# Who and when each row is: persons (`id`) within independent units (`cluster`), roles and periods.

# The codes of `values[rows]`, from `first` on. They follow the sorted values, so nothing depends on the order of rows
# or on the locale. With `borrow`, values that are their own codes are not copied. A fit must not keep such codes, since
# their owner could change them in place.
encode <- function(values, rows = NULL, first = 1L, borrow = FALSE) {
  if (borrow && length(values) >= long_vector && is.integer(values) && is.null(attributes(values))) {
    count <- call_pass(rust_count_own_codes, list(values = values, rows = rows, first = first))
    if (count > 0) {
      return(list(code = values, levels = seq.int(first, length.out = count)))
    }
  }
  plain <- !is.object(values) || is.factor(values) || inherits(values, c("Date", "POSIXct"))
  if (plain && typeof(values) %in% c("logical", "integer", "double")) {
    coded <- call_pass(rust_encode, list(values = values, rows = rows, first = first))
    levels <- unname(take_long_rows(values, coded$examples) %||% values[coded$examples])
    if (!is.null(dim(levels))) dim(levels) <- NULL
    return(list(code = coded$code, levels = if (is.factor(levels)) as.character(levels) else levels))
  }
  if (!is.null(rows)) values <- values[rows]
  if (is.character(values)) values <- enc2utf8(values)
  levels <- sort(unique(values), method = "radix")
  list(code = match(values, levels) + (first - 1L), levels = levels)
}

# Ids as text, with every digit, so that 1e15, "1000000000000000" and its factor are one id.
key_labels <- function(values) {
  if (!is.double(values) || is.object(values)) {
    return(as.character(values))
  }
  short <- sprintf(ifelse(values == round(values), "%.0f", "%.15g"), values)
  ifelse(as.numeric(short) == values, short, sprintf("%.17g", values))
}

# Ids that are numbers sort as numbers, whatever type holds them.
encode_id <- function(values, name, rows = NULL, borrow = FALSE) {
  coded <- encode(values, rows, borrow = borrow)
  if (is.double(values) && any(abs(unclass(coded$levels)[c(1, length(coded$levels))]) > 2^53, na.rm = TRUE)) {
    warn("id", "`", name, "` has more digits than a double holds, so ids may have merged. Read it as text.")
  }
  if (!is.character(coded$levels)) {
    return(coded)
  }
  sorted <- order(suppressWarnings(as.numeric(coded$levels)), enc2utf8(coded$levels), method = "radix")
  list(code = order(sorted)[coded$code], levels = coded$levels[sorted])
}

# Stata's value labels name the codes that have them.
encode_labelled <- function(values, labels, rows = NULL) {
  coded <- encode(values, rows)
  named <- names(labels)[match(coded$levels, labels)] %||% NA
  coded$levels <- ifelse(is.na(named) | logical(length(coded$levels)), key_labels(coded$levels), named)
  coded
}

key_columns <- function(data, columns) {
  columns <- Filter(Negate(is.null), columns)
  Map(function(name, argument) pull_column(data, name, argument), columns, names(columns))
}

# Sorts `rows` by unit, role, person and period, and numbers those. Without `id` every row is a
# person; without `cluster` every person is a unit. `borrow` is as in `encode()`.
index_rows <- function(data, columns, rows, roles = NULL, borrow = FALSE) {
  keys <- key_columns(data, columns[c("id", "cluster", "member", "time")])
  some <- if (!is_every_row(rows, nrow(data))) rows
  id <- if (is.null(keys[["id"]])) encode(rows) else encode_id(keys[["id"]], columns$id, some, borrow)
  cluster <- if (is.null(keys$cluster)) id else encode_id(keys$cluster, columns$cluster, some, borrow)
  role <- if (!is.null(keys$member)) encode_labelled(keys$member, attr(keys$member, "labels"), some)
  if (!is.null(role) && !is.null(roles)) {
    levels <- union(roles, role$levels)
    role <- list(code = match(role$levels, levels)[role$code], levels = levels)
  }
  time <- if (!is.null(keys$time)) encode_time(keys$time, columns$time, some, borrow)
  persons <- Filter(Negate(is.null), list(if (!is.null(keys$cluster)) cluster$code, role$code, id$code))
  codes <- c(persons, if (!is.null(time)) list(time$code))
  sorted <- if (!are_sorted(codes, strictly = !is.null(time))) do.call(order, c(codes, method = "radix"))
  in_turn <- function(values) if (is.null(sorted)) values else take_rows(values, sorted)
  person <- if (length(persons) == 1 && !any_missing(id$code)) in_turn(id$code) else number_stretches(persons, sorted)
  first <- if (is.null(sorted)) first_of(person) else take_rows(sorted, first_of(person))
  own_id <- take_rows(id$code, first)
  index <- list(
    rows = in_turn(rows), person = person, period = in_turn(time$code),
    unit = if (is.null(keys$cluster)) own_id else take_rows(cluster$code, first), role = role$code[first],
    id = take_rows(id$levels, own_id), unit_labels = cluster$levels, roles = role$levels, periods = time$levels,
    clock = time$clock
  )
  check_one_role(index, own_id, columns)
  if (!is.null(time) && !is.null(sorted)) check_one_row_per_period(index, columns)
  index
}

# Whether each element differs from the one before it; the first does.
changes <- function(codes) {
  if (length(codes) == 0) {
    return(logical())
  }
  differs <- codes != codes[c(1L, seq_len(length(codes) - 1L))]
  differs[1] <- TRUE
  differs
}

describe_persons <- function(index, persons, columns) {
  own <- paste(columns$id %||% "row", key_labels(index$id[persons]))
  if (is.null(columns$cluster) || identical(columns$cluster, columns$id)) {
    return(own)
  }
  paste0(own, " of ", columns$cluster, " ", key_labels(index$unit_labels[index$unit[persons]]))
}

check_one_role <- function(index, id, columns) {
  repeated <- if (!is.null(index$role)) which(duplicated(number_rows(index$unit, id)))
  if (length(repeated) > 0) {
    abort(
      "data", "`", columns$member, "` must not change within a person, but does for ",
      enumerate(describe_persons(index, repeated, columns), 3, ""), "."
    )
  }
}

check_one_row_per_period <- function(index, columns) {
  cells <- index[c("person", "period")]
  if (!are_sorted(cells, strictly = TRUE)) {
    repeated <- which(!changes(number_stretches(cells)))
    first <- utils::head(repeated, 3)
    where <- paste(describe_persons(index, index$person[first], columns), "at", index$periods[index$period[first]])
    abort(
      "duplicates", "Found ", count_of(length(repeated), "duplicate row"), ", with the same `", columns$id,
      "` and `", columns$time, "` as another: ", paste(where, collapse = "; "), if (length(repeated) > 3) "; ...", "."
    )
  }
}

# The value of each group, for what must not vary within one. `values` is a vector or a matrix.
constant_within <- function(values, group, what, within) {
  first <- first_of(group)
  if (!is.matrix(values)) {
    varying <- any(values != take_rows(take_rows(values, first), group))
  } else {
    varying <- varies_within(values, group)
    what <- paste0(what, " (", enumerate(colnames(values)[varying]), ")")
  }
  if (any(varying)) abort("data", what, " must be constant within each ", within, ".")
  take_rows(values, first)
}

# Bases such as poly() give equal inputs values that differ in the last digits.
varies_within <- function(x, group) {
  reference <- first_of(group)[group]
  varies <- function(j) {
    column <- x[, j]
    limits <- extremes(column)
    limits[1] < limits[2] && max(abs(column - column[reference])) > 1e-12 * max(abs(limits))
  }
  vapply(seq_len(ncol(x)), varies, NA)
}
