//! The independence copula.

use super::table::{Table, Tabling};
use super::{Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::jet::{constant, Jet};
use ndarray::Array2;

pub struct Independence;

impl Copula for Independence {
    fn parameters(&self) -> usize {
        0
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        let mass = |(a, b): (usize, usize)| request.nodes[a].mass * second[b].mass;
        Ok(Some(Table::constant(Array2::from_shape_fn((request.nodes.len(), second.len()), mass))))
    }

    fn factor(&self, _: &[Jet], nodes: &[Node], _: &Demand) -> Fallible<Option<Factor>> {
        let masses = Array2::from_shape_fn((1, nodes.len()), |(_, j)| constant(nodes[j].mass));
        Ok(Some(Factor { weights: vec![constant(1.0)], members: vec![masses] }))
    }

    fn sharpness(&self, _: &[f64], _: f64, _: usize) -> f64 {
        0.0
    }
}
