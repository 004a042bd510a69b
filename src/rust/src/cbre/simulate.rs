//! Draws of the effects from a quadrature rule.
//!
//! The rule gives every path of outcomes its probability to the accuracy of the integration, so
//! outcomes drawn with effects on its nodes follow the model to that accuracy, for any copula.

use super::rule::{Route, Rule};
use crate::numeric::vector::row;

fn pick(masses: &[f64], uniform: f64) -> usize {
    let mut remaining = uniform * masses.iter().sum::<f64>();
    let reached = |mass: &f64| {
        remaining -= mass;
        remaining <= 0.0
    };
    masses.iter().position(reached).unwrap_or(masses.len() - 1)
}

/// One cluster's standardised effects, from a uniform for the cluster and one for each member.
pub fn draw(rule: &Rule, roles: &[i32], common: f64, own: &[f64]) -> Vec<f64> {
    let nodes = match rule.route(own.len()) {
        Route::Single => vec![pick(&rule.marginal, own[0])],
        Route::Pair(table) => {
            let first = pick(&rule.marginal, own[0]);
            vec![first, pick(row(&table.value, first), own[1])]
        }
        Route::Factor(factor) => {
            let k = pick(row(&factor.weights.value, 0), common);
            let masses = |role: i32| row(&factor.members[factor.table_of(role as usize)].value, k);
            roles.iter().zip(own).map(|(&role, &uniform)| pick(masses(role), uniform)).collect()
        }
    };
    nodes.into_iter().map(|node| rule.effects[node]).collect()
}
