library(jointpanel)

cat("\nA simulated panel of 1,000 couples, drawn with sigma 3 and a correlation of 0.4.\n\n")
fit <- cbre(employed ~ role * kids + age + degree, simulated_couples,
  id = "person", cluster = "couple", time = "year", member = "role"
)
print(summary(fit))
cat("\n")
print(partial_effects(fit, by = "role"), digits = 3)
cat("\n")
print(partial_effects(fit, event = ~ wife | husband), digits = 3)
