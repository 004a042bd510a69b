# The result of a verb: a data frame that says in words what it holds.

error_columns <- c("std.error", "conf.low", "conf.high")

# The columns that every verb returns, after the columns of `labels`. Intervals stay within `range`.
estimate_table <- function(labels, estimate, error, level, range = c(-Inf, Inf)) {
  reach <- stats::qnorm((1 + check_between(level, "level", 0, 1)) / 2) * error
  columns <- list(
    estimate = estimate, std.error = error,
    conf.low = pmax(estimate - reach, range[[1]]), conf.high = pmin(estimate + reach, range[[2]])
  )
  list2DF(c(as.list(labels), lapply(columns, function(column) rep_len(unname(column), length(estimate)))))
}

# A label for each of `groups` within each of `terms`. A `by` column whose name is `taken` gets a prefix.
cross_labels <- function(terms, groups, taken = NULL) {
  if (any(names(groups) %in% c(names(terms), taken, "estimate", error_columns))) {
    names(groups) <- paste0("by_", names(groups))
  }
  c(lapply(terms, rep, each = max(lengths(groups), 1)), lapply(groups, rep, times = max(lengths(terms), 1)))
}

# The heading keeps the estimates that it describes, since rbind() and its kin hand it on to other rows.
with_heading <- function(table, title, cases, groups, errors, class = NULL) {
  panel <- cases$panel
  sample <- paste0(
    "The average is over ", count_of(groups$count, cases$noun), " of ",
    if (isTRUE(panel$is_new)) "the new data" else "the estimation sample",
    sprintf(", weighted by %s", panel$columns$weights), sprintf(", for each value of %s", names(groups$labels)), "."
  )
  text <- c(title, cases$notes, if (!is.null(cases$noun)) sample, errors)
  structure(table, heading = list(text = text, of = table$estimate), class = c(class, "jointpanel_result", "data.frame"))
}

print_result_heading <- function(x) {
  heading <- attr(x, "heading")
  if (!is.null(heading) && all(x[["estimate"]] %in% heading$of)) {
    print_paragraphs(heading$text)
    cat("\n")
  }
}

#' @export
print.jointpanel_result <- function(x, ...) {
  print_result_heading(x)
  NextMethod()
  invisible(x)
}

# An event as an economist would say it: `|` is "or", not "given".
event_words <- function(expression) {
  joins <- c(
    `|` = "or", `||` = "or", `&` = "and", `&&` = "and", `==` = "is", `!=` = "is not", `<` = "is below",
    `<=` = "is at most", `>` = "is above", `>=` = "is at least"
  )
  names <- c(.count = "the number of successes", .size = "the number of members")
  head <- if (is.call(expression)) deparse1(expression[[1]]) else ""
  part <- function(k) {
    inner <- if (is.call(expression[[k]])) unname(joins[deparse1(expression[[k]][[1]])])
    ambiguous <- head == "!" && !anyNA(inner) && length(inner) > 0 || identical(c(unname(joins[head]), inner), c("or", "and"))
    sprintf(if (ambiguous) "(%s)" else "%s", event_words(expression[[k]]))
  }
  if (head %in% names(joins)) {
    return(paste(part(2), joins[[head]], part(3)))
  }
  text <- if (is.character(expression)) expression else deparse1(expression, backtick = FALSE)
  switch(head, `!` = paste("not", part(2)), `(` = paste0("(", part(2), ")"), if (text %in% names(names)) names[[text]] else text)
}

# Two questions can have the same answer.
#' @export
all.equal.jointpanel_result <- function(target, current, ...) {
  plain <- function(x) structure(x, heading = NULL, class = setdiff(class(x), "jointpanel_result"))
  all.equal(plain(target), plain(current), ...)
}
