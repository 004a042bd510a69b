//! One unit's likelihood times the prior of its effects, at a set of nodes.

use super::kernel::{Errors, Kernel, Order, Terms};
use super::panel::{loadings, Indices, Panel, Parameters};
use crate::numeric::taylor::exp;
use crate::numeric::vector::vectorised;
use nalgebra::{Matrix2, Vector2};
use std::ops::Range;

/// Parameters, with what all units need of them.
pub struct Draw {
    pub at: Parameters,
    pub loadings: Matrix2<f64>,
    kernel: Kernel,
}

impl Draw {
    pub fn new(errors: Errors, at: Parameters) -> Self {
        let c = loadings(&at.shape);
        let kernel = Kernel::new(errors, &at.shape, Order::Quick);
        Self { at, loadings: Matrix2::new(c[0], 0.0, c[1], c[2]), kernel }
    }
}

/// The standardised effects at the node `z` are `centre + root * z`; `root` is lower triangular.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub centre: Vector2<f64>,
    pub root: Matrix2<f64>,
}

impl Frame {
    /// This frame applied to the result of `inner`.
    pub fn after(&self, inner: &Frame) -> Frame {
        Frame { centre: self.centre + self.root * inner.centre, root: self.root * inner.root }
    }

    pub fn inverse(&self) -> Option<Frame> {
        self.root.try_inverse().map(|root| Frame { centre: -root * self.centre, root })
    }
}

/// The integrand of one unit, and the space in which it is evaluated.
#[derive(Default)]
pub struct Integrand {
    pub indices: Indices,
    pub effects: Indices,
    arguments: [Vec<f64>; 4],
    pub terms: Terms,
    pub ln_values: Vec<f64>,
}

impl Integrand {
    /// Sets the `effects` and `ln_values` at the nodes. `indices` must be those of the draw.
    pub fn evaluate(&mut self, unit: &Panel, draw: &Draw, frame: &Frame, z: &Indices) {
        const CACHED_VALUES: usize = 512;
        for values in self.effects.iter_mut().chain([&mut self.ln_values]) {
            values.resize(z[0].len(), 0.0);
        }
        place_nodes(frame, &draw.loadings, z, &mut self.effects, &mut self.ln_values);
        let together = CACHED_VALUES.div_ceil(z[0].len());
        for first in (0..unit.rows()).step_by(together) {
            let count = together.min(unit.rows() - first);
            self.evaluate_rows(unit, &draw.kernel, first..first + count);
            add_rows(&self.terms.value()[..count * z[0].len()], &mut self.ln_values);
        }
    }

    /// Sets the `terms` of each row in turn at all the `effects`.
    pub fn evaluate_rows(&mut self, unit: &Panel, kernel: &Kernel, rows: Range<usize>) {
        // A remainder that does not fill the widest vector costs more than the padding.
        let size = (rows.len() * self.ln_values.len()).next_multiple_of(8);
        self.arguments.iter_mut().for_each(|values| values.resize(size, 1.0));
        let [first, second, first_outcome, second_outcome] = &mut self.arguments;
        let outcomes = unit.outcomes(rows.clone());
        spread(&self.indices[0][rows.clone()], outcomes[0], &self.effects[0], first, first_outcome);
        spread(&self.indices[1][rows], outcomes[1], &self.effects[1], second, second_outcome);
        kernel.evaluate([first, second], [first_outcome, second_outcome], &mut self.terms);
    }
}

vectorised! {
    fn place_nodes(frame: &Frame, loadings: &Matrix2<f64>, z: &Indices, effects: &mut Indices, ln_prior: &mut [f64]) {
        let (Frame { centre, root }, c, [first, second]) = (*frame, *loadings, effects);
        for ((((ln_prior, first), second), a), b) in ln_prior.iter_mut().zip(first).zip(second).zip(&z[0]).zip(&z[1]) {
            let (u, v) = (centre.x + root.m11 * a, centre.y + root.m21 * a + root.m22 * b);
            (*first, *second, *ln_prior) = (c.m11 * u, c.m21 * u + c.m22 * v, -0.5 * (u * u + v * v));
        }
    }

    fn spread(indices: &[f64], outcomes: &[f64], effects: &[f64], sums: &mut [f64], copies: &mut [f64]) {
        for row in 0..indices.len() {
            let places = row * effects.len()..(row + 1) * effects.len();
            for ((sum, copy), effect) in sums[places.clone()].iter_mut().zip(&mut copies[places]).zip(effects) {
                (*sum, *copy) = (indices[row] + effect, outcomes[row]);
            }
        }
    }

    fn add_rows(rows: &[f64], totals: &mut [f64]) {
        for row in rows.chunks_exact(totals.len()) {
            for (total, value) in totals.iter_mut().zip(row) {
                *total += value;
            }
        }
    }

    /// Turns `values + offsets` from logarithms into shares, and returns the logarithm of their total.
    pub fn normalise(values: &mut [f64], offsets: &[f64]) -> f64 {
        let mut largest = f64::NEG_INFINITY;
        for (value, offset) in values.iter_mut().zip(offsets) {
            *value += offset;
            largest = if *value > largest { *value } else { largest };
        }
        for value in values.iter_mut() {
            *value = exp(*value - largest);
        }
        let total: f64 = values.iter().sum();
        let inverse = 1.0 / total;
        for value in values.iter_mut() {
            *value *= inverse;
        }
        largest + total.ln()
    }
}
