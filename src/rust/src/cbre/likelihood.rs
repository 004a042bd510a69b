//! The log-likelihood of clusters (equation 2), with scores and the exact Hessian.

use super::factor::Clusters;
use super::member::{Moments, Profiles};
use super::pair::{members_repeat, Masses, Pairs};
use super::panel::Panel;
use super::rule::{Route, Rule};
use super::tally::Recorder;
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::rows::Rows;
use crate::numeric::vector::multiply;
use ndarray::{aview1, Axis};
use std::mem::discriminant;
use std::ops::Range;
use std::sync::Mutex;

pub use super::member::{Covariates, Design};
pub use super::tally::{Request, Tally};

/// A cluster, and its weight in the Hessian.
pub type Weighted = (usize, f64);

pub struct Problem<'a> {
    pub(super) panel: Panel<'a>,
    pub(super) design: Design<'a>,
    pub(super) rule: &'a Rule,
    pub(super) request: Request,
    /// The standardised effect and its square at each node. The padding repeats the last node,
    /// and has no mass.
    pub(super) powers: Rows,
}

impl<'a> Problem<'a> {
    pub fn new(panel: Panel<'a>, design: Design<'a>, rule: &'a Rule, request: Request) -> Self {
        let mut powers = Rows::zeros(2, rule.effects.len());
        for power in 0..2 {
            for (j, value) in powers.row_mut(power).iter_mut().enumerate() {
                *value = rule.effects[j.min(rule.effects.len() - 1)].powi(power as i32 + 1);
            }
        }
        Self { panel, design, rule, request, powers }
    }

    pub(super) fn effects(&self) -> &[f64] {
        self.powers.row(0)
    }

    fn route(&self, cluster: usize) -> Route<'_> {
        self.rule.route(self.panel.slots(cluster).len())
    }

    /// Evaluates the given clusters. Results keep their order. Runs of clusters of one size are fastest.
    pub fn evaluate(&self, clusters: &[Weighted], workers: &Workers) -> Fallible<Tally> {
        let runs: Vec<_> = clusters
            .chunk_by(|a, b| discriminant(&self.route(a.0)) == discriminant(&self.route(b.0)))
            .collect();
        let parts = workers.map(&runs, |run| self.evaluate_run(run, workers))?;
        let mut total =
            Tally::new(self.design.coefficients() + self.rule.parameters, &self.request);
        let parts: Vec<Tally> = parts.into_iter().flatten().collect();
        total.loglik.reserve_exact(clusters.len());
        total.scores.reserve_exact(parts.iter().map(|part| part.scores.len()).sum());
        parts.into_iter().for_each(|part| total.append(part));
        total.hessian = (&total.hessian + &total.hessian.t()) * 0.5;
        Ok(total)
    }

    fn evaluate_run(&self, run: &[Weighted], workers: &Workers) -> Fallible<Vec<Tally>> {
        // Small batches stay in the cache and keep the factor's windows narrow; large ones fill matrix products.
        match self.route(run[0].0) {
            Route::Single => self.record(
                &self.batches(run, 16),
                workers,
                || Singles::new(self),
                |singles, batch, recorder| singles.evaluate(&run[batch.clone()], recorder),
            ),
            Route::Pair(table) => {
                let masses = &Masses::new(table, self.request.order);
                if members_repeat(self, run.len()) {
                    return self.evaluate_repeating(masses, run, workers);
                }
                self.record(
                    &self.batches(run, 64),
                    workers,
                    || Pairs::new(self, masses),
                    |pairs, batch, recorder| pairs.evaluate(&run[batch.clone()], recorder),
                )
            }
            Route::Factor(rule) => self.record(
                &self.batches(run, 64),
                workers,
                || Clusters::new(self, rule),
                |clusters, batch, recorder| clusters.evaluate(&run[batch.clone()], recorder),
            ),
        }
    }

    /// Pairs whose members are evaluated once for all.
    fn evaluate_repeating<'b>(
        &'b self,
        masses: &'b Masses<'b>,
        run: &[Weighted],
        workers: &Workers,
    ) -> Fallible<Vec<Tally>> {
        let mut pairs = Pairs::new(self, masses);
        pairs.fill(run, workers)?;
        let joint = self.record(
            &self.batches(run, 512),
            workers,
            || (),
            |(), batch, recorder| pairs.record(batch.clone(), recorder),
        )?;
        let own =
            self.record(&pairs.blocks(), workers, Rows::default, |others, &block, recorder| {
                pairs.record_members(block, others, recorder)
            })?;
        Ok(joint.into_iter().chain(own).collect())
    }

    /// Batches depend on the data alone, so sums come out the same on any number of threads.
    fn batches(&self, run: &[Weighted], enough: usize) -> Vec<Range<usize>> {
        let (mut batches, mut start, mut members) = (Vec::new(), 0, 0);
        for (place, &(cluster, _)) in run.iter().enumerate() {
            members += self.panel.slots(cluster).len();
            if members >= enough || place + 1 == run.len() {
                batches.push(start..place + 1);
                (start, members) = (place + 1, 0);
            }
        }
        batches
    }

    /// Records every batch, in a few dozen tallies. A thread's workspace passes from one to the next.
    fn record<B: Sync, W: Send>(
        &self,
        batches: &[B],
        workers: &Workers,
        workspace: impl Fn() -> W + Sync,
        work: impl Fn(&mut W, &B, &mut Recorder) + Sync,
    ) -> Fallible<Vec<Tally>> {
        let idle = Mutex::new(Vec::new());
        let shares: Vec<&[B]> = batches.chunks(batches.len().div_ceil(48).max(1)).collect();
        workers.map(&shares, |share| {
            let found = idle.lock().expect("no thread fails with the lock").pop();
            let (mut space, mut recorder) = found.unwrap_or_else(|| {
                let coefficients = self.design.coefficients();
                (workspace(), Recorder::new(&self.request, coefficients, self.rule.parameters))
            });
            for batch in *share {
                workers.check()?;
                work(&mut space, batch, &mut recorder);
            }
            let tally = recorder.take();
            idle.lock().expect("no thread fails with the lock").push((space, recorder));
            Ok(tally)
        })
    }
}

