# Values computed independently of this package, with the simulated data that they belong to.
read_reference <- function(name) utils::read.csv(test_path("reference", name))

# Real survey data cannot be shipped, so tests that need them are skipped without them.
survey_path <- function(name) {
  path <- file.path(Sys.getenv("JOINTPANEL_SURVEY_DATA", "../../../shared/data"), name)
  skip_if_not(file.exists(path), "real survey data are absent: set JOINTPANEL_SURVEY_DATA")
  path
}

read_survey <- function(name) utils::read.csv(survey_path(name))
