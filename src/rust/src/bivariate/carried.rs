//! Events when the continuous outcome's last value is a regressor.
//!
//! The arguments are those of `Feedback`, with that value at each of two knots in place of a failure and a
//! success. The indices are linear in it. Given the effects, each period's value is integrated by a Gauss rule
//! between the event's cuts, and the nodes of that rule are the states of a Markov chain (Nyström's method).

use super::disturbances::{Disturbances, SHAPE};
use super::feedback::{places, Feedback};
use super::kernel::{Kernel, Order, Terms};
use super::panel::{views, Indices, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use super::rule::{legendre, MOST_NODES};
use crate::failure::{Failure, Fallible};
use crate::numeric::taylor::exp;
use crate::quantity::chain::LONG_RUN_PERIODS;
use crate::quantity::chances::{fill, Columns};
use crate::quantity::model::{Call, Model};
use crate::quantity::stationary::Stationary;

/// How many standard deviations the nodes reach.
const REACH: f64 = 5.3;

const TOO_PERSISTENT: Failure = Failure::Refused(
    "limit",
    "The continuous outcome is too persistent for this event to be integrated: it has no stationary \
     distribution, or spreads too far beside its errors. Use `simulate()`.",
);

pub struct Carried<'a> {
    pub feedback: Feedback<'a>,
    pub knots: [f64; 2],
}

/// By the last binary outcome, this period's and the equation: the index at the first knot, and its slope.
type Lines = [[[[f64; 2]; 2]; 2]; 2];

/// Both outcomes in one period, with the quadrature weight and the event's cell.
#[derive(Clone, Copy, Default)]
struct State {
    binary: usize,
    value: f64,
    weight: f64,
    cell: usize,
}

/// The continuous outcome given the effects: the range of its mean, and its variance about that.
#[derive(Clone, Copy, Default)]
struct Spread {
    means: [f64; 2],
    variance: f64,
}

/// One period's states, and the moves into them that have any chance.
#[derive(Default)]
struct Step {
    states: Vec<State>,
    moves: Vec<[usize; 2]>,
    chances: Vec<f64>,
    terms: Terms,
}

fn steepest(lines: &Lines, equation: usize) -> f64 {
    lines.as_flattened().iter().fold(0.0, |most, line| line[equation][1].abs().max(most))
}

