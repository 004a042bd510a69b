# Time and memory of cps_couples() on one and ten million rows: copies of the simulated extract, in
# which everyone belongs to the sample. Run it as `make bench`.
source(system.file("bench", "timing.R", package = "jointpanel"))
extract <- data.table::setDT(utils::read.csv(system.file("extdata", "simulated-cps.csv.xz", package = "jointpanel")))
path <- tempfile(fileext = ".csv")

# Each size runs in a process of its own, so that its peak memory is its own.
read_once <- function(path) {
  took <- system.time(suppressMessages(jointpanel::cps_couples(path)))
  peer <- system.time(data.table::fread(path, nThread = 1))
  c(took[["user.self"]] + took[["sys.self"]], peer[["user.self"]] + peer[["sys.self"]])
}

copies <- 0
for (rows in c(1e6, 1e7)) {
  while (copies * nrow(extract) < rows) {
    copy <- transform(extract, SERIAL = SERIAL + 1000L * copies, CPSIDP = sprintf("%.0f", CPSIDP + 1e5 * copies))
    data.table::fwrite(copy, path, append = copies > 0, quote = FALSE)
    copies <- copies + 1
  }
  run <- in_own_process(read_once, path)
  cat(sprintf(
    "%.1f million simulated CPS rows: %.1f s of CPU (%.1f s a million, %.1f times fread() alone), peak %.2f GB\n",
    copies * nrow(extract) / 1e6, run$value[1], run$value[1] / (copies * nrow(extract) / 1e6),
    run$value[1] / run$value[2], run$gigabytes
  ))
}
