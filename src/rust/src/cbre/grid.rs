//! The grid of normal scores on which every member's likelihood is tabulated.

use crate::copula::{Copula, Demand, Node};
use crate::numeric::graded::trace_density;
use crate::numeric::link::Link;
use crate::numeric::parallel::Workers;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// The distribution of the individual effects, standardised to variance one.
#[derive(Clone, Copy, PartialEq)]
pub enum Effects {
    Normal,
    Laplace,
}

impl Effects {
    pub fn at(self, node: &Node) -> f64 {
        match self {
            Self::Normal => node.z,
            Self::Laplace => {
                -node.z.signum() * FRAC_1_SQRT_2 * (node.ln_u.min(node.ln_rest) + LN_2)
            }
        }
    }

    /// An analytic approximation to the effect at `z`, and its slope.
    fn outline(self, z: f64) -> (f64, f64) {
        match self {
            Self::Normal => (z, 1.0),
            Self::Laplace => {
                let ratio = (0.65 + 0.13 * z * z).sqrt();
                (z * ratio, ratio + 0.13 * z * z / ratio)
            }
        }
    }
}

/// What the grid must resolve.
#[derive(Clone, Copy)]
pub struct Plan {
    pub link: Link,
    pub effects: Effects,
    /// The largest standard deviation of the effects.
    pub sigma: f64,
    /// The lowest and highest standardised effect at which some outcome has even odds.
    pub thresholds: [f64; 2],
    /// The most periods that one member contributes.
    pub periods: usize,
    pub cluster_size: usize,
    /// Multiplies the density of nodes, and lengthens the tails.
    pub refine: f64,
    pub max_nodes: usize,
}

pub struct Grid {
    pub nodes: Vec<Node>,
    /// Whether `max_nodes` made the grid coarser than planned.
    pub capped: bool,
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

impl Plan {
    /// The plan for indices and sigmas that lie between the given ends.
    pub fn spanning(self, indices: [f64; 2], sigmas: [f64; 2]) -> Self {
        let at = |index: f64| sigmas.map(|sigma| (-index / sigma.max(1e-3)).clamp(-50.0, 50.0));
        let ([a, b], [c, d]) = (at(indices[1]), at(indices[0]));
        Self { sigma: sigmas[1], thresholds: [a.min(b), c.max(d)], ..self }
    }

    /// Nodes per unit of the standardised effect where a member's likelihood changes fastest.
    fn peak_density(&self) -> f64 {
        let periods = self.periods as f64;
        let information = match self.link {
            Link::Logit => 0.9 + 0.28 * periods,
            Link::Probit => 0.4 + 0.75 * periods,
        };
        self.sigma * information.sqrt()
    }

    /// Beyond the thresholds every likelihood is smooth, so the step grows with the distance.
    fn likelihood_density(&self) -> impl Fn(f64) -> f64 + '_ {
        let peak = self.peak_density().max(1e-3);
        let (blur, margin) = (2.0 / peak, (self.periods as f64).ln() / self.sigma.max(1e-3));
        let [low, high] = self.thresholds;
        move |z| {
            let (effect, slope) = self.effects.outline(z);
            let beyond = softplus((effect - high - margin) / blur)
                + softplus((low - margin - effect) / blur);
            slope * peak / ((0.12 * beyond * blur * peak).powi(2) + 1.0).sqrt()
        }
    }

    fn depth(&self) -> f64 {
        26.0 + 14.0 * self.refine.clamp(0.5, 10.0).ln()
    }

    pub fn demand<'a>(&self, workers: &'a Workers) -> Demand<'a> {
        let steepest = if self.effects == Effects::Laplace { 2.0 } else { 1.0 };
        let detail = 1.0 / (steepest * self.peak_density()).max(1.0);
        Demand {
            size: self.cluster_size,
            detail,
            refine: self.refine,
            depth: self.depth(),
            workers,
        }
    }

    pub fn grid(&self, copula: &dyn Copula, theta: &[f64]) -> Grid {
        let reach = (2.0 * self.depth()).sqrt();
        let likelihood_density = self.likelihood_density();
        let density = |z: f64| {
            let dependence = if self.cluster_size > 1 {
                copula.sharpness(theta, z, self.cluster_size)
            } else {
                0.0
            };
            (likelihood_density(z).powi(2) + dependence.powi(2) + 1.6 * 1.6).sqrt() * self.refine
        };
        let planned: f64 =
            (-50..=50).map(|j| density(reach * f64::from(j) / 50.0) * reach / 50.0).sum();
        let coarsening = (planned / self.max_nodes as f64).max(1.0);
        // Laplace effects have a kink at zero; nodes crowd around it until it is harmless.
        let crowding = |s: f64| match self.effects {
            Effects::Normal => 1.0,
            Effects::Laplace => (s / (3.0 * self.refine.max(1.0))).tanh().powi(4),
        };
        let side = |sign: f64| {
            let (density, pace) = (|x: f64| density(sign * x), |s: f64| coarsening * crowding(s));
            let stops = trace_density(&density, &pace, |s, x| s < 1.0 || x < reach);
            stops
                .iter()
                .map(|stop| Node::new(sign * stop.state[0], stop.rate[0]))
                .collect::<Vec<_>>()
        };
        let nodes = side(-1.0).into_iter().rev().chain(side(1.0)).collect();
        Grid { nodes, capped: coarsening > 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::copula::family;
    use crate::numeric::normal::cdf;

    fn mean(effects: Effects, sigma: f64, f: impl Fn(f64) -> f64) -> f64 {
        let plan = Plan {
            link: Link::Probit,
            effects,
            sigma,
            thresholds: [-0.4, -0.4],
            periods: 1,
            cluster_size: 1,
            refine: 1.0,
            max_nodes: 1000,
        };
        let grid = plan.grid(family("independence").unwrap().as_ref(), &[]);
        grid.nodes.iter().map(|node| node.mass * f(effects.at(node))).sum()
    }

    #[test]
    fn a_probit_with_normal_effects_matches_its_closed_form() {
        for sigma in [0.0, 0.3, 2.0, 13.0, 150.0] {
            let exact = cdf(0.4 * sigma / f64::hypot(1.0, sigma));
            assert!(
                (mean(Effects::Normal, sigma, |e| cdf(sigma * (0.4 + e))) - exact).abs() < 1e-8,
                "{sigma}"
            );
        }
    }

    #[test]
    fn laplace_effects_have_variance_one() {
        assert!((mean(Effects::Laplace, 1.0, |e| e * e) - 1.0).abs() < 1e-7);
    }
}
