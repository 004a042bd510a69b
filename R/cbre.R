#' Copula-based random effects
#'
#' Fits a logit or probit panel model in which each person has a random effect, and a copula joins
#' the effects of the persons in a cluster (Pereda-Fernández 2019):
#' \deqn{y_{igt} = 1\{x_{igt}'\beta + \eta_{ig} + \varepsilon_{igt} \ge 0\}.}
#' Here \eqn{i} is a person, \eqn{g} a cluster such as a couple, and \eqn{t} a period. A copula is a joint
#' distribution of ranks: it says how the effects \eqn{\eta} move together, whatever the distribution of each.
#' Clusters may differ in size. `vignette("cbre")` works through real data and sets out the method.
#'
#' `(sigma)` is the standard deviation of the effects, and `(rho)` is the copula's parameter. It is not the `rho` of
#' Stata's `xtlogit`, which is the effects' share of the variance; see `vignette("other-software")`.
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
#' @param link `"logit"` for logistic errors, or `"probit"` for normal ones.
#' @param effects The distribution of the random effects. Its standard deviation, `(sigma)`, can be at most 200.
#' @param mundlak `TRUE` to add each person's mean of every time-varying regressor, or a one-sided
#'   formula of those to average.
#' @param dependence A one-sided formula of covariates that let `(rho)` differ between clusters. They must be constant
#'   within a cluster. Their coefficients, `(rho)_<term>`, are effects on a transformation of `(rho)` that the summary
#'   names. For the Gaussian, t and AMH copulas that is atanh in pairs, and the logit in larger clusters. For Frank in
#'   pairs it is `(rho)` itself. Otherwise it is the logarithm of the distance from independence.
#' @param scale A one-sided formula of covariates that let `(sigma)` differ between persons. They must be constant
#'   within a person. Their coefficients, `(sigma)_<term>`, are effects on the logarithm of `(sigma)`.
#' @param method The estimator:
#'   * `"ml"`: maximum likelihood. With the copula's parameters in `fixed`, it is the paper's
#'     known-copula estimator.
#'   * `"two-step"`: fits ordinary random effects for the slopes and `(sigma)`, and then estimates the copula with
#'     those held fixed.
#'   * `"augmented"`: GMM on the scores of both the copula model and ordinary random effects, which the paper calls
#'     ACBRE. It cannot be more precise than maximum likelihood, whose robust errors it reports.
#'   * `"improved"`: GMM on the random-effects scores of each role, which the paper calls IRE, and then the copula as
#'     in `"two-step"`. It needs `member`, or clusters of equal size. The summary's J test asks whether one model fits
#'     all roles. If it rejects, do not trust the estimates.
#'
#'   The last three have robust errors that allow for every step. GMM is biased when it has many moments. So if the
#'   extra moments number more than a third of the square root of the number of clusters, they are left out with a
#'   warning, and the estimates are those of `"ml"` or `"two-step"`.
#' @param ... Unused: a misspelt argument is an error.
#' @param dynamic If `TRUE`, last period's outcome, `lag(y)`, is added as a regressor, and the first period is treated
#'   as `initial` says.
#' @param initial How to treat a spell's first period, whose outcome already depends on the effect:
#'   * `"conditional"`: Wooldridge's method adds the first outcome, `initial(y)`, as a regressor. In clusters of
#'     several persons it also adds the partner's, `partner(initial(y))`, which is zero for someone who is alone. With
#'     a longer lag it adds the earlier outcomes too, as in `initial(lag(y))`. `(sigma)` and `(rho)` then describe the
#'     part of the effects that these do not explain.
#'   * `"joint"`: Heckman's method gives the first period an equation of its own. It has a coefficient
#'     `initial_<term>` for each term that needs no lag, and the coefficient `(loading)`, from 0 to 20, on the random
#'     effect. One-period averages leave first periods out. That equation lacks the partner's effect, so the fit warns
#'     if the partner's lag is a regressor. It also warns of a longer lag.
#'   * `"exogenous"`: nothing is added. This is right only if the process starts with the panel. A formula in which
#'     you wrote `lag(y)` yourself warns of this, unless you choose `"exogenous"`.
#'
#'   A spell is a run of modelled periods, so a gap, a missing value or `subset` starts a new one; a person's spells
#'   share one effect. With `mundlak`, means are over the modelled periods, and each averaged term also gets its
#'   `initial()`. See `vignette("state-dependence")`.
#' @param weights,frequency The columns that hold sampling weights and counts of identical clusters, like Stata's
#'   `pweight` and `fweight`.
#' @param subset,na.action As in [glm()].
#' @param start,fixed Named vectors on the scale of `coef()`: starting values, and values to hold.
#'   With every parameter in `fixed`, nothing is estimated.
#' @param time_step How far back in `time` a `lag()` goes. The default is the smallest spacing within units.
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

# Fits to one `panel` can share an `earlier` fit's layout, and a `memory`.
fit_cbre <- function(call, arguments, panel, earlier = NULL, memory = new_memory()) {
  local_pass_threads(arguments$control$threads, length(panel$index$rows))
  fit <- specify_cbre(new_fit("cbre", call, arguments, panel, dynamic = arguments$dynamic), earlier)
  pooled <- remembered(memory, "pooled", cbre_pooled_logit(fit, memory))
  report_separation(setdiff(pooled$separating, names(fit$fixed)), fit$outcome$name)
  model <- cbre_model(fit, memory = memory)
  start <- cbre_start(fit, pooled$coefficients, model, memory)
  report_moments(warn_if_unconverged(estimate_fit(fit, start, list(model = model))))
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
    meanings = c(
      `(sigma)` = "the standard deviation of a person's random effect",
      `(rho)` = if (isTRUE(fit$copula$name %in% c("gaussian", "t"))) {
        "the copula's correlation between the effects of two persons in a cluster"
      } else {
        "the copula's parameter; dependence() turns it into a rank correlation"
      },
      `(loading)` = "the coefficient of the random effect in the first period"
    )[c(!fit$covariates[c("scale", "dependence")], TRUE)],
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
      Scale = if (fit$covariates[["scale"]]) "the coefficients named (sigma)_ are effects on log(sigma)",
      Dependence = if (fit$covariates[["dependence"]]) {
        paste("the coefficients named (rho)_ are effects on", cbre_dependence_link(fit)$name)
      }
    )
  )
}
