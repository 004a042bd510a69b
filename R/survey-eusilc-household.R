# The covariates that EU-SILC keeps by household.

household_covariates <- function(people, files, rows) {
  own <- people[rows, ]
  located <- !all(is.na(own$household))
  has_earnings <- any(c("PY010N", "PY010G") %in% names(people))
  reasons <- c(
    young_kids = if (is.null(files$R)) "there is no R file",
    income = if (is.null(files$H)) {
      "there is no H file"
    } else {
      if (!has_earnings) "the P file has no `PY010N` or `PY010G`"
    },
    `region and rotation` = if (is.null(files$D)) "there is no D file"
  )
  if (!located) {
    unplaced <- setdiff(c("young_kids", "income", "region and rotation"), names(reasons))
    reasons[unplaced] <- "households are unknown without the R file's `RB040`"
  }
  if (length(reasons) > 0) inform("column", paste0("Left out ", names(reasons), ": ", reasons, ".", collapse = "\n"))
  register <- if (!"region and rotation" %in% names(reasons)) files$D[match_records(own, own$household, files$D), ]
  list(
    young_kids = if (!"young_kids" %in% names(reasons)) young_children(own, current_members(files$R)),
    income = if (!"income" %in% names(reasons)) non_labour_income(own, people[people$counted, ], files$H),
    region = register$DB040, rotation = if (!is.null(register$DB075)) as.integer(register$DB075)
  )
}

# The sum of `values` over the `members` of the household of each row of `own`.
household_sums <- function(own, members, household, values) {
  record <- record_numbers(members, household)
  first <- first_of(record)
  households <- replace(members[first, c("country", "year", "release")], "id", list(household[first]))
  sum_by(as.numeric(values), record)[match_records(own, own$household, households)]
}

young_children <- function(own, register) {
  household <- first_known(register, c("RB040", "RX030"))
  derived <- is.na(household) & !register$longitudinal
  household[derived] <- register$id[derived] %/% 100
  as.integer(household_sums(own, register, household, age_in_year(register$year, register$RB080) < 5))
}

non_labour_income <- function(own, people, households) {
  self_employed <- if (any(c("PY050N", "PY050G") %in% names(people))) first_known(people, c("PY050N", "PY050G")) else 0
  earnings <- household_sums(own, people, people$household, first_known(people, c("PY010N", "PY010G")) + self_employed)
  disposable <- replace(households$HY020, repeated_records(households, "HY020")$conflict, NA)
  (disposable[match_records(own, own$household, households)] - earnings) / 1000
}
