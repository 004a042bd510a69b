//! The Ali-Mikhail-Haq copula: `phi(u) = ln((1 - theta (1 - u)) / u)`, with a geometric frailty.

use super::archimedean::Archimedean;
use super::conditional::{Conditional, Joint};
use super::frailty::{cutoff_precision, Frailty, Spacing};
use super::joint::Density;
use super::Node;
use crate::numeric::jet::{ln1p_over, DualNum, Jet};
use crate::numeric::taylor::Taylor;

pub struct Amh;

impl Density for Amh {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let slack = -theta + 1.0;
        let base = slack + theta * (a.u + a.rest * b.u);
        // The same polynomial twice: each form adds only positive terms for its sign of theta.
        let numerator = Taylor::select(
            theta.value < 0.0,
            (theta + 1.0) * (theta * (a.rest * b.rest) + 1.0) - theta * (2.0 * (a.rest + b.rest)),
            slack * base + theta * (2.0 * a.u * b.u),
        );
        (numerator / (base * base * base)).checked_ln()
    }
}

impl Archimedean for Amh {
    const INDEPENDENCE: f64 = 0.0;

    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet) {
        let slack = -theta + 1.0;
        let odds = slack * (node.rest / node.u);
        let ln_value = if odds.re < 1.0 {
            slack.ln() + ln1p_over(odds).ln() + (node.ln_rest - node.ln_u)
        } else {
            odds.ln_1p().ln()
        };
        (ln_value, (slack / (slack + theta * node.u)).ln() - node.ln_u)
    }

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
        let ln_ratio = theta.ln();
        let cutoff = -(-ln_ratio.re).ln();
        let high = (cutoff.exp() * (spacing.demand.depth + 8.0)).ln_1p();
        spacing.integer(high, |y| cutoff_precision(y, cutoff, 1.0), |y| ln_ratio * y.exp_m1() + y)
    }

    fn as_positive(theta: f64) -> f64 {
        theta.max(0.0)
    }
}

impl Conditional for Amh {
    #[inline(always)]
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        let tie = -theta * (-x).normal_cdf();
        x.ln_normal_cdf() + tie.ln_1p() - (tie * (-y).normal_cdf()).ln_1p() * 2.0
    }
}

impl Joint for Amh {
    #[inline(always)]
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        x.normal_cdf() * y.normal_cdf() / (-theta * (-x).normal_cdf() * (-y).normal_cdf() + 1.0)
    }
}
