//! Gumbel's copula: `phi(u) = (-ln u)^theta`, with a positive stable frailty.

use super::archimedean::Archimedean;
use super::conditional::{Conditional, Joint};
use super::frailty::{Frailty, Spacing};
use super::joint::Density;
use super::{stable, Node};
use crate::numeric::jet::{DualNum, Jet};
use crate::numeric::taylor::{ln, Taylor};

pub struct Gumbel;

impl Density for Gumbel {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let (far, near) = if a.ln_u < b.ln_u { (-a.ln_u, -b.ln_u) } else { (-b.ln_u, -a.ln_u) };
        let ln_ratio = ln(near / far);
        let excess = (theta * ln_ratio).softplus();
        let norm = (excess / theta).exp() * far;
        let tie = theta - 1.0;
        tie * ln_ratio + (theta.recip() - 2.0) * excess + ((norm + tie) * (1.0 / far)).checked_ln()
            - norm
            + (far + near)
    }
}

impl Archimedean for Gumbel {
    const INDEPENDENCE: f64 = 1.0;

    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet) {
        let x = -node.ln_u;
        (theta * x.ln(), theta.ln() + (theta - 1.0) * x.ln() + x)
    }

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
        stable::frailty(theta, spacing)
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [0.0, 2.0 - theta.recip().exp2()]
    }
}

/// `ln(ln C(u, v) / ln v)`.
#[inline(always)]
fn ln_stretch<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
    (theta * ((-x.ln_normal_cdf()).ln() - (-y.ln_normal_cdf()).ln())).softplus() / theta
}

impl Conditional for Gumbel {
    #[inline(always)]
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        let stretch = ln_stretch(theta, x, y);
        y.ln_normal_cdf() * stretch.exp_m1() - (theta - 1.0) * stretch
    }
}

impl Joint for Gumbel {
    #[inline(always)]
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        (y.ln_normal_cdf() * ln_stretch(theta, x, y).exp()).exp()
    }
}
