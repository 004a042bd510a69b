//! A quadrature rule for the effects of a cluster, at given copula parameters.

use super::grid::Plan;
use crate::copula::table::{Table, Tabling};
use crate::copula::{Copula, Node};
use crate::failure::{Failure, Fallible};
use crate::numeric::parallel::Workers;
use ndarray::Array2;

pub struct Rule {
    /// The standardised effect at each node.
    pub effects: Vec<f64>,
    pub marginal: Vec<f64>,
    pub parameters: usize,
    pub capped: bool,
    pair: Option<Table>,
    factor: Option<FactorRule>,
}

pub struct FactorRule {
    /// One row, with a column for each node of the factor.
    pub weights: Table,
    /// One table for all members, or one for each role.
    pub members: Vec<Table>,
}

impl FactorRule {
    pub fn table_of(&self, role: usize) -> usize {
        if self.members.len() == 1 {
            0
        } else {
            role
        }
    }
}

/// How a cluster of a given size is integrated.
pub enum Route<'a> {
    Single,
    Pair(&'a Table),
    Factor(&'a FactorRule),
}

/// About 2 GB of tables with all their derivatives.
const MOST_ENTRIES: f64 = 2.5e8;

impl Rule {
    /// The rule with derivatives up to `order`. `pairs` says whether any cluster has two members.
    pub fn new(
        copula: &dyn Copula,
        theta: &[f64],
        plan: &Plan,
        pairs: bool,
        order: usize,
        workers: &Workers,
    ) -> Fallible<Self> {
        let grid = plan.grid(copula, theta);
        let nodes = &grid.nodes;
        let request = Tabling { theta, nodes, order, workers };
        let pair = if pairs { copula.pair_table(request, nodes)? } else { None };
        let needs_factor = plan.cluster_size > 2 || (pairs && pair.is_none());
        Ok(Self {
            effects: nodes.iter().map(|node| plan.effects.at(node)).collect(),
            marginal: nodes.iter().map(|node| node.mass).collect(),
            parameters: theta.len(),
            capped: grid.capped,
            pair,
            factor: needs_factor.then(|| factor_rule(copula, request, plan)).transpose()?,
        })
    }

    /// The paper's rule (section 4): row `j` of `scores` holds equally likely normal scores given
    /// the `j`th of the equally likely values of the factor.
    pub fn from_quantiles(scores: &Array2<f64>, plan: &Plan) -> Self {
        let (outer, inner) = scores.dim();
        let own = |(k, j): (usize, usize)| if j / inner == k { 1.0 / inner as f64 } else { 0.0 };
        Self {
            effects: scores.iter().map(|&z| plan.effects.at(&Node::new(z, 1.0))).collect(),
            marginal: vec![1.0 / scores.len() as f64; scores.len()],
            parameters: 0,
            capped: false,
            pair: None,
            factor: Some(FactorRule {
                weights: Table::constant(Array2::from_elem((1, outer), 1.0 / outer as f64)),
                members: vec![Table::constant(Array2::from_shape_fn((outer, scores.len()), own))],
            }),
        }
    }

    pub fn route(&self, size: usize) -> Route<'_> {
        match (size, &self.pair) {
            (1, _) => Route::Single,
            (2, Some(table)) => Route::Pair(table),
            _ => Route::Factor(self.factor.as_ref().expect("the plan covers every cluster")),
        }
    }
}

fn factor_rule(copula: &dyn Copula, request: Tabling, plan: &Plan) -> Fallible<FactorRule> {
    let Tabling { theta, nodes, order, .. } = request;
    let demand = plan.demand(request.workers);
    // The factor's nodes depend little on the grid, so a thinned grid gives the size cheaply.
    let thinning = 8;
    let thinned: Vec<Node> = nodes.iter().step_by(thinning).copied().collect();
    let trial = copula.factor_tables(Tabling { nodes: &thinned, order: 0, ..request }, &demand)?;
    let trial = trial.ok_or_else(|| {
        Failure::Internal("the copula has no factor form at these parameters".into())
    })?;
    let roles = trial.len() - 1;
    let rows = trial[roles].value.len() * if roles > 1 { thinning * thinning } else { 1 };
    let derivatives = [0, theta.len(), theta.len() * (theta.len() + 3) / 2][order];
    let entries = (rows * nodes.len()) as f64 * (5 * roles + derivatives) as f64;
    if entries > MOST_ENTRIES {
        return Err(Failure::Limit(format!(
            "Integrating this copula would take {:.1} GB of memory, and the limit is 2 GB. Try a simpler copula, or lower `max_nodes` or `refine` in `jointpanel_control()`.",
            entries * 8e-9
        )));
    }
    let mut members = copula.factor_tables(request, &demand)?.expect("the trial succeeded");
    Ok(FactorRule { weights: members.pop().expect("the weights come last"), members })
}
