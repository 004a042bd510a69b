//! Events of one or two members whose outcomes depend on earlier ones.
//!
//! A row has an index for each variant of its lags: a digit for each period, which is its own outcome, or twice
//! that plus its partner's. The chain runs along one member's nodes at each node of the other, who may be absent.

use super::row::Row;
use super::{Entries, Event, COPULA};
use crate::cbre::rule::{Route, Rule};
use crate::failure::Fallible;
use crate::numeric::link::Curve;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, dot, product, row};
use crate::quantity::chain::{Chain, Memory};
use crate::quantity::chances::{fill, Cases, Columns, Extent, Sheet, Values};
use ndarray::{Array2, Axis};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub struct Paths<'a> {
    pub entries: &'a Entries<'a>,
    /// The indices of the variants after the first, whose slopes follow those of the copula.
    pub others: &'a [Values<'a>],
    /// Whether the event is asked of a row. The others only carry the outcomes on.
    pub counted: Values<'a>,
    pub memory: Memory,
    pub events: &'a [Event<'a>],
    pub rule: &'a Rule,
}

/// Each side's row in a period, by variant; none if it is absent.
type Step = [Vec<Row>; 2];

/// The joint masses of two roles' effects, and then their derivative by each parameter of the copula.
fn joint_masses(rule: &Rule, roles: Option<[usize; 2]>) -> Vec<Array2<f64>> {
    let Some(roles) = roles else {
        return vec![ndarray::arr1(&rule.marginal).insert_axis(Axis(0))];
    };
    let nodes = rule.effects.len();
    let mut masses = vec![Array2::zeros((nodes, nodes)); 1 + rule.parameters];
    match rule.route(2) {
        Route::Pair(table) => {
            masses[0].assign(&table.value);
            table.slopes().for_each(|(k, slope)| masses[1 + k].assign(slope));
        }
        Route::Factor(factor) => {
            let [first, second] = roles.map(|role| &factor.members[factor.table_of(role)]);
            let joined = |a: &Array2<f64>, weights: &Array2<f64>, b: &Array2<f64>| {
                product((&a.t() * weights).view(), b.view())
            };
            let (a, weights, b) = (&first.value, &factor.weights.value, &second.value);
            masses[0] += &joined(a, weights, b);
            first.slopes().for_each(|(k, a)| masses[1 + k] += &joined(a, weights, b));
            factor
                .weights
                .slopes()
                .for_each(|(k, weights)| masses[1 + k] += &joined(a, weights, b));
            second.slopes().for_each(|(k, b)| masses[1 + k] += &joined(a, weights, b));
        }
        Route::Single => unreachable!("there are two members"),
    }
    masses
}

