//! Nodes for one or two normal effects: `α1 = l11 z1` and `α2 = l21 z1 + l22 z2`.
//!
//! The integrand is analytic in a strip, so equally spaced nodes converge geometrically. Unlike
//! Gauss-Hermite nodes they stay close enough when the effects are large and most units never move.

use super::design::{cells, exponents};
use crate::numeric::vector::vectorised;

/// The most nodes for each of two effects.
const MOST_IN_A_PAIR: usize = 601;

pub struct Nodes {
    pub z: [Vec<f64>; 2],
    pub weight: Vec<f64>,
    /// For each state, the probability that the effects alone would give it.
    pub tilt: [Vec<f64>; 4],
    pub per_effect: usize,
    pub capped: bool,
}

impl Nodes {
    pub fn new([l11, l21, l22]: [f64; 3], periods: usize, refine: f64, most: usize) -> Self {
        let most = if l22 == 0.0 { most } else { most.min(MOST_IN_A_PAIR) };
        let radius = 7.0 * refine.powf(0.25);
        // The step resolves the normal density, the poles of the logit, and a posterior that
        // narrows with the number of periods.
        let axis = |load: f64| {
            let step = 1.0 / (1.2 + load * load * (0.6 + periods as f64 / 5.0)).sqrt() / refine;
            let shortest = radius / ((most - 1) / 2) as f64;
            let side = (radius / step.max(shortest)).round() as i32;
            let points: Vec<f64> =
                (-side..=side).map(|k| f64::from(k) * step.max(shortest)).collect();
            (if load == 0.0 { vec![0.0] } else { points }, step < shortest)
        };
        // With a zero load the first axis stays, since the derivatives in the loads need it.
        let (first, second) = (axis((l11.abs() + l21.abs()).max(1e-300)), axis(l22.abs()));
        let mut nodes = Self {
            z: Default::default(),
            weight: Vec::new(),
            tilt: Default::default(),
            per_effect: first.0.len().max(second.0.len()),
            capped: first.1 || second.1,
        };
        for (&z1, &z2) in first.0.iter().flat_map(|z1| second.0.iter().map(move |z2| (z1, z2))) {
            if z1.hypot(z2) < radius + 0.5 {
                nodes.z[0].push(z1);
                nodes.z[1].push(z2);
                nodes.weight.push((-(z1 * z1 + z2 * z2) / 2.0).exp());
                let (tilt, _) = cells([l11 * z1, l21 * z1 + l22 * z2, 0.0]);
                (0..4).for_each(|state| nodes.tilt[state].push(tilt[state]));
            }
        }
        let total: f64 = nodes.weight.iter().sum();
        nodes.weight.iter_mut().for_each(|weight| *weight /= total);
        nodes
    }

    /// A single node, for a model without effects.
    pub fn none() -> Self {
        let (z, tilt) = ([vec![0.0], vec![0.0]], std::array::from_fn(|_| vec![1.0]));
        Self { z, weight: vec![1.0], tilt, per_effect: 1, capped: false }
    }

    pub fn count(&self) -> usize {
        self.weight.len()
    }
}

/// The weights of the states before any effect, scaled to a largest of one.
pub fn state_weights(index: [f64; 3]) -> [f64; 4] {
    let exponents = exponents(index);
    let top = exponents.into_iter().fold(0.0, f64::max);
    exponents.map(|exponent| (exponent - top).max(-600.0).exp())
}

vectorised! {
    /// The probability of one state at every node.
    pub fn chances(out: &mut [f64], weights: [f64; 4], tilt: &[Vec<f64>; 4], state: usize) {
        let count = out.len();
        let [a, b, c, d] = [&tilt[0][..count], &tilt[1][..count], &tilt[2][..count], &tilt[3][..count]];
        let (own, weight) = (&tilt[state][..count], weights[state]);
        for q in 0..count {
            let total = weights[0] * a[q] + weights[1] * b[q] + weights[2] * c[q] + weights[3] * d[q];
            out[q] = weight * own[q] / total;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nodes_have_normal_moments() {
        let nodes = Nodes::new([1.0, 0.5, 2.0], 3, 1.0, 2000);
        for z in &nodes.z {
            let moment = |k| z.iter().zip(&nodes.weight).map(|(z, w)| z.powi(k) * w).sum::<f64>();
            assert!((moment(2) - 1.0).abs() < 1e-8 && (moment(4) - 3.0).abs() < 1e-7);
        }
    }
}
