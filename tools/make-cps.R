# Makes the simulated IPUMS CPS extract in inst/extdata. Run from the top of the repository.
#
# In each ethnicity group of Honoré, Hu, Kyriazidou and Weidner (2023), regressors have the means of
# Table 1. The first month follows the static model of Tables 3 and 4, with intercepts that give Table 1's
# employment rates. Later months follow the shared-effect model of Tables 8 and 10, with effects
# and kappa that keep the cells of Table 2. The smaller groups are oversampled, and nothing trends.
set.seed(1982)
published <- utils::read.csv("inst/extdata/published-cps.csv", comment.char = "#", colClasses = c(term = "character"))
couples <- c(White = 12000, Black = 5000, Hispanic = 5000, Other = 4000, Mixed = 4000)

# Probabilities of the cells 00, 01, 10 and 11 (wife, then husband).
cells <- function(wife, husband, rho) {
  odds <- exp(cbind(0, husband, wife, wife + husband + rho))
  odds / rowSums(odds)
}

draw_cell <- function(chances) rowSums(stats::runif(nrow(chances)) > t(apply(chances, 1, cumsum))[, 1:3])

closest <- function(start, gap) stats::optim(start, function(values) sum(gap(values)^2), method = "BFGS")$par

draw_group <- function(group) {
  count <- couples[[group]]
  value <- function(table, term, column = group) published[published$table == table & published$term %in% term, column]
  slope <- function(...) value(3, paste0(...), "All")
  age <- pmin(pmax(round(value(1, "wife's age") + stats::runif(count, -16, 16)), 25), 62)
  family <- stats::runif(count)
  schooling <- stats::rnorm(count)
  cuts <- stats::qnorm(1 - rev(cumsum(c(value(1, "wife has college"), value(1, "wife has some college")))))
  education <- function() findInterval(0.75 * schooling + 0.66 * stats::rnorm(count), cuts)
  drawn <- data.frame(
    group = group, wife_age = age, husband_age = pmin(age + sample(0:4, count, TRUE), 65),
    kids = family < value(1, "kids"),
    young_kids = family < value(1, "young_kids"), wife_level = education(), husband_level = education()
  )
  index <- function(role) {
    levels <- c(0, slope(role, "_education_", role, "some college"), slope(role, "_education_", role, "college"))
    slope(role, "_kids") * drawn$kids + slope(
      role, "_young_kids"
    ) * drawn$young_kids + levels[drawn[[paste0(role, "_level")]] + 1]
  }
  target <- value(2, c("00", "01", "10", "11"))
  first <- function(intercepts) {
    cells(intercepts[1] + index("wife"), intercepts[2] + index("husband"), value(4, "(rho)"))
  }
  drawn$cell_1 <- draw_cell(first(closest(c(0, 1), function(intercepts) colMeans(first(intercepts)) - target)))

  # The effect's mean depends on the first month, as in equation 10; the rest is calibrated.
  gamma <- value(8, published$term[published$table == 8])
  noise <- stats::rnorm(count) + 2 * (drawn$cell_1 %/% 2 + drawn$cell_1 %% 2)
  following <- function(cell, values) {
    wife <- cell %/% 2
    husband <- cell %% 2
    effect <- values[1] + noise
    cells(
      effect + gamma[1] * wife + gamma[2] * husband, effect + values[2] + gamma[3] * wife + gamma[4] * husband,
      value(10, "(rho)")
    )
  }
  values <- closest(c(-3, 1), function(values) colMeans(following(drawn$cell_1, values)) - target)
  for (month in 2:4) drawn[[paste0("cell_", month)]] <- draw_cell(
    following(drawn[[paste0("cell_", month - 1)]], values)
  )
  drawn
}

drawn <- do.call(rbind, lapply(names(couples), draw_group))
drawn$entered <- sample(seq(12 * 1982, 12 * 2021 + 8), nrow(drawn), TRUE)
drawn <- drawn[order(drawn$entered, drawn$group, drawn$wife_age), ]
drawn$serial <- stats::ave(drawn$entered, drawn$entered, FUN = seq_along) + 200 * (drawn$entered %% 4)

rows <- expand.grid(MISH = 1:4, SEX = 1:2, couple = seq_len(nrow(drawn)))
own <- drawn[rows$couple, ]
wife <- rows$SEX == 2
cell <- as.matrix(drawn[paste0("cell_", 1:4)])[cbind(rows$couple, rows$MISH)]
works <- ifelse(wife, cell %/% 2, cell %% 2) == 1
race <- ifelse(
  own$group != "Mixed", own$group,
  ifelse(wife == (own$serial %% 2 == 0), "White", c("Black", "Hispanic", "Other")[own$serial %% 3 + 1])
)
date <- own$entered + rows$MISH - 1
extract <- data.frame(
  YEAR = date %/% 12, MONTH = date %% 12 + 1, MISH = rows$MISH, SERIAL = own$serial,
  CPSIDP = (100 * (own$entered %/% 12) + own$entered %% 12 + 1) * 1e8 + 100 * own$serial + rows$SEX,
  PERNUM = rows$SEX, RELATE = ifelse(wife, 201, 101), SPLOC = 3 - rows$SEX, SEX = rows$SEX,
  RACE = c(White = 100, Black = 200, Hispanic = 100, Other = 651)[race], HISPAN = 100 * (race == "Hispanic"),
  AGE = ifelse(wife, own$wife_age, own$husband_age),
  EDUC = c(73, 81, 111)[ifelse(wife, own$wife_level, own$husband_level) + 1],
  NCHILD = as.integer(own$kids), NCHLT5 = as.integer(own$young_kids), EMPSTAT = ifelse(works, 10, 36)
)

# Some couples for the rules of cps_couples() to remove: a miscoded age, old age, a missed interview.
flaw <- sample(0:3, nrow(drawn), TRUE, c(0.97, 0.01, 0.01, 0.01))[rows$couple]
extract$AGE <- extract$AGE + 5 * (flaw == 1 & wife & rows$MISH == 3) + 41 * (flaw == 2 & !wife) * (extract$AGE < 39)
extract <- extract[!(flaw == 3 & rows$MISH == 4), ]

options(scipen = 20)
utils::write.csv(
  extract, xzfile("inst/extdata/simulated-cps.csv.xz", compression = -9), row.names = FALSE, quote = FALSE
)
