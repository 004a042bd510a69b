#' A simulated panel of couples
#'
#' Simulated, not survey, data: 1,000 couples in four years, drawn from a logit with index
#' `7 - 1.5 wife + 0.2 kids - 1.2 wife * kids - 0.12 age + 1.5 degree`, normal effects with standard
#' deviation 3, and a Gaussian copula with correlation 0.4.
#'
#' @format A data frame with 8,000 rows, one per person and year:
#' \describe{
#'   \item{couple, person}{Identifiers.}
#'   \item{role}{`"husband"` or `"wife"`.}
#'   \item{year}{2009 to 2012.}
#'   \item{employed}{1 if the person works.}
#'   \item{age}{In years.}
#'   \item{degree}{1 if the person has a university degree.}
#'   \item{kids}{The couple's number of children under five.}
#'   \item{region}{One of twelve regions, unrelated to the outcome.}
#' }
"simulated_couples"
