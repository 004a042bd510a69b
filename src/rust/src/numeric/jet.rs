//! Numbers that carry exact first and second derivatives, and stable functions of them.

pub use num_dual::DualNum;
use statrs::function::gamma::digamma;

/// A value, its derivatives in two directions, and the mixed second derivative.
pub type Jet = num_dual::HyperDual64;

pub fn constant(value: f64) -> Jet {
    Jet::from_re(value)
}

pub fn parts(x: Jet) -> [f64; 4] {
    [x.re, x.eps1, x.eps2, x.eps1eps2]
}

/// Applies a function given its value and two derivatives at `x`.
fn chain(x: Jet, value: f64, first: f64, second: f64) -> Jet {
    let mixed = first * x.eps1eps2 + second * x.eps1 * x.eps2;
    Jet::new(value, first * x.eps1, first * x.eps2, mixed)
}

fn series(x: Jet, coefficient: impl Fn(i32) -> f64) -> Jet {
    (0..10).rev().fold(constant(0.0), |sum, k| sum * x + coefficient(k))
}

/// `(exp(x) - 1) / x`, also at zero.
pub fn expm1_over(x: Jet) -> Jet {
    const FACTORIALS: [f64; 10] = [1., 2., 6., 24., 120., 720., 5040., 40320., 362880., 3628800.];
    if x.re.abs() < 0.05 {
        series(x, |k| 1.0 / FACTORIALS[k as usize])
    } else {
        x.exp_m1() / x
    }
}

/// `ln(1 + x) / x`, also at zero.
pub fn ln1p_over(x: Jet) -> Jet {
    if x.re.abs() < 0.01 {
        series(-x, |k| 1.0 / f64::from(k + 1))
    } else {
        x.ln_1p() / x
    }
}

/// `ln(1 - exp(x))` for negative `x`.
pub fn ln_one_minus_exp(x: Jet) -> Jet {
    if x.re < -std::f64::consts::LN_2 {
        (-x.exp()).ln_1p()
    } else {
        (-x.exp_m1()).ln()
    }
}

pub fn ln_gamma(x: Jet) -> Jet {
    chain(x, libm::lgamma(x.re), digamma(x.re), trigamma(x.re))
}

fn trigamma(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x < 15.0 {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    let r = 1.0 / (x * x);
    let bernoulli = 1.0 / 6.0 - r * (1.0 / 30.0 - r * (1.0 / 42.0 - r * (1.0 / 30.0)));
    sum + (1.0 + 0.5 / x + r * bernoulli) / x
}

/// Weights whose logarithm is this far below the largest become zero, which keeps later products clear of slow
/// subnormal numbers.
pub const NEGLIGIBLE: f64 = -300.0;

/// Turns logarithms of weights into weights that sum to one.
pub fn normalise(log_weights: &mut [Jet]) {
    let Some(&largest) = log_weights.iter().max_by(|a, b| a.re.total_cmp(&b.re)) else {
        return;
    };
    let mut total = constant(0.0);
    for weight in log_weights.iter_mut() {
        let relative = *weight - largest;
        *weight = if relative.re < NEGLIGIBLE { constant(0.0) } else { relative.exp() };
        total += *weight;
    }
    let scale = total.recip();
    log_weights.iter_mut().for_each(|weight| *weight *= scale);
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Checks both derivatives of `f` at `x` against central differences.
    pub fn assert_derivatives(f: impl Fn(Jet) -> Jet, x: f64) {
        let at = |x: f64| f(Jet::new(x, 1.0, 1.0, 0.0));
        let (h, exact) = (1e-5, at(x));
        let first = (at(x + h).re - at(x - h).re) / (2.0 * h);
        let second = (at(x + h).eps1 - at(x - h).eps1) / (2.0 * h);
        assert!((exact.eps1 - first).abs() < 1e-6 * (1.0 + first.abs()), "first at {x}");
        assert!((exact.eps1eps2 - second).abs() < 1e-6 * (1.0 + second.abs()), "second at {x}");
    }

    #[test]
    fn derivatives_match_differences_across_every_branch() {
        for x in [-0.5, -0.05, -0.01, 0.0, 0.01, 0.05, 3.0] {
            assert_derivatives(expm1_over, x);
            assert_derivatives(ln1p_over, x);
        }
        for x in [0.1, std::f64::consts::LN_2, 4.0, 15.0, 300.0] {
            assert_derivatives(ln_gamma, x);
            assert_derivatives(ln_one_minus_exp, -x);
        }
    }
}
