//! Trapezoid rules whose step varies smoothly.
//!
//! Nodes sit at unit intervals of `s` along a solution of `dx/ds = rate(s, x)`, and the rate is
//! the node's weight. An analytic rate keeps the exponential accuracy of the uniform rule.

/// A point on the solution, and the rate there.
pub struct Stop<const N: usize> {
    pub s: f64,
    pub state: [f64; N],
    pub rate: [f64; N],
}

const SUBSTEPS: usize = 6;
/// Far above any rule that is built on purpose; it turns a stalled solution into a bad integral, which the check on a
/// finer grid reports, instead of a hang.
const MOST_STOPS: usize = 200_000;

/// Advances the solution by `span` in `s`, with classical Runge-Kutta steps.
pub fn advance<const N: usize>(
    rate: &impl Fn(f64, &[f64; N]) -> [f64; N],
    from: f64,
    mut state: [f64; N],
    span: f64,
) -> [f64; N] {
    let h = span / SUBSTEPS as f64;
    for step in 0..SUBSTEPS {
        let s = from + h * step as f64;
        let ahead = |slope: &[f64; N], by: f64| std::array::from_fn(|i| state[i] + by * slope[i]);
        let k1 = rate(s, &state);
        let k2 = rate(s + h / 2.0, &ahead(&k1, h / 2.0));
        let k3 = rate(s + h / 2.0, &ahead(&k2, h / 2.0));
        let k4 = rate(s + h, &ahead(&k3, h));
        for i in 0..N {
            state[i] += h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]);
        }
    }
    state
}

/// The stops at `from`, `from + 1`, ..., for as long as `inside` holds.
pub fn trace<const N: usize>(
    rate: &impl Fn(f64, &[f64; N]) -> [f64; N],
    from: f64,
    mut state: [f64; N],
    inside: impl Fn(f64, &[f64; N]) -> bool,
) -> Vec<Stop<N>> {
    let mut stops = Vec::new();
    let mut s = from;
    while inside(s, &state) && stops.len() < MOST_STOPS {
        stops.push(Stop { s, state, rate: rate(s, &state) });
        state = advance(rate, s, state, 1.0);
        s += 1.0;
    }
    stops
}

/// The integral of `f` between two points where its `values` are known, by Lobatto's rule of five points.
fn lobatto(f: &impl Fn(f64) -> f64, [from, to]: [f64; 2], values: [f64; 2]) -> f64 {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let aside = half * (3.0f64 / 7.0).sqrt();
    let inner = 49.0 * (f(middle - aside) + f(middle + aside)) + 64.0 * f(middle);
    half * (9.0 * (values[0] + values[1]) + inner) / 90.0
}

/// `trace` for `dx/ds = pace(s) / density(x)`, from `x = 0` at `s = 0`, with stops at 1/2, 3/2, ... Both functions are
/// positive. As the variables separate, a stop costs a quarter of the evaluations.
pub fn trace_density(
    density: &impl Fn(f64) -> f64,
    pace: &impl Fn(f64) -> f64,
    inside: impl Fn(f64, f64) -> bool,
) -> Vec<Stop<1>> {
    let (mut stops, mut s, mut x, mut here, mut growth) = (Vec::new(), 0.0, 0.0, density(0.0), 1.0);
    while stops.len() < MOST_STOPS {
        let next = stops.len() as f64 + 0.5;
        let mut left = lobatto(pace, [s, next], [pace(s), pace(next)]);
        let (before, step) = (here, left / here);
        // Newton's method, whose last moves are short enough for the trapezoid rule.
        let (mut low, mut high, mut to) = (x, f64::INFINITY, x + step / growth);
        for _ in 0..60 {
            let there = density(to);
            left -= match (to - x).abs() > 1e-3 * step {
                true => lobatto(density, [x, to], [here, there]),
                false => 0.5 * (to - x) * (here + there),
            };
            (x, here, to) = (to, there, to + left / there);
            *(if left > 0.0 { &mut low } else { &mut high }) = x;
            if (to - x).abs() < 1e-10 * step + 1e-15 * x {
                break;
            }
            if !(low < to && to < high) {
                to = 0.5 * (low + high);
            }
        }
        (s, growth) = (next, (here / before).sqrt().clamp(0.5, 2.0));
        if !inside(s, x) {
            break;
        }
        stops.push(Stop { s, state: [x], rate: [pace(s) / here] });
    }
    stops
}

/// The point in `[low, high]` where an increasing function crosses zero.
pub fn crossing(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        if f(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    0.5 * (low + high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stops_along_a_density_match_the_closed_form() {
        // The second pace is so fast that a step passes the density's whole peak.
        for (pace, tolerance) in [(0.2, 1e-9), (3.0, 1e-2)] {
            let stops = trace_density(&|x| 1.0 / x.hypot(1.0), &|_| pace, |_, x| x < 1e4);
            assert_eq!(stops.len(), (1e4f64.asinh() / pace).round() as usize);
            for Stop { s, state: [x], rate: [rate] } in stops {
                assert!((x / (pace * s).sinh() - 1.0).abs() < tolerance, "at {s}");
                assert!((rate / (pace * (pace * s).cosh()) - 1.0).abs() < tolerance, "at {s}");
            }
        }
    }

    #[test]
    fn a_graded_rule_integrates_the_normal_density() {
        let rate = |_: f64, x: &[f64; 1]| [0.1 * (1.0 + x[0] * x[0]).sqrt()];
        let total: f64 = trace(&rate, 0.0, [-9.0], |_, x| x[0] < 9.0)
            .iter()
            .map(|stop| (-0.5 * stop.state[0].powi(2)).exp() * stop.rate[0])
            .sum();
        assert!((total / std::f64::consts::TAU.sqrt() - 1.0).abs() < 1e-8);
    }
}
