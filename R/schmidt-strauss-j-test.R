#' Test of the overidentifying moments
#'
#' Hansen's J test of a dynamic fixed-effects fit by `method = "gmm"`. A small p-value says that no
#' distribution of the effects makes the model fit, as when state dependence lasts longer than one
#' period or differs between units.
#'
#' Without regressors or covariates it uses every valid moment: with a shared effect and all four
#' initial states, 180 of them, which leaves 174 degrees of freedom. Longer panels enter through
#' windows that do not overlap. Rare paths make its level approximate: it is conservative when many
#' are never seen, and can reject somewhat too often when they are seen a few times.
#'
#' With regressors or covariates, each value of them has moments of its own, and there are too many to
#' test. The test then asks whether the estimating equations hold for each initial state apart.
#'
#' @param fit A fit from [schmidt_strauss()] by `method = "gmm"`.
#' @return An `htest`.
#' @examples
#' fit <- schmidt_strauss(cbind(wife, husband) ~ 1, simulated_months,
#'   id = "couple", time = "month", dynamic = TRUE, effects = "shared"
#' )
#' j_test(fit)
#' @export
j_test <- function(fit) {
  name <- deparse1(substitute(fit), nlines = 1)
  if (!inherits(check_fit(fit), "schmidt_strauss") || fit$method != "gmm") {
    abort("unsupported", "`j_test()` needs a fit from `schmidt_strauss()` by `method = \"gmm\"`.")
  }
  test <- converged_or_abort(fit)$j_test
  if (is.null(test)) abort("unsupported", "This fit has no more moments than parameters, so there is nothing to test.")
  method <- paste("J test of", if (test$complete) "all valid moments" else "the moments of each initial state")
  new_htest(c(J = test$statistic), chisq_p_value(test$statistic, test$df), method, name, parameter = c(df = test$df))
}

describe_j_test <- function(test) {
  if (is.null(test)) {
    return(character())
  }
  sprintf(
    "J statistic %.2f on %d degrees of freedom; p-value %s", test$statistic, test$df,
    format.pval(chisq_p_value(test$statistic, test$df), 3, 1e-16)
  )
}

# The least sum of squares of standardised moments, the first column, along their Jacobian, the others.
minimised_j <- function(standardised, complete) {
  decomposition <- qr(standardised[, -1, drop = FALSE])
  df <- nrow(standardised) - decomposition$rank
  if (df > 0) list(statistic = sum(qr.resid(decomposition, standardised[, 1])^2), df = df, complete = complete)
}

j_of_initial_states <- function(states, types, free) {
  if (!any(free)) free[] <- TRUE
  moments <- do.call(cbind, lapply(states, function(state) state$scores[, free, drop = FALSE]))
  jacobian <- do.call(rbind, lapply(states, function(state) state$hessian[free, free, drop = FALSE]))
  root <- pseudo_inverse_root(crossprod(moments * sqrt(types$squares)))
  minimised_j(crossprod(root, cbind(crossprod(moments, types$weights), jacobian)), complete = FALSE)
}

# The valid moments are the complement of the span of the paths' probabilities. Its dimension comes
# from exact arithmetic, since a numerical rank is unreliable here.
j_of_all_moments <- function(fit, job, types, free) {
  width <- fit$layout$window
  windows <- keep_runs(types$windows, types$windows$disjoint)
  totals <- cbind(spell_totals(windows, types$weights), spell_totals(windows, types$squares))
  path <- 1 + drop(4^((width - 1):0) %*% matrix(windows$state, width))
  class <- path_classes(width, fit$effects == "shared")
  spanned <- seq_len(4^width - count_moments(width, fit$effects)[["total"]])
  states <- unique(windows$initial[totals[, 1] > 0])
  tables <- call_rust(rust_ss_path_tables, job, types$windows, list(chosen = match(states, windows$initial) - 1L))
  standardised <- Map(function(state, table) {
    own <- windows$initial == state
    counts <- sum_by(totals[own, , drop = FALSE], path[own], 4^width)
    # A path's variance is its class's count, plus a half, times its probability within the class.
    chance <- rowSums(table$paths)
    class_counts <- sum_by(counts[, 2], class) + sum(counts[, 2]) / sum(counts[, 1]) / 2
    spread <- sqrt(chance * (class_counts / sum_by(chance, class))[class])
    span <- table$paths / spread
    decomposition <- qr(span / rep(sqrt(colSums(span^2)), each = nrow(span)), LAPACK = TRUE)
    columns <- cbind(counts[, 1], sum(counts[, 1]) * table$slopes[, free, drop = FALSE])
    qr.qty(decomposition, columns / spread)[-spanned, , drop = FALSE]
  }, states, tables)
  minimised_j(do.call(rbind, standardised), complete = TRUE)
}

# The class of each path in equation 8 or 9, with the paths in the core's order.
path_classes <- function(periods, shared) {
  states <- outer(seq_len(4^periods) - 1, 4^((periods - 1):0), `%/%`) %% 4
  last <- states[, periods]
  number_rows(rowSums(periods^states[, -periods]), if (shared) rowSums(state_outcomes(last)) else last)
}

#' Count the moment conditions of a dynamic fixed-effects model
#'
#' The number of linearly independent functions of a unit's path that have mean zero whatever its
#' fixed effects, for each initial state (Honoré et al. 2023, Table 9). They are counted in exact
#' modular arithmetic, because floating-point ranks are wrong from three periods on.
#'
#' @param periods The number of periods after the initial one, from 1 to 6. There are `4^periods`
#'   paths; six periods take some seconds.
#' @param effects `"fixed"` for two unrestricted effects, or `"shared"` for one and a constant gap.
#' @param covariates Whether the model has time-varying regressors.
#' @return The named counts `total`; `parameters`, of those that depend on some parameter; and `rho`, of
#'   those that depend on `(rho)`.
#' @examples
#' count_moments(3, "shared")
#' count_moments(4, "fixed", covariates = TRUE)
#' @export
count_moments <- function(periods, effects = c("fixed", "shared"), covariates = FALSE) {
  periods <- check_count(if (!missing(periods)) periods, "periods")
  if (periods > 6) {
    abort("limit", "Moments are counted for at most 6 periods: ", periods, " have 4^", periods, " paths.")
  }
  shared <- check_choice(effects, c("fixed", "shared"), "effects") == "shared"
  job <- list(periods = periods, shared = shared, covariates = check_flag(covariates, "covariates"), threads = 1)
  progress_reporter(NA, "Counting the moment conditions")
  stats::setNames(call_rust(rust_ss_count_moments, job), c("total", "parameters", "rho"))
}
