# Makes the simulated longitudinal EU-SILC files in inst/extdata. Run from the top of the repository.
#
# Employment follows the model and estimates of Table 6 of Pereda-Fernández (2019), with an intercept
# that gives wives the employment rate of Table 7. The regressors are invented. Extra households exist
# for each rule of eusilc_couples() to remove.
set.seed(2009)
published <- utils::read.csv("inst/extdata/published-eusilc.csv", comment.char = "#", row.names = 1)
years <- 2009:2012

# The partner's rank, by inverting the conditional distribution.
partner_rank <- function(u, copula, rho) {
  p <- stats::runif(length(u))
  switch(copula,
    gaussian = stats::pnorm(rho * stats::qnorm(u) + sqrt(1 - rho^2) * stats::qnorm(p)),
    clayton = (1 + u^-rho * (p^(-rho / (1 + rho)) - 1))^(-1 / rho),
    frank = -log1p(p * expm1(-rho) / (p + (1 - p) * exp(-rho * u))) / rho
  )
}

draw_households <- function(couples) {
  extra <- rep(c("unmarried", "retired", "leaves", "single"), each = couples %/% 20)
  count <- couples + length(extra)
  households <- data.frame(id = 100 * seq_len(count), kind = sample(c(rep("sample", couples), extra)))
  households$age <- ifelse(households$kind == "retired", 70, round(stats::runif(count, 27, 62)))
  households$wife_age <- pmin(pmax(households$age - round(stats::rnorm(count, 2, 3)), 21), households$age)
  households$schooling <- stats::rnorm(count) - (households$age - 45) / 25
  households$wealth <- stats::rlnorm(count, 1, 0.7)
  households$moves <- stats::runif(count) < 0.05
  households
}

draw_children <- function(households) {
  chances <- expand.grid(household = seq_len(nrow(households)), born = 2005:2012)
  chances[stats::runif(nrow(chances)) < 0.17 * (households$wife_age[chances$household] + chances$born - 2009 < 41), ]
}

draw_adults <- function(households, children, country) {
  value <- function(term) as.numeric(published[term, country])
  count <- nrow(households)
  rank <- stats::runif(count)
  effect <- value("(sigma)") * stats::qnorm(c(rank, partner_rank(rank, published["copula", country], value("(rho)"))))
  level <- findInterval(households$schooling + stats::rnorm(2 * count), c(-0.5, 0.8))
  rows <- expand.grid(household = seq_len(count), female = 0:1, year = years)
  person <- rows$household + count * rows$female
  rows$born <- 2009 - c(households$age, households$wife_age)[person]
  rows$level <- level[person]
  under_five <- sapply(years, function(year) tabulate(children$household[children$born %in% (year - 0:4)], count))
  income <- round(households$wealth * matrix(stats::rlnorm(4 * count, 0, 0.4), count), 1)
  cell <- cbind(rows$household, rows$year - 2008)
  rows$income <- income[cell]
  index <- effect[person] + value("female") * rows$female + value("age") * (rows$year - rows$born) +
    c(0, value("educationsecondary"), value("educationtertiary"))[rows$level + 1] +
    (value("young_kids") + value("female:young_kids") * rows$female) * under_five[cell] +
    (
      value("mean(young_kids)") + value("mean(young_kids:female)") * rows$female
    ) * rowMeans(under_five)[rows$household] +
    value("income") * rows$income + value("mean(income)") * rowMeans(income)[rows$household]
  wives <- rows$female == 1 & households$kind[rows$household] == "sample"
  intercept <- stats::uniroot(function(a) mean(stats::plogis(a + index[wives])) - value("wife"), c(-50, 50))$root
  rows$works <- intercept + index + stats::rlogis(nrow(rows)) > 0
  rows
}

write_country <- function(country) {
  households <- draw_households(as.numeric(published["persons", country]) / 2)
  children <- draw_children(households)
  adults <- draw_adults(households, children, country)
  kind <- households$kind[adults$household]
  adults <- adults[!(kind == "single" & adults$female == 0) & !(kind == "leaves" & adults$year == 2012), ]
  adults <- adults[order(adults$household, adults$female, adults$year), ]
  kind <- households$kind[adults$household]
  # A household that moves gets a new id, which its members' ids do not follow.
  address <- function(household, year) households$id[household] + (households$moves[household] & year > 2010)
  id <- 100 * households$id[adults$household] + 1 + adults$female
  partner <- ifelse(kind == "single", NA, id + 1 - 2 * adults$female)
  earnings <- adults$works * 1000 * (14 + 6 * adults$level)
  home <- address(adults$household, adults$year)
  first <- !duplicated(cbind(home, adults$year))
  young <- merge(cbind(children, number = 3 + children$born - 2005), adults[first, c("household", "year")])
  young <- young[young$born <= young$year, ]
  files <- list(
    P = data.frame(
      PB010 = adults$year, PB020 = country, PB030 = id, PB140 = adults$born, PB150 = 1 + adults$female, PB180 = partner,
      PB190 = ifelse(kind %in% c("single", "unmarried"), 1, 2), PE040 = c(2, 3, 5)[adults$level + 1],
      PL031 = ifelse(adults$works, 1, ifelse(adults$female == 1, 10, 5)), PY010N = earnings
    ),
    R = data.frame(
      RB010 = c(adults$year, young$year), RB020 = country,
      RB030 = c(id, 100 * households$id[young$household] + young$number),
      RB040 = c(home, address(young$household, young$year)), RB080 = c(adults$born, young$born), RB110 = 1
    ),
    H = data.frame(
      HB010 = adults$year, HB020 = country, HB030 = home,
      HY020 = 1000 * adults$income + stats::ave(earnings, home, adults$year, FUN = sum)
    )[first, ],
    D = data.frame(
      DB010 = adults$year, DB020 = country, DB030 = home, DB040 = paste0(country, 1 + adults$household %% 3), DB075 = 1
    )[first, ]
  )
  for (name in names(files)) {
    path <- file.path("inst/extdata/simulated-eusilc", paste0("simulated_l", country, "12", name, ".csv.xz"))
    utils::write.csv(files[[name]], xzfile(path), row.names = FALSE, quote = FALSE, na = "")
  }
}

options(scipen = 20)
dir.create("inst/extdata/simulated-eusilc", showWarnings = FALSE)
for (country in names(published)) write_country(country)
