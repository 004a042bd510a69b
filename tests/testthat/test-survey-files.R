extract <- rbind(cps_couple(1), cps_couple(2, EMPSTAT = c(10, 21)), cps_couple(3, AGE = 70))
expected <- read_extract(extract)
cells <- rbind(names(extract), sapply(extract, function(column) ifelse(is.na(column), "", key_labels(column))))
as_lines <- function(cells, separator = ",") apply(cells, 1, paste, collapse = separator)
lines <- as_lines(cells)

read_bytes <- function(lines, encoding = "UTF-8", ending = "\n", open = file) {
  path <- withr::local_tempfile(fileext = ".csv")
  connection <- open(path, "wb")
  writeBin(iconv(paste0(lines, ending, collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]], connection)
  close(connection)
  read_extract(path)
}

test_that("text files as people save them give the same sample", {
  marked <- c(paste0("\ufeff", lines[1]), lines[-1])
  padded <- replace(cells, TRUE, paste0("\" ", ifelse(row(cells) > 1 & col(cells) == 6, "00", ""), cells, "\u00a0\""))
  versions <- list(
    read_bytes(lines), read_bytes(tolower(lines), ending = "\r\n"), read_bytes(marked),
    read_bytes(lines, open = gzfile),
    read_bytes(marked, "UTF-16LE"), read_bytes(marked, "UTF-16BE", open = gzfile),
    read_bytes(as_lines(cells, "\t"), "UTF-16LE"),
    read_bytes(chartr(".", ",", as_lines(cells, ";"))), read_bytes(as_lines(cells, ";")), read_bytes(as_lines(padded)),
    read_bytes(c(lines[1:5], "", "  ", strrep(",", ncol(cells) - 1), lines[-(1:5)], "")),
    read_bytes(c("Extracci\u00f3n of the CPS by YEAR, 2019", "", lines), "latin1")
  )
  for (sample in versions) expect_identical(sample, expected)
})

test_that("Stata files and labelled data frames give the same sample", {
  skip_if_not_installed("haven")
  labelled <- setNames(extract, tolower(names(extract)))
  labelled$sex <- haven::labelled(as.double(extract$SEX), c(male = 1, female = 2))
  labelled$empstat <- haven::labelled(extract$EMPSTAT, c(`at work` = 10))
  path <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(labelled, path)
  expect_identical(read_extract(path), expected)
  expect_identical(read_extract(labelled), expected)
})

test_that("what cannot be read safely names its cause", {
  with_cell <- function(column, value) as_lines(replace(cells, cbind(3, match(column, names(extract))), value))
  expect_refusal(read_bytes(with_cell("CPSIDP", "2.01911E+13")), "file", "lost digits")
  expect_refusal(read_bytes(with_cell("WTFINL", "\"1,234\"")), "file", "`WTFINL`.*row 2")
  expect_refusal(read_bytes(c(lines[1:9], "2019,11,5", lines[-(1:9)])), "file", "Could not read")
  expect_refusal(read_bytes(gsub(",", "", lines[-1])), "file", "fixed-width")
})
