#' Copula-based random effects
#'
#' Fits a logit or probit panel model in which each person has a random effect, and a copula joins
#' the effects of the persons in a cluster (Pereda-Fernández 2019):
#' \deqn{y_{igt} = 1\{x_{igt}'\beta + \eta_{ig} + \varepsilon_{igt} \ge 0\}.}
#' Clusters may have any size, and unequal sizes. The likelihood is integrated on a grid chosen from
#' the parameters, and the final fit is confirmed on a finer one; `vignette("cbre")` sets out the
#' method.
#'
#' @param formula The outcome and regressors, as in [glm()]. It may use `offset()`, and the operators
#'   `lag()`, `initial()` and `partner()` of [jointpanel-data].
#' @param data A data frame with one row per person and period, or a [survey design][jointpanel-survey]. See
#'   [jointpanel-data].
#' @param id The column that identifies persons. An id need only be unique within its cluster.
#' @param cluster The column that identifies clusters, such as couples. Without it this is the ordinary
#'   random-effects logit or probit, Stata's `xtlogit, re` or `xtprobit`.
#' @param time The column of periods. It is needed for lags, for joint events, and to detect
#'   duplicate rows.
#' @param member The column with each person's role, such as `"husband"` or `"wife"`.
#' @param copula `"independence"`, `"gaussian"`, `"t"`, `"clayton"`, `"frank"`, `"gumbel"`, `"joe"`,
#'   `"amh"`, or an object from [copula_family()] or [copula_mixture()], where the ranges are given.
#'   Independence is the ordinary random-effects model, with errors clustered on `cluster`.
#' @param link The distribution of the errors.
#' @param effects The distribution of the effects. `(sigma)` is its standard deviation, up to 200.
#' @param mundlak `TRUE` to add each person's mean of every time-varying regressor, or a one-sided
#'   formula of those to average.
#' @param dependence Covariates, constant within clusters, that move `(rho)`. Its coefficients
#'   `(rho)_<term>` are on a link scale, which the summary states: atanh for a correlation or AMH in
#'   pairs and logit in larger clusters; identity for Frank in pairs; otherwise the log of the
#'   distance from independence.
#' @param scale Covariates, constant within persons, that move the log of `(sigma)`, with
#'   coefficients `(sigma)_<term>`.
#' @param method
#'   * `"ml"`: maximum likelihood. With the copula's parameters in `fixed`, it is the paper's
#'     known-copula estimator.
#'   * `"two-step"`: the marginal parameters by ordinary random effects, then the copula's given them.
#'   * `"augmented"`: efficient GMM on the scores of both likelihoods (the paper's ACBRE). It cannot be more precise
#'     than maximum likelihood, whose robust errors it reports.
#'   * `"improved"`: efficient GMM on each role's random-effects scores (its IRE), then the
#'     copula's parameters given them. It needs `member`, or clusters of equal size. The summary's
#'     J test says whether the roles' scores agree; if they do not, the estimates drift.
#'
#'   The last three have robust errors that include every step. GMM is biased when its extra moments are many, so
#'   if they exceed a third of the root of the number of clusters they are left out, with a warning. That gives the
#'   estimates of `"ml"` or `"two-step"`.
#' @param ... Unused: a misspelt argument is an error.
#' @param dynamic Whether to add the outcome's lag, `lag(y)`, and the terms of `initial`.
#' @param initial How to treat a spell's first period, whose outcome already depends on the effect:
#'   * `"conditional"`: Wooldridge's method adds `initial(y)`, and `partner(initial(y))` if a cluster has several
#'     persons. The latter is zero in a period in which the person is alone. A longer lag adds the earlier outcomes
#'     too, as in `initial(lag(y))`. `(sigma)` and `(rho)` then describe what is left of the effects.
#'   * `"joint"`: Heckman's method gives first periods an equation of their own, with `initial_<term>` for each term
#'     that needs no lag, and `(loading)`, from 0 to 20, on the effect. Averages for one period leave them out.
#'     It has no place for the partner's effect, so it warns if the partner's lag is a regressor, or a longer lag.
#'   * `"exogenous"`: nothing is added. This is right only if the process starts with the panel. It is also how a
#'     formula that names `lag(y)` itself avoids the warning about that.
#'
#'   A spell is a run of modelled periods, so a gap, a missing value or `subset` starts a new one; a person's spells
#'   share one effect. With `mundlak`, means are over the modelled periods, and each averaged term also gets its
#'   `initial()`. See `vignette("state-dependence")`.
#' @param weights,frequency Columns of sampling weights and of counts of identical clusters.
#' @param subset,na.action As in [glm()].
#' @param start,fixed Named vectors on the scale of `coef()`: starting values, and values to hold.
#'   With every parameter in `fixed`, nothing is estimated.
#' @param time_step How much earlier a `lag()` is.
#' @param control Numerical settings, from [jointpanel_control()].
#' @return A fit of class `cbre`. See [jointpanel-methods] and [predict.cbre()].
#' @references Pereda-Fernández, S. (2019). Copula-Based Random Effects Models for Clustered Data.
#'   Banca d'Italia.
#' @examples
#' fit <- cbre(employed ~ role * kids + age + degree, simulated_couples,
#'   id = "person", cluster = "couple", time = "year", member = "role"
#' )
#' summary(fit)
#'
#' # A different sigma for wives, and a copula with dependence in the lower tail
#' update(fit, scale = ~role, copula = "clayton")
#' @export
cbre <- function(formula, data, id, cluster = NULL, time = NULL, member = NULL,
                 copula = "gaussian", link = c("logit", "probit"), effects = c("normal", "laplace"),
                 mundlak = NULL, dependence = ~1, scale = ~1,
                 method = c("ml", "two-step", "augmented", "improved"), ...,
                 dynamic = FALSE, initial = c("conditional", "joint", "exogenous"),
                 weights = NULL, frequency = NULL, subset = NULL,
                 na.action = getOption("na.action", "na.omit"),
                 start = NULL, fixed = NULL, time_step = NULL, control = jointpanel_control()) {
  check_no_dots(...)
  if (missing(data)) data <- data_of_with(parent.frame())
  absent <- c(formula = missing(formula), data = is.null(data), id = missing(id))
  if (any(absent)) abort("argument", "`cbre()` needs ", enumerate(names(absent)[absent]), ".")
  if (is.null(column_name(id, "id"))) abort("argument", "`id` must name a column.")
  if (is.null(column_name(cluster, "cluster"))) {
    if (!missing(copula) && as_copula(copula)$name != "independence") {
      abort("argument", "A copula joins the persons of a cluster, so it needs `cluster`.")
    }
    copula <- "independence"
  }
  data <- model_data(data)
  formulas <- model_formulas(c(formula = 2, scale = 1, dependence = 1), environment(), data, parent.frame())
  arguments <- c(
    formulas,
    list(
      copula = as_copula(copula), link = check_choice(link, c("logit", "probit"), "link"),
      effects = check_choice(effects, c("normal", "laplace"), "effects"),
      method = check_choice(method, c("ml", "two-step", "augmented", "improved"), "method")
    ),
    dynamic_arguments(dynamic, initial, c("conditional", "joint", "exogenous")),
    shared_arguments(environment(), data, parent.frame())
  )
  finished_fit(fit_cbre(match.call(), arguments, read_dynamic_panel(formulas, data, arguments, "formula")))
}

