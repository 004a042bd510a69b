# Lints all R code. The package must be installed, so that lintr sees its functions.
library(testthat)
invisible(source_test_helpers("tests/testthat", env = globalenv()))
lints <- lintr::lint_dir(".", pattern = "\\.(R|Rmd)$")
for (lint in lints) cat(sprintf("%s:%d: [%s] %s\n", lint$filename, lint$line_number, lint$linter, lint$message))
quit(status = as.integer(length(lints) > 0))
