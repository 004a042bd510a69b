# Lints all R code. The package must be installed, so that lintr sees its functions.
library(testthat)
invisible(source_test_helpers("tests/testthat", env = globalenv()))
for (path in file.path("inst/bench", c("timing.R", "designs.R", "cases.R", "accuracy.R"))) source(path)
lints <- lintr::lint_dir(".", pattern = "\\.(R|Rmd)$")
for (lint in lints) cat(sprintf("%s:%d: [%s] %s\n", lint$filename, lint$line_number, lint$linter, lint$message))

# R lets a later file silently replace an earlier one's function.
assigned <- function(call) if (is.call(call) && identical(call[[1]], quote(`<-`))) as.character(call[[2]])
defined <- unlist(lapply(Sys.glob("R/*.R"), function(path) lapply(parse(path), assigned)))
repeated <- unique(defined[duplicated(defined)])
for (name in repeated) cat(name, "is defined twice in R/\n")
quit(status = as.integer(length(lints) + length(repeated) > 0))
