//! Any copula with one or both members' ranks reflected.

use super::table::{Table, Tabling};
use super::{Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::jet::Jet;

pub struct Rotated {
    base: Box<dyn Copula>,
    reflect: [bool; 2],
}

impl Rotated {
    /// 90 degrees reflect the first member, 270 the second, and 180 every member.
    pub fn new(base: Box<dyn Copula>, degrees: usize) -> Self {
        Self { base, reflect: [matches!(degrees, 90 | 180), matches!(degrees, 180 | 270)] }
    }

    fn view(&self, member: usize, nodes: &[Node]) -> Vec<Node> {
        nodes
            .iter()
            .map(|node| if self.reflect[member] { node.mirrored() } else { *node })
            .collect()
    }

    fn is_opposite(&self) -> bool {
        self.reflect[0] != self.reflect[1]
    }
}

impl Copula for Rotated {
    fn parameters(&self) -> usize {
        self.base.parameters()
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        let first = self.view(0, request.nodes);
        self.base.pair_table(Tabling { nodes: &first, ..request }, &self.view(1, second))
    }

    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Fallible<Option<Factor>> {
        if self.is_opposite() {
            return Ok(None);
        }
        self.base.factor(theta, &self.view(0, nodes), demand)
    }

    fn sharpness(&self, theta: &[f64], z: f64, cluster_size: usize) -> f64 {
        let [a, b] = self
            .reflect
            .map(|reflect| self.base.sharpness(theta, if reflect { -z } else { z }, cluster_size));
        if self.is_opposite() {
            a.hypot(b)
        } else {
            a
        }
    }

    fn tails(&self, theta: &[f64], opposite: bool) -> [f64; 2] {
        let [lower, upper] = self.base.tails(theta, opposite != self.is_opposite());
        if self.reflect[0] {
            [upper, lower]
        } else {
            [lower, upper]
        }
    }
}
