//! A unit's log-likelihood at many posterior draws, each on the smallest rule that a larger one confirms.

use super::anchor::{Anchor, Estimate, Nodes};
use super::integrand::Draw;
use super::kernel::Errors;
use super::panel::{Panel, Parameters, SIGMA};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;

/// Nodes for each effect. Each rule has more in both directions, so that it shows any error of the last.
const BINARY_RULES: [[usize; 2]; 8] =
    [[3, 3], [4, 4], [5, 5], [6, 6], [8, 8], [10, 10], [13, 13], [17, 17]];
/// The effect on a continuous outcome has a nearly normal posterior.
const MIXED_RULES: [[usize; 2]; 8] =
    [[3, 2], [4, 3], [6, 4], [8, 5], [10, 6], [13, 8], [16, 11], [20, 15]];

/// So many draws choose the first rule, and so many in a row must confirm a rule.
const WITNESSES: usize = 12;

/// The size of the rule to which the tolerance applies as it is given.
const USUAL_NODES: f64 = 25.0;

/// One draw may have this many times the error that is allowed on average.
const OUTLIER: f64 = 15.0;

/// Beyond this, the draw's posterior may lie where two rules both miss it.
const MOST_STRAIN: f64 = 0.5;

pub struct Pointwise {
    errors: Errors,
    centre: Draw,
    draws: Vec<Draw>,
    fine: usize,
    tolerance: f64,
}

/// A unit's rules, made as they are needed.
struct Ladder<'a> {
    anchor: Anchor<'a>,
    counts: &'static [[usize; 2]],
    rules: Vec<Nodes>,
}

impl Ladder<'_> {
    fn reaches(&mut self, level: usize) -> bool {
        while self.rules.len() <= level {
            let Some(nodes) =
                self.counts.get(self.rules.len()).and_then(|&counts| self.anchor.nodes(counts))
            else {
                return false;
            };
            self.rules.push(nodes);
        }
        true
    }

    fn estimate(&mut self, level: usize, draw: &Draw) -> Estimate {
        self.anchor.estimate(&self.rules[level], draw)
    }
}

impl Pointwise {
    /// `draws` vary around `centre`. The error of `fine` Gauss-Hermite nodes for each effect must be well
    /// below `tolerance`.
    pub fn new(
        errors: Errors,
        centre: Parameters,
        draws: impl Iterator<Item = Parameters>,
        fine: usize,
        tolerance: f64,
    ) -> Self {
        let draws = draws.map(|at| Draw::new(errors, at)).collect();
        Self { errors, centre: Draw::new(errors, centre), draws, fine, tolerance }
    }

    /// `unit` is a panel of one unit. A value that no rule settles is NaN.
    pub fn logliks(&self, unit: &Panel, workers: &Workers) -> Fallible<Vec<f64>> {
        let mut values = vec![f64::NAN; self.draws.len()];
        let (wide, mut doubtful): (Vec<usize>, _) =
            (0..values.len()).partition(|&draw| self.is_wide(&self.draws[draw]));
        if let Some(anchor) = Anchor::new(unit, self.errors, &self.centre, self.fine) {
            let counts = if self.errors.continuous { &MIXED_RULES } else { &BINARY_RULES };
            let ladder = &mut Ladder { anchor, counts, rules: Vec::new() };
            if let Some(level) = self.first_level(ladder) {
                self.climb(ladder, level, &mut values, &mut doubtful, workers)?;
            }
        }
        for draw in doubtful.into_iter().chain(wide) {
            values[draw] =
                Anchor::settled(unit, self.errors, &self.draws[draw]).unwrap_or(f64::NAN);
            workers.check()?;
        }
        Ok(values)
    }

    /// Whether a binary outcome's effect spreads so much more than at the centre that the posterior has a sharper
    /// edge than any of the anchor's rules can see.
    fn is_wide(&self, draw: &Draw) -> bool {
        let binary = &SIGMA[..if self.errors.continuous { 1 } else { 2 }];
        binary.iter().any(|&k| draw.at.shape[k] > (1.5 * self.centre.at.shape[k]).max(4.0))
    }

    /// By how much the rule at `level` may differ, on average, from the one before. This grows with its
    /// cost, which gives the least mean error for the time.
    fn tolerance_at(&self, ladder: &Ladder, level: usize) -> f64 {
        self.tolerance * ladder.rules[level].count() as f64 / USUAL_NODES
    }

    /// The smallest rule that the next confirms on a few evenly spaced draws.
    fn first_level(&self, ladder: &mut Ladder) -> Option<usize> {
        let pilots = || self.draws.iter().step_by(self.draws.len().div_ceil(WITNESSES).max(1));
        let (mut previous, mut level) = (Vec::new(), 0);
        while ladder.reaches(level) {
            let values: Vec<f64> =
                pilots().map(|draw| ladder.estimate(level, draw).loglik).collect();
            let moved: f64 =
                values.iter().zip(&previous).map(|(new, old)| f64::abs(new - old)).sum();
            if level > 0 && moved <= self.tolerance_at(ladder, level) * values.len() as f64 {
                return Some(level - 1);
            }
            (previous, level) = (values, level + 1);
        }
        level.checked_sub(2)
    }

    /// Evaluates every draw, and then the most strained on ever larger rules until they stop moving.
    /// `doubtful` keeps the draws that no rule settled.
    fn climb(
        &self,
        ladder: &mut Ladder,
        mut level: usize,
        values: &mut [f64],
        doubtful: &mut Vec<usize>,
        workers: &Workers,
    ) -> Fallible<()> {
        let mut strains = vec![0.0; values.len()];
        for (number, draw) in self.draws.iter().enumerate() {
            workers.check()?;
            let estimate = ladder.estimate(level, draw);
            values[number] = estimate.loglik;
            strains[number] =
                if estimate.strain.is_nan() { f64::INFINITY } else { estimate.strain };
        }
        doubtful.sort_by(|&a, &b| strains[b].total_cmp(&strains[a]));
        while !doubtful.is_empty() && ladder.reaches(level + 1) {
            level += 1;
            let limit = OUTLIER * self.tolerance_at(ladder, level);
            let (mut moved, mut calm) = (Vec::new(), 0);
            for &number in doubtful.iter() {
                workers.check()?;
                let finer = ladder.estimate(level, &self.draws[number]);
                let coarser = std::mem::replace(&mut values[number], finer.loglik);
                if (finer.loglik - coarser).abs() <= limit && finer.strain <= MOST_STRAIN {
                    calm += 1;
                } else {
                    calm = 0;
                    moved.push(number);
                }
                if calm >= WITNESSES + moved.len() / 2 {
                    break;
                }
            }
            *doubtful = moved;
        }
        Ok(())
    }
}