impl Paths<'_> {
    pub fn probabilities(
        &self,
        cases: Cases,
        extent: Extent,
        workers: &Workers,
    ) -> Fallible<Columns> {
        let mut masses = FxHashMap::default();
        for roles in (0..cases.count()).map(|case| self.roles(cases.rows_of(case))) {
            masses.entry(roles).or_insert_with(|| joint_masses(self.rule, roles));
        }
        fill(cases, extent, 8, workers, |batch, sheet| {
            let mut curve = Curve::new(self.entries.link, &self.rule.effects);
            for rows in batch.map(|case| cases.rows_of(case)) {
                let steps = self.steps(rows.clone(), &mut curve);
                for output in 0..self.events.len() {
                    self.follow(
                        &steps,
                        &masses[&self.roles(rows.clone())],
                        rows.clone(),
                        sheet,
                        output,
                    );
                }
            }
            Ok(())
        })
    }

    /// A pair's roles, in order.
    fn roles(&self, rows: Range<usize>) -> Option<[usize; 2]> {
        let [a, b] = [rows.start, rows.end - 1].map(|row| self.entries.role.at(row) as usize);
        (self.entries.member.at(rows.end - 1) > 0.0).then_some([a.min(b), a.max(b)])
    }

    fn steps(&self, rows: Range<usize>, curve: &mut Curve) -> Vec<Step> {
        let Entries { index, sigma, member, period, role, .. } = *self.entries;
        // The sides follow the order of the roles, and a person alone is the second.
        let swapped = member.at(rows.end - 1) == 0.0 || role.at(rows.start) > role.at(rows.end - 1);
        let (mut steps, mut counted) = (Vec::<Step>::new(), Vec::new());
        for number in rows {
            let step = period.at(number) as usize;
            steps.resize_with(steps.len().max(step + 1), Step::default);
            counted.resize(steps.len(), 0);
            let at = |index: &Values| {
                Row::new(number, step, counted[step], curve, [index.at(number), sigma.at(number)])
            };
            steps[step][member.at(number) as usize ^ usize::from(swapped)] =
                [&index].into_iter().chain(self.others).map(at).collect();
            counted[step] += self.counted.at(number) as usize;
        }
        steps
    }

    /// Whether the event holds in each cell, which is twice the first side's outcome plus the second's.
    fn holds(&self, step: &Step, event: &Event) -> Vec<bool> {
        let [first, second] = step
            .each_ref()
            .map(|rows| rows.first().filter(|row| self.counted.at(row.number) > 0.0));
        let table = match (first, second) {
            (Some(first), Some(second)) => event.of_pair([first, second]),
            (Some(_), None) => event.alone().map(|holds| [holds; 2]),
            (None, Some(_)) => [event.alone(); 2],
            (None, None) => [[1.0; 2]; 2],
        };
        table.as_flattened().iter().map(|&holds| holds > 0.0).collect()
    }

    fn variant(&self, side: usize, from: usize) -> usize {
        let coupled = self.others.len() + 1 == self.memory.states();
        (0..self.memory.depth).rev().fold(0, |variant, back| {
            let bits = [from >> (2 * back + 1) & 1, from >> (2 * back) & 1];
            match coupled {
                true => 4 * variant + 2 * bits[side] + bits[1 - side],
                false => 2 * variant + bits[side],
            }
        })
    }

    fn follow(
        &self,
        steps: &[Step],
        masses: &[Array2<f64>],
        rows: Range<usize>,
        sheet: &mut Sheet,
        output: usize,
    ) {
        let (outer, nodes) = masses[0].dim();
        let holds: Vec<_> =
            steps.iter().map(|step| self.holds(step, &self.events[output])).collect();
        let absent = [vec![1.0; nodes], vec![0.0; nodes]];
        let outcome = |step: usize, side: usize, from: usize, y: usize| {
            steps[step][side]
                .get(self.variant(side, from))
                .map_or(&absent[y][..], |row| row.outcome(y))
        };
        let mut chain = Chain::new(vec![0, 1, 2, 3], self.memory, 0, steps.len(), nodes);
        let moves: Vec<_> = (0..steps.len())
            .flat_map(|step| chain.origins(step).map(move |from| (step, from)))
            .collect();
        // By step, side and variant, the derivative by the chance of a success at each node.
        let mut pulls =
            vec![[(); 2].map(|()| vec![vec![0.0; nodes]; 1 + self.others.len()]); steps.len()];
        let (mut sums, mut gain) = (vec![0.0; masses.len()], vec![0.0; nodes]);
        for a in (0..outer).filter(|&a| row(&masses[0], a).iter().sum::<f64>() > 1e-13) {
            for &(step, from) in &moves {
                for cell in 0..4 {
                    let (first, second) =
                        (outcome(step, 0, from, cell / 2)[a], outcome(step, 1, from, cell % 2));
                    let both = chain.chance_mut(step, from, cell).iter_mut().zip(second);
                    both.for_each(|(both, second)| *both = first * second);
                }
            }
            let values = chain.run(&holds, sheet.has_slopes().then(|| row(&masses[0], a)));
            sums.iter_mut()
                .zip(masses)
                .for_each(|(sum, masses)| *sum += dot(row(masses, a), values));
            for &(step, from) in moves.iter().filter(|_| sheet.has_slopes()) {
                for y in 0..2 {
                    chain.gain(step, from, [y, 2 + y], &mut gain);
                    pulls[step][0][self.variant(0, from)][a] +=
                        dot(&gain, outcome(step, 1, from, y));
                    chain.gain(step, from, [2 * y, 2 * y + 1], &mut gain);
                    add_scaled(
                        &mut pulls[step][1][self.variant(1, from)],
                        outcome(step, 0, from, y)[a],
                        &gain,
                    );
                }
            }
        }
        sheet.set_value(rows.clone(), output, sums[0]);
        if !sheet.has_slopes() {
            return;
        }
        sheet.at(rows.start, output)[COPULA..][..sums.len() - 1].copy_from_slice(&sums[1..]);
        for (variants, pulls) in steps.iter().flatten().zip(pulls.iter().flatten()) {
            for (variant, (row, pull)) in variants.iter().zip(pulls).enumerate() {
                let ([by_index, by_sigma], out) = (row.slopes(pull), sheet.at(row.number, output));
                out[if variant == 0 { 1 } else { COPULA + self.rule.parameters + variant - 1 }] =
                    by_index;
                out[2] += by_sigma;
            }
        }
    }
}
