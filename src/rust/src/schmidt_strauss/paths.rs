//! Events in the long run, or over periods whose regressors hold earlier outcomes.
//!
//! The arguments are those of a `Forecast`. With `variants`, the indices after each other state come before the last.

use super::design::{after, Indices};
use super::effects::{chances, state_weights};
use super::forecast::{Forecast, Pulls};
use crate::failure::Fallible;
use crate::numeric::vector::{add_product, dot, multiply};
use crate::quantity::chain::{Chain, Memory, STATES};
use crate::quantity::chances::{fill, Columns};
use crate::quantity::model::{Call, Model};

pub struct Paths {
    pub forecast: Forecast,
    pub variants: bool,
    pub memory: Memory,
}

impl Paths {
    /// The place among the arguments of the first index after the state `from`.
    fn first_index(&self, from: usize) -> usize {
        match self.variants && from > 0 {
            true => from * self.forecast.indices + self.forecast.load_slopes.len(),
            false => 0,
        }
    }

    /// From the chain's pulls on a move, those by each state's exponent.
    fn by_exponent(&self, chain: &Chain, step: usize, from: usize) -> Pulls {
        let nodes = &self.forecast.nodes;
        let (mut mean, mut own) = (vec![0.0; nodes.count()], vec![0.0; nodes.count()]);
        for to in 0..STATES {
            add_product(&mut mean, chain.chance(step, from, to), chain.pull(step, from, to));
        }
        let by_state: [_; STATES] = std::array::from_fn(|to| {
            multiply(&mut own, -1.0, chain.chance(step, from, to), &mean);
            add_product(&mut own, chain.chance(step, from, to), chain.pull(step, from, to));
            [own.iter().sum(), dot(&own, &nodes.z[0]), dot(&own, &nodes.z[1])]
        });
        std::array::from_fn(|weight| by_state.map(|pulls: [f64; 3]| pulls[weight]))
    }
}

impl Model for Paths {
    fn outputs(&self) -> usize {
        self.forecast.outputs()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let Forecast { nodes, indices, allowed, load_slopes } = &self.forecast;
        let sloped = call.arguments.len() - 1;
        fill(call.cases, call.extent(self.outputs(), sloped), 16, call.workers, |batch, sheet| {
            for rows in batch.map(|case| call.cases.rows_of(case)) {
                let start = call.arguments[sloped].at(rows.start) as usize;
                let mut chain =
                    Chain::new(vec![0, 1, 2, 3], self.memory, start, rows.len(), nodes.count());
                let moves: Vec<_> = (0..rows.len())
                    .flat_map(|step| chain.origins(step).map(move |from| (step, from)))
                    .collect();
                for &(step, from) in &moves {
                    let own = &call.arguments[self.first_index(from)..][..*indices];
                    let index: Indices = std::array::from_fn(|k| {
                        own.get(k).map_or(0.0, |index| index.at(rows.start + step))
                    });
                    let weights = state_weights(after(&index, from % STATES));
                    (0..STATES).for_each(|to| {
                        chances(chain.chance_mut(step, from, to), weights, &nodes.tilt, to)
                    });
                }
                for (output, allowed) in allowed.iter().enumerate() {
                    let holds = vec![allowed.map(|holds| holds > 0.0).to_vec(); rows.len()];
                    let values = chain.run(&holds, call.slopes.then_some(&nodes.weight));
                    sheet.set_value(rows.clone(), output, dot(values, &nodes.weight));
                    for &(step, from) in moves.iter().filter(|_| call.slopes) {
                        let mut own = vec![0.0; 1 + indices + load_slopes.len()];
                        self.forecast.record(
                            &self.by_exponent(&chain, step, from),
                            from % STATES,
                            &mut own,
                        );
                        let out = sheet.at(rows.start + step, output);
                        for (k, slope) in own.into_iter().enumerate().skip(1) {
                            out[k + if k <= *indices { self.first_index(from) } else { 0 }] +=
                                slope;
                        }
                    }
                }
            }
            Ok(())
        })
    }
}
