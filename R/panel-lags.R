# `lag()` in formulas is the panel's lag.

calls_lag <- function(expr) length(find_parts(expr, function(part) is_call_to(part, c("lag", ".lag")))) > 0

uses_lag <- function(formulas) any(vapply(formulas, calls_lag, NA))

# Renames every package's `lag()` to `.lag()`, which no variable or function can mask.
panel_lags <- function(expr) {
  if (!is.call(expr)) {
    return(expr)
  }
  if (!is_call_to(expr, "lag")) {
    return(map_arguments(expr, panel_lags))
  }
  matched <- attempt(match.call(function(x, k, n) NULL, expr))
  if (is.null(matched$x) || length(matched) > 3) {
    abort(
      "formula", "`", deparse1(expr), "` is not a lag that the panel can take. Write `lag(x)`, or `lag(x, k)` for ",
      "`k` steps earlier; the order comes from `time`, and a row without a lag is missing."
    )
  }
  call(".lag", panel_lags(matched$x), matched$k %||% matched$n %||% 1)
}
