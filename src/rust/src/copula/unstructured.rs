//! Gaussian and t copulas of three roles, with the correlations `(1,2)`, `(1,3)`, `(2,3)`, then `df`.
//!
//! The common factor is the first two roles' nodes themselves, so the cost is the cube of the grid.

use super::student::{conditional_sharpness, quantiles, Quantile};
use super::{conditional_masses, Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::jet::{constant, normalise, DualNum, Jet};
use nalgebra::Matrix3;
use ndarray::Array2;

pub struct Unstructured {
    pub student: bool,
}

impl Copula for Unstructured {
    fn parameters(&self) -> usize {
        3 + usize::from(self.student)
    }

    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Fallible<Option<Factor>> {
        let (r12, r13, r23) = (theta[0], theta[1], theta[2]);
        let second_variance = -r12 * r12 + 1.0;
        let partial = (r23 - r12 * r13) / second_variance;
        let third_variance = -r13 * r13 - partial * partial * second_variance + 1.0;
        if second_variance.re <= 0.0 || third_variance.re <= 0.0 {
            return Ok(None);
        }
        let normal = |node: &Node| Quantile {
            x: constant(node.z),
            ln_stretch: constant(0.5 * node.z * node.z),
        };
        let scores = if self.student {
            quantiles(nodes, theta[3])
        } else {
            nodes.iter().map(normal).collect()
        };
        // The log density of an elliptical law in `dimension` variables, by squared distance.
        let ln_kernel = |distance: Jet, dimension: f64| match theta.get(3) {
            Some(&df) => -(distance / df).ln_1p() * (df + dimension) * 0.5,
            None => -distance * 0.5,
        };
        let ln_measure = |j: usize| scores[j].ln_stretch + nodes[j].ln_mass;

        let (mut cells, mut weights) = (Vec::new(), Vec::new());
        for (a, b) in (0..nodes.len()).flat_map(|a| (0..nodes.len()).map(move |b| (a, b))) {
            let residual = scores[b].x - r12 * scores[a].x;
            let distance = scores[a].x * scores[a].x + residual * residual / second_variance;
            let ln_weight = ln_kernel(distance, 2.0) + ln_measure(a) + ln_measure(b);
            if ln_weight.re > -demand.depth - 4.0 {
                cells.push(([a, b], distance, r13 * scores[a].x + partial * residual));
                weights.push(ln_weight);
            }
        }
        normalise(&mut weights);
        let shape = (cells.len(), nodes.len());
        let known = |role: usize| {
            Array2::from_shape_fn(shape, |(k, j)| constant(f64::from(cells[k].0[role] == j)))
        };
        let precision = third_variance.recip();
        let third = conditional_masses(demand, shape.0, shape.1, |k, j| {
            let (_, distance, mean) = cells[k];
            ln_kernel(distance + (scores[j].x - mean).powi(2) * precision, 3.0) + ln_measure(j)
        })?;
        Ok(Some(Factor { weights, members: vec![known(0), known(1), third] }))
    }

    fn sharpness(&self, theta: &[f64], z: f64, _: usize) -> f64 {
        let (r12, r13, r23) = (theta[0], theta[1], theta[2]);
        let correlation = Matrix3::new(1.0, r12, r13, r12, 1.0, r23, r13, r23, 1.0);
        let precision =
            correlation.try_inverse().map_or(f64::INFINITY, |inverse| inverse.diagonal().amax());
        match theta.get(3) {
            Some(&df) => conditional_sharpness(1.0 / precision, df, z),
            None => precision.sqrt(),
        }
    }
}
