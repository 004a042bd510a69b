# texreg's tables. It would otherwise read fits through broom, without passing on `vcov`.

register_texreg <- function(...) {
  # The namespace is sealed by now, so S4 keeps its records elsewhere.
  where <- new.env()
  methods::setPackageName("jointpanel", where)
  for (class in list("cbre", "schmidt_strauss", "switching_probit", c("bivariate_bayes", "bivariate_panel"))) {
    methods::setOldClass(c(class, "jointpanel_fit"), where = where)
  }
  methods::setMethod(texreg::extract, "jointpanel_fit", texreg_table, where = where)
}

texreg_table <- function(model, vcov = NULL, level = 0.95, ...) {
  check_foreign(list(...))
  table <- coefficient_table(model, if (is_bayesian(model)) level, foreign_covariance(model, vcov))
  labels <- c(logLik = "Log Likelihood", AIC = "AIC", BIC = "BIC", nobs = "Num. obs.", n.units = "Num. units")
  measures <- Filter(Negate(is.na), fit_statistics(model)[names(labels)])
  texreg::createTexreg(
    table$term, table$estimate, table$std.error, table$p.value %||% numeric(),
    ci.low = table$conf.low %||% numeric(), ci.up = table$conf.high %||% numeric(),
    gof.names = unname(labels[names(measures)]), gof = unlist(measures, use.names = FALSE),
    gof.decimal = !names(measures) %in% c("nobs", "n.units")
  )
}
