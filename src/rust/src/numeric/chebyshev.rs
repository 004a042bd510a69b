//! Interpolation of smooth functions of normal scores, which lie between -6 and 6.

use ndarray::Array2;
use std::f64::consts::PI;

/// Chebyshev nodes over the range of some scores.
pub struct Chebyshev {
    centre: f64,
    radius: f64,
    pub nodes: Vec<f64>,
}

impl Chebyshev {
    pub fn new(scores: &[f64], density: f64) -> Self {
        let (low, high) = scores
            .iter()
            .fold((6.0, -6.0), |(low, high): (f64, f64), &z| (low.min(z), high.max(z)));
        let (centre, radius) = (0.5 * (low + high), (0.5 * (high - low)).max(1e-3));
        let count = (density * (7.0 + 5.0 * radius)).ceil();
        let nodes = (0..count as usize)
            .map(|j| centre + radius * (PI * (j as f64 + 0.5) / count).cos())
            .collect();
        Self { centre, radius, nodes }
    }

    /// The polynomials (rows) at each score (columns).
    pub fn basis(&self, scores: &[f64]) -> Array2<f64> {
        let t: Vec<f64> = scores.iter().map(|z| (z - self.centre) / self.radius).collect();
        let mut values = [vec![1.0; t.len()], t.clone()].concat();
        for place in 2 * t.len()..self.nodes.len().max(2) * t.len() {
            let (last, before) = (values[place - t.len()], values[place - 2 * t.len()]);
            values.push(2.0 * t[place % t.len()] * last - before);
        }
        values.truncate(self.nodes.len() * t.len());
        Array2::from_shape_vec((self.nodes.len(), t.len()), values)
            .expect("the length fits the shape")
    }

    /// From values at the nodes to coefficients.
    pub fn transform(&self) -> Array2<f64> {
        let mut matrix = self.basis(&self.nodes) * (2.0 / self.nodes.len() as f64);
        matrix.row_mut(0).mapv_inplace(|value| 0.5 * value);
        matrix
    }
}
