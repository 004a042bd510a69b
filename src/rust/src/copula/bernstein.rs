//! The Bernstein copula of a pair (Pereda-Fernández 2019, S7).
//!
//! It mixes products of beta densities over an `order` by `order` table of masses whose rows and
//! columns each sum to `1 / order`. The parameters are that table without its last row and
//! column, row by row.

use super::table::{tabulate, Table, Tabling};
use super::{Copula, Node};
use crate::failure::Fallible;
use crate::numeric::jet::{constant, Jet};
use ndarray::Array2;
use statrs::function::factorial::binomial;

pub struct Bernstein {
    pub order: usize,
}

impl Bernstein {
    fn cells(&self, theta: &[Jet]) -> Array2<Jet> {
        let (last, margin) = (self.order - 1, constant(1.0 / self.order as f64));
        let mut cells = Array2::<Jet>::zeros((self.order, self.order));
        for i in 0..last {
            (0..last).for_each(|j| cells[[i, j]] = theta[i * last + j]);
            cells[[i, last]] = margin - cells.row(i).sum();
        }
        for j in 0..=last {
            cells[[last, j]] = margin - cells.column(j).sum();
        }
        // Rounding can leave an empty cell just below zero.
        cells.mapv(|cell| if cell.re < 0.0 { cell - cell.re } else { cell })
    }

    /// The mass that each beta density (column) gives each node (row).
    fn basis(&self, nodes: &[Node]) -> Array2<Jet> {
        let degree = self.order - 1;
        Array2::from_shape_fn((nodes.len(), self.order), |(a, i)| {
            let shape = nodes[a].u.powi(i as i32) * nodes[a].rest.powi((degree - i) as i32);
            constant(nodes[a].mass * self.order as f64 * binomial(degree as u64, i as u64) * shape)
        })
    }
}

impl Copula for Bernstein {
    fn parameters(&self) -> usize {
        (self.order - 1).pow(2)
    }

    /// The masses are linear in the parameters.
    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        let (first, second) = (self.basis(request.nodes), self.basis(second));
        let tables = tabulate(Tabling { order: request.order.min(1), ..request }, |theta| {
            let masses = first.dot(&self.cells(theta)).dot(&second.t());
            Ok(Some(vec![masses.as_standard_layout().into_owned()]))
        });
        Ok(tables?.and_then(|mut tables| tables.pop()))
    }

    fn sharpness(&self, _: &[f64], _: f64, _: usize) -> f64 {
        (self.order as f64).sqrt()
    }
}
