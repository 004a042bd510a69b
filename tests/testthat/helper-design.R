# The common panel with regressors of every kind.
design_data <- function() {
  data <- common_panel()
  withr::local_seed(2)
  rows <- nrow(data)
  data$income <- exp(rnorm(rows, 8, 4))
  data$kids <- rpois(rows, 1)
  data$flag <- rbinom(rows, 1, 0.4)
  data$yes <- runif(rows) < 0.5
  data$text <- sample(c("p", "q", "r"), rows, TRUE)
  data$grade <- ordered(sample(c("low", "mid", "top"), rows, TRUE))
  data$gaps <- factor(sample(c("u", "v", NA), rows, TRUE))
  data$day <- as.Date("2015-01-01") + sample(400, rows, TRUE)
  data$moment <- as.POSIXct("2015-01-01", tz = "UTC") + runif(rows, 0, 1e6)
  data$wait <- as.difftime(runif(rows, 1, 90), units = "hours")
  data$both <- cbind(a = rnorm(rows), b = rbinom(rows, 1, 0.5))
  data
}

# The checked sample of one formula, without a fit.
panel_of <- function(formula, data, ...) {
  arguments <- list(id = "unit", time = "time", na.action = na.omit, control = jointpanel_control(1), ...)
  suppressMessages(read_panel(list(formula = detach_formula(formula, data)), data, arguments))
}

# The matrix, with its offset, of new data in the caller's order.
new_columns <- function(panel, data) {
  target <- target_panel(panel, data)
  equation <- target$equations$formula
  cbind(equation$x, equation$dropped, `(offset)` = equation$offset)[order(target$index$rows), , drop = FALSE]
}

# A change of `variable_changes()` as a matrix, in the caller's order.
change_matrix <- function(change, panel) {
  rows <- panel$index$rows
  do.call(cbind, lapply(change$formula, function(column) rep_len(column, length(rows))[order(rows)]))
}

slope_of <- function(formula, data, name, ...) {
  panel <- panel_of(formula, data)
  change_matrix(variable_changes(panel, panel, name, ...)[[1]]$slope, panel)
}

earlier <- function(values, data, k = 1) values[match(paste(data$unit, data$time - k), paste(data$unit, data$time))]
