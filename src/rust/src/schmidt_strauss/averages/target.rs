//! What is averaged: sums of one period's probabilities given the effects.

use super::tree::Tilt;
use crate::numeric::vector::vectorised;
use crate::schmidt_strauss::design::{after, exponents, Indices, INDICES, OUTCOMES};

/// A multiple of the probability of some states among others.
pub struct Term {
    pub scale: f64,
    /// The places of its seven indices among the model's arguments.
    pub arguments: [usize; INDICES],
    /// The state that it puts in place of each previous one.
    pub previous: [usize; 4],
    pub event: [bool; 4],
    pub among: [bool; 4],
}

impl Term {
    /// The exponents of the states that it is among, after the observed state `from`.
    pub fn exponents(&self, indices: &Indices, from: usize) -> [f64; 4] {
        let all = exponents(after(indices, self.previous[from]));
        std::array::from_fn(|state| if self.among[state] { all[state] } else { f64::NEG_INFINITY })
    }

    fn weights(&self, indices: &Indices, from: usize) -> [[f64; 4]; 2] {
        let exponents = self.exponents(indices, from);
        let top = exponents.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let among = exponents.map(|exponent| (exponent - top).exp());
        [std::array::from_fn(|state| if self.event[state] { among[state] } else { 0.0 }), among]
    }

    /// Adds `share` times its value at each node.
    pub fn add_values(
        &self,
        indices: &Indices,
        from: usize,
        share: f64,
        tilt: &Tilt,
        out: &mut [f64],
    ) {
        let [event, among] = self.weights(indices, from);
        add_ratio(out, event.map(|weight| weight * share * self.scale), among, tilt);
    }

    /// Its derivatives by the first three indices at each node, times `masses`.
    pub fn slopes(
        &self,
        indices: &Indices,
        from: usize,
        tilt: &Tilt,
        masses: &[f64],
        out: &mut [Vec<f64>; 3],
    ) {
        let [event, among] = self.weights(indices, from);
        let event = event.map(|weight| weight * self.scale);
        for (k, out) in out.iter_mut().enumerate() {
            let with = |weights: [f64; 4]| {
                std::array::from_fn(|state| weights[state] * OUTCOMES[state][k])
            };
            ratio_slope(out, [event, among], [with(event), with(among)], tilt, masses);
        }
    }
}

#[inline(always)]
fn tilted(weights: [f64; 4], tilt: [&[f64]; 4], node: usize) -> f64 {
    weights[0] * tilt[0][node]
        + weights[1] * tilt[1][node]
        + weights[2] * tilt[2][node]
        + weights[3] * tilt[3][node]
}

vectorised! {
    fn add_ratio(out: &mut [f64], above: [f64; 4], below: [f64; 4], tilt: &Tilt) {
        let tilt = [&tilt[0][..out.len()], &tilt[1][..out.len()], &tilt[2][..out.len()], &tilt[3][..out.len()]];
        for (node, out) in out.iter_mut().enumerate() {
            *out += tilted(above, tilt, node) / tilted(below, tilt, node);
        }
    }

    fn ratio_slope(out: &mut [f64], parts: [[f64; 4]; 2], slopes: [[f64; 4]; 2], tilt: &Tilt, masses: &[f64]) {
        let tilt = [&tilt[0][..out.len()], &tilt[1][..out.len()], &tilt[2][..out.len()], &tilt[3][..out.len()]];
        for (node, (out, mass)) in out.iter_mut().zip(masses).enumerate() {
            let inverse = 1.0 / tilted(parts[1], tilt, node);
            let ratio = tilted(parts[0], tilt, node) * inverse;
            *out = mass * inverse * (tilted(slopes[0], tilt, node) - ratio * tilted(slopes[1], tilt, node));
        }
    }
}
