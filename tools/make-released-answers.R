# Records what a release answers to the questions in tests/testthat/helper-quantities.R. Run it from the top of
# the repository, with commit cee7643 installed first on R_LIBS. That release differences every parameter
# numerically, so its errors are independent of today's derivatives.
library(jointpanel)
source("tests/testthat/helper-quantities.R")
answers <- Map(function(case, name) {
  fit <- suppressWarnings(case$fit())
  do.call(rbind, Map(function(question, number) {
    answer <- question(fit)
    labels <- answer[setdiff(names(answer), c("estimate", "std.error", "conf.low", "conf.high"))]
    label <- do.call(paste, c(list(character(nrow(answer))), unname(Map(paste, names(labels), labels))))
    data.frame(fit = name, question = number, label = trimws(label), signif(answer[c("estimate", "std.error")], 9))
  }, case$questions, seq_along(case$questions)))
}, all_questions(), names(all_questions()))
utils::write.csv(do.call(rbind, answers), "tests/testthat/reference/released-answers.csv", row.names = FALSE)
