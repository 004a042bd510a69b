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
    // Far above any rule that is built on purpose; it turns a stalled solution into a bad
    // integral, which the check on a finer grid reports, instead of a hang.
    const MOST_STOPS: usize = 200_000;
    let mut stops = Vec::new();
    let mut s = from;
    while inside(s, &state) && stops.len() < MOST_STOPS {
        stops.push(Stop { s, state, rate: rate(s, &state) });
        state = advance(rate, s, state, 1.0);
        s += 1.0;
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
    fn a_graded_rule_integrates_the_normal_density() {
        let rate = |_: f64, x: &[f64; 1]| [0.1 * (1.0 + x[0] * x[0]).sqrt()];
        let total: f64 = trace(&rate, 0.0, [-9.0], |_, x| x[0] < 9.0)
            .iter()
            .map(|stop| (-0.5 * stop.state[0].powi(2)).exp() * stop.rate[0])
            .sum();
        assert!((total / std::f64::consts::TAU.sqrt() - 1.0).abs() < 1e-8);
    }
}
