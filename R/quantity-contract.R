# What follows a fit, written once for all models:
#
#   question -> design (panel-*.R) -> model (*-cases.R) -> average -> uncertainty -> result
#
# The core evaluates repeated cases once, averages, and applies the chain rule (src/rust/src/quantity). A model
# supplies a `Model` there, which gives probabilities and their slopes in some indices, and here its cases:
#   panel    from `read(keys, equations)`, which gives the sample or new data
#   indices  named linear indices, from the constructors below. Each parameter is in one, if only alone
#   blocks   a list of models for the core, each with its `model`'s name, its settings, and as `arguments` the
#            names of indices, of traits, or "zero". The outputs are those of the blocks in turn
#   labels   a name for each of several outputs, and `column`, what those names are: "outcome" or "group"
#   subject  what the outputs are, in words; `noun`, what a case is; and `notes` for the heading
# and, where they apply:
#   rows     the panel's rows that take part, in order of their `case`; by default each row is a case
#   traits   named numbers for those rows, on which the outputs depend beside the indices
#   units    for an index, the change over which probabilities bend, if that is not about one
#   tied     for an equation, whether its columns must be constant within each "person" or "cluster"
#   columns  with `setters` and `set_outcomes`, the variants of `with_variants()`, where outcomes are regressors
#   settable outcomes whose effect is that of making them certain, and `changes`, others that the model defines
#   by_paths whether the average is of path weights, as under fixed effects, and so has a bound on its bias
#   empty    the error for an average over no case, and `left_out`, the message for one that skips some

# The predictions of a `type`. "response" gives what partial effects are taken of by default.
outcome_cases <- function(fit, read, type, ...) UseMethod("outcome_cases")

# The probability of each of `questions`, from `event_question()`. These cases also have the blocks of the
# `independent` counterfactual, and say in words what `independence` means.
event_cases <- function(fit, read, questions) UseMethod("event_cases")

# The probability of each state after each, with the latter varying slowest. The `labels` name the states.
transition_cases <- function(fit, read) UseMethod("transition_cases")

# Matrices of `column_aliases()` for the parameters that the model dropped itself, beyond its equations' columns.
model_aliases <- function(fit) UseMethod("model_aliases")

#' @export
model_aliases.jointpanel_fit <- function(fit) list()

# An index is a vector of parameters, named by the columns or traits that they multiply. One that the fit lacks
# counts as zero, and NA as one.
parameter_index <- function(name) c(`(Intercept)` = name)

column_key <- function(equation, column) sprintf("%s\r%s", equation, column)

# An equation's columns, kept or dropped, each times the parameter `name(column)`, and its offset.
equation_index <- function(fit, equation, prefix = "", name = function(columns) sprintf("%s%s", prefix, columns)) {
  own <- fit$panel$equations[[equation]]
  columns <- if (is.null(own)) "(Intercept)" else union(colnames(own$x), rownames(own$aliases))
  # A dropped column must not take the coefficient of another equation that happens to have its name.
  names <- name(columns)
  clashes <- columns %in% colnames(own$aliases) & names %in% names(coef(fit))
  stats::setNames(c(paste0(names, ifelse(clashes, " ", "")), NA), column_key(equation, c(columns, "(offset)")))
}

# A parameter such as `(rho)`, which becomes `(rho)_<term>` when its equation has covariates.
covariate_index <- function(fit, equation, name) {
  index <- equation_index(fit, equation, paste0(name, "_"))
  plain <- all(colnames(fit$panel$equations[[equation]]$x) == "(Intercept)")
  replace(index, plain & index %in% paste0(name, "_(Intercept)"), name)
}

core_block <- function(model, ...) list(model = model, arguments = c(...))
