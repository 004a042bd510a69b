//! Clusters of two: the likelihood is `P1' M P2`, with `M` the copula's masses.

use super::likelihood::{Problem, Weighted};
use super::member::{Moments, Profiles};
use super::tally::Recorder;
use crate::copula::table::Table;
use crate::failure::Fallible;
use crate::numeric::distinct::number;
use crate::numeric::lane::Lane;
use crate::numeric::parallel::Workers;
use crate::numeric::rows::Rows;
use crate::numeric::tiles::Multiplier;
use crate::numeric::vector::{add_scaled, dot, scale_by};
use std::ops::Range;

/// Members whose products with the table are taken together.
const BLOCK: usize = 64;
/// About 250 MB of members, with their derivatives and products, may be held for all batches.
const MOST_SHARED_VALUES: usize = 30_000_000;

/// A table, as the products of first members and of second members read it.
pub struct Masses<'a> {
    table: &'a Table,
    sides: [Facing<'a>; 2],
}

/// The masses, their slopes and their second derivatives, with a row for each node of one member. Those that the
/// member's side does not need are left out.
struct Facing<'a> {
    value: Option<Multiplier<'a>>,
    slopes: Vec<Multiplier<'a>>,
    curvatures: Vec<Multiplier<'a>>,
}

impl<'a> Masses<'a> {
    pub fn new(table: &'a Table, order: usize) -> Self {
        let slopes = || table.slopes().map(|(_, masses)| masses);
        let first = Facing {
            value: Some(Multiplier::new(table.value.view())),
            slopes: slopes().map(|masses| Multiplier::new(masses.view())).collect(),
            curvatures: table.second.iter().map(|(_, own)| Multiplier::new(own.view())).collect(),
        };
        let second = Facing {
            value: (order > 0).then(|| Multiplier::new(table.value.t())),
            slopes: slopes().filter(|_| order > 1).map(|own| Multiplier::new(own.t())).collect(),
            curvatures: Vec::new(),
        };
        Self { table, sides: [first, second] }
    }
}

/// Some first (or second) members. Each product integrates a member out, and leaves a function of
/// the other member's effect.
struct Block<'a> {
    members: Vec<usize>,
    /// The places of the pairs that they belong to.
    pairs: Vec<usize>,
    profiles: Profiles<'a>,
    value: Rows,
    /// For each of the table's slopes, and each of its second derivatives.
    slopes: Vec<Rows>,
    curvatures: Vec<Rows>,
    /// For the derivatives in each direction of a first member.
    directions: Rows,
}

impl<'a> Block<'a> {
    fn new(problem: &'a Problem<'a>) -> Self {
        let (members, pairs, value, slopes, curvatures, directions) = Default::default();
        let profiles = Profiles::new(problem);
        Self { members, pairs, profiles, value, slopes, curvatures, directions }
    }

    fn fill(&mut self, masses: &Facing, with_directions: bool) {
        self.profiles.fill(self.members.iter().copied());
        let (likelihoods, Some(value)) = (self.profiles.likelihoods(), &masses.value) else {
            return;
        };
        value.apply(&mut self.value, likelihoods);
        for (out, masses) in
            [(&mut self.slopes, &masses.slopes), (&mut self.curvatures, &masses.curvatures)]
        {
            out.resize_with(masses.len(), Rows::default);
            out.iter_mut().zip(masses).for_each(|(out, own)| own.apply(out, likelihoods));
        }
        if with_directions {
            let mut stacked = Rows::default();
            self.profiles.stack_derivatives(0..likelihoods.width(), &mut stacked);
            value.apply(&mut self.directions, &stacked);
        }
    }

    /// A member's products: the value, then any slopes, then any directions.
    fn products<'b>(&'b self, number: usize, out: &mut Vec<&'b [Lane]>) {
        out.clear();
        out.push(self.value.lanes_of(number..number + 1));
        out.extend(self.slopes.iter().map(|rows| rows.lanes_of(number..number + 1)));
        if self.directions.count() > 0 {
            let directions = self.profiles.get(number).directions();
            out.extend(directions.map(|u| self.directions.lanes_of(u..u + 1)));
        }
    }
}

/// The distinct first (or second) members of some pairs.
#[derive(Default)]
struct Side<'a> {
    blocks: Vec<Block<'a>>,
    /// The number of each pair's member.
    numbers: Vec<usize>,
}

impl<'a> Side<'a> {
    fn find(&self, pair: usize) -> (&Block<'a>, usize) {
        (&self.blocks[self.numbers[pair] / BLOCK], self.numbers[pair] % BLOCK)
    }
}

/// Whether members repeat across batches, as in surveys, and are few enough to be evaluated once for all.
pub fn members_repeat(problem: &Problem, pairs: usize) -> bool {
    let (members, entries) = (problem.panel.sigma.len(), problem.panel.entry_row.len());
    let rows = 4 * entries + members * (4 + problem.rule.parameters).pow(2) / 2;
    members <= pairs && 2 * rows * problem.effects().len() < MOST_SHARED_VALUES
}

pub struct Pairs<'a> {
    problem: &'a Problem<'a>,
    masses: &'a Masses<'a>,
    weights: Vec<f64>,
    sides: [Side<'a>; 2],
    others: Rows,
}

impl<'a> Pairs<'a> {
    pub fn new(problem: &'a Problem<'a>, masses: &'a Masses<'a>) -> Self {
        let (weights, sides, others) = Default::default();
        Self { problem, masses, weights, sides, others }
    }

