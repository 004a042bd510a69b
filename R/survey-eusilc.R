#' Couples from EU-SILC
#'
#' Makes the sample of Pereda-Fernández (2019, section 6) from the user database of the European
#' Union Statistics on Income and Living Conditions, for one country or many.
#'
#' Files are recognised by their columns. Only the P files are required; a covariate that needs an
#' absent file is left out, with a message. Partners must point to each other within a country and
#' year (`PB180`, or else `RB240`).
#'
#' Ids recur for different people, so a person is an id with a country, sex and date of birth. Where
#' releases overlap, the newest is used. In cross-sectional files, which are those that cover one year
#' and have no `RB040`, nobody is linked across years.
#'
#' An age is the one reached in the year that the period belongs to. It is missing where a country codes
#' birth years in groups. Slovenia recodes sex in same-sex households, which cannot be undone.
#'
#' Non-labour income is the household's disposable income (`HY020`) less its members' earnings (`PY010`
#' and `PY050`), net where the files give them so and otherwise gross.
#'
#' @param path Folders, searched with their subfolders, or files: CSV (which may be compressed),
#'   Stata or SPSS.
#' @param ages The lowest and highest age of both partners.
#' @param marital Which partners count: both `"married"` (`PB190`), both in a `"legal"` union
#'   (`PB200`), or `"any"` who live together.
#' @param balanced `TRUE` keeps couples that pass every rule in four consecutive years (or as many as
#'   the country's files cover), a number asks for that many years, and `FALSE` keeps every period
#'   that passes. With months, a year counts only if all twelve are known.
#' @param periods `"years"` takes the status at each interview, for longitudinal files.
#'   `"months"` takes the activity calendar, which recalls the year before the interview.
#' @param years Survey years to use; by default all.
#' @return A data frame with a row for each person and period. A message says how many people each rule
#'   removed, and the attribute `exclusions` has the counts.
#'
#' | Column | Meaning |
#' |---|---|
#' | `couple`, `person` | Ids, unique across countries and releases; `pid` is the file's `PB030` |
#' | `role`, `female` | `"husband"` or `"wife"`, and 0 or 1 |
#' | `time` | The survey year, or the month counted from the couple's first January |
#' | `employed` | 1 if working: `PL030` 1 to 2, `PL031` 1 to 4, from 2021 `PL032` 1; monthly 1 to 4 |
#' | `age` | In years |
#' | `education` | `"primary"` (ISCED 0 to 2), `"secondary"` (3 and 4) or `"tertiary"` |
#' | `young_kids` | Members of the household under five. Needs the R file |
#' | `income` | Non-labour income, in thousands. Needs the H file, and in longitudinal data the R file |
#' | `region`, `rotation` | `DB040` and `DB075`. Need the D file |
#' | `year`, `country` | Greece is always `"EL"` |
#' @seealso `vignette("eusilc")`
#' @examples
#' # Simulated files
#' couples <- eusilc_couples(system.file("extdata", "simulated-eusilc", package = "jointpanel"))
#' head(couples)
#' @export
eusilc_couples <- function(path, ages = c(21, 65), marital = c("married", "legal", "any"), balanced = TRUE,
                           periods = c("years", "months"), years = NULL) {
  check_age_range(ages)
  marital <- check_choice(marital, c("married", "legal", "any"), "marital")
  periods <- check_choice(periods, c("years", "months"), "periods")
  if (!isTRUE(balanced) && !isFALSE(balanced)) check_count(balanced, "balanced")
  if (!is.null(years) && (!is.numeric(years) || anyNA(years))) abort("argument", "`years` must be numbers.")
  files <- read_eusilc(path, periods)
  people <- eusilc_people(files, marital, periods)
  working <- eusilc_activity(people, periods)

  selection <- new_selection(people$identity)
  keep <- function(rule, holds) apply_rule(selection, rule, holds[selection$rows])
  if (!is.null(years)) selection <- keep("only in other years", people$year %in% years)
  covered <- tapply(people$year[selection$rows], people$country[selection$rows], function(years) length(unique(years)))
  selection <- keep("conflicting records in one year", people$current)
  partner <- people$partner
  both <- function(holds) holds & holds[partner]
  selection <- keep("no partner who points back", people$current[partner])
  selection <- keep("partners not a man and a woman", people$PB150 %in% 1:2 & people$PB150[partner] == 3 - people$PB150)
  if (marital == "married") selection <- keep("not married", both(people$PB190 == 2))
  if (marital == "legal") selection <- keep("not in a legal union", both(people$PB200 == 1))
  selection <- keep(
    paste("a partner not aged", ages[1], "to", ages[2]), both(people$age >= ages[1] & people$age <= ages[2])
  )
  known <- !is.na(working) & !is.na(working[partner, , drop = FALSE])
  selection <- keep("a partner's activity unknown", rowSums(known) >= if (isFALSE(balanced)) 1 else ncol(known))
  require_couples(selection)

  husband <- ifelse(people$PB150 == 1, seq_along(partner), partner)
  people$couple <- number_rows(people$identity[husband], people$identity[partner[husband]])
  if (!isFALSE(balanced)) {
    needed <- if (isTRUE(balanced)) ifelse(people$longitudinal, pmin(covered[people$country], 4), 1) else balanced
    selection <- keep("too few consecutive years", spell_lengths(people, selection$rows) >= needed)
    require_couples(selection)
  }
  finish_sample(eusilc_rows(people, selection$rows, husband, replace(working, !known, NA), files), selection)
}

