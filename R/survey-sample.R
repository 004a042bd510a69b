# Selecting a sample of couples rule by rule, and counting the people that each rule removes.

# `person` numbers the person of each row from one.
new_selection <- function(person) {
  people <- sum(tabulate(person) > 0)
  list(
    person = person, rows = seq_along(person), log = data.frame(rule = "in the files", removed = 0L, remaining = people)
  )
}

# `keep` has a value for each row that is still selected; NA counts as FALSE. A person is removed with
# their last row.
apply_rule <- function(selection, rule, keep) {
  selection$rows <- selection$rows[which(keep)]
  people <- sum(tabulate(selection$person[selection$rows]) > 0)
  removed <- utils::tail(selection$log$remaining, 1) - people
  selection$log <- rbind(selection$log, data.frame(rule = rule, removed = removed, remaining = people))
  selection
}

# For each row, the row whose `own` key is its `pointer` and which points back; otherwise NA.
mutual_partner <- function(own, pointer) {
  partner <- match(pointer, own, incomparables = NA)
  mutual <- partner[partner] == seq_along(own) & partner != seq_along(own)
  replace(partner, !mutual %in% TRUE, NA)
}

check_age_range <- function(ages) {
  if (!is.numeric(ages) || length(ages) != 2 || anyNA(ages) || ages[1] > ages[2]) {
    abort("argument", "`ages` must be the lowest and the highest age, such as `c(25, 65)`.")
  }
}

describe_selection <- function(selection) {
  log <- selection$log
  counts <- format(format_count(c(log$remaining[1], log$removed[-1], utils::tail(log$remaining, 1))), justify = "right")
  paste0(counts, c(" people in the files", paste(" removed:", log$rule[-1]), " people in the sample"), collapse = "\n")
}

require_couples <- function(selection) {
  if (length(selection$rows) == 0) abort("data", "No couple is left.\n", describe_selection(selection))
}

# The sample as the readers return it: sorted, with its `exclusions`.
finish_sample <- function(columns, selection) {
  inform("sample", describe_selection(selection))
  sorted <- order(columns$couple, columns$role, columns$time, method = "radix")
  structure(list2DF(lapply(Filter(Negate(is.null), columns), `[`, sorted)), exclusions = selection$log)
}

role_of_sex <- function(sex) factor(sex, 1:2, c("husband", "wife"))
