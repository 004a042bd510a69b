//! Gauss rules, from the recurrences of their orthonormal polynomials (Golub and Welsch 1969).

use nalgebra::DMatrix;
use std::sync::OnceLock;

/// Nodes with their weights, which sum to one.
pub type Rule = Vec<(f64, f64)>;

pub const MOST_NODES: usize = 160;

fn gauss(count: usize, coupling: impl Fn(f64) -> f64) -> Rule {
    let entry =
        |i: usize, j: usize| if i.abs_diff(j) == 1 { coupling(i.max(j) as f64) } else { 0.0 };
    // Summing squares keeps the relative accuracy of tiny weights, which eigenvectors would lose.
    let weight = |x: f64| {
        let (mut previous, mut current, mut sum) = (0.0, 1.0, 1.0);
        for k in 1..count {
            let below = if k > 1 { coupling(k as f64 - 1.0) * previous } else { 0.0 };
            (previous, current) = (current, (x * current - below) / coupling(k as f64));
            sum += current * current;
        }
        1.0 / sum
    };
    DMatrix::from_fn(count, count, entry)
        .symmetric_eigenvalues()
        .iter()
        .map(|&x| (x, weight(x)))
        .collect()
}

/// The logarithm of the integral of a function with one peak near zero, by the trapezoid rule as far out
/// as it has mass, and each node's share. `ln_values` gives its logarithm at some nodes.
pub fn trapezoid(
    spacing: f64,
    mut ln_values: impl FnMut(&[f64]) -> Option<Vec<f64>>,
) -> Option<(f64, Rule)> {
    const NEGLIGIBLE: f64 = 22.0;
    const FARTHEST: f64 = 600.0;
    let mut evaluate = |steps: std::ops::Range<i32>| {
        let nodes: Vec<f64> = steps.map(|step| spacing * f64::from(step)).collect();
        let values =
            ln_values(&nodes).filter(|values| !values.iter().any(|value| value.is_nan()))?;
        Some(nodes.into_iter().zip(values).collect::<Rule>())
    };
    let mut steps = -8..8;
    let mut rule = evaluate(steps.clone())?;
    let peak = loop {
        let peak = rule.iter().fold(f64::NEG_INFINITY, |peak, node| peak.max(node.1));
        if !peak.is_finite() || spacing * steps.len() as f64 > FARTHEST {
            return None;
        } else if rule[0].1 > peak - NEGLIGIBLE {
            steps.start -= 4;
            rule.splice(..0, evaluate(steps.start..steps.start + 4)?);
        } else if rule[rule.len() - 1].1 > peak - NEGLIGIBLE {
            rule.extend(evaluate(steps.end..steps.end + 4)?);
            steps.end += 4;
        } else {
            break peak;
        }
    };
    rule.iter_mut().for_each(|node| node.1 = (node.1 - peak).exp());
    let total: f64 = rule.iter().map(|node| node.1).sum();
    rule.iter_mut().for_each(|node| node.1 /= total);
    Some((peak + (spacing * total).ln(), rule))
}

/// The rule of `count` nodes for the distribution with the masses of `fine`, whose recurrence is
/// found by Stieltjes's procedure. `None` if too few of those points have mass.
pub fn condensed(fine: &[(f64, f64)], count: usize) -> Option<Rule> {
    let mut recurrence = DMatrix::zeros(count, count);
    // The last two orthonormal polynomials at each point, times the root of its mass.
    let mut values: Vec<_> = fine.iter().map(|&(x, mass)| (x, 0.0, mass.sqrt())).collect();
    let mut coupling = 0.0;
    for k in 0..count {
        let centre: f64 = values.iter().map(|(x, _, current)| x * current * current).sum();
        recurrence[(k, k)] = centre;
        if k + 1 == count {
            break;
        }
        for (x, previous, current) in &mut values {
            (*previous, *current) = (*current, (*x - centre) * *current - coupling * *previous);
        }
        coupling = values.iter().map(|value| value.2 * value.2).sum::<f64>().sqrt();
        if coupling.is_nan() || coupling < 1e-4 {
            return None;
        }
        values.iter_mut().for_each(|value| value.2 /= coupling);
        (recurrence[(k + 1, k)], recurrence[(k, k + 1)]) = (coupling, coupling);
    }
    let spectrum = recurrence.try_symmetric_eigen(f64::EPSILON, 1000)?;
    Some(
        (0..count)
            .map(|k| (spectrum.eigenvalues[k], spectrum.eigenvectors[(0, k)].powi(2)))
            .collect(),
    )
}

type Cache = [OnceLock<Rule>; MOST_NODES + 1];

/// For the standard normal distribution.
pub fn hermite(count: usize) -> &'static Rule {
    static RULES: Cache = [const { OnceLock::new() }; MOST_NODES + 1];
    RULES[count].get_or_init(|| gauss(count, f64::sqrt))
}

/// For the uniform distribution on `[-1, 1]`.
pub fn legendre(count: usize) -> &'static Rule {
    static RULES: Cache = [const { OnceLock::new() }; MOST_NODES + 1];
    RULES[count].get_or_init(|| gauss(count, |k| k / (4.0 * k * k - 1.0).sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_trapezoid_rule_follows_a_function_as_far_as_it_has_mass() {
        let wide = |nodes: &[f64]| Some(nodes.iter().map(|x| -(x - 9.0).powi(2) / 18.0).collect());
        let exact = (3.0 * std::f64::consts::TAU.sqrt()).ln();
        assert!((trapezoid(0.5, wide).unwrap().0 - exact).abs() < 1e-9);
        assert_eq!(trapezoid(0.5, |nodes| Some(vec![0.0; nodes.len()])), None);
    }

    #[test]
    fn a_condensed_rule_keeps_the_moments_of_a_skewed_distribution() {
        // The density 2x on [0, 1] has the moments 2 / (k + 2).
        let fine: Rule =
            legendre(20).iter().map(|(x, w)| (0.5 * (x + 1.0), w * (x + 1.0))).collect();
        let rule = condensed(&fine, 4).unwrap();
        for k in 0..8 {
            let moment: f64 = rule.iter().map(|(x, weight)| weight * x.powi(k)).sum();
            assert!((moment - 2.0 / f64::from(k + 2)).abs() < 1e-13);
        }
        assert_eq!(condensed(&[(0.0, 0.5), (1.0, 0.5), (2.0, 0.0)], 3), None);
    }

    #[test]
    fn rules_give_the_sixth_moment() {
        let moment = |rule: &Rule| rule.iter().map(|(x, weight)| weight * x.powi(6)).sum::<f64>();
        for count in [4, 21, MOST_NODES] {
            assert!((moment(hermite(count)) - 15.0).abs() < 1e-11);
            assert!((moment(legendre(count)) - 1.0 / 7.0).abs() < 1e-13);
        }
    }
}
