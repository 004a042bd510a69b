//! Outcomes that depend on earlier ones: a Markov chain, given the effects.
//!
//! A state has a digit of base four for each period that is remembered, the latest last.
//! A model writes the chance of each cell of outcomes in each step after each state, at every node of its
//! effects. The chain gives the chance of an event at each node, and its derivatives by those chances.

use super::stationary::Stationary;
use crate::numeric::vector::{add_product, add_scaled, flushed, multiply};
use std::ops::Range;

/// The values of two binary outcomes.
pub const STATES: usize = 4;

/// A stationary share turns from zero to one as sharply as a product over this many periods.
pub const LONG_RUN_PERIODS: usize = 6;

/// How a chain is run.
#[derive(Clone, Copy)]
pub struct Memory {
    /// How many periods back the outcomes matter.
    pub depth: u32,
    /// Whether the event is asked of the stationary distribution of one step, and not of every step in turn.
    pub long_run: bool,
}

impl Memory {
    pub fn states(self) -> usize {
        STATES.pow(self.depth)
    }
}

pub struct Chain {
    /// The digit that each cell adds to the state.
    digit_of: Vec<usize>,
    states: usize,
    long_run: bool,
    start: usize,
    nodes: usize,
    chances: Vec<f64>,
    pulls: Vec<f64>,
    /// The chance that the event holds from each step on, after each state.
    ahead: Vec<f64>,
    masses: Vec<f64>,
}

impl Chain {
    pub fn new(
        digit_of: Vec<usize>,
        memory: Memory,
        start: usize,
        steps: usize,
        nodes: usize,
    ) -> Self {
        let (states, long_run) = (memory.states(), memory.long_run);
        let size = steps * states * digit_of.len() * nodes;
        let (chances, pulls) = (vec![0.0; size], vec![0.0; size]);
        let (ahead, masses) =
            (vec![1.0; (steps + 1) * states * nodes], vec![0.0; 2 * states * nodes]);
        Self { digit_of, states, long_run, start, nodes, chances, pulls, ahead, masses }
    }

    /// The states that a step can leave.
    pub fn origins(&self, step: usize) -> Range<usize> {
        if step == 0 && !self.long_run {
            self.start..self.start + 1
        } else {
            0..self.states
        }
    }

    /// Each cell, with the state to which it leads from another.
    fn exits(&self, from: usize) -> Vec<(usize, usize)> {
        self.digit_of
            .iter()
            .map(|digit| (from * STATES + digit) % self.states)
            .enumerate()
            .collect()
    }

    fn place(&self, step: usize, from: usize, cell: usize) -> Range<usize> {
        let first = ((step * self.states + from) * self.digit_of.len() + cell) * self.nodes;
        first..first + self.nodes
    }

    pub fn chance(&self, step: usize, from: usize, cell: usize) -> &[f64] {
        &self.chances[self.place(step, from, cell)]
    }

    pub fn chance_mut(&mut self, step: usize, from: usize, cell: usize) -> &mut [f64] {
        let place = self.place(step, from, cell);
        &mut self.chances[place]
    }

    /// A node's weight times the derivative of the event's chance by `chance`, among changes that keep the
    /// cells' sum.
    pub fn pull(&self, step: usize, from: usize, cell: usize) -> &[f64] {
        &self.pulls[self.place(step, from, cell)]
    }

    /// The chance at each node that the event `holds`, which has for each step whether it does in each cell.
    /// With `weights`, also sets the pulls.
    pub fn run(&mut self, holds: &[Vec<bool>], weights: Option<&[f64]>) -> &[f64] {
        if self.long_run {
            self.settle(&holds[0], weights);
        } else {
            self.look_back(holds);
            weights.into_iter().for_each(|weights| self.carry_forward(holds, weights));
        }
        &self.ahead[self.start * self.nodes..][..self.nodes]
    }

    fn look_back(&mut self, holds: &[Vec<bool>]) {
        let (nodes, states) = (self.nodes, self.states);
        for (step, holds) in holds.iter().enumerate().rev() {
            for from in self.origins(step) {
                let (first, exits) = (self.place(step, from, 0).start, self.exits(from));
                let (earlier, later) = self.ahead.split_at_mut((step + 1) * states * nodes);
                let own = &mut earlier[(step * states + from) * nodes..][..nodes];
                own.fill(0.0);
                for (cell, to) in exits.into_iter().filter(|(cell, _)| holds[*cell]) {
                    let chance = &self.chances[first + cell * nodes..][..nodes];
                    add_product(own, chance, &later[to * nodes..][..nodes]);
                }
                own.iter_mut().for_each(|value| *value = flushed(*value));
            }
        }
    }

