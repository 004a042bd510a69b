//! Events of members who are independent given a common factor.
//!
//! Given the factor, the members are read in turn, and each period carries the state of its automaton.
//! Reading them again backwards gives every derivative.

use super::automaton::Step;
use super::{Case, Event, Member, COPULA};
use crate::cbre::rule::FactorRule;
use crate::copula::table::Table;
use crate::failure::{Failure, Fallible};
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_product, dot, flushed, multiply, row, row_mut};
use crate::quantity::chances::Sheet;
use ndarray::linalg::general_mat_mul;
use ndarray::{s, Array2, ArrayView2};
use std::ops::Range;

/// The most multiplications for one case: a few seconds.
const MOST_WORK: f64 = 4e9;
/// The most numbers held at once for one case: 1 GB.
const MOST_HELD: f64 = 1.25e8;

/// For each period, the steps that each member present can take.
type Automata<'a> = [&'a [Vec<Step>]];

pub fn evaluate(
    case: &Case,
    events: &[Event],
    factor: &FactorRule,
    sheet: &mut Sheet,
    workers: &Workers,
) -> Fallible<()> {
    let (weights, nodes) = (row(&factor.weights.value, 0), factor.members[0].value.ncols());
    let mut possible = Vec::new();
    for (output, event) in events.iter().enumerate() {
        let automata: Vec<_> = case.sizes.iter().map(|size| &event.0[size].1[..]).collect();
        if automata.iter().all(|layers| !layers[0].is_empty()) {
            check_work(&automata, &case.members, weights.len(), nodes)?;
            possible.push((output, automata));
        }
    }
    if possible.is_empty() {
        return Ok(());
    }
    let paths = Paths::new(&case.members, factor, nodes);
    let masses = paths.times(&paths.chances, weights.len(), |table| Some(table.value.t()));
    let by_copula: Vec<_> = (0..factor.weights.first.len())
        .map(|k| {
            paths.times(&paths.chances, weights.len(), |table| {
                table.first[k].as_ref().map(|slope| slope.t())
            })
        })
        .collect();
    for (output, automata) in possible {
        let widths = state_widths(&automata, &case.members);
        let moves = |m: usize, visit: &mut dyn FnMut(usize, usize, usize)| {
            each_move(
                [&widths[m], &widths[m + 1]],
                &automata,
                &case.members[m],
                paths.starts[m],
                visit,
            );
            workers.check()
        };
        let blank = |m: usize| Array2::zeros((widths[m].iter().product(), weights.len()));
        let mut states = vec![factor.weights.value.clone()];
        for m in 0..case.members.len() {
            let mut next = blank(m + 1);
            moves(m, &mut |from, path, to| {
                add_product(row_mut(&mut next, to), row(&states[m], from), row(&masses, path))
            })?;
            states.push(next.mapv_into(flushed));
        }
        sheet.set_value(case.rows.clone(), output, states[case.members.len()].sum());
        if !sheet.has_slopes() {
            continue;
        }
        // The chance that the event holds from each state on, and the derivative by each path's mass.
        let (mut ahead, mut pulls) =
            (Array2::ones((1, weights.len())), Array2::zeros(masses.dim()));
        for m in (0..case.members.len()).rev() {
            let mut earlier = blank(m);
            moves(m, &mut |from, path, to| {
                add_product(row_mut(&mut earlier, from), row(&ahead, to), row(&masses, path));
                add_product(row_mut(&mut pulls, path), row(&ahead, to), row(&states[m], from));
            })?;
            ahead = earlier.mapv_into(flushed);
        }
        for (k, (moved, weights)) in by_copula.iter().zip(&factor.weights.first).enumerate() {
            let of_factor =
                weights.as_ref().map_or(0.0, |weights| dot(row(weights, 0), row(&ahead, 0)));
            let of_members: f64 =
                (0..pulls.nrows()).map(|path| dot(row(&pulls, path), row(moved, path))).sum();
            sheet.at(case.rows.start, output)[COPULA + k] = of_factor + of_members;
        }
        paths.record(&paths.times(&pulls, nodes, |table| Some(table.value.view())), sheet, output);
    }
    Ok(())
}

/// The number of states of each period's automaton, before each member and after the last.
fn state_widths(automata: &Automata, members: &[Member]) -> Vec<Vec<usize>> {
    let mut widths = vec![vec![1; automata.len()]];
    for (m, member) in members.iter().enumerate() {
        widths.push(widths[m].clone());
        for own in &member.rows {
            widths[m + 1][own.period] =
                automata[own.period].get(own.position + 1).map_or(1, Vec::len);
        }
    }
    widths
}