    /// Evaluates the members of these pairs.
    pub fn fill(&mut self, pairs: &[Weighted], workers: &Workers) -> Fallible<()> {
        let (problem, masses, panel) = (self.problem, self.masses, &self.problem.panel);
        self.weights = pairs.iter().map(|pair| pair.1).collect();
        let mut tasks = Vec::new();
        for (position, side) in self.sides.iter_mut().enumerate() {
            let member = |pair: &Weighted| panel.member(panel.slots(pair.0).start + position);
            side.numbers = number(pairs.iter().map(member));
            let blocks = side.numbers.iter().max().map_or(0, |last| last / BLOCK + 1);
            side.blocks.resize_with(blocks, || Block::new(problem));
            for block in &mut side.blocks {
                block.members.clear();
                block.pairs.clear();
            }
            for (place, (&number, pair)) in side.numbers.iter().zip(pairs).enumerate() {
                let block = &mut side.blocks[number / BLOCK];
                if number % BLOCK == block.members.len() {
                    block.members.push(member(pair));
                }
                block.pairs.push(place);
            }
            tasks.extend(side.blocks.iter_mut().map(|block| (block, position)));
        }
        workers.each(tasks, |(block, side)| {
            block.fill(&masses.sides[side], side == 0 && problem.request.order > 1)
        })
    }

    /// Everything, for pairs whose members are their own.
    pub fn evaluate(&mut self, pairs: &[Weighted], recorder: &mut Recorder) {
        self.fill(pairs, &Workers::alone()).expect("work that is done alone is not interrupted");
        self.record(0..pairs.len(), recorder);
        let mut others = std::mem::take(&mut self.others);
        self.blocks()
            .into_iter()
            .for_each(|block| self.record_members(block, &mut others, recorder));
        self.others = others;
    }

    /// Records some of the pairs, but for the second derivatives within each member.
    pub fn record(&self, places: Range<usize>, recorder: &mut Recorder) {
        let (order, table) = (recorder.request.order, self.masses.table);
        let (mut others, mut by_first, mut by_second) = (Vec::new(), Vec::new(), Vec::new());
        for place in places {
            let ((first, i), (second, j)) = (self.sides[0].find(place), self.sides[1].find(place));
            let (one, two) = (first.profiles.get(i), second.profiles.get(j));
            first.products(i, &mut others);
            second.profiles.integrate(j, &others, &mut by_second);
            let (likelihood, weight) = (by_second[0], self.weights[place]);
            if order > 0 {
                second.products(j, &mut others);
                first.profiles.integrate(i, &others, &mut by_first);
                // Each product has a row: its value, then its derivatives in the member's directions.
                let mut of_one = by_first.chunks_exact(1 + one.directions().len());
                let mut of_two = by_second.chunks_exact(1 + two.directions().len());
                let inverse = 1.0 / likelihood;
                for (profile, rows, others) in [
                    (one, &mut of_one, second.value.row(j)),
                    (two, &mut of_two, first.value.row(i)),
                ] {
                    recorder.add_score(profile, inverse, &rows.next().expect("the value")[1..]);
                    recorder.add_posterior(profile, inverse, others);
                }
                for ((a, _), slopes) in table.slopes().zip(&mut of_two) {
                    recorder.add_copula_score(a, inverse * slopes[0]);
                    if let Some(own) = of_one.next() {
                        recorder.add_mixed_derivatives(one, a, inverse, &own[1..]);
                        recorder.add_mixed_derivatives(two, a, inverse, &slopes[1..]);
                    }
                }
                for ((ab, _), without) in table.second.iter().zip(&first.curvatures) {
                    recorder.add_copula_second(*ab, inverse * dot(two.likelihood, without.row(i)));
                }
                recorder.add_rows(one, of_two.map(|row| &row[1..]), two, 2.0 * weight * inverse);
            }
            recorder.close_cluster(likelihood.ln() + one.log_scale() + two.log_scale(), weight);
        }
    }

    /// The side and the number of each block whose members have second derivatives to record.
    pub fn blocks(&self) -> Vec<(usize, usize)> {
        let sides = if self.problem.request.order > 1 { 0..2 } else { 0..0 };
        sides.flat_map(|side| (0..self.sides[side].blocks.len()).map(move |n| (side, n))).collect()
    }

    /// A member's own second derivatives are linear in its posterior, so they are taken once, at the
    /// weighted sum of its posteriors in all its pairs.
    pub fn record_members(
        &self,
        (side, number): (usize, usize),
        others: &mut Rows,
        recorder: &mut Recorder,
    ) {
        let Block { profiles, pairs, .. } = &self.sides[side].blocks[number];
        let (count, nodes) = (profiles.len(), self.problem.effects().len());
        others.reshape_to_zeros(count, nodes);
        for &place in pairs {
            let ((_, i), (partners, j)) =
                (self.sides[side].find(place), self.sides[1 - side].find(place));
            let without = partners.value.row(j);
            let likelihood = dot(profiles.get(i).likelihood, without);
            add_scaled(others.row_mut(i), self.weights[place] / likelihood, without);
        }
        let mut moments = Moments::default();
        for i in 0..count {
            let profile = profiles.get(i);
            scale_by(others.row_mut(i), profile.likelihood);
            profile.second_moments(others.lanes_of(i..i + 1), &mut moments);
            recorder.add_block(profile, &moments.block, profile, 1.0);
        }
    }
}