impl Carried<'_> {
    fn variant(&self, last: usize, knot: usize, now: usize) -> usize {
        self.feedback.variant(2 * last + knot, now)
    }

    fn lines(&self, call: &Call, row: usize) -> Lines {
        let line = |last: usize, now: usize, k: usize| {
            let [low, high] =
                [0, 1].map(|knot| call.arguments[places(self.variant(last, knot, now))[k]].at(row));
            [low, (high - low) / (self.knots[1] - self.knots[0])]
        };
        [0, 1].map(|last| [0, 1].map(|now| [0, 1].map(|k| line(last, now, k))))
    }

    fn advance(&self, before: Spread, lines: &Lines, effect: f64, residual: f64) -> Spread {
        let mut means = [f64::INFINITY, f64::NEG_INFINITY];
        for (line, last) in
            lines.as_flattened().iter().flat_map(|l| before.means.map(|y| (l[1], y)))
        {
            let mean = line[0] + line[1] * (last - self.knots[0]) + effect;
            means = [means[0].min(mean), means[1].max(mean)];
        }
        Spread { means, variance: residual.powi(2) + steepest(lines, 1).powi(2) * before.variance }
    }

    fn settled(&self, lines: &Lines, effect: f64, residual: f64) -> Fallible<Spread> {
        let slope = steepest(lines, 1);
        if slope > 0.995 {
            return Err(TOO_PERSISTENT);
        }
        let start = Spread { means: [self.knots[0]; 2], variance: 0.0 };
        let steps = 0..(-12.0 / slope.ln()).ceil().max(1.0) as usize;
        Ok(steps.fold(start, |spread, _| self.advance(spread, lines, effect, residual)))
    }

    /// The states that some event needs, at most `spacing` apart.
    fn states(&self, spread: Spread, spacing: f64) -> Fallible<Vec<State>> {
        let (events, reach) = (&self.feedback.events, REACH * spread.variance.sqrt());
        let (low, high) = (spread.means[0] - reach, spread.means[1] + reach);
        let mut states = Vec::new();
        for interval in 0..=events.cuts.len() {
            let from = interval.checked_sub(1).map_or(low, |k| events.cuts[k].max(low));
            let to = events.cuts.get(interval).map_or(high, |cut| cut.min(high));
            let (length, whole) = (to - from, from == low && to == high);
            // The midpoint rule needs fewer nodes, but only serves an integrand that vanishes at both ends.
            let count = (length / spacing * if whole { 1.0 } else { 1.5 }).ceil() + 2.0;
            if length.is_nan() || count > MOST_NODES as f64 {
                return Err(TOO_PERSISTENT);
            }
            for (binary, cell) in [0, 1].map(|binary| (binary, 2 * interval + binary)) {
                let needed = self.feedback.memory.long_run
                    || events.holds.iter().any(|holds| holds[cell] > 0);
                for j in (0..count as usize).filter(|_| needed && length > 0.0) {
                    let (place, share) = match whole {
                        true => ((2 * j + 1) as f64 / count - 1.0, 1.0 / count),
                        false => legendre(count as usize)[j],
                    };
                    let value = from + 0.5 * (1.0 + place) * length;
                    states.push(State { binary, value, weight: share * length, cell });
                }
            }
        }
        Ok(states)
    }

    fn connect(
        &self,
        step: &mut Step,
        origins: &[State],
        lines: &Lines,
        effects: [f64; 2],
        kernel: (&Kernel, f64),
    ) {
        let (mut indices, mut outcomes) = (Indices::default(), Indices::default());
        step.moves.clear();
        for (from, last) in origins.iter().enumerate() {
            let own = lines[last.binary].map(|line| {
                [0, 1].map(|k| line[k][0] + line[k][1] * (last.value - self.knots[0]) + effects[k])
            });
            for (to, next) in step.states.iter().enumerate() {
                if (next.value - own[next.binary][1]).abs() < (REACH + 0.5) * kernel.1 {
                    step.moves.push([from, to]);
                    (0..2).for_each(|k| indices[k].push(own[next.binary][k]));
                    outcomes[0].push(2.0 * next.binary as f64 - 1.0);
                    outcomes[1].push(next.value);
                }
            }
        }
        kernel.0.evaluate(views(&indices), views(&outcomes), &mut step.terms);
        let densities = step.moves.iter().zip(step.terms.value());
        step.chances = densities.map(|(&[_, to], &ln)| exp(ln) * step.states[to].weight).collect();
    }

    /// The chain of a case's periods at one pair of effects.
    fn chain(
        &self,
        lines: &[Lines],
        effects: [f64; 2],
        errors: &Disturbances,
        kernel: &Kernel,
        steps: &mut [Step],
    ) -> Fallible<()> {
        let residual = errors.shape[RESIDUAL];
        let [pull, carry] =
            [0, 1].map(|k| lines.iter().fold(0.0, |most, l| steepest(l, k).max(most)));
        let sharpness = errors.sharpness() * (1.0 + carry * carry + (pull * residual).powi(2));
        let spacing = 1.1 * residual / (errors.refine * sharpness.sqrt());
        let mut origins = vec![State { value: self.knots[0], ..State::default() }];
        let mut spread = Spread { means: [self.knots[0]; 2], variance: 0.0 };
        for (step, lines) in steps.iter_mut().zip(lines) {
            spread = match self.feedback.memory.long_run {
                true => self.settled(lines, effects[1], residual)?,
                false => self.advance(spread, lines, effects[1], residual),
            };
            step.states = self.states(spread, spacing)?;
            if self.feedback.memory.long_run {
                origins.clone_from(&step.states);
            }
            self.connect(step, &origins, lines, effects, (kernel, residual));
            origins.clone_from(&step.states);
        }
        Ok(())
    }
}

/// The chance that an event holds in every step, and its derivative by the chance of each move.
fn over_periods(steps: &[Step], holds: &[i32], pulls: Option<&mut Vec<Vec<f64>>>) -> f64 {
    let kept = |step: &Step, to: usize| f64::from(holds[step.states[to].cell]);
    let mut ahead = vec![vec![0.0]];
    ahead.extend(steps.iter().map(|step| vec![0.0; step.states.len()]));
    ahead[steps.len()].fill(1.0);
    for (t, step) in steps.iter().enumerate().rev() {
        for (&[from, to], chance) in step.moves.iter().zip(&step.chances) {
            ahead[t][from] += chance * kept(step, to) * ahead[t + 1][to];
        }
    }
    if let Some(pulls) = pulls {
        let mut mass = vec![1.0];
        for (t, step) in steps.iter().enumerate() {
            let mut next = vec![0.0; step.states.len()];
            pulls[t].clear();
            for (&[from, to], chance) in step.moves.iter().zip(&step.chances) {
                next[to] += mass[from] * kept(step, to) * chance;
                pulls[t].push(mass[from] * kept(step, to) * ahead[t + 1][to]);
            }
            mass = next;
        }
    }
    ahead[0][0]
}

/// The same for the stationary distribution of one step.
fn in_the_long_run(
    step: &Step,
    chain: &mut Stationary,
    holds: &[i32],
    pulls: Option<&mut Vec<Vec<f64>>>,
) -> f64 {
    let rewards: Vec<f64> = step.states.iter().map(|state| f64::from(holds[state.cell])).collect();
    if let Some(pulls) = pulls {
        chain.value(&rewards);
        let pull =
            |&[from, to]: &[usize; 2]| chain.shares[from] * (chain.gains[to] - chain.gains[from]);
        pulls[0] = step.moves.iter().map(pull).collect();
    }
    chain.mean(&rewards)
}

