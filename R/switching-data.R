#' A simulated panel of jobs and job satisfaction
#'
#' Simulated, not survey, data in the shape of Semykina's application: 2,000 workers in up to four years,
#' who sort into three unordered kinds of job. Half of each error's variance is constant within a worker.
#' The errors follow [switching_probit()], with these coefficients:
#'
#' | | Intercept | `female` | `college` | `ability` | `father_technical` | `mother_caring` | `(rho)` |
#' |---|---|---|---|---|---|---|---|
#' | Satisfied in an other job | -0.2 | 0.1 | -0.1 | 0 | | | 0 |
#' | Satisfied in a caring job | -0.7 | 0.5 | 0.1 | -0.1 | | | 0.6 |
#' | Satisfied in a technical job | 0.3 | 0 | 0.3 | 0.1 | | | -0.4 |
#' | Utility of a caring job | -2.2 | 1.1 | 0.6 | 0.2 | -0.4 | 2.2 | |
#' | Utility of a technical job | -1.6 | -0.3 | 0.7 | 0.6 | 2.2 | -0.4 | |
#'
#' A worker's mean of `college` adds 0.2 to each outcome's index and 0.3 to both utilities.
#'
#' @format A data frame with one row per worker and year:
#' \describe{
#'   \item{worker, year}{Identifiers. About one row in twenty is absent.}
#'   \item{satisfied}{1 if the worker is very satisfied with the job.}
#'   \item{job}{`"other"`, `"caring"` (professions such as nursing and teaching) or `"technical"` (other professions).}
#'   \item{female}{1 for a woman.}
#'   \item{college}{1 once the worker has a college degree.}
#'   \item{ability}{A standardised test score.}
#'   \item{father_technical, mother_caring}{1 if that parent had such a job. They move only the choice of job.}
#' }
"simulated_jobs"
