//! Clusters of two: the likelihood is `P1' M P2`, with `M` the copula's masses.

use super::likelihood::Problem;
use super::member::{stack_derivatives, stack_likelihoods, Profile};
use super::tally::Recorder;
use crate::copula::table::Table;
use crate::numeric::distinct;
use crate::numeric::vector::{dot, multiply, product, row};
use ndarray::Array2;

/// The distinct first (or second) members of a batch of pairs.
struct Side {
    profiles: Vec<Profile>,
    /// Which profile each pair uses.
    places: Vec<usize>,
    likelihoods: Array2<f64>,
}

impl Side {
    fn new(problem: &Problem, batch: &[(usize, f64)], position: usize) -> Self {
        let panel = &problem.panel;
        let members: Vec<usize> = batch
            .iter()
            .map(|&(cluster, _)| panel.member(panel.slots(cluster).start + position))
            .collect();
        let (members, places) = distinct::split(&members);
        let profiles: Vec<Profile> =
            members.iter().map(|&member| problem.profile(member)).collect();
        let likelihoods = stack_likelihoods(profiles.iter(), problem.rule.effects.len());
        Self { profiles, places, likelihoods }
    }
}

pub fn evaluate(problem: &Problem, table: &Table, batch: &[(usize, f64)], recorder: &mut Recorder) {
    let (order, nodes) = (recorder.request.order, problem.rule.effects.len());
    let (first, second) = (Side::new(problem, batch, 0), Side::new(problem, batch, 1));
    // Each product integrates one member out, and leaves a function of the other's effect.
    let without_second = |masses: &Array2<f64>| product(second.likelihoods.view(), masses.t());
    let without_first = |masses: &Array2<f64>| product(first.likelihoods.view(), masses.view());
    let for_first = without_second(&table.value);
    let for_second = (order > 0).then(|| without_first(&table.value));
    let slopes: Vec<_> = table
        .slopes()
        .map(|(a, slope)| (a, without_second(slope), (order > 1).then(|| without_first(slope))))
        .collect();
    let curvatures: Vec<_> =
        table.second.iter().map(|(ab, masses)| (*ab, without_second(masses))).collect();
    let crossed = (order > 1).then(|| {
        let (derivatives, starts) = stack_derivatives(second.profiles.iter(), nodes);
        (product(derivatives.view(), table.value.t()), starts)
    });

    let mut weights = vec![0.0; nodes];
    for (pair, &(_, weight)) in batch.iter().enumerate() {
        let (i, j) = (first.places[pair], second.places[pair]);
        let (one, two) = (&first.profiles[i], &second.profiles[j]);
        let likelihood = dot(&one.likelihood, row(&for_first, j));
        let inverse = 1.0 / likelihood;
        if let Some(for_second) = &for_second {
            for (profile, others) in [(one, row(&for_first, j)), (two, row(for_second, i))] {
                multiply(&mut weights, inverse, &profile.likelihood, others);
                recorder.add_member(profile, &weights);
                if order > 1 {
                    recorder.add_block(profile, &profile.second_moments(&weights), profile);
                }
            }
        }
        for (a, for_first, for_second) in &slopes {
            recorder.score[recorder.coefficients + a] =
                inverse * dot(&one.likelihood, row(for_first, j));
            let Some(for_second) = for_second else { continue };
            for (profile, others) in [(one, row(for_first, j)), (two, row(for_second, i))] {
                multiply(&mut weights, 2.0 * inverse, &profile.likelihood, others);
                recorder.add_mixed(profile, *a, &weights);
            }
        }
        for (ab, for_first) in &curvatures {
            recorder.add_copula_second(*ab, inverse * dot(&one.likelihood, row(for_first, j)));
        }
        if let Some((crossed, starts)) = &crossed {
            let mut block = Array2::zeros((one.directions(), two.directions()));
            for u in 0..one.directions() {
                multiply(&mut weights, 2.0 * inverse, &one.likelihood, row(&one.slopes, u));
                (0..two.directions())
                    .for_each(|v| block[[u, v]] = dot(&weights, row(crossed, starts[j] + v)));
            }
            recorder.add_block(one, &block, two);
        }
        recorder.close_cluster(likelihood.ln() + one.log_scale + two.log_scale, weight);
    }
}
