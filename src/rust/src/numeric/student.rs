//! Quantiles of Student's t, differentiable in the degrees of freedom.

use super::jet::{constant, ln_gamma, parts, DualNum, Jet};
use super::normal::ln_cdf;

/// The continued fraction of the incomplete beta function, by Lentz's method.
fn beta_fraction(a: Jet, b: Jet, x: Jet) -> Jet {
    let mut c = constant(1.0);
    let mut d = (-(a + b) * x / (a + 1.0) + 1.0).recip();
    let mut value = d;
    for m in (1..500).map(f64::from) {
        let even = (b - m) * x * m / ((a + 2.0 * m - 1.0) * (a + 2.0 * m));
        let odd = -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0));
        let mut change = constant(1.0);
        for term in [even, odd] {
            d = (term * d + 1.0).recip();
            c = term / c + 1.0;
            change *= c * d;
        }
        value *= change;
        // The value can settle before its derivatives do, when b is a whole number.
        if parts(change - 1.0).iter().all(|part| part.abs() < 1e-14) {
            break;
        }
    }
    value
}

/// The logarithms of the upper tail and of the density, for positive `x`.
fn ln_tail_and_density(x: Jet, df: Jet, ln_beta: Jet) -> (Jet, Jet) {
    let (a, half) = (df * 0.5, constant(0.5));
    let ratio = x * x / df;
    let ln_density = -(a + 0.5) * ratio.ln_1p() - df.ln() * 0.5 - ln_beta;
    let ln_front = ln_density + x.ln();
    let inner = (ratio + 1.0).recip();
    let ln_tail = if inner.re < (a.re + 1.0) / (a.re + 2.5) {
        ln_front + (beta_fraction(a, half, inner) / df).ln()
    } else {
        (-ln_front.exp() * beta_fraction(half, a, ratio * inner) + 0.5).ln()
    };
    (ln_tail, ln_density)
}

/// The t quantile with the same rank as the normal score `z`.
pub fn quantile_at_score(z: f64, df: Jet) -> Jet {
    if z == 0.0 {
        return constant(0.0);
    }
    let target = ln_cdf(-z.abs());
    let ln_beta = ln_gamma(df * 0.5) + libm::lgamma(0.5) - ln_gamma((df + 1.0) * 0.5);
    // Newton's method in ln x, where the log tail is concave. It converges in the derivatives
    // too, two steps behind the value.
    let mut x = constant(z.abs());
    let mut settled = 0;
    for _ in 0..60 {
        let (ln_tail, ln_density) = ln_tail_and_density(x, df, ln_beta);
        let step = (ln_tail - target) * (ln_tail - ln_density).exp() / x;
        x *= step.exp();
        settled += usize::from(step.re.abs() < 1e-7);
        if settled == 3 {
            break;
        }
    }
    x * z.signum()
}

#[cfg(test)]
mod tests {
    use super::super::{jet::tests::assert_derivatives, normal::cdf};
    use super::*;

    #[test]
    fn quantiles_match_the_closed_forms_for_one_and_two_degrees_of_freedom() {
        for z in [-9.0, -3.0, -0.4, -1e-4] {
            let u = cdf(z);
            let cauchy = -1.0 / (std::f64::consts::PI * u).tan();
            let two = (2.0 * u - 1.0) / (2.0 * u * (1.0 - u)).sqrt();
            assert!((quantile_at_score(z, constant(1.0)).re / cauchy - 1.0).abs() < 1e-10);
            assert!((quantile_at_score(-z, constant(2.0)).re / two + 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for z in [-5.0, 0.01, 0.8, 1.7, 3.0] {
            for df in [2.0, 4.0, 7.3, 100.0] {
                assert_derivatives(|df| quantile_at_score(z, df), df);
            }
        }
    }
}
