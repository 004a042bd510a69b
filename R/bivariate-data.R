#' Simulated life events, drinking and mental health
#'
#' A simulated panel of 600 people in up to four waves, shaped like the application of Gunawan et al.
#' It describes no real person, and its coefficients are made up.
#'
#' The effects' standard deviations are 1.2 for `drinks` and 0.7 for `health`, and their correlation
#' is -0.3. The errors are normal with correlation -0.2, and that of `health` has the standard
#' deviation 0.6. Each person's risk of life events also moves both outcomes, which Mundlak means
#' largely absorb.
#'
#' @format A data frame with a row for each person and wave:
#' \describe{
#'   \item{person, wave}{The keys. Some people leave before the last wave.}
#'   \item{drinks}{1 for excessive drinking.}
#'   \item{health}{A score of mental health; higher is better.}
#'   \item{separated}{1 after a separation. Its slopes are 0.4 for `drinks` and -0.35 for `health`.}
#'   \item{money_worse}{1 after a major worsening of finances: 0.1 and -0.5.}
#'   \item{injured}{1 after a serious injury: -0.2 and -0.3.}
#'   \item{female}{1 for women: -0.6 and -0.1.}
#'   \item{age}{In years: -0.03 and 0.005.}
#' }
#' @source Simulated by `tools/make-life-events.R` in the package's sources.
"simulated_life_events"
