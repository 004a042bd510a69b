# Random formulas from the ordinary transformations, against the same model on columns made beforehand.
# Each term comes with the plain code that makes its columns on any `data`, from the constants of the `sample`.
earlier_x <- function(data) data$x[match(paste(data$person, data$time - 1), paste(data$person, data$time))]

terms_in_x <- list(
  `I(x - mean(x))` = function(data, sample) data$x - mean(sample$x),
  `scale(x)` = function(data, sample) (data$x - mean(sample$x)) / sd(sample$x),
  `I(x / sd(x) - median(x))` = function(data, sample) data$x / sd(sample$x) - median(sample$x),
  `log(x - min(x) + 1)` = function(data, sample) log(data$x - min(sample$x) + 1),
  `poly(x - mean(x), 2)` = function(data, sample) predict(poly(sample$x, 2), data$x),
  `splines::ns(x, 2)` = function(data, sample) predict(splines::ns(sample$x, 2), data$x),
  `cbind(x, scale(x)^2)` = function(data, sample) cbind(data$x, (data$x - mean(sample$x))^2 / var(sample$x)),
  `pmin(x, quantile(x, 0.8))` = function(data, sample) pmin(data$x, quantile(sample$x, 0.8)),
  `lag(x - mean(x))` = function(data, sample) earlier_x(data) - mean(sample$x)
)

other_terms <- list(
  `relevel(factor(kind), "b")` = function(data, sample) outer(data$kind, c("a", "c"), `==`),
  `I(z > median(z))` = function(data, sample) data$z > median(sample$z),
  `I(exp(z / max(abs(z))))` = function(data, sample) exp(data$z / max(abs(sample$z))),
  `cut(z, c(-Inf, quantile(z, 1:2 / 3), Inf))` = function(data, sample) {
    outer(findInterval(data$z, quantile(sample$z, 1:2 / 3), left.open = TRUE), 1:2, `==`)
  },
  day = function(data, sample) as.numeric(data$day),
  `I(b * (z - mean(z[b == 1])))` = function(data, sample) data$b * (data$z - mean(sample$z[sample$b == 1]))
)

# The right-hand side `first + second + b + first:b`, with or without the last, and a maker of its columns.
random_design <- function(first, sample) {
  second <- sample(names(other_terms), 1)
  interacts <- runif(1) < 0.5
  make <- function(data) {
    own <- as.matrix(terms_in_x[[first]](data, sample))
    columns <- unname(cbind(own, other_terms[[second]](data, sample), data$b, if (interacts) own * data$b))
    cbind(data, made = as.data.frame(columns))
  }
  list(
    right = reformulate(c(first, second, "b", if (interacts) paste0(first, ":b"))), make = make,
    plain = reformulate(setdiff(names(make(sample)), names(sample)))
  )
}

varied_fitters <- list(
  cbre = function(data, right) common_fitters$cbre(data, right, member = "role"),
  schmidt_strauss = function(data, right) {
    schmidt_strauss(list(with_outcome(right), other ~ w), data, "person", "time", TRUE, "random")
  },
  switching_probit = function(data, right) {
    switching_probit(with_outcome(right), update(right, other ~ w + .), data, "person", "time")
  },
  bivariate_panel = function(data, right) {
    bivariate_panel(list(with_outcome(right), other ~ w), data, "person", "time", method = "ml")
  }
)

varied_panel <- withr::with_seed(3, {
  panel <- expand.grid(time = 1:4, half = 1:2, unit = 1:110)
  count <- nrow(panel)
  panel[c("x", "z", "w", "noise")] <- replicate(4, rnorm(count), simplify = FALSE)
  panel <- transform(
    panel, person = 2 * unit + half, role = c("first", "second")[half], b = rbinom(count, 1, 0.5), x = 3 + 2 * x,
    kind = sample(c("a", "b", "c"), count, TRUE), day = as.Date("2020-01-01") + sample(300, count, TRUE)
  )
  effect <- with(panel, rnorm(110)[unit] + rnorm(222)[person])
  panel$y <- with(panel, as.integer(0.3 * (x - 3) + 0.5 * b + effect + noise > 0))
  index <- with(panel, 1.5 * w + 0.5 * effect + 0.8 * rnorm(222)[person] + 0.3 * noise)
  panel$other <- as.integer(index + rnorm(count) > 0)
  panel[sample(count), ]
})

