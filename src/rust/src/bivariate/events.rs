//! Probabilities of events in both outcomes, with the effects integrated out (equation 22), and their
//! derivatives by the two indices and the shape.
//!
//! Cuts divide the second outcome, or its latent variable, into intervals. An event is a set of
//! cells, each an interval with a value of the first outcome.

use super::disturbances::{Disturbances, Grid, SHAPE, WIDTH};
use super::kernel::Errors;
use super::panel::{views, Indices, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, dot, multiply};
use crate::quantity::chances::{fill, Cases, Columns, Extent};
use crate::quantity::model::{Call, Model};
use crate::quantity::probit;
use std::ops::Range;

/// Its arguments are the two indices and the shape.
pub struct Events<'a> {
    pub cuts: &'a [f64],
    /// For each event, one or zero for each cell, the first outcome varying fastest.
    pub holds: Vec<Vec<i32>>,
    pub errors: Errors,
    pub refine: f64,
}

impl Model for Events<'_> {
    fn outputs(&self) -> usize {
        self.holds.len()
    }

    /// For each case, the probability that each event holds in all its rows.
    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let disturbances = &self.disturbances(call);
        let indices: Indices = [0, 1].map(|k| call.arguments[k].over(0..call.cases.rows));
        if call.cases.rows == call.cases.count() {
            self.in_one_period(views(&indices), disturbances, |scores| {
                disturbances.cdf(scores, call.workers)
            })
        } else {
            self.over_periods(views(&indices), call.cases, disturbances, call.workers)
        }
    }
}