fit_cbre <- function(call, arguments, panel) {
  fit <- specify_cbre(new_fit("cbre", call, arguments, panel, dynamic = arguments$dynamic))
  pooled <- cbre_pooled_logit(fit)
  report_separation(setdiff(pooled$separating, names(fit$fixed)), fit$outcome$name)
  report_moments(warn_if_unconverged(estimate_fit(fit, cbre_start(fit, pooled$coefficients))))
}

#' @export
describe_fit.cbre <- function(fit) {
  panel <- fit$panel
  sizes <- tabulate(panel$index$unit)
  clustered <- !is.null(panel$columns$cluster)
  estimators <- c(
    ml = "maximum likelihood", `two-step` = "two-step: random effects, then the copula",
    augmented = "augmented GMM (ACBRE)", improved = "improved random effects (IRE), then the copula"
  )
  list(
    title = paste0(
      if (clustered) "Copula random-effects " else "Random-effects ", fit$link, ": ",
      if (clustered) paste(format(fit$copula), "copula, "),
      c(normal = "normal", laplace = "Laplace")[[fit$effects]], " effects"
    ),
    facts = c(
      Event = describe_outcome(fit$outcome),
      Sample = paste0(
        count_of(nobs(fit), "row"), ", ", count_of(sum(sizes * panel$frequency), "person"),
        if (clustered) {
          paste0(
            ", ", count_of(sum(panel$frequency), "cluster"), " of size ", paste(unique(range(sizes)), collapse = " to ")
          )
        }
      ),
      describe_first_period(fit),
      Estimator = paste0(
        estimators[[fit$method]], if ("moments" %in% names(fit$caveats)) ", without its extra moments"
      ),
      `Roles agree` = fit$moment_test,
      Scale = if (fit$covariates[["scale"]]) "(sigma)_ terms are linear in log(sigma)",
      Dependence = if (fit$covariates[["dependence"]]) {
        paste("(rho)_ terms are linear in", cbre_dependence_link(fit)$name)
      }
    )
  )
}
