# The hottest kernels against the peak of one core, both measured in the installed library. Part of speed.R.
core <- function(routine) getFromNamespace(routine, "jointpanel")(list())$value
cat("\n== Kernels on one core. The vector loops run in their", core("rust_instruction_set"), "version.\n")
rates <- unlist(core("rust_kernel_rates"))
titles <- c(
  peak = "Peak: multiply-adds in registers", product = "Matrix product, 320 by 64 by 64",
  probit = "Probit with two derivatives on 64 nodes", bivariate = "Bivariate probit gradient on 4,000 rows"
)
shares <- 100 * rates / rates[["peak"]]
cat(sprintf("  %-42s %5.1f GFLOP/s, %3.0f%%\n", titles[names(rates)], rates / 1e9, shares), sep = "")
