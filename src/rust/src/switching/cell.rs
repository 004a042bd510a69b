//! The probability of an outcome together with a group, as a function of a row's slots.
//!
//! The slots are the outcome's index, its correlation, and then what decides the group: either the
//! selection index with the group's lower and upper cut, or the utility of every group.

use super::interval::Interval;
use super::race::Race;

pub const INDEX: usize = 0;
pub const RHO: usize = 1;
/// The first slot that decides the group.
pub const SORTING: usize = 2;

#[derive(Clone, Copy, Debug)]
pub enum Sorting {
    /// The selection index plus its error falls between two cuts.
    Interval,
    /// The utility of `winner` is the largest, and the outcome is that of the group `outcome_of`.
    Race { winner: usize, outcome_of: usize, refine: f64 },
}

/// A log probability and its derivatives by the slots; the Hessian is stored by rows.
pub struct Terms {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
    /// How many nodes the integral took, if there was one.
    pub nodes: usize,
}

impl Terms {
    pub fn new(slots: usize) -> Self {
        Self { value: 0.0, gradient: vec![0.0; slots], hessian: vec![0.0; slots * slots], nodes: 0 }
    }
}

/// A kind of cell, prepared for one correlation.
pub enum Cell {
    Interval(Box<Interval>),
    Race(Box<Race>),
}

impl Cell {
    pub fn new(sorting: Sorting, rho: f64, slots: usize) -> Self {
        match sorting {
            Sorting::Interval => Self::Interval(Box::new(Interval::new(rho))),
            Sorting::Race { winner, outcome_of, refine } => {
                Self::Race(Box::new(Race::new(rho, slots - SORTING, winner, outcome_of, refine)))
            }
        }
    }

    /// `sign` is 1 for the event and -1 for its absence. The Hessian is set only if `curved`, and
    /// only for a group's own outcome.
    pub fn evaluate(&mut self, sign: f64, slots: &[f64], curved: bool, terms: &mut Terms) {
        match self {
            Self::Interval(cell) => cell.evaluate(sign, slots, curved, terms),
            Self::Race(cell) => cell.evaluate(sign, slots, curved, terms),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::bivariate_normal::BivariateNormal;
    use std::f64::consts::FRAC_1_SQRT_2;

    fn at(sorting: Sorting, sign: f64, slots: &[f64]) -> Terms {
        let mut terms = Terms::new(slots.len());
        Cell::new(sorting, slots[RHO], slots.len()).evaluate(sign, slots, true, &mut terms);
        terms
    }

    fn race(winner: usize, outcome_of: usize) -> Sorting {
        Sorting::Race { winner, outcome_of, refine: 1.0 }
    }

    #[test]
    fn derivatives_match_differences() {
        let cases: [(Sorting, &[f64], bool); 10] = [
            (Sorting::Interval, &[41.0, 0.0, 0.7, -0.5, 0.6], true),
            (Sorting::Interval, &[0.3, 0.6, -0.4, f64::NEG_INFINITY, 0.2], true),
            (Sorting::Interval, &[0.3, -0.97, -0.4, 0.2, f64::INFINITY], true),
            (Sorting::Interval, &[-1.0, 0.5, 0.7, -0.5, 0.6], true),
            (Sorting::Interval, &[5.0, 0.8, -9.0, -0.5, 0.6], true),
            (race(0, 0), &[0.4, 0.5, 0.0, 1.0, -0.7], true),
            (race(2, 2), &[-1.4, -0.98, 0.0, 1.0, -0.7, 0.2], true),
            (race(1, 1), &[-8.0, 0.3, 0.0, -12.0, 3.0], true),
            (race(1, 2), &[0.4, 0.7, 0.0, 1.0, -0.7, 0.3], false),
            (race(0, 1), &[-3.0, -0.9, 0.0, 6.0, -0.7], false),
        ];
        for ((sorting, slots, curved), sign) in
            cases.into_iter().flat_map(|c| [(c, 1.0), (c, -1.0)])
        {
            let (exact, step) = (at(sorting, sign, slots), 1e-6);
            for i in 0..slots.len() {
                let [up, down] = [step, -step].map(|by| {
                    let mut moved = slots.to_vec();
                    moved[i] += by;
                    at(sorting, sign, &moved)
                });
                let check = |up: f64, down: f64, exact: f64| {
                    let error = ((up - down) / (2.0 * step) - exact).abs();
                    assert!(error < 1e-5 * (1.0 + exact.abs()), "slot {i} of {slots:?}");
                };
                check(up.value, down.value, exact.gradient[i]);
                for j in (0..slots.len()).filter(|_| curved) {
                    check(up.gradient[j], down.gradient[j], exact.hessian[i * slots.len() + j]);
                }
            }
        }
    }

    #[test]
    fn a_race_of_two_is_a_bivariate_normal_even_in_the_tails() {
        for rho in [-0.999, -0.6, 0.0, 0.9, 0.999] {
            let joint = BivariateNormal::new(rho * FRAC_1_SQRT_2);
            let crossed = BivariateNormal::new(-rho * FRAC_1_SQRT_2);
            for (index, lead) in [(0.3, -0.5), (-6.0, 2.0), (4.0, -15.0), (-30.0, -40.0)] {
                for (outcome_of, normal) in [(1, &joint), (0, &crossed)] {
                    let value = at(race(1, outcome_of), 1.0, &[index, rho, 0.0, lead]).value;
                    let expected = normal.ln_cdf(index, lead * FRAC_1_SQRT_2);
                    let error = (value - expected).abs();
                    assert!(error < 1e-11 * (1.0 - expected), "{error:e}: {index}, {lead}, {rho}");
                }
            }
        }
    }

    #[test]
    fn the_cells_of_many_groups_sum_to_one() {
        let slots: Vec<f64> =
            [0.4, 0.95].into_iter().chain((0..30).map(|j| f64::from(j).sin())).collect();
        for outcome_of in [None, Some(3)] {
            let cell =
                |j: usize, sign| at(race(j, outcome_of.unwrap_or(j)), sign, &slots).value.exp();
            let total: f64 = (0..30).map(|j| cell(j, 1.0) + cell(j, -1.0)).sum();
            assert!((total - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn an_interval_far_in_either_tail_keeps_its_digits() {
        use crate::numeric::normal::{cdf, ln_cdf};
        let expected = ln_cdf(0.5) + (cdf(-20.0) - cdf(-20.5)).ln();
        for cuts in [[20.0, 20.5], [-20.5, -20.0]] {
            let value = at(Sorting::Interval, 1.0, &[0.5, 0.0, 0.0, cuts[0], cuts[1]]).value;
            assert!((value - expected).abs() < 1e-11);
        }
    }
}
