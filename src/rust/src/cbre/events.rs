//! The probability that an event holds in every period of a unit (equation 3).
//!
//! A unit is a cluster in one period or in several. Each entry's code is its period within the unit.

use super::automaton::{Step, Truth};
use super::panel::Panel;
use super::rule::{FactorRule, Route, Rule};
use crate::failure::{Failure, Fallible};
use crate::numeric::link::Curve;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_product, dot, multiply, product, row, row_mut, vectorised};
use ndarray::Array2;
use std::collections::HashMap;

/// The most multiplications for one unit: a few seconds.
const MOST_WORK: f64 = 4e9;
/// The most numbers held at once for one unit: 400 MB.
const MOST_STATES: f64 = 5e7;

pub struct Events<'a> {
    panel: &'a Panel<'a>,
    rule: &'a Rule,
    /// By the number of members in a period.
    truths: HashMap<usize, (Truth<'a>, Vec<Vec<Step>>)>,
}

/// A member in one period: the probabilities of failure and of success at each node.
struct Chances {
    period: usize,
    /// The member's place among those present in the period.
    position: usize,
    outcome: [Vec<f64>; 2],
}

/// A period that both members of a pair share: their chances, and the event by `[second][first]` outcome.
type Shared<'a> = ((&'a Chances, &'a Chances), [[f64; 2]; 2]);

/// `out *= weights[0] * outcome[0] + weights[1] * outcome[1]`, with tiny results set to zero.
#[inline(always)]
fn multiply_mixture(out: &mut [f64], weights: [f64; 2], outcome: &[Vec<f64>; 2]) {
    for ((out, no), yes) in out.iter_mut().zip(&outcome[0]).zip(&outcome[1]) {
        let value = *out * (weights[0] * no + weights[1] * yes);
        *out = if value < 1e-150 { 0.0 } else { value };
    }
}

vectorised! {
    /// For each node of the second member, the sum over the first's of the masses, the first's
    /// `weights`, and the chance that the event holds in every shared period.
    fn sum_over_first(masses: &Array2<f64>, weights: &[f64], shared: &[Shared]) -> Vec<f64> {
        let (mut sums, mut holds) = (vec![0.0; masses.ncols()], vec![0.0; masses.ncols()]);
        for (a, &weight) in weights.iter().enumerate() {
            holds.iter_mut().zip(row(masses, a)).for_each(|(holds, mass)| *holds = weight * mass);
            for ((one, two), cells) in shared {
                let given = |cell: [f64; 2]| cell[0] * one.outcome[0][a] + cell[1] * one.outcome[1][a];
                multiply_mixture(&mut holds, [given(cells[0]), given(cells[1])], &two.outcome);
            }
            sums.iter_mut().zip(&holds).for_each(|(sum, holds)| *sum += holds);
        }
        sums
    }
}

