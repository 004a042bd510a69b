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
    fn rules_give_the_sixth_moment() {
        let moment = |rule: &Rule| rule.iter().map(|(x, weight)| weight * x.powi(6)).sum::<f64>();
        for count in [4, 21, MOST_NODES] {
            assert!((moment(hermite(count)) - 15.0).abs() < 1e-11);
            assert!((moment(legendre(count)) - 1.0 / 7.0).abs() < 1e-13);
        }
    }
}
