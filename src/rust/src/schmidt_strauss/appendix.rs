//! The six moments of the paper's Appendix, for a shared effect and three periods after the first.
//!
//! They are written in factored form. As printed, a coefficient of moment 2 and one of moment 5
//! are wrong, so that those two do not have mean zero.

use super::design::{after, Indices};
use super::dynamic_fixed::{log_weight, Class};
use super::spells::Spell;
use nalgebra::Vector2;

/// `intercept + slope * exp(ρ)`.
type Linear = Vector2<f64>;

/// The five paths on which each moment is not zero, with its values there.
fn table(index: &Indices, initial: usize) -> [[([i32; 3], Linear); 5]; 6] {
    let [p, q, r, s] = [3, 4, 5, 6].map(|lag| index[lag].exp());
    let b = (index[1] - index[0]).exp();
    let odds = |from: usize, outcome: usize| (after(index, from)[outcome] - index[0]).exp();
    let (u, v) = (odds(initial, 0), odds(initial, 1) / b);
    let sum = [0, 1, 2, 3].map(|i| odds(i, 0) + odds(i, 1));
    let both = [0, 1, 2, 3].map(|i| odds(i, 0) * odds(i, 1));
    let area = |i: usize, j: usize, k: usize| {
        (sum[j] - sum[i]) * (both[k] - both[i]) - (sum[k] - sum[i]) * (both[j] - both[i])
    };
    let l = |i, j, k| Linear::new(area(i, j, k), 0.0);
    let rho_l = |i, j, k| Linear::new(0.0, area(i, j, k));
    let k = |i: usize, j: usize, m: usize, n: usize| {
        Linear::new(
            (sum[i] - sum[j]) * (sum[m] * both[n] - sum[n] * both[m]),
            (both[i] - both[j]) * (both[m] - both[n]),
        )
    };
    [
        [
            ([0, 1, 2], p * s * rho_l(0, 1, 3)),
            ([0, 1, 3], p / b * k(1, 3, 0, 1)),
            ([0, 3, 0], -p * q * s * l(0, 1, 3)),
            ([1, 3, 0], p / (b * v) * k(1, 3, 1, 3)),
            ([0, 3, 2], -s * k(1, 3, 0, 3)),
        ],
        [
            ([1, 0, 2], -r * u * rho_l(0, 1, 3)),
            ([1, 0, 3], -r * u / b * k(1, 3, 0, 1)),
            ([0, 3, 1], u * v / (b * s) * k(1, 3, 0, 3)),
            ([3, 0, 0], r * l(0, 1, 3)),
            ([3, 1, 0], -k(1, 3, 1, 3) / (b * s)),
        ],
        [
            ([1, 2, 3], p * s * u / v * k(1, 2, 1, 2)),
            ([1, 3, 3], -p * u / v * l(1, 2, 3)),
            ([3, 1, 1], -p * p * q / (b * s * v) * k(1, 3, 1, 2)),
            ([2, 3, 2], b * s * k(2, 3, 1, 2)),
            ([2, 3, 3], b * p * l(1, 2, 3)),
        ],
        [
            ([3, 0, 1], -q / b * k(0, 3, 0, 2)),
            ([2, 0, 3], q * v * k(0, 2, 0, 2)),
            ([3, 0, 3], -q * l(0, 2, 3)),
            ([3, 2, 0], k(2, 3, 0, 2) / p),
            ([3, 2, 1], rho_l(0, 2, 3)),
        ],
        [
            ([0, 1, 0], -q * v * l(0, 1, 2)),
            ([0, 1, 1], -q * v / (b * s) * k(1, 2, 0, 1)),
            ([0, 2, 0], b * q * v * l(0, 1, 2)),
            ([0, 2, 1], q * v / r * k(1, 2, 0, 2)),
            ([1, 2, 0], -k(1, 2, 1, 2)),
        ],
        [
            ([1, 0, 1], r * u / (b * v) * k(0, 1, 0, 1)),
            ([1, 2, 1], s * u / v * rho_l(0, 1, 2)),
            ([0, 2, 2], -b * r * u / p * k(0, 2, 0, 1)),
            ([0, 2, 3], -b * u / p * l(0, 1, 2)),
            ([2, 1, 0], k(1, 2, 0, 1)),
        ],
    ]
}

/// The intercepts of the six moments on a path, then their slopes in `exp(ρ)`. If `averaged`, each is
/// replaced by its expectation given the path's class in equation 9.
pub fn moments(index: &Indices, spell: Spell, averaged: bool) -> [f64; 12] {
    let mut peers = vec![([0, 1, 2].map(|t| spell.states[t]), 1.0)];
    if averaged {
        let class = Class::of(spell, true);
        let weigh = |states: [i32; 3]| {
            let other = Spell { states: &states, ..spell };
            (Class::of(other, true) == class).then(|| (states, log_weight(other, index).exp()))
        };
        peers = (0..64).filter_map(|path| weigh([path / 16, path / 4 % 4, path % 4])).collect();
    }
    let total: f64 = peers.iter().map(|(_, weight)| weight).sum();
    let mut out = [0.0; 12];
    for (moment, terms) in table(index, spell.initial).iter().enumerate() {
        for (path, value) in terms {
            if let Some((_, weight)) = peers.iter().find(|(states, _)| states == path) {
                out[moment] += weight / total * value[0];
                out[6 + moment] += weight / total * value[1];
            }
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::super::design::cells;
    use super::*;

    #[test]
    fn every_moment_has_mean_zero_at_any_effect() {
        for case in 0..24 {
            let alpha = [-2.0, 0.3, 1.5][case / 8];
            let index = [alpha, alpha + 0.5, 0.9, 1.8, -0.7, -1.1, 1.4];
            let (mut mean, mut size) = ([0.0; 6], [0.0; 6]);
            for path in 0..64 {
                let states = [path / 16, path / 4 % 4, path % 4];
                let spell = Spell { rows: &[0; 3], states: &states, initial: case % 4 };
                let chance: f64 =
                    spell.moves().map(|(_, from, to)| cells(after(&index, from)).0[to]).product();
                let parts = moments(&index, spell, case / 4 % 2 == 1);
                for j in 0..6 {
                    let term = chance * (parts[j] + 0.9f64.exp() * parts[6 + j]);
                    (mean[j], size[j]) = (mean[j] + term, size[j] + term.abs());
                }
            }
            assert!((0..6).all(|j| mean[j].abs() < 1e-12 * size[j]), "{mean:?}");
        }
    }
}
