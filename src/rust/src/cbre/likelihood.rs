//! The log-likelihood of clusters (equation 2), with scores and the exact Hessian.

use super::member::Profiler;
use super::panel::Panel;
use super::rule::{Route, Rule};
use super::tally::Recorder;
use super::{factor, pair};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{dot, multiply};
use std::mem::discriminant;

pub use super::member::Design;
pub use super::tally::{Request, Tally};

pub struct Problem<'a> {
    pub panel: Panel<'a>,
    pub design: Design<'a>,
    pub rule: Rule,
    pub request: Request,
}

impl<'data> Problem<'data> {
    pub(super) fn profiler(&self) -> Profiler<'_, 'data> {
        let design = (self.request.order > 0).then_some(&self.design);
        Profiler::new(&self.panel, design, &self.rule.effects)
    }

    fn route(&self, cluster: usize) -> Route<'_> {
        self.rule.route(self.panel.slots(cluster).len())
    }

    /// Evaluates the given clusters, each with its weight in the Hessian. Results keep their
    /// order. Runs of clusters of one size are fastest.
    pub fn evaluate(&self, clusters: &[(usize, f64)], workers: &Workers) -> Fallible<Tally> {
        let coefficients = self.design.coefficients();
        let pairs: Vec<_> = clusters
            .iter()
            .copied()
            .filter(|&(cluster, _)| self.panel.slots(cluster).len() == 2)
            .collect();
        let shared = match pairs.first().map(|&(cluster, _)| self.route(cluster)) {
            Some(Route::Pair(table)) if pair::members_repeat(self, pairs.len()) => {
                Some(pair::sides(self, table, &pairs, workers)?)
            }
            _ => None,
        };
        let parts = workers.map(&self.batches(clusters), |batch| {
            let mut recorder = Recorder::new(
                &self.request,
                &self.rule.effects,
                coefficients,
                self.rule.parameters,
            );
            match self.route(batch[0].0) {
                Route::Single => self.evaluate_singles(batch, &mut recorder),
                Route::Pair(table) => match &shared {
                    Some(sides) => pair::evaluate(self, sides, batch, &mut recorder),
                    None => pair::evaluate(
                        self,
                        &pair::sides(self, table, batch, &Workers::alone())?,
                        batch,
                        &mut recorder,
                    ),
                },
                Route::Factor(rule) => factor::evaluate(self, rule, batch, &mut recorder),
            }
            Ok(recorder.finish())
        })?;
        let mut total = Tally::new(coefficients + self.rule.parameters);
        parts.into_iter().for_each(|part| total.append(part));
        total.hessian = (&total.hessian + &total.hessian.t()) * 0.5;
        Ok(total)
    }

    /// Batches depend on the data alone, so sums come out the same on any number of threads.
    fn batches<'a>(&self, clusters: &'a [(usize, f64)]) -> Vec<&'a [(usize, f64)]> {
        let mut batches = Vec::new();
        for run in clusters
            .chunk_by(|a, b| discriminant(&self.route(a.0)) == discriminant(&self.route(b.0)))
        {
            // Small batches keep the factor's active window narrow; large ones fill matrix products.
            let enough = if matches!(self.route(run[0].0), Route::Factor(_)) { 48 } else { 128 };
            let mut members = 0;
            batches.extend(run.chunk_by(|a, _| {
                members += self.panel.slots(a.0).len();
                if members >= enough {
                    members = 0;
                }
                members > 0
            }));
        }
        batches
    }

    fn evaluate_singles(&self, batch: &[(usize, f64)], recorder: &mut Recorder) {
        let marginal = &self.rule.marginal;
        let (mut profiler, mut posterior, mut block) =
            (self.profiler(), vec![0.0; marginal.len()], Vec::new());
        for &(cluster, weight) in batch {
            let profile = profiler.profile(self.panel.member(self.panel.slots(cluster).start));
            let likelihood = dot(profile.likelihood(), marginal);
            if recorder.request.order > 0 {
                multiply(&mut posterior, 1.0 / likelihood, profile.likelihood(), marginal);
                recorder.add_member(&profile, &posterior);
            }
            if recorder.request.order > 1 {
                profile.second_moments(&posterior, &mut block);
                recorder.add_blocks(&profile, &[(&block, &profile)]);
            }
            recorder.close_cluster(likelihood.ln() + profile.log_scale, weight);
        }
    }
}
