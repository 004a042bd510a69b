//! Frank's copula: `phi(u) = -ln((exp(-theta u) - 1) / (exp(-theta) - 1))`, with a logarithmic frailty.

use super::archimedean::Archimedean;
use super::conditional::{off_zero, Conditional, Joint};
use super::frailty::{cutoff_precision, Frailty, Spacing};
use super::joint::Density;
use super::Node;
use crate::numeric::jet::{expm1_over, ln1p_over, ln_one_minus_exp, DualNum, Jet};
use crate::numeric::taylor::Taylor;

pub struct Frank;

/// `(1 - exp(-theta u)) / theta`: positive, and smooth through `theta = 0`.
fn rise(theta: Jet, u: f64) -> Jet {
    expm1_over(-theta * u) * u
}

impl Density for Frank {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let gap = theta * (b.u - a.u);
        let (below, above) = ((-theta * b.u).expm1_over(), (-theta * b.rest).expm1_over());
        (-theta).expm1_over().ln() + gap - (gap.exp() * below * b.u + above * b.rest).ln() * 2.0
    }
}

impl Archimedean for Frank {
    const INDEPENDENCE: f64 = 0.0;

    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet) {
        let (part, whole) = (rise(theta, node.u), rise(theta, 1.0));
        let ln_value = if part.re < 0.5 * whole.re {
            (whole / part).ln().ln()
        } else {
            let ln_gap = (rise(theta, node.rest) / whole).ln() - theta * node.u;
            ln_gap + ln1p_over(-ln_gap.exp()).ln()
        };
        (ln_value, -theta * node.u - part.ln())
    }

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
        let ln_ratio = ln_one_minus_exp(-theta);
        let cutoff = -(-ln_ratio.re).ln();
        let high = (cutoff.exp() * (spacing.demand.depth + 8.0)).ln_1p();
        spacing.integer(high, |y| cutoff_precision(y, cutoff, 1.0), |y| ln_ratio * y.exp_m1())
    }

    fn as_positive(theta: f64) -> f64 {
        theta.abs()
    }
}

/// The logarithm of `rise`.
#[inline(always)]
fn ln_rise<const N: usize>(theta: Taylor<N>, u: Taylor<N>) -> Taylor<N> {
    ((-theta * u).expm1_over() * u).ln()
}

impl Conditional for Frank {
    #[inline(always)]
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        let (u, rest) = (x.normal_cdf(), (-x).normal_cdf());
        -(theta * (y.normal_cdf() - u) + ln_rise(theta, rest) - ln_rise(theta, u)).softplus()
    }
}

impl Joint for Frank {
    #[inline(always)]
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        let theta = off_zero(theta, 1e-6);
        let ln_share = ln_rise(theta, x.normal_cdf()) - ln_rise(theta, Taylor::constant(1.0));
        y.normal_cdf() - (ln_share - Self::ln_below(theta, x, y)) / theta
    }
}
