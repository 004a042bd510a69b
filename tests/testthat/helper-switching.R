switching_types <- c("two", "ordered", "unordered")

switching_data <- function(type) read_reference(paste0("switch-", type, ".csv"))

fit_switching <- function(type, data = switching_data(type), formula = y ~ x, selection = group ~ x + z, ...) {
  switching_probit(formula, selection, data, id = "id", time = "time", type = type, ...)
}

# The reference fits, each made once.
switching_fit <- local({
  fits <- list()
  function(type) {
    if (is.null(fits[[type]])) fits[[type]] <<- fit_switching(type)
    fits[[type]]
  }
})

paper_designs <- function() {
  designs <- new.env()
  source(system.file("bench", "switching-designs.R", package = "jointpanel"), local = designs)
  designs
}

# The specific classes of the warnings that `expr` gives, with its value as an attribute.
warnings_of <- function(expr) {
  classes <- character()
  value <- withCallingHandlers(expr, warning = function(warning) {
    classes <<- c(
      classes, stats::setNames(sub("jointpanel_warning_", "", class(warning)[1]), conditionMessage(warning))
    )
    invokeRestart("muffleWarning")
  })
  structure(classes, value = value)
}

# A small panel with whatever can go wrong in one, and a call that fits it.
awkward_switching <- function() {
  units <- sample(c(3, 10, 40, 120), 1, prob = c(1, 2, 4, 4))
  id <- rep(seq_len(units), sample(sample(4, 1), units, replace = TRUE))
  rows <- length(id)
  groups <- sample(2:4, 1)
  x <- switch(sample(4, 1), stats::rnorm(rows), stats::rbinom(rows, 1, 0.2), stats::rt(rows, 1), stats::rexp(rows))
  z <- stats::rnorm(rows)
  error <- stats::rnorm(rows)
  latent <- sample(c(0, 1, 8), 1) * z + x + error
  group <- findInterval(latent, stats::quantile(latent, sort(stats::runif(groups - 1, 0.1, 0.9))))
  y <- sample(c(0, 1, 6), 1) * x + sample(c(-3, 0, 1), 1) * error + stats::rnorm(rows, sample(0:1, 1)) > 0
  data <- data.frame(id, x = x * 10^sample(c(-6, 0, 7), 1), z, group, y, w = stats::rexp(units)[id])
  data$x[stats::runif(rows) < 0.03] <- NA
  list(
    formula = sample(c(y ~ x, y ~ 1, y ~ x + z, y ~ 0 + x, y ~ 0), 1, prob = c(6, 1, 1, 1, 0.5))[[1]],
    selection = sample(c(group ~ x + z, group ~ z, group ~ 1, group ~ 0 + z), 1, prob = c(6, 2, 1, 1))[[1]],
    data = data, id = if (stats::runif(1) < 0.8) "id", type = sample(c("auto", "ordered", "unordered"), 1),
    mundlak = stats::runif(1) < 0.2, weights = if (stats::runif(1) < 0.2) "w",
    method = sample(c("joint", "best-alternative", "separate"), 1, prob = c(4, 1, 1))
  )
}
