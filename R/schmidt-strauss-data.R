#' A simulated monthly panel of couples
#'
#' Simulated, not survey, data: 3,000 couples in five months, drawn from the dynamic Schmidt-Strauss
#' model with a shared effect. Each partner's own lag has the coefficient 2 and the other's -1, `(rho)` is
#' 1, and `(kappa)` is 0.8. The effect is normal with standard deviation 1, and its mean rises with
#' `degree` and falls with `kids`. The first month follows twenty that are not kept.
#'
#' @format A data frame with 15,000 rows, one per couple and month:
#' \describe{
#'   \item{couple}{An identifier.}
#'   \item{month}{1 to 5.}
#'   \item{wife, husband}{1 if that partner works.}
#'   \item{kids}{1 if the couple has a child under five.}
#'   \item{degree}{1 if a partner has a university degree.}
#' }
"simulated_months"
