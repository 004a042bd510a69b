//! The t copula, with one correlation for every pair of members. Its parameters are `rho`, `df`.

use super::frailty::{gamma_ln_density, gamma_range};
use super::gaussian::common_factor;
use super::joint::{joint_table, Features, Given};
use super::table::{Table, Tabling};
use super::{conditional_masses, Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::graded::trace;
use crate::numeric::jet::{constant, normalise, DualNum, Jet};
use crate::numeric::student::quantile_at_score;
use crate::numeric::taylor::Taylor;
use statrs::function::beta::beta_reg;

pub struct Student;

/// A node's t quantile, and the logarithm of one over the t density there, up to a constant.
pub(super) struct Quantile {
    pub x: Jet,
    pub ln_stretch: Jet,
}

pub(super) fn quantiles(nodes: &[Node], df: Jet) -> Vec<Quantile> {
    let at = |node: &Node| {
        let x = quantile_at_score(node.z, df);
        Quantile { x, ln_stretch: (x * x / df).ln_1p() * (df + 1.0) * 0.5 }
    };
    nodes.iter().map(at).collect()
}

/// Nodes per unit of `z` for a conditional t whose unexplained share of variance is `residual`.
pub(super) fn conditional_sharpness(residual: f64, df: f64, z: f64) -> f64 {
    let stretch = 1.0 / df + (z / df).powi(2) / (1.0 + z * z / 25.0);
    ((df + 12.0) * stretch / residual).sqrt()
}

/// Nodes and log widths for the logarithm of a chi-squared variable over its degrees of freedom.
fn mixing_nodes(df: f64, demand: &Demand) -> Vec<(f64, f64)> {
    let shape = 0.5 * df;
    let (low, high) = gamma_range(shape, demand.depth - 4.0);
    let members = 0.5 * demand.size as f64;
    let rate = |_: f64, y: &[f64; 1]| {
        let fading = 1.0 + (shape * y[0] / 6.0).powi(2) / (1.0 + shape);
        let precision = shape * y[0].exp() + (members + 7.0) / fading + 0.5;
        [1.0 / (precision.sqrt() * demand.refine)]
    };
    trace(&rate, 0.0, [low], |_, y| y[0] < high)
        .iter()
        .map(|stop| (stop.state[0], stop.rate[0].ln()))
        .collect()
}

/// The second member's features are its quantile and its log mass over the t density, each with two derivatives in `df`.
struct AtQuantile {
    rho: f64,
    df: f64,
    x: Jet,
}

impl Given for AtQuantile {
    const PARAMETERS: usize = 2;

    #[inline(always)]
    fn ln_mass<const N: usize>(&self, second: Features) -> Taylor<N> {
        let (rho, df) = (Taylor::variable(self.rho, 0), Taylor::variable(self.df, 1));
        let x = df.chain(self.x.re, self.x.eps1, self.x.eps1eps2);
        let residual = df.chain(second[0], second[1], second[2]) - rho * x;
        let precision = ((x * x + df) * (-rho * rho + 1.0)).recip();
        df.chain(second[3], second[4], second[5])
            - (residual * residual * precision).ln_1p() * (df * 0.5 + 1.0)
    }
}

impl Copula for Student {
    fn parameters(&self) -> usize {
        2
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        let (rho, df) = (request.theta[0], request.theta[1]);
        let moving = Jet::new(df, 1.0, 1.0, 0.0);
        let given = quantiles(request.nodes, moving);
        let is_same = request.nodes.iter().map(|node| node.z).eq(second.iter().map(|node| node.z));
        let own = (!is_same).then(|| quantiles(second, moving));
        let features = |(Quantile { x, ln_stretch }, node): (&Quantile, &Node)| {
            let height = *ln_stretch + node.ln_mass;
            [x.re, x.eps1, x.eps1eps2, height.re, height.eps1, height.eps1eps2, 0.0]
        };
        let second: Vec<_> =
            own.as_ref().unwrap_or(&given).iter().zip(second).map(features).collect();
        let given: Vec<_> = given.iter().map(|own| AtQuantile { rho, df, x: own.x }).collect();
        joint_table(request, &given, &second).map(Some)
    }

    /// Two factors: `x_i = (sqrt(rho) f + sqrt(1 - rho) e_i) / s`, with `df s^2` chi-squared.
    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Fallible<Option<Factor>> {
        let (rho, df) = (theta[0], theta[1]);
        if rho.re < 0.0 {
            return Ok(None);
        }
        let mixing = mixing_nodes(df.re, demand);
        let (mut factors, mut weights) = (Vec::new(), Vec::new());
        for common in common_factor(rho.re, 0.0, demand) {
            for &(y, ln_width) in &mixing {
                let ln_height = gamma_ln_density(df * 0.5, y) - 0.5 * common.z * common.z;
                if ln_height.re > 4.0 - demand.depth {
                    factors.push((common.z, (0.5 * y).exp()));
                    weights.push(ln_height + ln_width);
                }
            }
        }
        normalise(&mut weights);
        let loading = if rho.re == 0.0 { constant(0.0) } else { rho.sqrt() };
        let (scale, quantiles) = ((rho - 1.0).recip() * 0.5, quantiles(nodes, df));
        let masses = conditional_masses(demand, factors.len(), nodes.len(), |k, j| {
            let residual = quantiles[j].x * factors[k].1 - loading * factors[k].0;
            residual * residual * scale + quantiles[j].ln_stretch + nodes[j].ln_mass
        })?;
        Ok(Some(Factor { weights, members: vec![masses] }))
    }

    fn sharpness(&self, theta: &[f64], z: f64, cluster_size: usize) -> f64 {
        let residual =
            if cluster_size > 2 { 0.5 * (1.0 - theta[0]) } else { 1.0 - theta[0] * theta[0] };
        conditional_sharpness(residual, theta[1], z)
    }

    fn tails(&self, theta: &[f64], opposite: bool) -> [f64; 2] {
        let rho = if opposite { -theta[0] } else { theta[0] };
        [beta_reg(0.5 * (theta[1] + 1.0), 0.5, 0.5 * (1.0 + rho)); 2]
    }
}
