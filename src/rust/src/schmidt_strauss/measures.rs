//! What the verbs take of the model beside its probabilities.

use super::design::{features, LAGS};
use super::forecast::Forecast;
use crate::failure::Fallible;
use crate::numeric::vector::add_product;
use crate::quantity::chances::Columns;
use crate::quantity::model::{Call, Model};

/// An outcome's index with the lags added in. Its arguments are that index, the two coefficients of its
/// lags, and the previous state.
pub struct LaggedIndex;

impl Model for LaggedIndex {
    fn outputs(&self) -> usize {
        1
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let rows = 0..call.cases.rows;
        let mut columns = vec![vec![0.0; rows.len()]];
        for (index, feature) in call.arguments.iter().zip([0, LAGS, LAGS + 1]) {
            let rate = |row: usize| features(call.arguments[3].at(row) as usize, 2)[feature];
            let rates: Vec<f64> = rows.clone().map(rate).collect();
            add_product(&mut columns[0], &rates, &index.over(rows.clone()));
            columns.extend(call.slopes.then_some(rates));
        }
        Ok(columns)
    }
}

/// The correlation of the two outcomes, from a forecast of the four states.
pub struct Correlation(pub Forecast);

impl Model for Correlation {
    fn outputs(&self) -> usize {
        1
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let states = self.0.chances(call)?;
        let width = states.len() / 4;
        let mut columns = vec![vec![0.0; call.cases.rows]; width];
        for row in 0..call.cases.rows {
            let p = [0, 1, 2, 3].map(|state| states[state * width][row]);
            let (first, second) = ([p[0] + p[1], p[2] + p[3]], [p[0] + p[2], p[1] + p[3]]);
            let spread = (first[0] * first[1] * second[0] * second[1]).sqrt();
            let value = (p[0] * p[3] - p[1] * p[2]) / spread;
            columns[0][row] = value;
            for (state, sign) in [1.0, -1.0, -1.0, 1.0].into_iter().enumerate() {
                let rate = sign * p[3 - state] / spread
                    - 0.5 * value * (1.0 / first[state / 2] + 1.0 / second[state % 2]);
                (1..width).for_each(|k| columns[k][row] += rate * states[state * width + k][row]);
            }
        }
        Ok(columns)
    }
}
