//! The positive stable law with Laplace transform `exp(-t^alpha)`, `alpha = 1 / theta`.
//!
//! By Kanter's representation, `ln V = (theta - 1) (ln A(0) + x)` with `x = D(U) - ln E`, where
//! `U` is uniform, `E` exponential, and `D(u) = ln A(u) - ln A(0)` rises from zero. Nodes are held
//! fixed in `x`, which keeps its shape as `theta` nears one.

use super::frailty::{cutoff_precision, Frailty, Spacing};
use crate::numeric::jet::{constant, DualNum, Jet};
use std::f64::consts::{LN_2, PI};

/// `D` and its derivative in `u`, at the logit of `u`; then `du / dlogit`.
fn excess(alpha: Jet, logit: Jet) -> (Jet, Jet, Jet) {
    let (u, rest) = (((-logit).exp() + 1.0).recip(), (logit.exp() + 1.0).recip());
    // For share s: s ln(sin(s pi u) / s) and its derivative, from the nearer end of the arch.
    let arch = |share: Jet| {
        let (along, remaining) = (share * u, -share + 1.0 + share * rest);
        let (angle, side) = if along.re < 0.5 { (along, 1.0) } else { (remaining, -1.0) };
        let (sin, cos) = (angle * PI).sin_cos();
        (share * (sin / share).ln(), share * share * cos / sin * (PI * side))
    };
    let slack = -alpha + 1.0;
    let (a, b, whole) = (arch(alpha), arch(slack), arch(constant(1.0)));
    ((a.0 + b.0 - whole.0) / slack, (a.1 + b.1 - whole.1) / slack, u * rest)
}

/// `du / dD` where `D` equals `target`. The logit found there is left as the next starting point.
fn density_of_excess(alpha: Jet, target: f64, start: &mut f64) -> Jet {
    let mut logit = constant(*start);
    let mut settled = 0;
    for _ in 0..200 {
        let (value, slope, jacobian) = excess(alpha, logit);
        // The derivatives of the root converge two Newton steps behind its value.
        if settled == 3 {
            *start = logit.re;
            return slope.recip();
        }
        let step = (value / target).ln() * value / (slope * jacobian);
        logit = if step.re.abs() > 2.0 {
            constant(logit.re - 2.0 * step.re.signum())
        } else {
            logit - step
        };
        settled += usize::from(step.re.abs() < 1e-4);
    }
    constant(f64::NAN)
}

pub fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty> {
    let (alpha, scale) = (theta.recip(), theta - 1.0);
    let origin = scale * (-alpha + 1.0).ln() + alpha.ln();
    let depth = spacing.demand.depth;
    let (low, high) = (origin.re - scale.re * (depth + 8.0).ln(), theta.re * depth);
    let precision = |y: f64| 1.5 * cutoff_precision(y, origin.re - scale.re, scale.re);

    // The density of x integrates over D = 2 ln cosh w, in which the integrand is even and smooth.
    let step = 0.18 / spacing.demand.refine;
    let lattice =
        |d: f64| ((0.5 * d.max(0.0) + (-(-d.max(0.0)).exp_m1()).sqrt().ln_1p()) / step) as usize;
    let mut known: Vec<(usize, f64, Jet)> = Vec::new();
    let mut logit = -2.0;
    let node = |(y, width): (f64, f64)| {
        let x = (y - origin.re) / scale.re;
        let (first, last) = (lattice(x - depth), lattice(x + 4.0) + 2);
        known.retain(|point| point.0 >= first);
        for j in known.last().map_or(first, |point| point.0 + 1)..=last {
            let w = (j as f64 + 0.5) * step;
            let d = 2.0 * (w + (-2.0 * w).exp().ln_1p() - LN_2);
            known.push((j, d, density_of_excess(alpha, d, &mut logit) * w.tanh()));
        }
        let density: Jet =
            known.iter().map(|&(_, d, weight)| weight * (d - x - (d - x).exp()).exp()).sum();
        Frailty { ln_value: origin + scale * x, ln_mass: density.ln() + width.ln() }
    };
    spacing.continuous(low, high, precision).into_iter().map(node).collect()
}
