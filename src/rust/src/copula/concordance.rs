//! Kendall's tau and Spearman's rho of any pair copula, from its masses.

use super::table::Tabling;
use super::{Copula, Node};
use crate::numeric::graded::{advance, trace};
use crate::numeric::parallel::Workers;
use ndarray::{Array1, Array2};
use std::f64::consts::PI;

/// `2 Si(pi k) / pi` for `k = 0, 1, ...`: the weights that integrate a smooth function times the
/// sign of a difference as accurately as the trapezoid rule integrates the function.
fn smoothed_signs(count: usize) -> Vec<f64> {
    let rate =
        |s: f64, _: &[f64; 1]| [if s == 0.0 { 2.0 } else { 2.0 * (PI * s).sin() / (PI * s) }];
    let mut sign = [0.0];
    let next = |k: usize| {
        let current = sign[0];
        (0..16).for_each(|part| {
            sign = advance(&rate, k as f64 + f64::from(part) / 16.0, sign, 1.0 / 16.0)
        });
        current
    };
    (0..count).map(next).collect()
}

pub fn tau_and_spearman(copula: &dyn Copula, theta: &[f64]) -> Option<[f64; 2]> {
    let rate = |_: f64, z: &[f64; 1]| [0.8 / copula.sharpness(theta, z[0], 2).hypot(2.5)];
    let stops = trace(&rate, 0.0, [-6.5], |_, z| z[0] < 6.5);
    let nodes: Vec<Node> =
        stops.iter().map(|stop| Node::new(stop.state[0], stop.rate[0])).collect();
    let request = Tabling { theta, nodes: &nodes, order: 0, workers: &Workers::alone() };
    let masses = copula.pair_table(request, &nodes).ok()??.value;

    let signs = smoothed_signs(nodes.len());
    let sign =
        Array2::from_shape_fn(
            masses.dim(),
            |(a, b)| if a < b { -signs[b - a] } else { signs[a - b] },
        );
    let tau = (sign.dot(&masses) * masses.dot(&sign)).sum();
    let centred: Array1<f64> = nodes.iter().map(|node| node.u - 0.5).collect();
    Some([tau, 12.0 * centred.dot(&masses.dot(&centred))])
}
