# Who and when each row is: persons (`id`) within independent units (`cluster`), roles and periods.

# Codes follow the sorted values, so nothing depends on the order of rows or on the locale.
encode <- function(values) {
  if (is.factor(values)) {
    values <- droplevels(values)
    return(list(code = as.integer(values), levels = levels(values)))
  }
  if (is_dense_integer(values)) {
    # Counting is several times quicker than hashing.
    place <- values - min(values) + 1L
    present <- tabulate(place) > 0
    return(list(code = cumsum(present)[place], levels = which(present) - 1L + min(values)))
  }
  if (is.character(values)) values <- enc2utf8(values)
  levels <- sort(unique(values), method = "radix")
  list(code = match(values, levels), levels = levels)
}

is_dense_integer <- function(values) {
  is.integer(values) && is.null(attributes(values)) && length(values) > 0 && !anyNA(values) &&
    as.numeric(max(values)) - min(values) < 4 * length(values)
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
encode_id <- function(values, name) {
  if (is.double(values) && any(abs(values) > 2^53, na.rm = TRUE)) {
    warn("id", "`", name, "` has more digits than a double holds, so ids may have merged. Read it as text.")
  }
  coded <- encode(values)
  if (!is.character(coded$levels)) {
    return(coded)
  }
  sorted <- order(suppressWarnings(as.numeric(coded$levels)), enc2utf8(coded$levels), method = "radix")
  list(code = match(coded$code, sorted), levels = coded$levels[sorted])
}

# Stata's value labels name the codes that have them.
encode_labelled <- function(values, labels) {
  coded <- encode(values)
  named <- names(labels)[match(coded$levels, labels)] %||% NA
  coded$levels <- ifelse(is.na(named) | logical(length(coded$levels)), key_labels(coded$levels), named)
  coded
}

key_columns <- function(data, columns) {
  columns <- Filter(Negate(is.null), columns)
  Map(function(name, argument) pull_column(data, name, argument), columns, names(columns))
}

# Sorts `rows` by unit, role, person and period, and numbers those. Without `id` every row is a
# person; without `cluster` every person is a unit.
index_rows <- function(data, columns, rows, roles = NULL) {
  keys <- key_columns(data, columns[c("id", "cluster", "member", "time")])
  id <- encode_id(keys[["id"]][rows] %||% rows, columns$id)
  cluster <- if (is.null(keys$cluster)) id else encode_id(keys$cluster[rows], columns$cluster)
  role <- if (!is.null(keys$member)) encode_labelled(keys$member[rows], attr(keys$member, "labels"))
  if (!is.null(role) && !is.null(roles)) {
    levels <- union(roles, role$levels)
    role <- list(code = match(role$levels, levels)[role$code], levels = levels)
  }
  time <- if (!is.null(keys$time)) encode_time(keys$time[rows], columns$time)
  persons <- Filter(Negate(is.null), list(if (!is.null(keys$cluster)) cluster$code, role$code, id$code))
  sorted <- do.call(order, c(persons, if (!is.null(time)) list(time$code), method = "radix"))
  starts <- Reduce(`|`, lapply(persons, function(code) changes(code[sorted])))
  first <- sorted[starts]
  index <- list(
    rows = rows[sorted], person = cumsum(starts), period = time$code[sorted],
    unit = cluster$code[first], role = role$code[first], id = id$levels[id$code[first]],
    unit_labels = cluster$levels, roles = role$levels, periods = time$levels, clock = time$clock
  )
  check_one_role(index, id$code[first], columns)
  check_one_row_per_period(index, starts, columns)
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

check_one_row_per_period <- function(index, starts, columns) {
  repeated <- if (!is.null(index$period)) which(!(starts | changes(index$period)))
  if (length(repeated) > 0) {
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
    varying <- any(values != values[first][group])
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
  varies <- function(j) max(abs(x[, j] - x[reference, j])) > 1e-12 * max(abs(x[, j]))
  vapply(seq_len(ncol(x)), varies, NA)
}