/// Clusters of one.
struct Singles<'a> {
    panel: &'a Panel<'a>,
    profiles: Profiles<'a>,
    marginal: Rows,
    posterior: Rows,
    /// A member's likelihood and its derivatives.
    sums: Vec<f64>,
    moments: Moments,
}

impl<'a> Singles<'a> {
    fn new(problem: &'a Problem<'a>) -> Self {
        let marginal = Rows::copy_of(aview1(&problem.rule.marginal).insert_axis(Axis(0)));
        let (posterior, (sums, moments)) = (Rows::zeros(1, marginal.width()), Default::default());
        let profiles = Profiles::new(problem);
        Self { panel: &problem.panel, profiles, marginal, posterior, sums, moments }
    }

    fn evaluate(&mut self, batch: &[Weighted], recorder: &mut Recorder) {
        let (panel, marginal) = (self.panel, self.marginal.row(0));
        self.profiles.fill(batch.iter().map(|&(one, _)| panel.member(panel.slots(one).start)));
        for (number, &(_, weight)) in batch.iter().enumerate() {
            self.profiles.integrate(number, &[self.marginal.lanes_of(0..1)], &mut self.sums);
            let (profile, likelihood) = (self.profiles.get(number), self.sums[0]);
            if recorder.request.order > 0 {
                recorder.add_score(profile, 1.0 / likelihood, &self.sums[1..]);
                recorder.add_posterior(profile, 1.0 / likelihood, marginal);
            }
            if recorder.request.order > 1 {
                multiply(self.posterior.row_mut(0), 1.0 / likelihood, profile.likelihood, marginal);
                profile.second_moments(self.posterior.lanes_of(0..1), &mut self.moments);
                recorder.add_block(profile, &self.moments.block, profile, weight);
            }
            recorder.close_cluster(likelihood.ln() + profile.log_scale(), weight);
        }
    }
}
