//! A member in one period, along the grid of effects.

use crate::numeric::link::Curve;
use crate::numeric::vector::{dot, flushed, vectorised};
use crate::quantity::chances::Sheet;

pub struct Row {
    pub number: usize,
    pub period: usize,
    /// The member's place among those present in the period.
    pub position: usize,
    /// The four results of `Curve::outcomes`, one after another.
    values: Vec<f64>,
}

impl Row {
    /// `line` is the index and sigma.
    pub fn new(
        number: usize,
        period: usize,
        position: usize,
        curve: &mut Curve,
        line: [f64; 2],
    ) -> Self {
        Self { number, period, position, values: curve.outcomes(line[0], line[1]) }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.values.len() / 4
    }

    /// The probability of a failure (0) or a success (1) at each node.
    #[inline(always)]
    pub fn outcome(&self, y: usize) -> &[f64] {
        &self.values[y * self.nodes()..][..self.nodes()]
    }

    /// From the derivative of something by the probability of success at each node, those by the
    /// index and by sigma.
    pub fn slopes(&self, pull: &[f64]) -> [f64; 2] {
        [2, 3].map(|part| dot(pull, &self.values[part * self.nodes()..]))
    }

    pub fn record(&self, pull: &[f64], scale: f64, sheet: &mut Sheet, output: usize) {
        sheet.at(self.number, output)[1..3]
            .copy_from_slice(&self.slopes(pull).map(|slope| scale * slope));
    }
}

vectorised! {
    /// At each node, `weights` times the chance that all of `rows` have an outcome that `holds`.
    // Only the versions for each instruction set need the lifetime's name.
    #[allow(clippy::needless_lifetimes)]
    pub fn holding<'r>(rows: &[&'r Row], holds: [f64; 2], weights: &[f64]) -> Vec<f64> {
        let mut product = weights.to_vec();
        for row in rows {
            for ((out, no), yes) in product.iter_mut().zip(row.outcome(0)).zip(row.outcome(1)) {
                *out = flushed(*out * (holds[0] * no + holds[1] * yes));
            }
        }
        product
    }
}

/// The sum of `holding` over the nodes. Records its slopes in the rows.
pub fn restrict_alone(
    rows: &[&Row],
    holds: [f64; 2],
    weights: &[f64],
    sheet: &mut Sheet,
    output: usize,
) -> f64 {
    match rows {
        [] => weights.iter().sum(),
        [row] => {
            if sheet.has_slopes() {
                row.record(weights, holds[1] - holds[0], sheet, output);
            }
            (0..2).filter(|&y| holds[y] > 0.0).map(|y| dot(weights, row.outcome(y))).sum()
        }
        _ => {
            let (early, late) = rows.split_at(rows.len() / 2);
            if sheet.has_slopes() {
                restrict_alone(late, holds, &holding(early, holds, weights), sheet, output);
            }
            restrict_alone(early, holds, &holding(late, holds, weights), sheet, output)
        }
    }
}
