# Makes the simulated data in data/. Run from the top of the repository.
set.seed(2)
couples <- 1000
years <- 2009:2012

husband_age <- round(stats::runif(couples, 27, 60))
age <- rbind(husband_age, pmin(pmax(husband_age - round(stats::rnorm(couples, 2, 3)), 21), 61))
schooling <- stats::rnorm(couples)
degree <- rbind(schooling + stats::rnorm(couples), schooling + stats::rnorm(couples)) > 0.6
score <- stats::rnorm(couples)
effect <- 3 * rbind(score, 0.4 * score + sqrt(1 - 0.4^2) * stats::rnorm(couples))
births <- sapply(2005:2012, function(year) stats::runif(couples) < 0.2 * (age[2, ] + year - 2009 < 42))
kids <- sapply(seq_along(years), function(t) rowSums(births[, t:(t + 4)]))
region <- sample(12, couples, replace = TRUE)

rows <- expand.grid(t = seq_along(years), partner = 1:2, couple = seq_len(couples))
own <- cbind(rows$partner, rows$couple)
panel <- data.frame(
  couple = rows$couple, person = 2L * (rows$couple - 1L) + rows$partner,
  role = factor(c("husband", "wife")[rows$partner]), year = years[rows$t], employed = NA_integer_,
  age = as.integer(age[own] + rows$t - 1), degree = as.integer(degree[own]),
  kids = as.integer(kids[cbind(rows$couple, rows$t)]), region = factor(LETTERS[region[rows$couple]])
)
wife <- panel$role == "wife"
index <- 7 - 1.5 * wife + (0.2 - 1.2 * wife) * panel$kids - 0.12 * panel$age + 1.5 * panel$degree
panel$employed <- as.integer(index + effect[own] + stats::rlogis(nrow(panel)) > 0)

simulated_couples <- panel
save(simulated_couples, file = "data/simulated_couples.rda", compress = "xz")