# The P rows, with each one's `identity`, `partner` row, `household`, `age`, and whether it is the `current` record.
eusilc_people <- function(files, marital, periods) {
  people <- files$P
  register <- current_members(files$R)
  in_register <- if (!is.null(register)) register[match_records(people, people$id, register), ] else people[0]
  rule <- switch(marital, married = c(PB190 = "marital status"), legal = c(PB200 = "the kind of union"))
  require_columns(c(people, in_register), c(`PB180|RB240` = "points to the partner", rule), "The P file")
  people$longitudinal <- people$longitudinal | !is.na(first_known(in_register, "RB040"))
  if (periods == "years" && !all(people$longitudinal)) {
    first <- people[!people$longitudinal, ][1, ]
    inform(
      "file", "The files for ", first$country, " ", first$year, " are cross-sectional, so each couple has one period. ",
      "For a panel use `periods = \"months\"`, or longitudinal files."
    )
  }
  # The first digits of an id are the household of the first interview, which movers have left.
  people$household <- first_known(
    cbind(in_register, PX030 = first_known(people, "PX030")), c("RB040", "PX030", "RX030")
  )
  derived <- is.na(people$household) & !people$longitudinal
  people$household[derived] <- people$id[derived] %/% 100
  people$age <- age_in_year(people$year - (periods == "months"), people$PB140)

  birth_month <- first_known(people, "PB130")
  birth_month[people$country %in% people$country[is.na(birth_month)]] <- 0
  wave <- ifelse(people$longitudinal, 0, people$year)
  people$identity <- number_rows(
    match(people$country, people$country), people$id, people$PB150, people$PB140, birth_month, wave
  )
  repeats <- repeated_records(people, eusilc_columns$P)
  newest <- order(-people$release, !repeats$first)
  people$current <- !repeats$conflict & !duplicated(number_rows(people$identity, people$year)[newest])[order(newest)]
  people$counted <- repeats$first

  pointer <- if (is.null(people$PB180)) in_register$RB240 else people$PB180
  keys <- joint_keys(people, replace(people, "id", list(pointer)), c("country", "year", "release", "id"))
  people$partner <- mutual_partner(keys$left, keys$right)
  people
}

# R repeats a person in the household that they left.
current_members <- function(register) {
  if (!is.null(register)) {
    register <- register[!first_known(register, "RB110") %in% 5:7, ]
    register[!duplicated(record_numbers(register)), ]
  }
}

# Malta gives groups of birth years as small codes.
age_in_year <- function(year, born) as.integer(ifelse(born > 1800, year - born, NA))

# Whether each person works, with a column for each period of a year.
eusilc_activity <- function(people, periods) {
  decode <- function(names, working, codes) {
    status <- first_known(people, names)
    ifelse(status %in% seq_len(codes), as.integer(status <= working), NA_integer_)
  }
  if (periods == "months") {
    months <- Map(function(...) decode(c(...), 4, 11), calendar_columns("PL211"), calendar_columns("PL210"))
    return(unname(do.call(cbind, months)))
  }
  # Some files hold earlier years' codes under the newest name, so the year decides what they mean.
  old <- decode("PL030", 2, 9)
  middle <- decode(c("PL031", "PL032"), 4, 11)
  before_2021 <- ifelse(is.na(middle) | people$year <= 2008 & !is.na(old), old, middle)
  cbind(ifelse(people$year >= 2021, decode(c("PL032", "PL031"), 1, 8), before_2021))
}

# For each selected row, the length of its couple's run of consecutive years.
spell_lengths <- function(people, rows) {
  rows <- rows[order(people$couple[rows], people$PB150[rows], people$year[rows])]
  spell <- cumsum(
    changes(people$couple[rows]) | changes(people$PB150[rows]) | changes(people$year[rows] - seq_along(rows))
  )
  replace(integer(nrow(people)), rows, tabulate(spell)[spell])
}

eusilc_rows <- function(people, rows, husband, working, files) {
  own <- people[rows, ]
  # Whoever reuses an id gets a suffix, in an order that does not depend on the files' own.
  sorted <- order(own$year, own$release, own$PB140, own$PB150)
  distinct_labels <- function(labels, identity) {
    first <- sorted[!duplicated(identity[sorted])]
    make.unique(labels[first], "-")[match(identity, identity[first])]
  }
  pid <- key_labels(as.numeric(own$id))
  person <- distinct_labels(paste0(own$country, ifelse(own$longitudinal, "", own$year), "-", pid), own$identity)
  # The leading digit is the ISCED level in every year's coding.
  level <- first_known(own, c("PE041", "PE040"))
  level <- ifelse(level >= 0, level %/% 10^floor(log10(pmax(level, 1))), NA)
  yearly <- c(
    list(
      couple = distinct_labels(person[match(husband[rows], rows)], own$couple), person = person,
      role = role_of_sex(own$PB150),
      female = as.integer(own$PB150 == 2), age = own$age,
      education = cut(level, c(-1, 2, 4, 8), c("primary", "secondary", "tertiary"))
    ),
    household_covariates(people, files, rows),
    list(year = as.integer(own$year), country = own$country, pid = pid)
  )
  cells <- which(!is.na(working[rows, , drop = FALSE]), arr.ind = TRUE)
  columns <- lapply(yearly, `[`, cells[, 1])
  first_year <- own$year[sorted][match(own$couple, own$couple[sorted])][cells[, 1]]
  time <- if (ncol(working) == 1) columns$year else as.integer(12 * (columns$year - first_year) + cells[, 2])
  append(columns, list(time = time, employed = working[rows, , drop = FALSE][cells]), after = 3)
}
