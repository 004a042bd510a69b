//! Events when outcomes are regressors: earlier ones, or one binary outcome in the other's equation.
//!
//! The two indices have a variant for each earlier state and each value of that cause, which varies fastest.
//! The arguments are those of `Events` at the first variant, and then the indices of the others.

use super::disturbances::{SHAPE, WIDTH};
use super::events::Events;
use super::panel::{views, Indices, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use crate::failure::Fallible;
use crate::numeric::vector::{add_product, add_scaled, dot};
use crate::quantity::chain::{Chain, Memory, LONG_RUN_PERIODS};
use crate::quantity::chances::{fill, Columns};
use crate::quantity::model::{Call, Model};
use crate::quantity::probit::Probit;

pub struct Feedback<'a> {
    pub events: Events<'a>,
    /// The outcome that is in the other's equation.
    pub cause: Option<usize>,
    /// Whether the indices depend on the earlier state.
    pub lagged: bool,
    pub memory: Memory,
}

/// The places of a variant's two indices among the arguments.
pub(super) fn places(variant: usize) -> [usize; 2] {
    let first = if variant == 0 { 0 } else { WIDTH - 3 + 2 * variant };
    [first, first + 1]
}

impl Model for Feedback<'_> {
    fn outputs(&self) -> usize {
        self.events.outputs()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        if self.lagged || call.cases.rows > call.cases.count() {
            self.over_periods(call)
        } else {
            self.in_one_period(call)
        }
    }
}

impl Feedback<'_> {
    fn cells(&self) -> usize {
        2 * self.events.cuts.len() + 2
    }

    pub(super) fn variant(&self, from: usize, cell: usize) -> usize {
        let state = if self.lagged { from } else { 0 };
        self.cause.map_or(state, |cause| 2 * state + [cell % 2, cell / 2][cause])
    }

    /// Each value of the cause gives its own cells, at its own variant.
    fn in_one_period(&self, call: &Call) -> Fallible<Columns> {
        let (width, own_width) =
            (call.extent(1, call.arguments.len()).width, call.extent(1, WIDTH - 1).width);
        let mut totals = vec![vec![0.0; call.cases.rows]; self.outputs() * width];
        for variant in 0..2 {
            let own = |holds: &Vec<i32>| {
                (0..self.cells())
                    .map(|cell| holds[cell] * i32::from(self.variant(0, cell) == variant))
                    .collect()
            };
            let part = Events { holds: self.events.holds.iter().map(own).collect(), ..self.events };
            let places: Vec<_> = places(variant).into_iter().chain(2..WIDTH - 1).collect();
            let arguments: &Vec<_> = &places.iter().map(|&place| call.arguments[place]).collect();
            for (number, column) in part.chances(&Call { arguments, ..*call })?.iter().enumerate() {
                let place = (number % own_width).checked_sub(1).map_or(0, |k| 1 + places[k]);
                add_scaled(&mut totals[number / own_width * width + place], 1.0, column);
            }
        }
        Ok(totals)
    }

    fn over_periods(&self, call: &Call) -> Fallible<Columns> {
        let (cases, cells, disturbances) =
            (call.cases, self.cells(), self.events.disturbances(call));
        let longest = (0..cases.count()).map(|case| cases.rows_of(case).len()).max().unwrap_or(1);
        let grid =
            disturbances.grid(if self.memory.long_run { LONG_RUN_PERIODS } else { longest })?;
        let (nodes, width) = (grid.weights[0].len(), call.extent(1, WIDTH - 1).width);
        let alone = |cell: usize| (0..cells).map(|other| i32::from(other == cell)).collect();
        let each_cell = Events { holds: (0..cells).map(alone).collect(), ..self.events };
        let state =
            |cell: usize| 2 * (cell % 2) + if self.events.errors.continuous { 0 } else { cell / 2 };
        let (variants, ones) =
            (self.variant(self.memory.states() - 1, cells - 1) + 1, vec![1.0; nodes]);
        fill(
            cases,
            call.extent(self.outputs(), call.arguments.len()),
            1,
            call.workers,
            |case, sheet| {
                let rows = cases.span(case);
                let at_nodes = |(row, variant): (usize, usize)| {
                    let indices = places(variant).map(|place| call.arguments[place].at(row));
                    each_cell.given_effects(indices, &grid, &disturbances)
                };
                let pairs =
                    rows.clone().flat_map(|row| (0..variants).map(move |variant| (row, variant)));
                let tables = pairs.map(at_nodes).collect::<Fallible<Vec<_>>>()?;
                let mut chain =
                    Chain::new((0..cells).map(state).collect(), self.memory, 0, rows.len(), nodes);
                let mut moves = Vec::new();
                for (step, cell) in
                    (0..rows.len()).flat_map(|step| (0..cells).map(move |cell| (step, cell)))
                {
                    for from in chain.origins(step) {
                        let table =
                            &tables[step * variants + self.variant(from, cell)][cell * width..];
                        chain.chance_mut(step, from, cell).copy_from_slice(&table[0]);
                        moves.push((step, from, cell, table));
                    }
                }
                for (output, holds) in self.events.holds.iter().enumerate() {
                    let holds = vec![holds.iter().map(|&holds| holds > 0).collect(); rows.len()];
                    let values = chain.run(&holds, call.slopes.then_some(&ones));
                    sheet.set_value(rows.clone(), output, dot(values, &grid.weights[0]));
                    for &(step, from, cell, table) in moves.iter().filter(|_| call.slopes) {
                        let slope = |k: usize| {
                            let mut slope = vec![0.0; nodes];
                            add_product(&mut slope, chain.pull(step, from, cell), &table[k]);
                            slope
                        };
                        let (out, by_index): (_, Indices) =
                            (sheet.at(rows.start + step, output), [slope(1), slope(2)]);
                        for (place, slope) in
                            places(self.variant(from, cell)).into_iter().zip(&by_index)
                        {
                            out[1 + place] += dot(&grid.weights[0], slope);
                        }
                        for k in [SHAPE + THETA, SHAPE + RESIDUAL] {
                            out[k] += dot(&grid.weights[0], &slope(k));
                        }
                        let by_effects = disturbances.by_effects(&grid, views(&by_index));
                        for (k, slope) in
                            [SIGMA[0], SIGMA[1], RHO_EFFECTS].into_iter().zip(by_effects)
                        {
                            out[SHAPE + k] += slope;
                        }
                    }
                }
                Ok(())
            },
        )
    }
}

/// The mean of a continuous outcome whose equation has the binary one. The arguments are the latter's index and
/// sigma, and the former's index after a failure and after a success.
pub struct MixedMean;

impl Model for MixedMean {
    fn outputs(&self) -> usize {
        1
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let (mut columns, [no, yes]) = (Probit.chances(call)?, [2, 3].map(|k| call.arguments[k]));
        let success = columns[0].clone();
        for column in &mut columns {
            column
                .iter_mut()
                .enumerate()
                .for_each(|(row, value)| *value *= yes.at(row) - no.at(row));
        }
        add_scaled(&mut columns[0], 1.0, &no.over(0..call.cases.rows));
        if call.slopes {
            columns.extend([success.iter().map(|chance| 1.0 - chance).collect(), success]);
        }
        Ok(columns)
    }
}
