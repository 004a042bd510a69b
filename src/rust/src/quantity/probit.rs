//! The probability of a probit's event with a normal effect integrated out.

use super::chances::Columns;
use super::model::{Call, Model};
use crate::failure::Fallible;
use crate::numeric::normal::density;
use crate::numeric::taylor::normal_cdf;
use crate::numeric::vector::vectorised;

/// Its arguments are the index and the effect's standard deviation.
pub struct Probit;

impl Model for Probit {
    fn outputs(&self) -> usize {
        1
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let (index, sigma) = (call.arguments[0].over(0..call.cases.rows), call.arguments[1].at(0));
        let column = |part: &fn(&[f64], f64, &mut [f64])| {
            let mut out = vec![0.0; index.len()];
            part(&index, sigma, &mut out);
            out
        };
        Ok([probability, by_index, by_sigma][..call.extent(1, 2).width]
            .iter()
            .map(column)
            .collect())
    }
}

vectorised! {
    /// `Phi(index / sqrt(1 + sigma^2))`.
    pub fn probability(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        for (out, index) in out.iter_mut().zip(index) {
            *out = normal_cdf(index * shrink, density(index * shrink));
        }
    }

    /// Its derivative by the index.
    pub fn by_index(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        for (out, index) in out.iter_mut().zip(index) {
            *out = density(index * shrink) * shrink;
        }
    }

    /// Its derivative by sigma.
    fn by_sigma(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        let rate = -sigma * shrink * shrink * shrink;
        for (out, index) in out.iter_mut().zip(index) {
            *out = density(index * shrink) * index * rate;
        }
    }
}
