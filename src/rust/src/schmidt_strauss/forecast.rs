//! The probability of keeping to some states over one period or several, with the effects integrated out.
//!
//! Its arguments are each row's indices, the parameters of the effects, and the state before the case.

use super::design::{after, features, Indices};
use super::effects::{state_weights, Nodes};
use crate::failure::Fallible;
use crate::numeric::lanes::{add, in_lanes, times, total};
use crate::numeric::vector::vectorised;
use crate::quantity::chances::{fill, Columns, Sheet};
use crate::quantity::model::{Call, Model};
use std::ops::Range;

pub struct Forecast {
    pub nodes: Nodes,
    /// Seven, or in a static model three.
    pub indices: usize,
    /// For each output, one or zero for each state.
    pub allowed: Vec<[f64; 4]>,
    /// For each parameter of the effects, the derivatives of the three loads.
    pub load_slopes: Vec<[f64; 3]>,
}

/// `L` nodes side by side.
struct Lanes<const L: usize> {
    tilt: [[f64; L]; 4],
    /// The weight alone, and times each standardised effect.
    weights: [[f64; L]; 3],
}

/// For each of `Lanes::weights`, the derivative of a probability by the exponent of each state.
pub(super) type Pulls = [[f64; 4]; 3];

const PAIRS: [(usize, usize); 6] = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];

impl<const L: usize> Lanes<L> {
    /// The last is padded with nodes of no weight.
    fn all(nodes: &Nodes) -> Vec<Self> {
        let tilt = nodes.tilt.each_ref().map(|tilt| in_lanes(tilt, 1.0));
        let (weight, z) =
            (in_lanes(&nodes.weight, 0.0), nodes.z.each_ref().map(|z| in_lanes(z, 0.0)));
        let at = |n: usize| Self {
            tilt: tilt.each_ref().map(|tilt| tilt[n]),
            weights: [weight[n], times(weight[n], z[0][n]), times(weight[n], z[1][n])],
        };
        (0..weight.len()).map(at).collect()
    }

    #[inline(always)]
    fn cells(&self, weights: [f64; 4]) -> [[f64; L]; 4] {
        let (mut cells, mut inverse) = ([[0.0; L]; 4], [0.0; L]);
        for state in 0..4 {
            cells[state] = times(self.tilt[state], [weights[state]; L]);
            add(&mut inverse, 1.0, cells[state]);
        }
        inverse.iter_mut().for_each(|sum| *sum = 1.0 / *sum);
        cells.iter_mut().for_each(|cell| *cell = times(*cell, inverse));
        cells
    }
}

vectorised! {
    /// The mean of each state's probability, and of the product of each two under the first `W` weights.
    fn cell_moments<const L: usize, const W: usize>(nodes: &[Lanes<L>], weights: [f64; 4]) -> ([f64; 4], [[f64; 6]; W]) {
        let (mut means, mut products) = ([[0.0; L]; 4], [[[0.0; L]; 6]; W]);
        for lanes in nodes {
            let cells = lanes.cells(weights);
            for state in 0..4 {
                add(&mut means[state], 1.0, times(cells[state], lanes.weights[0]));
            }
            for (place, &(a, b)) in PAIRS.iter().enumerate() {
                for (products, weight) in products.iter_mut().zip(lanes.weights) {
                    add(&mut products[place], 1.0, times(times(cells[a], cells[b]), weight));
                }
            }
        }
        (means.map(total), products.map(|products| products.map(total)))
    }

    /// The probability of keeping to the `allowed` states from `initial` on, given the state weights of each
    /// period after each state. Unless `pulls` is empty, it gets those of each period after each state.
    fn walk<const L: usize>(nodes: &[Lanes<L>], periods: &[[[f64; 4]; 4]], initial: usize, allowed: [f64; 4], pulls: &mut Vec<[Pulls; 4]>) -> f64 {
        let reached = |t: usize, from: usize| if t == 0 { from == initial } else { allowed[from] > 0.0 };
        let mut cells = vec![[[[0.0; L]; 4]; 4]; periods.len()];
        // The chance of keeping to the allowed states from each state before each period on.
        let mut ahead = vec![[[0.0; L]; 4]; periods.len() + 1];
        ahead[periods.len()] = [[1.0; L]; 4];
        let (mut value, mut sums) = ([0.0; L], vec![[[[[0.0; L]; 4]; 3]; 4]; pulls.len()]);
        for lanes in nodes {
            for t in (0..periods.len()).rev() {
                for from in (0..4).filter(|&from| reached(t, from)) {
                    cells[t][from] = lanes.cells(periods[t][from]);
                    let mut sum = [0.0; L];
                    for to in 0..4 {
                        add(&mut sum, allowed[to], times(cells[t][from][to], ahead[t + 1][to]));
                    }
                    ahead[t][from] = sum;
                }
            }
            add(&mut value, 1.0, times(ahead[0][initial], lanes.weights[0]));
            let mut mass = [[1.0; L]; 4];
            for (t, sums) in sums.iter_mut().enumerate() {
                let mut next = [[0.0; L]; 4];
                for from in (0..4).filter(|&from| reached(t, from)) {
                    for to in 0..4 {
                        let (moved, mut gain) = (times(mass[from], cells[t][from][to]), [0.0; L]);
                        add(&mut next[to], 1.0, moved);
                        add(&mut gain, allowed[to], ahead[t + 1][to]);
                        add(&mut gain, -1.0, ahead[t][from]);
                        for (sums, weight) in sums[from].iter_mut().zip(lanes.weights) {
                            add(&mut sums[to], 1.0, times(times(moved, gain), weight));
                        }
                    }
                }
                mass = next;
            }
        }
        *pulls = sums.iter().map(|sums| sums.map(|sums| sums.map(|sums| sums.map(total)))).collect();
        total(value)
    }
}

