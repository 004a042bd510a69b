library(testthat)
library(jointpanel)

test_check("jointpanel", stop_on_warning = TRUE)
