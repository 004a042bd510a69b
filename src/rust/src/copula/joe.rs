//! Joe's copula: `phi(u) = -ln(1 - (1 - u)^theta)`, with a Sibuya frailty.

use super::archimedean::Archimedean;
use super::conditional::{Conditional, Joint};
use super::frailty::{cutoff_precision, Frailty, Spacing};
use super::gumbel::Gumbel;
use super::joint::Density;
use super::Node;
use crate::numeric::jet::{ln1p_over, ln_gamma, ln_one_minus_exp, DualNum, Jet};
use crate::numeric::taylor::Taylor;

pub struct Joe;

/// `ln(Gamma(v - alpha) / Gamma(v))` at `v = exp(y)`; asymptotic where the difference would cancel.
fn ln_gamma_ratio(alpha: Jet, y: f64) -> Jet {
    if y < 8.0 {
        return ln_gamma(-alpha + y.exp()) - libm::lgamma(y.exp());
    }
    let inverse = (-y).exp();
    -alpha * y + alpha * (alpha + 1.0) * ((alpha + 0.5) * (inverse / 6.0) + 0.5) * inverse
}

impl Density for Joe {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let (high, low) =
            if a.ln_rest < b.ln_rest { (b.ln_rest, a.ln_rest) } else { (a.ln_rest, b.ln_rest) };
        // The log of p + q - p q, with p and q the two complements to the power theta.
        let ln_union =
            theta * high + (-(theta * (low - high)).exp() * (theta * high).exp_m1()).ln_1p();
        let tie = theta - 1.0;
        (theta.recip() - 2.0) * ln_union + tie * (high + low) + (tie + ln_union.exp()).checked_ln()
    }
}

impl Archimedean for Joe {
    const INDEPENDENCE: f64 = 1.0;

    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet) {
        let ln_power = theta * node.ln_rest;
        let ln_gap = ln_one_minus_exp(ln_power);
        let ln_value = if ln_power.re < -1.0 {
            ln_power + ln1p_over(-ln_power.exp()).ln()
        } else {
            (-ln_gap).ln()
        };
        (ln_value, theta.ln() + ln_power - ln_gap - node.ln_rest)
    }

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
        let high = theta.re * spacing.demand.depth;
        spacing.integer(
            high,
            |y| cutoff_precision(y, 0.0, 1.0),
            |y| ln_gamma_ratio(theta.recip(), y),
        )
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        Gumbel::tail_dependence(theta)
    }
}

/// `ln((1 - C(u, v)) / (1 - v))`.
#[inline(always)]
fn ln_surplus<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
    let (ln_p, ln_q) = (theta * (-x).ln_normal_cdf(), theta * (-y).ln_normal_cdf());
    (ln_p - ln_q + ln_q.ln_one_minus_exp()).softplus() / theta
}

impl Conditional for Joe {
    #[inline(always)]
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        (theta * (-x).ln_normal_cdf()).ln_one_minus_exp() - (theta - 1.0) * ln_surplus(theta, x, y)
    }
}

impl Joint for Joe {
    #[inline(always)]
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        -((-y).ln_normal_cdf() + ln_surplus(theta, x, y)).exp_m1()
    }
}
