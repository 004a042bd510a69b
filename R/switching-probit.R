#' Switching probit
#'
#' Fits a probit whose coefficients differ between groups into which people sort themselves
#' (Semykina). Someone in group \eqn{j} has the outcome
#' \deqn{y_{it} = 1\{w_{it}'\theta_j + \eta_{itj} > 0\},}
#' and `(rho)_j` is the correlation of \eqn{\eta_{itj}} with the error that decides the group. Unless
#' that is zero, a probit on the group's members alone is inconsistent.
#' `vignette("switching-probit")` sets out the method.
#'
#' @section How people sort:
#' All errors are standard normal and independent of the regressors of every period, given the
#' Mundlak means. With the selection regressors \eqn{q}:
#' * **Two groups.** The second group is chosen when \eqn{q'\pi + \varepsilon > 0}.
#' * **Ordered groups.** Group \eqn{j} is chosen when \eqn{q'\pi + \varepsilon} lies between the cuts
#'   \eqn{j - 1} and \eqn{j}. The cuts replace the intercept, as in `MASS::polr()`.
#' * **Unordered groups.** The group with the largest \eqn{q'\pi_j + \varepsilon_j} is chosen, and
#'   \eqn{\pi_1 = 0}. The \eqn{\varepsilon_j} are **independent of each other, with equal variances**,
#'   and \eqn{\eta_j} is **correlated with its own group's \eqn{\varepsilon_j} only**. These are real
#'   restrictions: they rule out two groups being closer substitutes than the rest. They make every
#'   probability a one-dimensional integral, for any number of groups, so nothing is simulated.
#'
#' The summary tests that the outcome's errors are normal, by [specification_test()], and says when the sample is too
#' small to tell. The fit warns if that test rejects at 1%.
#'
#' `selection` should have a variable that `formula` lacks. Otherwise only normality identifies the
#' correlations. The summary's line `Excluded` tests how strongly those variables move the group. The fit warns if
#' there are none, or if their F statistic is below 10. It also warns of a small group, and of a correlation that runs
#' to its bound of 0.999 or -0.999. A column that is collinear within one group is dropped from that group's equation
#' with a warning, and predictions and effects that need its coefficient are `NA`.
#'
#' @section A partial likelihood:
#' Rows are pooled, and their dependence within a unit is left unspecified. Standard errors are
#' therefore robust and clustered by `id`. With several rows for a unit, `logLik()` is a partial
#' log-likelihood, and `AIC()`, `BIC()`, likelihood-ratio tests and
#' [compare_fits()] refuse it: use [independence_test()], Wald tests or [cross_validate()]. With one row for each unit
#' the likelihood is a full one, and all of these work.
#'
#' @section Several maxima:
#' The likelihood can have several maxima, so the search starts three times: with every correlation at 0, at 0.97 and
#' at -0.97. If these reach different maxima, it tries more values, and combinations of the maxima found. It keeps the
#' highest, and `fit$starts` lists where each search ended. If the sample is so large that every correlation's
#' standard error is below 0.05, the later searches run on a subsample, and are repeated on the whole sample only if
#' they end elsewhere. If `start` names every free correlation, no other start is tried. Refits, as in
#' [cluster_bootstrap()], start only from the estimate.
#'
#' @inheritParams cbre
#' @param formula The outcome and its regressors, as in [glm()]. It may use `offset()` and `lag()`.
#' @param selection The group and the regressors that decide it, such as `group ~ x + z`. Groups are
#'   in the order of a factor's levels, or sorted. For unordered groups, an offset is added to the
#'   utility of all but the first.
#' @param data A data frame with one row per unit and period, or a [survey design][jointpanel-survey]. See
#'   [jointpanel-data].
#' @param id The column that identifies units. Without it, every row is an independent unit.
#' @param time The column of periods. It is needed for lags, and to detect duplicate rows.
#' @param type How people sort. `"auto"` is `"two"` for two groups, `"ordered"` for an ordered factor,
#'   and otherwise `"unordered"`.
#' @param mundlak `TRUE` to add to both equations each unit's mean of every time-varying regressor of
#'   either, or a one-sided formula of those to average.
#' @param method The estimator:
#'   * `"joint"`: pooled partial maximum likelihood of the outcome and the group.
#'   * `"best-alternative"`: for each unordered group, a selection probit of that group against the
#'     rest. It is **inconsistent in general**, because the best of the other utilities is neither
#'     normal nor linear in the regressors; the exceptions are two groups, and random sorting. Every
#'     group has its own selection slopes, and `logLik()` adds up the groups' criteria.
#'   * `"separate"`: a probit for each group, beside the model of sorting, with no correlations. It is
#'     consistent only under random sorting.
#' @param weights,frequency Columns of sampling weights and of counts of identical units.
#' @return A fit of class `switching_probit`. For a variable `job` with levels `a`, `b` and `c`, the
#'   parameters are named `jobb_x` (outcome), `selection_z` (unordered: `selectionb_z`), `(cut)_a`
#'   (the cut above `a`) and `(rho)_b`.
#' @seealso [predict.switching_probit()], [partial_effects()], [treatment_effects()],
#'   [equality_test()], [plot.switching_probit()], [simulate.switching_probit()] and [jointpanel-methods].
#' @references Semykina, A. Estimating Heterogeneous Effects in Static Binary Response Panel Data
#'   Models. Florida State University.
#' @examples
#' fit <- switching_probit(satisfied ~ female + college + ability,
#'   job ~ female + college + ability + father_technical + mother_caring,
#'   data = simulated_jobs, id = "worker", time = "year", mundlak = TRUE
#' )
#' summary(fit)
#'
#' # What ignoring the sorting does to the intercepts
#' intercepts <- c("jobcaring_(Intercept)", "jobtechnical_(Intercept)")
#' rbind(joint = coef(fit)[intercepts], separate = coef(update(fit, method = "separate"))[intercepts])
#' @export
switching_probit <- function(formula, selection, data, id = NULL, time = NULL,
                             type = c("auto", "two", "ordered", "unordered"), mundlak = NULL,
                             method = c("joint", "best-alternative", "separate"), ...,
                             weights = NULL, frequency = NULL, subset = NULL,
                             na.action = getOption("na.action", "na.omit"),
                             start = NULL, fixed = NULL, time_step = NULL, control = jointpanel_control()) {
  check_no_dots(...)
  if (missing(data)) data <- data_of_with(parent.frame())
  absent <- c(formula = missing(formula), selection = missing(selection), data = is.null(data))
  if (any(absent)) abort("argument", "`switching_probit()` needs ", enumerate(names(absent)[absent]), ".")
  data <- model_data(data)
  formulas <- model_formulas(c(formula = 2, selection = 2), environment(), data, parent.frame())
  arguments <- c(
    formulas,
    list(
      type = check_choice(type, c("auto", "two", "ordered", "unordered"), "type"),
      method = check_choice(method, c("joint", "best-alternative", "separate"), "method")
    ),
    shared_arguments(environment(), data, parent.frame())
  )
  finished_fit({
    blank <- new_fit("switching_probit", match.call(), arguments, read_panel(formulas, data, arguments))
    specified <- specify_switching(blank)
    model <- search_model(specified)
    warn_if_unconverged(diagnose_switching(search_switching(specified, model), model))
  })
}