fn check_work(
    automata: &Automata,
    members: &[Member],
    factor_nodes: usize,
    nodes: usize,
) -> Fallible<()> {
    let (factor_nodes, nodes, mut work, mut held) = (factor_nodes as f64, nodes as f64, 0.0, 0.0);
    for (member, widths) in members.iter().zip(state_widths(automata, members)) {
        let paths = (member.rows.len() as f64).exp2();
        let states: f64 = widths.iter().map(|&width| width as f64).product();
        work += paths * factor_nodes * (states + 0.1 * nodes);
        held += states * factor_nodes + paths * (3.0 * factor_nodes + 2.0 * nodes);
    }
    if work > MOST_WORK || held > MOST_HELD {
        return Err(Failure::Limit(format!(
            "This event over {} members and {} periods needs {work:.0e} operations and {:.0} MB for one cluster; the limits are {MOST_WORK:.0e} and 1,000 MB. Use fewer periods, or `periods = \"each\"`.",
            members.len(), automata.len(), held * 8e-6
        )));
    }
    Ok(())
}

/// Every member's paths of outcomes. Bit `t` of a path is the outcome in the member's `t`th period.
struct Paths<'a> {
    members: &'a [Member],
    /// Each member's first path.
    starts: Vec<usize>,
    /// A row for each path, and a column for each node of the effect.
    chances: Array2<f64>,
    /// The runs of paths that share a table.
    runs: Vec<(Range<usize>, &'a Table)>,
}

impl<'a> Paths<'a> {
    fn new(members: &'a [Member], factor: &'a FactorRule, nodes: usize) -> Self {
        let count = members.iter().map(|member| 1 << member.rows.len()).sum();
        let (mut chances, mut so_far) = (Array2::ones((count, nodes)), vec![0.0; nodes]);
        let (mut starts, mut runs, mut start) = (Vec::new(), Vec::new(), 0);
        for member in members {
            for (t, own) in member.rows.iter().enumerate() {
                for path in start..start + (1 << t) {
                    so_far.copy_from_slice(row(&chances, path));
                    multiply(row_mut(&mut chances, path), 1.0, &so_far, own.outcome(0));
                    multiply(row_mut(&mut chances, path + (1 << t)), 1.0, &so_far, own.outcome(1));
                }
            }
            let end = start + (1 << member.rows.len());
            runs.push((start..end, &factor.members[factor.table_of(member.role)]));
            starts.push(std::mem::replace(&mut start, end));
        }
        if let [table] = &factor.members[..] {
            runs = vec![(0..count, table)];
        }
        chances.mapv_inplace(|chance| if chance < 1e-70 { 0.0 } else { chance });
        Self { members, starts, chances, runs }
    }

    /// Multiplies each path's row of `left` by a part of its member's table, where `None` is zero.
    fn times(
        &self,
        left: &Array2<f64>,
        columns: usize,
        part: impl Fn(&'a Table) -> Option<ArrayView2<'a, f64>>,
    ) -> Array2<f64> {
        let mut out = Array2::zeros((left.nrows(), columns));
        for (paths, table) in &self.runs {
            if let Some(right) = part(table) {
                let rows = s![paths.clone(), ..];
                general_mat_mul(1.0, &left.slice(rows), &right, 0.0, &mut out.slice_mut(rows));
            }
        }
        out
    }

    /// Records the rows' slopes, given the derivative by each path's chance.
    fn record(&self, pulls: &Array2<f64>, sheet: &mut Sheet, output: usize) {
        let mut pull = vec![0.0; pulls.ncols()];
        for (member, start) in self.members.iter().zip(&self.starts) {
            for (t, own) in member.rows.iter().enumerate() {
                pull.fill(0.0);
                // Two paths that differ only in this period add up to the chance of the other periods.
                for path in (0..1 << member.rows.len()).filter(|path| path >> t & 1 == 0) {
                    let both = [start + path, start + path + (1 << t)];
                    let (chances, pulls) =
                        (both.map(|p| row(&self.chances, p)), both.map(|p| row(pulls, p)));
                    for (j, pull) in pull.iter_mut().enumerate() {
                        *pull += (pulls[1][j] - pulls[0][j]) * (chances[0][j] + chances[1][j]);
                    }
                }
                own.record(&pull, 1.0, sheet, output);
            }
        }
    }
}

/// Visits each joint state (in which the first period's varies fastest), path of the member, and joint
/// state that it leads to. `widths` are those before and after the member.
fn each_move(
    widths: [&[usize]; 2],
    automata: &Automata,
    member: &Member,
    first_path: usize,
    visit: &mut dyn FnMut(usize, usize, usize),
) {
    let (mut moves, mut extended) = (Vec::new(), Vec::new());
    for state in 0..widths[0].iter().product() {
        // Each move is a path so far and the joint state it leads to.
        moves.clear();
        moves.push((0, 0));
        let (mut remaining, mut stride, mut own) =
            (state, 1, member.rows.iter().enumerate().peekable());
        for (period, &width) in widths[0].iter().enumerate() {
            let current = remaining % width;
            match own.next_if(|(_, row)| row.period == period) {
                None => moves.iter_mut().for_each(|(_, target)| *target += current * stride),
                Some((t, row)) => {
                    extended.clear();
                    for (outcome, step) in
                        automata[period][row.position][current].iter().enumerate()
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
            stride *= widths[1][period];
        }
        moves.iter().for_each(|&(path, target)| visit(state, first_path + path, target));
    }
}
