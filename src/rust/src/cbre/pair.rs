//! Clusters of two: the likelihood is `P1' M P2`, with `M` the copula's masses.

use super::likelihood::Problem;
use super::member::{stack_derivatives, stack_likelihoods, Profile};
use super::tally::Recorder;
use crate::copula::table::Table;
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{dot, multiply, product, row};
use ndarray::Array2;
use rustc_hash::FxHashMap;

/// Members whose products with the table are taken together.
const BLOCK: usize = 64;
/// About 250 MB of members, with their derivatives and products, may be held for all batches.
const MOST_SHARED_VALUES: usize = 30_000_000;

/// Some first (or second) members. Each product integrates a member out, and leaves a function of
/// the other member's effect; it is made only where a derivative needs it.
struct Block<'a> {
    profiles: Vec<Profile<'a>>,
    value: Option<Array2<f64>>,
    slopes: Vec<(usize, Array2<f64>)>,
    curvatures: Vec<((usize, usize), Array2<f64>)>,
    /// For the derivatives in each member's directions, with each member's first row.
    directions: Option<(Array2<f64>, Vec<usize>)>,
}

impl<'a> Block<'a> {
    /// First members take the products that only one side needs: pairs come sorted by them, so they repeat most.
    fn new(problem: &'a Problem, table: &Table, members: &[usize], first: bool) -> Self {
        let (order, nodes) = (problem.request.order, problem.rule.effects.len());
        let mut profiler = problem.profiler();
        let profiles: Vec<Profile> =
            members.iter().map(|&member| profiler.profile(member)).collect();
        let likelihoods = stack_likelihoods(profiles.iter(), nodes);
        let without = |masses: &Array2<f64>| {
            product(likelihoods.view(), if first { masses.view() } else { masses.t() })
        };
        let directions = (first && order > 1).then(|| {
            let (derivatives, starts) = stack_derivatives(profiles.iter(), nodes);
            (product(derivatives.view(), table.value.view()), starts)
        });
        Self {
            value: (first || order > 0).then(|| without(&table.value)),
            slopes: table
                .slopes()
                .filter(|_| first || order > 1)
                .map(|(a, slope)| (a, without(slope)))
                .collect(),
            curvatures: table
                .second
                .iter()
                .filter(|_| first)
                .map(|(ab, masses)| (*ab, without(masses)))
                .collect(),
            directions,
            profiles,
        }
    }

    fn value(&self, place: usize) -> &[f64] {
        row(self.value.as_ref().expect("made for this order"), place)
    }
}

/// The distinct first (or second) members of some pairs.
pub struct Side<'a> {
    blocks: Vec<Block<'a>>,
    places: FxHashMap<usize, usize>,
}

impl<'a> Side<'a> {
    fn new(
        problem: &'a Problem,
        table: &Table,
        pairs: &[(usize, f64)],
        position: usize,
        workers: &Workers,
    ) -> Fallible<Self> {
        let (panel, mut members, mut places) = (&problem.panel, Vec::new(), FxHashMap::default());
        for &(cluster, _) in pairs {
            places.entry(panel.member(panel.slots(cluster).start + position)).or_insert_with_key(
                |&member| {
                    members.push(member);
                    members.len() - 1
                },
            );
        }
        let chunks: Vec<&[usize]> = members.chunks(BLOCK).collect();
        let blocks = workers
            .map(&chunks, |members| Ok(Block::new(problem, table, members, position == 0)))?;
        Ok(Self { blocks, places })
    }

    fn find(&self, member: usize) -> (&Block<'a>, usize) {
        let place = self.places[&member];
        (&self.blocks[place / BLOCK], place % BLOCK)
    }
}

pub fn sides<'a>(
    problem: &'a Problem,
    table: &Table,
    pairs: &[(usize, f64)],
    workers: &Workers,
) -> Fallible<[Side<'a>; 2]> {
    Ok([
        Side::new(problem, table, pairs, 0, workers)?,
        Side::new(problem, table, pairs, 1, workers)?,
    ])
}

/// Whether members repeat across batches, as in surveys, and are few enough to be evaluated once for all.
pub fn members_repeat(problem: &Problem, pairs: usize) -> bool {
    let (members, entries) = (problem.panel.sigma.len(), problem.panel.entry_row.len());
    let rows = 3 * entries + members * (4 + problem.rule.parameters).pow(2) / 2;
    members <= pairs && 2 * rows * problem.rule.effects.len() < MOST_SHARED_VALUES
}

pub fn evaluate(
    problem: &Problem,
    sides: &[Side; 2],
    batch: &[(usize, f64)],
    recorder: &mut Recorder,
) {
    let (panel, order) = (&problem.panel, problem.request.order);
    let (mut weights, mut own, mut crossed) =
        (vec![0.0; problem.rule.effects.len()], Vec::new(), Vec::new());
    for &(cluster, weight) in batch {
        let slot = panel.slots(cluster).start;
        let ((first, i), (second, j)) =
            (sides[0].find(panel.member(slot)), sides[1].find(panel.member(slot + 1)));
        let (one, two) = (&first.profiles[i], &second.profiles[j]);
        let likelihood = dot(two.likelihood(), first.value(i));
        let inverse = 1.0 / likelihood;
        if order > 0 {
            multiply(&mut weights, inverse, one.likelihood(), second.value(j));
            recorder.add_member(one, &weights);
            if order > 1 {
                one.second_moments(&weights, &mut own);
                recorder.add_blocks(one, &[(&own, one)]);
            }
            multiply(&mut weights, inverse, two.likelihood(), first.value(i));
            recorder.add_member(two, &weights);
        }
        if let Some((directions, starts)) = &first.directions {
            two.second_moments(&weights, &mut own);
            crossed.clear();
            for v in 0..two.directions() {
                multiply(&mut weights, 2.0 * inverse, two.likelihood(), two.slope(v));
                crossed.extend(
                    (0..one.directions()).map(|u| dot(&weights, row(directions, starts[i] + u))),
                );
            }
            recorder.add_blocks(two, &[(&own, two), (&crossed, one)]);
        }
        for (a, without_first) in &first.slopes {
            recorder.score[recorder.coefficients + a] =
                inverse * dot(two.likelihood(), row(without_first, i));
        }
        for ((a, without_first), (_, without_second)) in first.slopes.iter().zip(&second.slopes) {
            for (profile, others) in [(one, row(without_second, j)), (two, row(without_first, i))] {
                multiply(&mut weights, 2.0 * inverse, profile.likelihood(), others);
                recorder.add_mixed(profile, *a, &weights);
            }
        }
        for (ab, without_first) in &first.curvatures {
            recorder.add_copula_second(*ab, inverse * dot(two.likelihood(), row(without_first, i)));
        }
        recorder.close_cluster(likelihood.ln() + one.log_scale + two.log_scale, weight);
    }
}