#' @export
describe_fit.switching_probit <- function(fit) {
  groups <- fit$groups
  estimators <- c(
    joint = if (is_pooled(fit)) "pooled partial maximum likelihood" else "maximum likelihood",
    `best-alternative` = "each group against its best alternative (inconsistent in general)",
    separate = "separate probits (consistent only under random sorting)"
  )
  sizes <- format_count(sum_by(row_counts(fit), groups$code))
  list(
    title = paste0("Switching probit: ", if (fit$type != "two") paste0(length(sizes), " "), fit$type, " groups"),
    facts = c(
      Event = describe_outcome(fit$outcome),
      Sample = paste0(
        count_of(nobs(fit), "row"), if (is_pooled(fit)) paste(",", count_of(sum(fit$panel$frequency), "unit"))
      ),
      Groups = paste0(groups$name, " = ", enumerate(paste0(groups$labels, " (", sizes, ")"), 12, "")),
      Excluded = describe_exclusion(fit),
      Estimator = estimators[[fit$method]],
      Starts = if (NROW(fit$starts) > 1) {
        paste(sum(fit$starts$best), "of", nrow(fit$starts), "sets of starting values reached this maximum")
      }
    ),
    meanings = c(
      `(rho)` = "the correlation between the error of a group's outcome and the error of the selection equation",
      `(cut)` = "the threshold between a group and the next"
    ),
    tests = describe_normality(fit)
  )
}
