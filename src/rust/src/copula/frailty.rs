//! Quadrature over `y = ln V`, the frailty of an Archimedean copula.

use super::Demand;
use crate::numeric::graded::{crossing, trace};
use crate::numeric::jet::{constant, Jet};
use crate::numeric::normal::cdf;

/// One node. Masses need only be right up to a common factor.
pub struct Frailty {
    pub ln_value: Jet,
    pub ln_mass: Jet,
}

/// Places nodes densely where the frailty's density or a cluster's likelihood changes fast.
pub struct Spacing<'a> {
    pub demand: &'a Demand<'a>,
    /// The `y` around which members have the normal score `z`, and its derivative in `z`.
    pub position: &'a dyn Fn(f64) -> (f64, f64),
}

/// Normal scores are followed only this far.
const FARTHEST: f64 = 30.0;

impl Spacing<'_> {
    fn score_at(&self, y: f64) -> f64 {
        crossing(|z| (self.position)(z).0 - y, -FARTHEST, FARTHEST)
    }

    /// The step in `y`, given the precision that the frailty's own density asks for, and `dy/dz`.
    fn step(&self, z: f64, own_precision: f64) -> (f64, f64) {
        let stretch = (self.position)(z.clamp(-FARTHEST, FARTHEST)).1;
        // One member pins y down to within 1, or to within what its likelihood resolves.
        let member = 1.0 / (1.0 + (0.8 * stretch * self.demand.detail).powi(2));
        let precision = own_precision
            + (self.demand.size as f64 + 5.0) * member
            + 2.0 / (1.0 + stretch * stretch);
        (1.0 / (precision.sqrt() * self.demand.refine), stretch)
    }

    /// Nodes and widths on `[low, high]`.
    pub fn continuous(
        &self,
        low: f64,
        high: f64,
        own_precision: impl Fn(f64) -> f64,
    ) -> Vec<(f64, f64)> {
        let rate = |_: f64, &[y, z]: &[f64; 2]| {
            let (step, stretch) = self.step(z, own_precision(y));
            [step, step / stretch]
        };
        trace(&rate, 0.0, [low, self.score_at(low)], |_, state| state[0] < high)
            .iter()
            .map(|stop| (stop.state[0], stop.rate[0]))
            .collect()
    }

    /// Nodes for a frailty on 1, 2, 3, ..., given the log of `V` times its probability.
    ///
    /// The first nodes are the integers themselves. The step then widens smoothly, and there the
    /// sum and the rule both equal the integral.
    pub fn integer(
        &self,
        high: f64,
        own_precision: impl Fn(f64) -> f64,
        ln_density: impl Fn(f64) -> Jet,
    ) -> Vec<Frailty> {
        let width = 2.2 * self.demand.refine;
        let onset = 7.0 * width + (self.demand.size as f64).sqrt() * self.demand.refine;
        // The state is y - ln s, which stays exactly zero while nodes are integers.
        let rate = |s: f64, &[excess, z]: &[f64; 2]| {
            let (step, stretch) = self.step(z, own_precision(excess + s.ln()));
            let widening = cdf((s - onset) / width) * (step - 1.0 / s);
            [widening, (widening + 1.0 / s) / stretch]
        };
        trace(&rate, 1.0, [0.0, self.score_at(0.0)], |s, state| s < 3.0 || state[0] + s.ln() < high)
            .iter()
            .map(|stop| {
                let y = stop.state[0] + stop.s.ln();
                let width = stop.rate[0] + 1.0 / stop.s;
                Frailty { ln_value: constant(y), ln_mass: ln_density(y) + width.ln() }
            })
            .collect()
    }
}

/// The precision that resolves a cut-off like `exp(-exp((y - centre) / scale))`, fading with distance.
pub fn cutoff_precision(y: f64, centre: f64, scale: f64) -> f64 {
    9.0 / (scale * scale + ((y - centre) / 3.0).powi(2))
}

/// The log density of `y = ln V` for a gamma `V` with mean one, relative to its mode.
pub fn gamma_ln_density(shape: Jet, y: f64) -> Jet {
    shape * (y - y.exp_m1())
}

/// The interval on which `gamma_ln_density` is above `-depth`.
pub fn gamma_range(shape: f64, depth: f64) -> (f64, f64) {
    let height = |y: f64| shape * (y - y.exp_m1()) + depth;
    (crossing(height, -depth / shape - 1.0, 0.0), crossing(|y| -height(y), 0.0, 30.0))
}