impl<'a> Events<'a> {
    pub fn new(
        panel: &'a Panel<'a>,
        rule: &'a Rule,
        truths: impl Iterator<Item = (usize, Truth<'a>)>,
    ) -> Self {
        let with_automaton = |(size, truth): (usize, Truth<'a>)| {
            let automaton = truth.automaton(size);
            (size, (truth, automaton))
        };
        Self { panel, rule, truths: truths.map(with_automaton).collect() }
    }

    pub fn probabilities(&self, units: &[usize], workers: &Workers) -> Fallible<Vec<f64>> {
        workers.map(units, |&unit| {
            let (members, sizes) = self.chances(unit);
            let role = |position: usize| self.panel.role(self.panel.slots(unit).start + position);
            match self.rule.route(members.len()) {
                Route::Single => Ok(self.single(&members[0])),
                Route::Pair(table) if role(0) > role(1) => {
                    Ok(self.pair(&table.value, [&members[1], &members[0]], &sizes))
                }
                Route::Pair(table) => {
                    Ok(self.pair(&table.value, [&members[0], &members[1]], &sizes))
                }
                Route::Factor(factor) => self.group(factor, &members, role, &sizes, workers),
            }
        })
    }

    /// Each member's chances by period, and the number of members in each period.
    fn chances(&self, unit: usize) -> (Vec<Vec<Chances>>, Vec<usize>) {
        let (panel, effects) = (self.panel, &self.rule.effects);
        let mut sizes = Vec::new();
        let mut curve = Curve::new(panel.link, effects);
        let of_member = |slot: usize| {
            let member = panel.member(slot);
            let of_entry = |(row, period): (usize, i32)| {
                let period = period as usize;
                sizes.resize(sizes.len().max(period + 1), 0);
                sizes[period] += 1;
                let outcome = [-1.0, 1.0].map(|sign| {
                    let mut out = vec![0.0; effects.len()];
                    curve.probability(panel.index[row], panel.sigma[member], sign, &mut out);
                    out.iter_mut().for_each(|p| *p = if *p < 1e-70 { 0.0 } else { *p });
                    out
                });
                Chances { period, position: sizes[period] - 1, outcome }
            };
            panel.entries(member).map(of_entry).collect()
        };
        (panel.slots(unit).map(of_member).collect(), sizes)
    }

    /// Multiplies in a period in which this member is the only one present.
    fn restrict_alone(&self, out: &mut [f64], chances: &Chances) {
        let table = self.truths[&1].0.table;
        multiply_mixture(out, [f64::from(table[0]), f64::from(table[1])], &chances.outcome);
    }

    fn single(&self, member: &[Chances]) -> f64 {
        let mut masses = self.rule.marginal.clone();
        member.iter().for_each(|chances| self.restrict_alone(&mut masses, chances));
        masses.iter().sum()
    }

    /// Given both effects the periods are independent, so the cost is linear in their number.
    fn pair(&self, masses: &Array2<f64>, members: [&[Chances]; 2], sizes: &[usize]) -> f64 {
        let alone = members.map(|member| {
            let mut holds = vec![1.0; masses.nrows()];
            member
                .iter()
                .filter(|own| sizes[own.period] == 1)
                .for_each(|own| self.restrict_alone(&mut holds, own));
            holds
        });
        let [first, second] =
            members.map(|member| member.iter().filter(|own| sizes[own.period] == 2));
        let cells = |(one, two): (&'_ Chances, &'_ Chances)| {
            let truth = &self.truths[&2].0;
            [0, 1].map(|y2| {
                [0, 1].map(|y1| {
                    f64::from(
                        truth.table
                            [y1 * truth.stride(one.position) + y2 * truth.stride(two.position)],
                    )
                })
            })
        };
        let shared: Vec<_> = first.zip(second).map(|both| (both, cells(both))).collect();
        dot(&sum_over_first(masses, &alone[0], &shared), &alone[1])
    }

    /// Given the factor, reads the members in turn and carries each period's state.
    fn group(
        &self,
        factor: &FactorRule,
        members: &[Vec<Chances>],
        role: impl Fn(usize) -> usize,
        sizes: &[usize],
        workers: &Workers,
    ) -> Fallible<f64> {
        let automata: Vec<&[Vec<Step>]> =
            sizes.iter().map(|size| &self.truths[size].1[..]).collect();
        if automata.iter().any(|layers| layers[0].is_empty()) {
            return Ok(0.0);
        }
        let weights = row(&factor.weights.value, 0);
        check_work(&automata, members, weights.len(), self.rule.effects.len())?;
        let mut widths = vec![1; sizes.len()];
        let mut states =
            Array2::from_shape_vec((1, weights.len()), weights.to_vec()).expect("one row");
        // Members that share a table are multiplied by it together, while their paths are few.
        let together = if factor.members.len() == 1 && sizes.len() <= 4 { 32 } else { 1 };
        for (n, run) in members.chunks(together).enumerate() {
            let table = &factor.members[factor.table_of(role(n * together))].value;
            let paths = product(path_chances(run, table.ncols()).view(), table.t());
            let mut first_path = 0;
            for member in run {
                workers.check()?;
                states = read_member(&states, &mut widths, &automata, member, |path| {
                    row(&paths, first_path + path)
                });
                first_path += 1 << member.len();
            }
        }
        Ok(states.sum())
    }
}

fn width_after(layers: &[Vec<Step>], position: usize) -> usize {
    layers.get(position + 1).map_or(1, Vec::len)
}

fn check_work(
    automata: &[&[Vec<Step>]],
    members: &[Vec<Chances>],
    factor_nodes: usize,
    nodes: usize,
) -> Fallible<()> {
    let mut widths = vec![1.0; automata.len()];
    let (mut work, mut held) = (0.0, 0.0f64);
    for member in members {
        let (paths, states) = ((member.len() as f64).exp2(), widths.iter().product::<f64>());
        member.iter().for_each(|own| {
            widths[own.period] = width_after(automata[own.period], own.position) as f64
        });
        work += paths * factor_nodes as f64 * (states + 0.1 * nodes as f64);
        held = held.max(
            (paths + states + widths.iter().product::<f64>()) * factor_nodes.max(nodes) as f64,
        );
    }
    if work > MOST_WORK || held > MOST_STATES {
        return Err(Failure::Limit(format!(
            "This event over {} members and {} periods needs {work:.0e} operations and {:.0} MB for one cluster; the limits are {MOST_WORK:.0e} and 400 MB. Use fewer periods, or `periods = \"each\"`.",
            members.len(), automata.len(), held * 8e-6
        )));
    }
    Ok(())
}

/// A row for each member and path of outcomes, whose bit `t` is the outcome in the member's `t`th period.
fn path_chances(members: &[Vec<Chances>], nodes: usize) -> Array2<f64> {
    let mut paths =
        Array2::from_elem((members.iter().map(|member| 1 << member.len()).sum(), nodes), 1.0);
    let (mut start, mut so_far) = (0, vec![0.0; nodes]);
    for member in members {
        for (t, chances) in member.iter().enumerate() {
            for path in start..start + (1 << t) {
                so_far.copy_from_slice(row(&paths, path));
                multiply(row_mut(&mut paths, path), 1.0, &so_far, &chances.outcome[0]);
                multiply(row_mut(&mut paths, path + (1 << t)), 1.0, &so_far, &chances.outcome[1]);
            }
        }
        start += 1 << member.len();
    }
    paths.mapv_into(|chance| if chance < 1e-70 { 0.0 } else { chance })
}

/// Moves the masses of the joint states (rows, with the first period's state varying fastest) past one member.
fn read_member<'p>(
    states: &Array2<f64>,
    widths: &mut [usize],
    automata: &[&[Vec<Step>]],
    member: &[Chances],
    path_mass: impl Fn(usize) -> &'p [f64],
) -> Array2<f64> {
    let before = widths.to_vec();
    member
        .iter()
        .for_each(|own| widths[own.period] = width_after(automata[own.period], own.position));
    let mut next = Array2::zeros((widths.iter().product(), states.ncols()));
    let (mut moves, mut extended) = (Vec::new(), Vec::new());
    for state in 0..states.nrows() {
        // Each move is a path so far and the joint state it leads to.
        moves.clear();
        moves.push((0, 0));
        let (mut remaining, mut stride, mut own) = (state, 1, member.iter().enumerate().peekable());
        for (period, &width) in before.iter().enumerate() {
            let current = remaining % width;
            match own.next_if(|(_, chances)| chances.period == period) {
                None => moves.iter_mut().for_each(|(_, target)| *target += current * stride),
                Some((t, chances)) => {
                    extended.clear();
                    for (outcome, step) in
                        automata[period][chances.position][current].iter().enumerate()
                    {
                        let Some(step) = step else { continue };
                        extended.extend(
                            moves.iter().map(|(path, target)| {
                                (path | (outcome << t), target + step * stride)
                            }),
                        );
                    }
                    std::mem::swap(&mut moves, &mut extended);
                }
            }
            remaining /= width;
            stride *= widths[period];
        }
        moves.iter().for_each(|&(path, target)| {
            add_product(row_mut(&mut next, target), row(states, state), path_mass(path))
        });
    }
    next.mapv_into(|mass| if mass < 1e-150 { 0.0 } else { mass })
}
