//! Properties that every family must have.

use super::concordance::tau_and_spearman;
use super::*;
use crate::numeric::jet::parts;
use crate::numeric::parallel::Workers;
use ndarray::Array1;
use std::f64::consts::PI;

fn cases() -> Vec<(&'static str, Vec<f64>)> {
    let one: [(&str, &[f64]); 6] = [
        ("gaussian", &[1e-4, 0.5, 0.95]),
        ("clayton", &[1e-4, 1.0, 8.0]),
        ("frank", &[1e-4, 4.0, 30.0]),
        ("gumbel", &[1.0001, 1.1, 2.5, 6.0]),
        ("joe", &[1.0001, 1.8, 6.0]),
        ("amh", &[1e-4, 0.6, 0.99]),
    ];
    let single =
        one.iter().flat_map(|(name, values)| values.iter().map(|&value| (*name, vec![value])));
    single.chain([("t", vec![0.6, 4.0]), ("t", vec![0.1, 30.0])]).collect()
}

fn rising(node: &Node) -> f64 {
    1.0 / (1.0 + (1.0 - 2.0 * node.z).exp())
}

/// The mean of a product of two logistic curves, from the density and from the factor form.
fn both_routes(name: &str, theta: &[Jet]) -> (Jet, Jet) {
    let (copula, nodes) = (family(name).unwrap(), Node::uniform(0.025, 7.0));
    let values: Vec<f64> = theta.iter().map(|own| own.re).collect();
    let request = Tabling { theta: &values, nodes: &nodes, order: 2, workers: &Workers::alone() };
    let pair = copula.pair_table(request, &nodes).unwrap().unwrap();
    let curve: Array1<f64> = nodes.iter().map(rising).collect();
    let mean = |masses: &Array2<f64>| curve.dot(&masses.dot(&curve));
    // All parameters move together.
    let slope = pair.slopes().map(|(_, masses)| mean(masses)).sum();
    let bends = pair.second.iter().map(|((a, b), own)| mean(own) * if a == b { 1.0 } else { 2.0 });
    let direct = Jet::new(mean(&pair.value), slope, slope, bends.sum());
    let demand =
        Demand { size: 2, detail: 0.5, refine: 1.5, depth: 30.0, workers: request.workers };
    let factor = copula.factor(theta, &nodes, &demand).unwrap().unwrap();
    let given = factor.members[0]
        .outer_iter()
        .map(|row| row.iter().zip(&nodes).map(|(&mass, node)| mass * rising(node)).sum::<Jet>());
    (direct, given.zip(&factor.weights).map(|(mean, &weight)| mean * mean * weight).sum())
}

#[test]
fn the_density_and_the_factor_form_agree_with_their_derivatives() {
    for (name, theta) in cases() {
        let jets: Vec<Jet> = theta.iter().map(|&value| Jet::new(value, 1.0, 1.0, 0.0)).collect();
        let (direct, factor) = both_routes(name, &jets);
        for (gap, tolerance) in parts(direct - factor).iter().zip([1e-9, 1e-7, 1e-7, 1e-4]) {
            assert!(gap.abs() < tolerance, "{name} {theta:?}: {direct} against {factor}");
        }
    }
}

#[test]
fn concordance_matches_closed_forms() {
    let measures = |name: &str, theta: &[f64]| {
        tau_and_spearman(family(name).unwrap().as_ref(), theta).unwrap()
    };
    let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-7, "{a} against {b}");
    close(measures("gaussian", &[-0.7])[0], 2.0 / PI * (-0.7f64).asin());
    close(measures("gaussian", &[0.95])[1], 6.0 / PI * 0.475f64.asin());
    close(measures("t", &[0.5, 3.0])[0], 1.0 / 3.0);
    close(measures("clayton", &[8.0])[0], 0.8);
    close(measures("gumbel", &[2.5])[0], 0.6);
    close(measures("joe", &[2.0])[0], 2.0 - PI * PI / 6.0);
    close(measures("amh", &[-1.0])[0], (5.0 - 8.0 * 2f64.ln()) / 3.0);
}

#[test]
fn a_quarter_turn_reverses_concordance() {
    let turned = Rotated::new(family("clayton").unwrap(), 90);
    assert!((tau_and_spearman(&turned, &[2.0]).unwrap()[0] + 0.5).abs() < 1e-7);
}

#[test]
fn the_second_order_bernstein_copula_is_farlie_gumbel_morgenstern() {
    // A first cell of 0.4 is the FGM parameter 0.6: tau is 2/9 of it, Spearman's rho a third.
    let [tau, spearman] = tau_and_spearman(&Bernstein { order: 2 }, &[0.4]).unwrap();
    assert!((tau - 1.2 / 9.0).abs() < 1e-8 && (spearman - 0.2).abs() < 1e-8);
}