impl Model for Forecast {
    fn outputs(&self) -> usize {
        self.allowed.len()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        match self.nodes.count() {
            1 => self.on::<1>(&Lanes::all(&self.nodes), call),
            _ => self.on::<4>(&Lanes::all(&self.nodes), call),
        }
    }
}

impl Forecast {
    fn on<const L: usize>(&self, nodes: &[Lanes<L>], call: &Call) -> Fallible<Columns> {
        let extent = call.extent(self.outputs(), self.indices + self.load_slopes.len());
        fill(call.cases, extent, 256, call.workers, |batch, sheet| {
            for rows in batch.map(|case| call.cases.rows_of(case)) {
                match (rows.len(), call.slopes, self.load_slopes.len()) {
                    (1, false, _) => self.one_period::<L, 0>(nodes, call, rows.start, sheet),
                    (1, true, 0) => self.one_period::<L, 1>(nodes, call, rows.start, sheet),
                    (1, true, _) => self.one_period::<L, 3>(nodes, call, rows.start, sheet),
                    _ => call
                        .workers
                        .check()
                        .map(|()| self.several_periods(nodes, call, rows, sheet))?,
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn weights(&self, call: &Call, row: usize, from: usize) -> [f64; 4] {
        let indices = &call.arguments[..self.indices];
        let index: Indices =
            std::array::from_fn(|k| indices.get(k).map_or(0.0, |index| index.at(row)));
        state_weights(after(&index, from))
    }

    fn previous(&self, call: &Call, row: usize) -> usize {
        call.arguments[self.indices + self.load_slopes.len()].at(row) as usize
    }

    /// A state's probability falls in another's exponent at the rate of their product.
    fn one_period<const L: usize, const W: usize>(
        &self,
        nodes: &[Lanes<L>],
        call: &Call,
        row: usize,
        sheet: &mut Sheet,
    ) {
        let from = self.previous(call, row);
        let (means, products) = cell_moments::<L, W>(nodes, self.weights(call, row, from));
        for (output, allowed) in self.allowed.iter().enumerate() {
            sheet.set_value(row..row + 1, output, total(times(means, *allowed)));
            let mut pulls = Pulls::default();
            for (pulls, products) in pulls.iter_mut().zip(products) {
                for (&(a, b), product) in PAIRS.iter().zip(products) {
                    pulls[a] += (allowed[a] - allowed[b]) * product;
                    pulls[b] -= (allowed[a] - allowed[b]) * product;
                }
            }
            if W > 0 {
                self.record(&pulls, from, sheet.at(row, output));
            }
        }
    }

    fn several_periods<const L: usize>(
        &self,
        nodes: &[Lanes<L>],
        call: &Call,
        rows: Range<usize>,
        sheet: &mut Sheet,
    ) {
        let periods: Vec<_> = rows
            .clone()
            .map(|row| [0, 1, 2, 3].map(|from| self.weights(call, row, from)))
            .collect();
        let mut pulls =
            vec![[Pulls::default(); 4]; if sheet.has_slopes() { rows.len() } else { 0 }];
        for (output, &allowed) in self.allowed.iter().enumerate() {
            let value = walk(nodes, &periods, self.previous(call, rows.start), allowed, &mut pulls);
            sheet.set_value(rows.clone(), output, value);
            for (row, pulls) in rows.clone().zip(&pulls) {
                (0..4).for_each(|from| self.record(&pulls[from], from, sheet.at(row, output)));
            }
        }
    }

    /// Adds the derivatives of a move from the state `from` to a row's results.
    #[inline(always)]
    pub(super) fn record(&self, pulls: &Pulls, from: usize, out: &mut [f64]) {
        let (by_index, by_effect) = out[1..].split_at_mut(self.indices);
        for (to, pull) in pulls[0].iter().enumerate().skip(1) {
            by_index.iter_mut().zip(features(from, to)).for_each(|(out, x)| *out += pull * x);
        }
        let by_load =
            [pulls[1][2] + pulls[1][3], pulls[1][1] + pulls[1][3], pulls[2][1] + pulls[2][3]];
        for (out, &slopes) in by_effect.iter_mut().zip(&self.load_slopes) {
            *out += total(times(by_load, slopes));
        }
    }
}
