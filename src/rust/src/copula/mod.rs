//! Copulas, as probability masses on a grid of normal scores.
//!
//! A pair is a matrix of joint masses. A larger cluster is a common factor, given which the
//! members are independent, so its cost grows with its size and not with a power of the grid.
//! A family states its formulas once, for `Taylor`s in a pair and for `Jet`s given a factor, and
//! its derivatives follow exactly.

mod amh;
mod archimedean;
mod bernstein;
mod clayton;
pub mod concordance;
pub mod conditional;
mod frailty;
mod frank;
mod gaussian;
mod gumbel;
mod independence;
mod joe;
mod joint;
mod mixture;
mod node;
mod rotated;
mod stable;
mod student;
pub mod table;
#[cfg(test)]
mod tests;
mod unstructured;

use crate::failure::Fallible;
use crate::numeric::jet::{constant, normalise, Jet};
use crate::numeric::parallel::Workers;
use ndarray::Array2;
use table::{Table, Tabling};

pub use amh::Amh;
pub use bernstein::Bernstein;
pub use clayton::Clayton;
pub use frank::Frank;
pub use gaussian::Gaussian;
pub use gumbel::Gumbel;
pub use joe::Joe;
pub use mixture::Mixture;
pub use node::Node;
pub use rotated::Rotated;
pub use unstructured::Unstructured;

pub trait Copula: Sync + Send {
    fn parameters(&self) -> usize;

    /// Joint masses of a pair, with derivatives: rows are the request's nodes, and columns those of the `second` member.
    fn pair_table(&self, _request: Tabling, _second: &[Node]) -> Fallible<Option<Table>> {
        Ok(None)
    }

    /// The factor form, where the family has one at these parameters.
    fn factor(
        &self,
        _theta: &[Jet],
        _nodes: &[Node],
        _demand: &Demand,
    ) -> Fallible<Option<Factor>> {
        Ok(None)
    }

    /// The factor form with derivatives: the members' tables, and last one row of weights. A copula that is made of others
    /// gives these directly.
    fn factor_tables(&self, request: Tabling, demand: &Demand) -> Fallible<Option<Vec<Table>>> {
        request.factor(self, demand)
    }

    /// The nodes per unit of `z` that resolve one member's distribution given the others.
    fn sharpness(&self, theta: &[f64], z: f64, cluster_size: usize) -> f64;

    /// The lower and upper tail dependence of a pair, with one member reflected if `opposite`.
    fn tails(&self, _theta: &[f64], _opposite: bool) -> [f64; 2] {
        [0.0; 2]
    }
}

/// What the nodes of a common factor must resolve.
pub struct Demand<'a> {
    /// The largest cluster: each member sharpens the factor's posterior.
    pub size: usize,
    /// The width in `z` of the narrowest feature of a member's likelihood.
    pub detail: f64,
    /// Multiplies every density of nodes.
    pub refine: f64,
    /// Tails with a mass below `exp(-depth)` are left out.
    pub depth: f64,
    pub workers: &'a Workers,
}

/// Members are independent given the factor.
pub struct Factor {
    pub weights: Vec<Jet>,
    /// Masses on the grid (columns) given the factor (rows): one for all members, or one by role.
    pub members: Vec<Array2<Jet>>,
}

/// The one-parameter families and the t, by name.
pub fn family(name: &str) -> Option<Box<dyn Copula>> {
    Some(match name {
        "independence" => Box::new(independence::Independence),
        "gaussian" => Box::new(Gaussian),
        "t" => Box::new(student::Student),
        "clayton" => Box::new(Clayton),
        "frank" => Box::new(Frank),
        "gumbel" => Box::new(Gumbel),
        "joe" => Box::new(Joe),
        "amh" => Box::new(Amh),
        _ => return None,
    })
}

/// Rows of masses that each sum to one, from their logarithms up to a constant.
///
/// Normalising keeps a distribution that is too sharp for the grid from inflating the likelihood.
fn conditional_masses(
    demand: &Demand,
    rows: usize,
    columns: usize,
    ln_mass: impl Fn(usize, usize) -> Jet + Sync,
) -> Fallible<Array2<Jet>> {
    let mut masses = vec![constant(0.0); rows * columns];
    demand.workers.each(masses.chunks_mut(columns).enumerate().collect(), |(row, masses)| {
        masses.iter_mut().enumerate().for_each(|(column, mass)| *mass = ln_mass(row, column));
        normalise(masses);
    })?;
    Ok(Array2::from_shape_vec((rows, columns), masses).expect("the length fits the shape"))
}
