# Fits of every kind to simulated data, each with the questions that reach its own parts of the core.
# A question takes the fit and further arguments of its verb.
ask <- function(verb, ...) {
  arguments <- list(...)
  function(fit, ...) suppressMessages(do.call(verb, c(list(fit), arguments, list(...))))
}

# Predictions for the first rows, in the form of a verb's result.
ask_prediction <- function(...) {
  arguments <- list(...)
  function(fit, vcov = NULL) {
    result <- do.call(predict, c(list(fit, fit$panel$data[1:12, ], se.fit = TRUE), arguments))
    stats::na.omit(data.frame(estimate = c(unclass(result$fit)), std.error = c(unclass(result$se.fit))))
  }
}

cbre_questions <- function() {
  couples <- jointpanel::simulated_couples
  couples <- couples[couples$couple <= 120, ][-c(3, 9, 10, 30, 41:44), ]
  couples$north <- as.integer(couples$region %in% LETTERS[1:6])
  couples$town <- sin(couples$couple)
  # Villages of two couples who are somewhat alike.
  likeness <- order(order(tapply(couples$employed, couples$couple, mean) + 0.3 * cos(1:120)))[couples$couple]
  couples$village <- (likeness + 1) %/% 2
  couples$place <- paste0(couples$role, likeness %% 2)
  pairs <- function(...) {
    cbre(employed ~ role + age + I(age^2) + kids + degree, couples, "person", "couple", "year", "role", ...)
  }
  groups <- function(data, ...) cbre(employed ~ age + degree, data, "person", "village", "year", "place", ...)
  of_pairs <- list(
    ask(event_prob, ~wife, ~ !husband, by = "year"), ask(event_prob, ~ wife | husband, periods = "all"),
    ask(event_prob, ~ .count == 1, ~ .count > 0, periods = "any", copula = "difference"), ask(partial_effects),
    ask(partial_effects, event = ~ wife & husband), ask(partial_effects, "age", ~wife, ~husband, member = "husband"),
    ask(partial_effects, c("age", "degree"), ~ wife | husband, periods = "all"), ask(dependence), ask_prediction()
  )
  of_groups <- list(
    ask(event_prob, ~ .count >= 2, ~wife0), ask(event_prob, ~ .count >= 1, periods = "all"),
    ask(partial_effects, event = ~ wife0 & .count > 1), ask(dependence)
  )
  triples <- couples[couples$place != "husband1" & couples$year < 2012, ]
  list(
    `Gaussian pairs` = list(fit = function() pairs(), questions = of_pairs),
    `rotated pairs with a scale` = list(
      fit = function() pairs(copula = copula_family("clayton", 180), link = "probit", scale = ~degree),
      questions = of_pairs
    ),
    `pairs with covariates of dependence` = list(
      fit = function() pairs(copula = "frank", dependence = ~ north + town), questions = of_pairs[c(1, 5, 8)]
    ),
    `t pairs on a weighted sample` = list(
      fit = function() pairs(copula = "t", fixed = c(`(df)` = 5), effects = "laplace", weights = "village"),
      questions = of_pairs[c(1, 4)]
    ),
    `the paper's grid` = list(
      fit = function() pairs(control = jointpanel_control(paper_grid = c(9, 9))), questions = of_pairs[1]
    ),
    `Clayton groups` = list(fit = function() groups(couples, copula = "clayton"), questions = of_groups),
    `unstructured triples` = list(
      fit = function() {
        groups(triples, copula = copula_family("gaussian", structure = "unstructured"), fixed = c(`(sigma)` = 1))
      },
      questions = list(ask(event_prob, ~ wife0 & .count > 1), ask(dependence))
    )
  )
}

