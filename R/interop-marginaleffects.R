# marginaleffects differences predictions, in the data and in the free parameters, or summarises them over draws.

#' @exportS3Method marginaleffects::get_coef
get_coef.jointpanel_fit <- function(model, ...) coef(model)[model$status == "free"]

#' @exportS3Method marginaleffects::set_coef
set_coef.jointpanel_fit <- function(model, coefs, ...) {
  model$coefficients[names(coefs)] <- coefs
  model
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.jointpanel_fit <- function(model, vcov = NULL, ...) {
  free <- names(get_coef.jointpanel_fit(model))
  if (isFALSE(vcov) || (is.matrix(vcov) && identical(rownames(vcov), free))) {
    return(if (is.matrix(vcov)) vcov)
  }
  foreign_covariance(model, vcov)[free, free, drop = FALSE]
}

#' @exportS3Method marginaleffects::get_predict
get_predict.jointpanel_fit <- function(model, newdata = NULL, type = "response", ndraws = NULL, ...) {
  fit <- with_draws(current_fit(model), ndraws %||% 1000)
  newdata <- plain_data(newdata %||% get_data.jointpanel_fit(fit), "newdata")
  parts <- lapply(with_histories(fit, newdata), function(part) {
    values <- if (is_bayesian(fit)) {
      prediction_draws(fit, part$data, type %||% "response")
    } else {
      predicted <- as.matrix(unclass(predict(fit, part$data, type = type %||% "response")))
      array(predicted, c(dim(predicted), 1), list(NULL, colnames(predicted), NULL))
    }
    list(rows = part$rows, values = values[seq_along(part$rows), , , drop = FALSE])
  })
  labels <- dimnames(parts[[1]]$values)[[2]]
  values <- array(NA_real_, c(nrow(newdata), dim(parts[[1]]$values)[-1]))
  for (part in parts) values[part$rows, , ] <- part$values
  values <- matrix(values, ncol = dim(values)[3])
  table <- data.frame(rowid = newdata[["rowid"]] %||% seq_len(nrow(newdata)), estimate = rowMeans(values))
  if (!is.null(labels)) table$group <- rep(labels, each = nrow(newdata))
  structure(table, posterior_draws = if (is_bayesian(fit)) values)
}

# An array by row, output and draw.
prediction_draws <- function(fit, data, type) {
  cases <- prediction_cases(fit, data, check_choice(type, c("response", "link", "joint"), "type"))
  rows <- cases$panel$index$rows[case_rows(cases)]
  draws <- array(NA_real_, c(nrow(data), length(cases$labels), nrow(draw_matrix(fit))), list(NULL, cases$labels, NULL))
  each_alone <- list(group = seq_along(rows), weight = rep(1, length(rows)))
  draws[rows, , ] <- evaluate_cases(fit, cases, NULL, each_alone)[, -1]
  draws
}

# marginaleffects stacks changed copies of some rows. Each copy becomes data of its own, followed by the sample's other
# rows, from which it takes its lags and partners. `rows` are its places in `newdata`.
with_histories <- function(fit, newdata) {
  keys <- unlist(fit$panel$columns[c("cluster", "id", "time")])
  routed <- Filter(function(found) any(found$route != 0), model_mentions(fit$panel))
  read <- unlist(lapply(routed, `[[`, "variables"))
  if (isTRUE(fit[["dynamic"]])) read <- c(read, unlist(lapply(outcome_settings(fit), `[[`, "variables")))
  if (length(read) == 0 || !all(keys %in% names(newdata))) {
    return(list(list(rows = seq_len(nrow(newdata)), data = newdata)))
  }
  sample <- fit$panel$data
  key_of <- function(data) do.call(paste, c(unname(lapply(data[keys], as.character)), sep = "\r"))
  place <- match(key_of(newdata), key_of(sample))
  as_text <- function(values) as.character(as.vector(values))
  changed <- Filter(function(name) !identical(as_text(newdata[[name]]), as_text(sample[[name]][place])), unique(read))
  if (anyNA(place) || length(changed) > 0) {
    abort(
      "unsupported", "This model takes ", enumerate(unique(read)), " from other rows, so marginaleffects can use only ",
      "the sample's rows, with those variables unchanged. Use `partial_effects()` for them, and `variables` ",
      "for the rest."
    )
  }
  shared <- intersect(names(sample), names(newdata))
  lapply(unname(split(seq_along(place), stats::ave(place, place, FUN = seq_along))), function(rows) {
    list(rows = rows, data = rbind(newdata[rows, shared], sample[-place[rows], shared], make.row.names = FALSE))
  })
}
