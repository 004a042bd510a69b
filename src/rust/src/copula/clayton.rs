//! Clayton's copula: `phi(u) = (u^-theta - 1) / theta`, with a gamma frailty.

use super::archimedean::Archimedean;
use super::conditional::{off_zero, Conditional, Joint};
use super::frailty::{cutoff_precision, gamma_ln_density, gamma_range, Frailty, Spacing};
use super::joint::Density;
use super::Node;
use crate::numeric::jet::{constant, expm1_over, DualNum, Jet};
use crate::numeric::taylor::Taylor;

pub struct Clayton;

impl Density for Clayton {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let (far, near) = if a.ln_u < b.ln_u { (-a.ln_u, -b.ln_u) } else { (-b.ln_u, -a.ln_u) };
        // ln(u^-theta + v^-theta - 1) = theta (far + excess), written to hold at theta = 0.
        let share = (-theta * near).expm1_over() * (theta * (near - far)).exp() * near;
        let excess = share * (theta * share).ln1p_over();
        theta.ln_1p() + (theta + 1.0) * (far + near) - (theta * 2.0 + 1.0) * (excess + far)
    }
}

impl Archimedean for Clayton {
    const INDEPENDENCE: f64 = 0.0;

    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet) {
        let x = -node.ln_u;
        (theta * x + expm1_over(-theta * x).ln() + x.ln(), (theta + 1.0) * x)
    }

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
        let shape = theta.recip();
        // Near independence the derivatives of the masses are large, and reach further out.
        let (low, high) = gamma_range(shape.re, spacing.demand.depth + 2.0 * shape.re.ln_1p());
        let precision =
            |y: f64| 1.3 * shape.re * y.exp() + cutoff_precision(y, theta.re.ln_1p(), 1.0);
        let node = |(y, width): (f64, f64)| Frailty {
            ln_value: constant(y),
            ln_mass: gamma_ln_density(shape, y) + width.ln(),
        };
        spacing.continuous(low, high, precision).into_iter().map(node).collect()
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [(-1.0 / theta).exp2(), 0.0]
    }
}

/// `ln(v / C(u, v))`.
#[inline(always)]
fn ln_shortfall<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
    let theta = off_zero(theta, 1e-9);
    let (ln_u, ln_v) = (x.ln_normal_cdf(), y.ln_normal_cdf());
    (theta * (ln_v - ln_u) + (theta * ln_u).ln_one_minus_exp()).softplus() / theta
}

impl Conditional for Clayton {
    #[inline(always)]
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        -(theta + 1.0) * ln_shortfall(theta, x, y)
    }
}

impl Joint for Clayton {
    #[inline(always)]
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        (y.ln_normal_cdf() - ln_shortfall(theta, x, y)).exp()
    }
}