schmidt_strauss_questions <- function() {
  months <- jointpanel::simulated_months
  months <- months[months$couple <= 250, ]
  row <- seq_len(1250)
  months[c("x", "z", "w", "v")] <- list(sin(row), cos(3 * row), sin(7 * row), cos(5 * row))
  fit <- function(...) {
    schmidt_strauss(list(wife ~ kids * x + z + w, husband ~ poly(x, 2) + z + v), months, "couple", "month", ...)
  }
  static <- list(
    ask(partial_effects, by = "degree"), ask(partial_effects, "x", ~wife, ~husband), ask(dependence),
    ask(event_prob, ~ wife | husband, periods = "all", copula = "difference"),
    ask(partial_effects, c("x", "z", "w", "v", "kids"), ~ !wife, ~husband, periods = "any"),
    ask_prediction(type = "conditional"), ask_prediction(type = "joint"), ask_prediction(type = "link")
  )
  dynamic <- c(static, ask(transition_matrix, by = "kids"))
  list(
    static = list(fit = function() fit(dependence = ~z), questions = static),
    `a shared random effect` = list(
      fit = function() fit(TRUE, "random", lags = ~kids, kappa = ~degree), questions = dynamic
    ),
    `two random effects` = list(
      fit = function() fit(FALSE, "bivariate"), questions = static[c(1, 3, 4, 7)]
    )
  )
}

switching_questions <- function() {
  jobs <- jointpanel::simulated_jobs
  jobs <- jobs[jobs$worker <= 250, ]
  fit <- function(group, ...) {
    selection <- job ~ ability + father_technical + mother_caring
    data <- replace(jobs, "job", list(group(jobs$job)))
    switching_probit(satisfied ~ female + ability + I(ability^2), selection, data, "worker", ...)
  }
  questions <- list(
    ask(partial_effects, difference = TRUE), ask(event_prob, ~satisfied, ~ job != "other", by = "college"),
    ask_prediction(), ask(partial_effects, type = "conditional"),
    ask(partial_effects, type = "selection", by = "female"),
    ask(partial_effects, "ability", ~ satisfied | job == "other"), ask(treatment_effects, by = "female"),
    ask(event_prob, ~satisfied, copula = "difference"), ask(dependence), ask_prediction(type = "counterfactual"),
    ask_prediction(type = "conditional")
  )
  list(
    `two groups` = list(
      fit = function() fit(function(job) ifelse(job == "other", "other", "skilled")), questions = questions
    ),
    `ordered groups` = list(
      fit = function() fit(function(job) ordered(job, c("caring", "other", "technical"))), questions = questions
    ),
    `unordered groups` = list(fit = function() fit(identity), questions = questions),
    `the best alternative` = list(
      fit = function() fit(identity, method = "best-alternative"), questions = questions[c(1:3, 7)]
    )
  )
}

bivariate_questions <- function() {
  events <- jointpanel::simulated_life_events
  events <- events[events$person <= 300, ]
  events$ill <- as.integer(events$health < 0)
  events$age <- events$age + sin(seq_along(events$age))
  fit <- function(formula, ...) bivariate_panel(formula, events, "person", method = "ml", ...)
  of <- function(low) {
    both <- stats::as.formula(call("~", call("&", quote(drinks), low[[2]])))
    list(
      ask(partial_effects, by = "female"), ask(event_prob, ~drinks, low), ask(partial_effects, event = both),
      ask(event_prob, both, periods = "any", copula = "difference", newdata = events[1:40, ]),
      ask(partial_effects, "age", both, periods = "all", newdata = events[1:40, ]), ask(dependence), ask_prediction()
    )
  }
  list(
    `two probits` = list(
      fit = function() fit(cbind(drinks, ill) ~ female + age), questions = c(of(~ill), ask_prediction(type = "joint"))
    ),
    `a regression first` = list(
      fit = function() fit(list(health ~ age, drinks ~ female + age)), questions = of(~ health < 0)
    ),
    `Frank errors` = list(
      fit = function() fit(cbind(drinks, health) ~ female + age, copula = "frank"), questions = of(~ health < 0)
    ),
    `rotated Gumbel errors` = list(
      fit = function() fit(cbind(drinks, health) ~ female + age, copula = copula_family("gumbel", 90)),
      questions = of(~ (health > -1 & health < 0))[2:5]
    )
  )
}

all_questions <- function() {
  c(cbre_questions(), schmidt_strauss_questions(), switching_questions(), bivariate_questions())
}