own_verbs <- list(
  cbre = function(fit, ...) decompose_gap(fit, ~first, ~second, ...), schmidt_strauss = transition_matrix,
  switching_probit = treatment_effects, bivariate_panel = function(fit, ...) event_prob(fit, ~y, periods = "any", ...)
)

numbers_of <- function(result) unlist(result[c("estimate", "std.error")])

for (model in names(varied_fitters)) {
  test_that(paste0(model, ": every verb follows random formulas"), {
    withr::local_seed(match(model, names(varied_fitters)))
    event <- if (model == "cbre") ~ first | second else ~ y & other == 1
    for (first in sample(names(terms_in_x), 6)) {
      design <- random_design(first, varied_panel)
      label <- paste(model, deparse1(design$right))
      quietly <- function(result) suppressWarnings(suppressMessages(result), classes = "jointpanel_warning_boundary")
      fit <- quietly(varied_fitters[[model]](varied_panel, design$right))
      plain <- quietly(varied_fitters[[model]](design$make(varied_panel), design$plain))
      expect_within(logLik(fit), logLik(plain), 1e-6, label)
      same <- function(ours, expected) {
        expect_identical(is.na(unname(ours)), is.na(unname(expected)))
        expect_within(na.omit(ours), na.omit(expected), 1e-5, label)
      }

      # Other data, whose own means and quantiles differ from the sample's.
      new <- transform(varied_panel[varied_panel$unit <= 20, ], x = x / 2 + 2, z = z + 0.4)
      same(unlist(predict(fit, new, se.fit = TRUE)), unlist(predict(plain, design$make(new), se.fit = TRUE)))
      for (verb in list(own_verbs[[model]], function(fit, ...) event_prob(fit, event, by = "time", ...))) {
        same(numbers_of(quietly(verb(fit))), numbers_of(quietly(verb(plain))))
        expected <- quietly(verb(plain, newdata = design$make(new)))
        same(numbers_of(quietly(verb(fit, newdata = new))), numbers_of(expected))
      }

      # Effects and their errors, from the plain model's probabilities on columns that are made again.
      chance <- function(at, ...) {
        moved <- replace(plain, "coefficients", list(at))
        quietly(event_prob(moved, event, newdata = design$make(transform(varied_panel, ...)), vcov = FALSE))$estimate
      }
      effects <- function(at) {
        c((chance(at, x = x + 1e-5) - chance(at, x = x - 1e-5)) / 2e-5, chance(at, b = 1) - chance(at, b = 0))
      }
      root <- covariance_root(plain)
      direction <- drop(root %*% rnorm(ncol(root)))
      shift <- abs(effects(coef(plain) + 0.003 * direction) - effects(coef(plain) - 0.003 * direction)) / 0.006
      # The two fits have the same parameters in the same order, under other names.
      expect_within(coef(fit), coef(plain), 1e-4 * (1 + abs(coef(plain))), label)
      covariance <- structure(outer(direction, direction), dimnames = dimnames(vcov(fit)))
      result <- quietly(partial_effects(fit, c("x", "b"), event, vcov = covariance))
      expect_within(result$estimate, effects(coef(plain)), 1e-6, label)
      expect_within(result$std.error, shift, 0.002 * shift + 1e-6, label)
    }
  })
}

test_that("a group that is made from a statistic of the sample keeps it on new data", {
  data <- transform(varied_panel, high = w + noise > median(w + noise))
  fit <- switching_probit(y ~ x, I(w + noise > median(w + noise)) ~ w, data, "person", fixed = c(`(rho)_TRUE` = 0.3))
  plain <- update(fit, selection = high ~ w)
  new <- data[data$w > 0.3, ]
  expect_equal(numbers_of(treatment_effects(fit, newdata = new)), numbers_of(treatment_effects(plain, newdata = new)))
  expect_refusal(treatment_effects(fit, newdata = new[names(new) != "noise"]), "data", "each row's group")
})

test_that("a term that looks a unit up is not a variable to change", {
  data <- transform(varied_panel, person = match(person, unique(person)), level = ave(x, person))
  fit <- cbre(y ~ x + I(as.vector(tapply(x, person, mean))[person]), data, "person", "unit", copula = "independence")
  plain <- partial_effects(update(fit, y ~ x + level), "x")
  expect_equal(numbers_of(partial_effects(fit)), numbers_of(plain), tolerance = 1e-6)
  skip_if_not_installed("emmeans")
  expect_refusal(emmeans::emmeans(fit, ~1), "unsupported", "`person`")
})
