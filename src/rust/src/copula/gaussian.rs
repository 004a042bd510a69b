//! The Gaussian copula, with one correlation for every pair of members.

use super::conditional::Conditional;
use super::independence::Independence;
use super::joint::{density_table, Density};
use super::table::{Table, Tabling};
use super::{conditional_masses, Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::jet::{constant, DualNum, Jet};
use crate::numeric::taylor::Taylor;

pub struct Gaussian;

/// Nodes for `f` in `z_i = sqrt(rho) f + sqrt(1 - rho) e_i` (Pereda-Fernández 2019, S6).
pub(super) fn common_factor(rho: f64, detail: f64, demand: &Demand) -> Vec<Node> {
    let precision = 1.3 + (demand.size as f64 + 1.0) * rho / (1.0 - rho + detail * detail);
    Node::uniform(1.0 / (precision.sqrt() * demand.refine), (2.0 * demand.depth).sqrt())
}

impl Density for Gaussian {
    #[inline(always)]
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N> {
        let residual = theta * a.z - b.z;
        residual * residual * ((theta * theta - 1.0).recip() * 0.5) + 0.5 * b.z * b.z
    }
}

impl Copula for Gaussian {
    fn parameters(&self) -> usize {
        1
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        density_table::<Self>(request, second)
    }

    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Fallible<Option<Factor>> {
        let rho = theta[0];
        if rho.re <= 0.0 {
            return Ok(Independence.factor(theta, nodes, demand)?.filter(|_| rho.re == 0.0));
        }
        let factor = common_factor(rho.re, demand.detail, demand);
        let (loading, scale) = (rho.sqrt(), (rho - 1.0).recip() * 0.5);
        let masses = conditional_masses(demand, factor.len(), nodes.len(), |k, j| {
            let (z, residual) = (nodes[j].z, loading * factor[k].z - nodes[j].z);
            residual * residual * scale + (0.5 * z * z + nodes[j].ln_mass)
        })?;
        let weights = factor.iter().map(|node| constant(node.mass)).collect();
        Ok(Some(Factor { weights, members: vec![masses] }))
    }

    fn sharpness(&self, theta: &[f64], _: f64, cluster_size: usize) -> f64 {
        let explained = if cluster_size > 2 { theta[0] } else { theta[0] * theta[0] };
        (explained / (1.0 - explained)).sqrt()
    }
}

impl Conditional for Gaussian {
    #[inline(always)]
    fn ln_below<const N: usize>(rho: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N> {
        Self::ln_side(rho, x, y, true)
    }

    #[inline(always)]
    fn ln_side<const N: usize>(
        rho: Taylor<N>,
        x: Taylor<N>,
        y: Taylor<N>,
        below: bool,
    ) -> Taylor<N> {
        let score = (x - rho * y) / (-rho * rho + 1.0).sqrt();
        (score * if below { 1.0 } else { -1.0 }).ln_normal_cdf()
    }
}