impl Model for Carried<'_> {
    fn outputs(&self) -> usize {
        self.feedback.outputs()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let (events, long_run) = (&self.feedback.events, self.feedback.memory.long_run);
        let errors = events.disturbances(call);
        let order = if call.slopes { Order::Gradient } else { Order::Value };
        let kernel = Kernel::new(errors.errors, &errors.shape, order);
        let extent = call.extent(self.outputs(), call.arguments.len());
        fill(call.cases, extent, 1, call.workers, |case, sheet| {
            let rows = call.cases.span(case);
            let lines: Vec<_> = rows.clone().map(|row| self.lines(call, row)).collect();
            // The lag carries the continuous outcome's effect on, which sharpens the integrand in the effects.
            let carry = lines.iter().fold(0.0, |most, lines| steepest(lines, 1).max(most));
            let periods = if long_run { LONG_RUN_PERIODS } else { rows.len() };
            let carried: f64 = (0..periods as i32).map(|t| carry.powi(t)).sum();
            let grid = errors.grid((periods as f64 * carried).ceil() as usize)?;
            let nodes = grid.weights[0].len();
            let mut steps: Vec<_> = rows.clone().map(|_| Step::default()).collect();
            let (mut pulls, mut chain) = (vec![Vec::new(); rows.len()], Stationary::default());
            let mut values = vec![0.0; self.outputs()];
            let mut by_effect: Vec<Indices> =
                vec![[vec![0.0; nodes], vec![0.0; nodes]]; self.outputs()];
            for (node, &weight) in grid.weights[0].iter().enumerate() {
                call.workers.check()?;
                self.chain(
                    &lines,
                    [0, 1].map(|k| grid.effects[k][node]),
                    &errors,
                    &kernel,
                    &mut steps,
                )?;
                if long_run {
                    let (step, count) = (&steps[0], steps[0].states.len());
                    let mut moves = vec![0.0; count * count];
                    for (&[from, to], &chance) in step.moves.iter().zip(&step.chances) {
                        moves[from * count + to] = chance;
                    }
                    chain.settle(&moves, count);
                }
                for (output, holds) in events.holds.iter().enumerate() {
                    let wanted = call.slopes.then_some(&mut pulls);
                    values[output] += weight
                        * match long_run {
                            true => in_the_long_run(&steps[0], &mut chain, holds, wanted),
                            false => over_periods(&steps, holds, wanted),
                        };
                    for (t, step) in steps.iter().enumerate().filter(|_| call.slopes) {
                        let origins =
                            if long_run { Some(step) } else { t.checked_sub(1).map(|t| &steps[t]) };
                        let own = self.add_slopes(
                            step,
                            origins,
                            &pulls[t],
                            weight,
                            sheet.at(rows.start + t, output),
                        );
                        (0..2).for_each(|k| by_effect[output][k][node] += own[k]);
                    }
                }
            }
            for (output, slopes) in by_effect.iter().enumerate() {
                sheet.set_value(rows.clone(), output, values[output]);
                let shape = [SIGMA[0], SIGMA[1], RHO_EFFECTS].into_iter().filter(|_| call.slopes);
                for (k, slope) in shape.zip(errors.by_effects(&grid, views(slopes))) {
                    sheet.at(rows.start, output)[SHAPE + k] += slope;
                }
            }
            Ok(())
        })
    }
}

impl Carried<'_> {
    /// Adds `weight` times a step's derivatives to its row's results, and returns those by the two effects.
    fn add_slopes(
        &self,
        step: &Step,
        origins: Option<&Step>,
        pulls: &[f64],
        weight: f64,
        out: &mut [f64],
    ) -> [f64; 2] {
        // By the last binary outcome and this period's: each slope of the kernel, and the first two at the second knot.
        let mut sums = [[[0.0; 6]; 2]; 2];
        let slopes = [0, 1, 2, 3].map(|k| step.terms.slope(k));
        for (m, &[from, to]) in step.moves.iter().enumerate() {
            let last = origins
                .map_or(State { value: self.knots[0], ..State::default() }, |own| own.states[from]);
            let share = (last.value - self.knots[0]) / (self.knots[1] - self.knots[0]);
            let (sums, pull) =
                (&mut sums[last.binary][step.states[to].binary], pulls[m] * step.chances[m]);
            (0..4).for_each(|k| sums[k] += pull * slopes[k][m]);
            (0..2).for_each(|k| sums[4 + k] += pull * slopes[k][m] * share);
        }
        for (last, now) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let sums = sums[last][now].map(|sum| weight * sum);
            for k in 0..2 {
                out[1 + places(self.variant(last, 0, now))[k]] += sums[k] - sums[4 + k];
                out[1 + places(self.variant(last, 1, now))[k]] += sums[4 + k];
            }
            out[SHAPE + THETA] += sums[2];
            out[SHAPE + RESIDUAL] += sums[3];
        }
        [0, 1].map(|k| sums.as_flattened().iter().map(|sums| sums[k]).sum())
    }
}
