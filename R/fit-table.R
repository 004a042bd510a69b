#' A table of several fits, in Markdown or LaTeX
#'
#' Estimates with their standard errors in parentheses, a column for each fit. Names are escaped. A
#' Bayesian fit shows posterior means and standard deviations. What a fit warned of is printed under the table.
#'
#' @param ... Fits, or one list of them. Their names head the columns.
#' @param format `"markdown"` for a pipe table, or `"latex"` for a `tabular` that needs no package.
#' @param digits Decimal places.
#' @param terms The coefficients to show, in order; by default all. Names, if given, label the rows.
#' @param stars Whether to mark p-values below 0.1, 0.05 and 0.01 with one to three stars.
#' @return The lines of the table, which print as they are, in the console or a knitr document. Save them
#'   with [writeLines()].
#' @examples
#' gaussian <- cbre(employed ~ role + age, simulated_couples, id = "person", cluster = "couple")
#' fit_table(Gaussian = gaussian, Frank = update(gaussian, copula = "frank"), format = "latex")
#' @export
fit_table <- function(..., format = c("markdown", "latex"), digits = 3, terms = NULL, stars = FALSE) {
  format <- check_choice(format, c("markdown", "latex"), "format")
  digits <- check_count(digits, "digits", 0, 15)
  fits <- labelled_fits(list(...), as.list(substitute(list(...)))[-1])
  tables <- lapply(fits, coefficient_table)
  known <- unique(unlist(lapply(tables, `[[`, "term")))
  terms <- terms %||% known[order(startsWith(known, "(") & known != "(Intercept)")]
  if (!is.character(terms) || !all(terms %in% known)) {
    abort("argument", "`terms` must be among ", enumerate(known, 40), ".")
  }
  labels <- ifelse(nzchar(names(terms) %||% character(length(terms))), names(terms), terms)
  escape <- if (format == "latex") escape_latex else escape_markdown
  cells <- vapply(
    tables, coefficient_cells, character(2 * length(terms)), terms, digits, check_flag(stars, "stars"), format
  )
  body <- cbind(c(rbind(escape(labels), "")), cells)
  statistics <- statistic_cells(fits, format)
  rows <- rbind(c("", escape(names(fits))), body, statistics)
  rows <- apply(rows, 2, function(column) formatC(column, width = -max(nchar(column, "width"), 3)))
  notes <- escape(gsub("`", "", labelled_caveats(names(fits), vapply(fits, caveat_text, "")), fixed = TRUE))
  lines <- if (format == "latex") latex_lines(rows, nrow(statistics), notes) else c(
    markdown_lines(rows), rbind(rep("", length(notes)), notes)
  )
  structure(lines, class = "jointpanel_table")
}

table_number <- function(values, digits, format) {
  text <- formatC(values, format = "f", digits = digits, big.mark = ",")
  ifelse(is.na(values), "", if (format == "latex") sub("-", "$-$", text, fixed = TRUE) else text)
}

coefficient_cells <- function(table, terms, digits, stars, format) {
  table <- table[match(terms, table$term), ]
  count <- if (stars) {
    rowSums(outer(table$p.value %||% rep(NA, length(terms)), c(0.1, 0.05, 0.01), `<`), na.rm = TRUE)
  } else {
    0
  }
  marks <- if (format == "latex") {
    ifelse(count > 0, paste0("$^{", strrep("*", count), "}$"), "")
  } else {
    strrep("\\*", count)
  }
  errors <- ifelse(is.na(table$std.error), "", paste0("(", table_number(table$std.error, digits, format), ")"))
  c(rbind(paste0(table_number(table$estimate, digits, format), marks), errors))
}

statistic_cells <- function(fits, format) {
  statistics <- do.call(rbind, lapply(fits, fit_statistics))
  cells <- rbind(
    Rows = table_number(statistics$nobs, 0, format), `Independent units` = table_number(statistics$n.units, 0, format),
    `Log-likelihood` = table_number(statistics$logLik, 2, format), AIC = table_number(statistics$AIC, 2, format),
    Converged = ifelse(statistics$converged, "", "no")
  )
  cbind(rownames(cells), cells)[rowSums(cells != "") > 0, , drop = FALSE]
}

escape_markdown <- function(text) gsub("([][\\\\`*_|<>$~^#&@])", "\\\\\\1", gsub("[\r\n]+", " ", text))

escape_latex <- function(text) {
  special <- c(
    `\\` = "\\textbackslash{}", `~` = "\\textasciitilde{}", `^` = "\\textasciicircum{}", `<` = "\\textless{}",
    `>` = "\\textgreater{}", `|` = "\\textbar{}", `&` = "\\&", `%` = "\\%", `$` = "\\$", `#` = "\\#", `_` = "\\_",
    `{` = "\\{", `}` = "\\}", `[` = "{[}", `*` = "{*}", `\n` = " "
  )
  escape <- function(characters) {
    paste(ifelse(characters %in% names(special), special[characters], characters), collapse = "")
  }
  vapply(strsplit(text, ""), escape, "")
}

markdown_lines <- function(rows) {
  dashes <- strrep("-", nchar(rows[1, ], "width") - 1)
  rule <- c(paste0(":", dashes[1]), paste0(dashes[-1], ":"))
  paste("|", apply(rbind(rows[1, ], rule, rows[-1, ]), 1, paste, collapse = " | "), "|")
}

latex_lines <- function(rows, statistics, notes) {
  lines <- paste(apply(rows, 1, paste, collapse = " & "), "\\\\")
  c(
    paste0("\\begin{tabular}{l", strrep("r", ncol(rows) - 1), "}"), "\\hline", lines[1], "\\hline",
    utils::head(lines[-1], -statistics), "\\hline", utils::tail(lines, statistics), "\\hline",
    sprintf("\\multicolumn{%d}{p{0.8\\linewidth}}{\\footnotesize %s} \\\\", ncol(rows), notes), "\\end{tabular}"
  )
}

#' @export
print.jointpanel_table <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

#' @exportS3Method knitr::knit_print
knit_print.jointpanel_table <- function(x, ...) knitr::asis_output(paste(c("", x, ""), collapse = "\n"))