impl Events<'_> {
    pub(super) fn disturbances(&self, call: &Call) -> Disturbances {
        let shape = std::array::from_fn(|k| call.arguments[2 + k].at(0));
        Disturbances { errors: self.errors, shape, refine: self.refine, slopes: call.slopes }
    }

    /// The probabilities of one row at each node of the effects.
    pub(super) fn given_effects(
        &self,
        indices: [f64; 2],
        grid: &Grid,
        disturbances: &Disturbances,
    ) -> Fallible<Columns> {
        let mut errors_only = *disturbances;
        SIGMA.iter().for_each(|&place| errors_only.shape[place] = 0.0);
        let given: Indices =
            [0, 1].map(|k| grid.effects[k].iter().map(|effect| indices[k] + effect).collect());
        self.in_one_period(views(&given), &errors_only, |scores| Ok(errors_only.of_errors(scores)))
    }

    fn extent(&self, disturbances: &Disturbances) -> Extent {
        Extent { outputs: self.outputs(), width: if disturbances.slopes { WIDTH } else { 1 } }
    }

    /// The probabilities at each pair of indices, given the disturbances' distribution function `joint`.
    fn in_one_period(
        &self,
        indices: [&[f64]; 2],
        disturbances: &Disturbances,
        joint: impl Fn([&[f64]; 2]) -> Fallible<Columns>,
    ) -> Fallible<Columns> {
        let (spreads, shape, count, width) = (
            disturbances.spreads(),
            disturbances.shape,
            indices[0].len(),
            self.extent(disturbances).width,
        );
        let cell =
            |holds: &[i32], interval: usize| [0, 1].map(|y| f64::from(holds[2 * interval + y]));
        let mut totals = vec![vec![0.0; count]; self.holds.len() * width];
        // Adds to each event its `weights` times a distribution function of the scores of the outcomes in `sides`.
        let mut add = |weights: &[f64], mut part: Columns, sides: &[(usize, &[f64])]| {
            for &(k, scores) in sides.iter().filter(|_| disturbances.slopes) {
                for (row, score) in scores.iter().enumerate() {
                    part[1 + k][row] /= -spreads[k];
                    let by_spread = part[1 + k][row] * score / spreads[k];
                    part[SHAPE + SIGMA[k]][row] += by_spread * shape[SIGMA[k]];
                    part[SHAPE + RESIDUAL][row] += by_spread * shape[RESIDUAL] * k as f64;
                }
            }
            for (totals, &weight) in totals.chunks_mut(width).zip(weights) {
                totals
                    .iter_mut()
                    .zip(&part)
                    .for_each(|(total, part)| add_scaled(total, weight, part));
            }
        };
        let margin = |k: usize, scores: &[f64]| {
            let mut part = vec![vec![0.0; count]; width];
            probit::probability(scores, 0.0, &mut part[0]);
            if disturbances.slopes {
                probit::by_index(scores, 0.0, &mut part[1 + k]);
            }
            part
        };
        let scores = |k: usize, cut: f64| -> Vec<f64> {
            indices[k].iter().map(|index| (cut - index) / spreads[k]).collect()
        };
        let (x, last) =
            (scores(0, 0.0), self.holds.iter().map(|holds| cell(holds, self.cuts.len())));
        add(&last.clone().map(|[no, yes]| no - yes).collect::<Vec<_>>(), margin(0, &x), &[(0, &x)]);
        for (interval, &cut) in self.cuts.iter().enumerate() {
            let step = |holds: &Vec<i32>| {
                let [no, yes] =
                    [0, 1].map(|k| cell(holds, interval)[k] - cell(holds, interval + 1)[k]);
                (yes, no - yes)
            };
            let (y, (alone, together)): (_, (Vec<_>, Vec<_>)) =
                (scores(1, cut), self.holds.iter().map(step).unzip());
            add(&alone, margin(1, &y), &[(1, &y)]);
            if together.iter().any(|&weight| weight != 0.0) {
                add(&together, joint([&x, &y])?, &[(0, &x), (1, &y)]);
            }
        }
        for (values, [_, yes]) in totals.iter_mut().step_by(width).zip(last) {
            values.iter_mut().for_each(|value| *value = (*value + yes).clamp(0.0, 1.0));
        }
        Ok(totals)
    }

    /// Given the effects, a case's rows are independent.
    fn over_periods(
        &self,
        indices: [&[f64]; 2],
        cases: Cases,
        disturbances: &Disturbances,
        workers: &Workers,
    ) -> Fallible<Columns> {
        let grid = disturbances
            .grid((0..cases.count()).map(|case| cases.rows_of(case).len()).max().unwrap_or(1))?;
        let (nodes, width) = (grid.weights[0].len(), self.extent(disturbances).width);
        let at_nodes =
            |row: usize| self.given_effects(indices.map(|index| index[row]), &grid, disturbances);
        fill(cases, self.extent(disturbances), 1, workers, |case: Range<usize>, sheet| {
            let rows = cases.span(case);
            let periods = rows.clone().map(at_nodes).collect::<Fallible<Vec<_>>>()?;
            for output in 0..self.holds.len() {
                let part = |t: usize, k: usize| &periods[t][output * width + k];
                let times = |product: &[f64], t: usize| {
                    product.iter().zip(part(t, 0)).map(|(a, b)| a * b).collect::<Vec<_>>()
                };
                let mut earlier = vec![vec![1.0; nodes]];
                (0..rows.len()).for_each(|t| earlier.push(times(&earlier[t], t)));
                sheet.set_value(rows.clone(), output, dot(&grid.weights[0], &earlier[rows.len()]));
                let (mut later, mut others) = (vec![1.0; nodes], vec![0.0; nodes]);
                for t in (0..rows.len()).rev().filter(|_| disturbances.slopes) {
                    multiply(&mut others, 1.0, &earlier[t], &later);
                    let slope = |k: usize| {
                        others.iter().zip(part(t, k)).map(|(a, b)| a * b).collect::<Vec<_>>()
                    };
                    let (out, by_index) = (sheet.at(rows.start + t, output), [slope(1), slope(2)]);
                    for k in [1, 2, SHAPE + THETA, SHAPE + RESIDUAL] {
                        out[k] = dot(&grid.weights[0], &slope(k));
                    }
                    let by_effects = disturbances.by_effects(&grid, views(&by_index));
                    [out[SHAPE + SIGMA[0]], out[SHAPE + SIGMA[1]], out[SHAPE + RHO_EFFECTS]] =
                        by_effects;
                    later = times(&later, t);
                }
            }
            Ok(())
        })
    }
}
