# What follows a fit, written once for all models:
#
#   question -> design (panel-*.R) -> model (*-cases.R) -> average -> uncertainty -> result
#
# A model answers a question with its cases, a list of:
#   panel      from `read(keys, equations)`, which gives the sample or new data
#   indices    named linear indices, from the constructors below. Each parameter is in one, if only alone
#   chances    function(values, sample, slopes) that gives a chance for each output. `values` holds the indices,
#              each with a number for every row or one for all. `sample` has the number of `rows`, the `start`
#              of each case, and `traits`. After a Bayesian fit, the rows of several draws come stacked
#   labels     a name for each output, and `column`, what those names are: "outcome" or "group"
#   subject    what the outputs are, in words; `noun`, what a case is; and `notes` for the heading
# and, where they apply:
#   rows       the panel's rows that take part, in order of their `case`; by default each row is a case
#   traits     whole numbers for those rows, on which the chances depend beside the indices
#   equations  more equations, each with a matrix `x` for those rows
#   tied       for an equation, whether its columns must be constant within each "person" or "cluster"
#   empty      the error for an average over no case, and `left_out`, the message for one that skips some
#
# A chance is a list with a number for each row: the `value` of the row's case, and under the name of each
# index its derivative in that row's index. The derivative in what a case's rows share may be on any of them.

# The predictions of a `type`. "response" gives what partial effects are taken of by default.
outcome_cases <- function(fit, read, type, ...) UseMethod("outcome_cases")

# The probability of each of `questions`, from `event_question()`. Its `chances` has a fourth argument,
# `independent`, for the counterfactual without dependence.
event_cases <- function(fit, read, questions) UseMethod("event_cases")

# The measures of `dependence()`, for its own arguments. Their `labels` are a list of columns.
dependence_cases <- function(fit, ...) UseMethod("dependence_cases")

# Matrices of `column_aliases()` for the parameters that the model dropped itself, beyond its equations' columns.
model_aliases <- function(fit) UseMethod("model_aliases")

#' @export
model_aliases.jointpanel_fit <- function(fit) list()

# A column's `parameter` is zero if the fit lacks it, and one if it is NA.
new_index <- function(equation, column, parameter) {
  list(equation = rep(equation, length(column)), column = column, parameter = parameter)
}

parameter_index <- function(name) new_index("", rep("(Intercept)", length(name)), name)

# An equation's columns, kept or dropped, each times the parameter `name(column)`, and its offset.
equation_index <- function(fit, equation, name = identity) {
  own <- fit$panel$equations[[equation]]
  columns <- as.character(union(colnames(own$x), rownames(own$aliases)))
  new_index(equation, c(columns, "(offset)"), c(name(columns), NA))
}

# A parameter such as `(rho)`, which becomes `(rho)_<term>` when its equation has covariates.
covariate_index <- function(fit, equation, name) {
  if (is.null(fit$panel$equations[[equation]])) {
    return(parameter_index(name))
  }
  plain <- identical(colnames(fit$panel$equations[[equation]]$x), "(Intercept)")
  equation_index(fit, equation, function(columns) {
    replace(sprintf("%s_%s", name, columns), plain & columns == "(Intercept)", name)
  })
}

join_indices <- function(...) do.call(Map, c(list(c), Filter(Negate(is.null), list(...))))

# Calls a routine of the core that gives chances in the indices `values`, and then in any called `more`.
core_chances <- function(routine, values, sample, slopes, ..., more = NULL) {
  job <- list(indices = unname(values), rows = sample$rows, start = sample$start, slopes = slopes)
  columns <- call_rust(routine, ..., job)
  parts <- c("value", if (slopes) c(names(values), more))
  unname(split(stats::setNames(columns, rep_len(parts, length(columns))), (seq_along(columns) - 1L) %/% length(parts)))
}

# A probit's chance, from its index and, if it has a normal effect, that effect's standard deviation.
probit_chance <- function(values, sample, slopes) {
  chance <- core_chances(rust_probit_chances, c(values, list(none = 0))[1:2], sample, slopes)[[1]]
  chance[names(chance) != "none"]
}

# The chance of the indices' sum, each times its element of `rates`.
index_chance <- function(values, sample, rates) {
  lapply(c(list(value = Reduce(`+`, Map(`*`, values[names(rates)], rates))), lapply(rates, as.double)), rep_len, sample$rows)
}

# A function of the chances `parts`, given its derivative in each, and its `value` unless it is their weighted sum.
chain_chances <- function(parts, rates, value = NULL) {
  add <- function(name) {
    Reduce(`+`, Map(function(part, rate) if (is.null(part[[name]])) 0 else rate * part[[name]], parts, rates))
  }
  names <- setdiff(unlist(lapply(parts, names)), "value")
  c(list(value = value %||% add("value")), lapply(stats::setNames(nm = names), add))
}
