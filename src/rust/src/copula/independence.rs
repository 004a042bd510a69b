//! The independence copula.

use super::{Copula, Demand, Factor, Node};
use crate::numeric::jet::{constant, Jet};
use ndarray::Array2;

pub struct Independence;

impl Copula for Independence {
    fn parameters(&self) -> usize {
        0
    }

    fn pair(&self, _: &[Jet], first: &[Node], second: &[Node]) -> Option<Array2<Jet>> {
        let mass = |(a, b): (usize, usize)| constant(first[a].mass * second[b].mass);
        Some(Array2::from_shape_fn((first.len(), second.len()), mass))
    }

    fn factor(&self, _: &[Jet], nodes: &[Node], _: &Demand) -> Option<Factor> {
        let masses = Array2::from_shape_fn((1, nodes.len()), |(_, j)| constant(nodes[j].mass));
        Some(Factor { weights: vec![constant(1.0)], members: vec![masses] })
    }

    fn sharpness(&self, _: &[f64], _: f64, _: usize) -> f64 {
        0.0
    }
}