    fn carry_forward(&mut self, holds: &[Vec<bool>], weights: &[f64]) {
        let (nodes, states, mut masses) =
            (self.nodes, self.states, std::mem::take(&mut self.masses));
        let (mut now, mut next) = masses.split_at_mut(states * nodes);
        now[self.start * nodes..][..nodes].copy_from_slice(weights);
        for (step, holds) in holds.iter().enumerate() {
            next.fill(0.0);
            for from in self.origins(step) {
                let mass = &now[from * nodes..][..nodes];
                for (cell, to) in self.exits(from) {
                    let place = self.place(step, from, cell);
                    if holds[cell] {
                        let ahead = &self.ahead[((step + 1) * states + to) * nodes..][..nodes];
                        multiply(&mut self.pulls[place.clone()], 1.0, mass, ahead);
                        add_product(&mut next[to * nodes..][..nodes], mass, &self.chances[place]);
                    } else {
                        self.pulls[place].fill(0.0);
                    }
                }
            }
            next.iter_mut().for_each(|value| *value = flushed(*value));
            std::mem::swap(&mut now, &mut next);
        }
        self.masses = masses;
    }

    fn settle(&mut self, holds: &[bool], weights: Option<&[f64]>) {
        let (states, mut chain) = (self.states, Stationary::default());
        let (mut moves, mut rewards) = (vec![0.0; states * states], vec![0.0; states]);
        let exits: Vec<_> = (0..states)
            .flat_map(|from| self.exits(from).into_iter().map(move |(cell, to)| (from, cell, to)))
            .collect();
        for node in 0..self.nodes {
            moves.fill(0.0);
            rewards.fill(0.0);
            for &(from, cell, to) in &exits {
                let chance = self.chance(0, from, cell)[node];
                moves[from * states + to] += chance;
                rewards[from] += f64::from(holds[cell]) * chance;
            }
            chain.settle(&moves, states);
            self.ahead[self.start * self.nodes + node] = chain.mean(&rewards);
            let Some(weights) = weights else { continue };
            chain.value(&rewards);
            for &(from, cell, to) in &exits {
                let (place, gain) =
                    (self.place(0, from, cell), chain.gains[to] - chain.gains[from]);
                self.pulls[place.start + node] =
                    weights[node] * chain.shares[from] * (f64::from(holds[cell]) + gain);
            }
        }
    }

    /// `out` becomes the difference between the pulls of two cells.
    pub fn gain(&self, step: usize, from: usize, cells: [usize; 2], out: &mut [f64]) {
        out.copy_from_slice(self.pull(step, from, cells[1]));
        add_scaled(out, -1.0, self.pull(step, from, cells[0]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain(long_run: bool, steps: usize, tilt: f64) -> Chain {
        let mut chain = Chain::new(vec![0, 1, 2, 3], Memory { depth: 2, long_run }, 2, steps, 1);
        for (step, from) in (0..steps).flat_map(|step| (0..16).map(move |from| (step, from))) {
            let weights = [0, 1, 2, 3].map(|to| 1.5 + ((7 * from + 3 * to) as f64).sin());
            for to in 0..4 {
                let moved =
                    if (step, from) == (steps - 1, 1) { [1.0, 0.0, 0.0, -1.0][to] } else { 0.0 };
                chain.chance_mut(step, from, to)[0] =
                    weights[to] / weights.iter().sum::<f64>() + tilt * moved;
            }
        }
        chain
    }

    #[test]
    fn the_long_run_is_where_many_steps_lead() {
        let event = vec![false, true, false, true];
        let mut holds = vec![vec![true; 4]; 60];
        holds[59].clone_from(&event);
        let distant = chain(false, 60, 0.0).run(&holds, None)[0];
        assert!((chain(true, 1, 0.0).run(&[event], None)[0] - distant).abs() < 1e-13);
    }

    #[test]
    fn pulls_match_differences() {
        for (long_run, steps) in [(true, 1), (false, 3)] {
            let holds = vec![vec![false, true, true, true]; steps];
            let at = |tilt| chain(long_run, steps, tilt).run(&holds, None)[0];
            let (mut own, mut gain) = (chain(long_run, steps, 0.0), [0.0]);
            own.run(&holds, Some(&[1.0]));
            own.gain(steps - 1, 1, [3, 0], &mut gain);
            assert!((gain[0] - (at(1e-6) - at(-1e-6)) / 2e-6).abs() < 1e-8);
        }
    }
}
