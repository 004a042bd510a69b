# Each case beside its peer. Part of speed.R.
cat("\n== Against peers, standard errors included. We use two threads, and the peers one.\n")
cases <- speed_cases()
for (name in names(cases)) {
  case <- cases[[name]]
  data <- case_data(case)
  if (is.null(data)) next
  ours <- measure_ours(case, data)
  if (name == "couples") gaussian <- ours$seconds[1]
  cat(case$title, "\n", sep = "")
  cat(sprintf("  jointpanel %.3f s, peak %.2f GB; %s\n", ours$seconds[1], ours$peak, describe_threads(ours)))
  peer <- NULL
  if (is.null(case$target)) {
    cost <- ours$seconds[1] / gaussian
    cat(sprintf("  %.2f times the Gaussian's time (%s)\n", cost, against_target(cost, 3, most = TRUE)))
  } else {
    peer <- measure_peer(case, if (is.null(case$prepare)) data else case$prepare(data))
    ratios <- peer$seconds / ours$seconds
    cat(sprintf(
      "  %s %.2f s, peak %.2f GB\n  %.1f times as fast (%s), and %.1f times on one thread\n", case$peer_name,
      peer$seconds, peer$peak, ratios[1], against_target(ratios[1], case$target), ratios[2]
    ))
  }
  accuracy <- case$accuracy(data, ours$value, peer$value)
  cat("  Accuracy: ", if (!ours$value$converged) "NOT CONVERGED; ", accuracy, "\n", sep = "")
}
