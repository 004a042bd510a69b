//! Effects proposed from their prior: importance sampling, Metropolis updates, and the
//! pseudo-marginal sampler.
//!
//! Particles are drawn one round at a time for all units, so memory does not grow with their number.

use super::kernel::{Kernel, Order, Terms};
use super::laplace::Laplace;
use super::marginal::Unit;
use super::panel::{load, loadings, views, Indices, Loadings, Panel};
use super::sampler::{acceptance, accepts, normal, Model, Random, Report, Sampler};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use nalgebra::{DMatrix, DVector};
use rand::Rng;

/// One effect for each unit, and each unit's log-likelihood there, at fixed parameters.
pub struct Round<'a> {
    panel: &'a Panel<'a>,
    kernel: Kernel,
    loadings: Loadings,
    base: Indices,
    indices: Indices,
    terms: Terms,
    effects: Vec<[f64; 2]>,
    loglik: Vec<f64>,
}

impl<'a> Round<'a> {
    pub fn new(model: &'a Model<'a>, position: &[f64]) -> Self {
        let (at, panel) = (model.prior.parameters(position), &model.panel);
        Self {
            panel,
            kernel: Kernel::new(model.errors, &at.shape, Order::Value),
            loadings: loadings(&at.shape),
            base: panel.indices(&at.slopes),
            indices: Indices::default(),
            terms: Terms::default(),
            effects: vec![[0.0; 2]; panel.units.len()],
            loglik: vec![0.0; panel.units.len()],
        }
    }

    fn evaluate(&mut self) {
        self.indices.clone_from(&self.base);
        self.panel.add_effects(&self.effects, &mut self.indices);
        self.kernel.evaluate(
            views(&self.indices),
            self.panel.outcomes(0..self.panel.rows()),
            &mut self.terms,
        );
        for (loglik, rows) in self.loglik.iter_mut().zip(&self.panel.units) {
            *loglik = self.terms.value()[rows.clone()].iter().sum();
        }
    }

    fn loglik_at(&mut self, effects: &[[f64; 2]]) -> Vec<f64> {
        self.effects.copy_from_slice(effects);
        self.evaluate();
        self.loglik.clone()
    }

    fn propose(&mut self, random: &mut Random, workers: &Workers) -> Fallible<()> {
        self.effects.fill_with(|| load(self.loadings, [normal(random), normal(random)]));
        self.evaluate();
        workers.check()
    }

    /// Adds particles to the one in `effects` until there are `count`, and leaves there one chosen
    /// by weight (algorithms 1 and 3). Returns the logarithm of the likelihood estimate (equation 13).
    pub fn resample(
        &mut self,
        effects: &mut [[f64; 2]],
        count: usize,
        random: &mut Random,
        workers: &Workers,
    ) -> Fallible<f64> {
        // Each unit's largest log weight so far, and the sum of its weights relative to that.
        let mut totals: Vec<_> =
            self.loglik_at(effects).into_iter().map(|loglik| (loglik, 1.0)).collect();
        for _ in 1..count {
            self.propose(random, workers)?;
            for (i, (largest, sum)) in totals.iter_mut().enumerate() {
                if self.loglik[i] > *largest {
                    (*largest, *sum) = (self.loglik[i], *sum * (*largest - self.loglik[i]).exp());
                }
                let weight = (self.loglik[i] - *largest).exp();
                *sum += weight;
                if random.random::<f64>() * *sum < weight {
                    effects[i] = self.effects[i];
                }
            }
        }
        Ok(totals.iter().map(|(largest, sum)| largest + (sum / count as f64).ln()).sum())
    }

    /// Steps 4* and 5* of algorithm 5, `count` times.
    pub fn metropolis(
        &mut self,
        effects: &mut [[f64; 2]],
        count: usize,
        random: &mut Random,
        workers: &Workers,
    ) -> Fallible<()> {
        let mut current = self.loglik_at(effects);
        for _ in 0..count {
            self.propose(random, workers)?;
            for (i, current) in current.iter_mut().enumerate() {
                if accepts(self.loglik[i] - *current, random) {
                    (effects[i], *current) = (self.effects[i], self.loglik[i]);
                }
            }
        }
        Ok(())
    }
}

/// The particles that give the log-likelihood estimate a variance of about 1.5 at the mode.
pub fn particles_needed(
    model: &Model,
    laplace: &Laplace,
    random: &mut Random,
    workers: &Workers,
) -> Fallible<usize> {
    const PILOT: usize = 2000;
    let mut round = Round::new(model, laplace.mode.as_slice());
    let mut variance = 0.0;
    for _ in 0..PILOT {
        round.propose(random, workers)?;
        let squared = |(loglik, unit): (&f64, &Unit)| (loglik - unit.loglik).exp_m1().powi(2);
        variance +=
            round.loglik.iter().zip(&laplace.units).map(squared).sum::<f64>() / PILOT as f64;
    }
    Ok(((variance / 1.5) as usize).clamp(20, 5000))
}

/// Particle marginal Metropolis-Hastings (section 3.2), with a random walk in all the parameters.
pub struct Pmmh<'a> {
    model: &'a Model<'a>,
    particles: usize,
    root: DMatrix<f64>,
    position: DVector<f64>,
    effects: Vec<[f64; 2]>,
    ln_posterior: f64,
}

impl<'a> Pmmh<'a> {
    pub fn new(
        model: &'a Model<'a>,
        laplace: &Laplace,
        particles: usize,
        random: &mut Random,
    ) -> Self {
        // The scale of Sherlock, Thiery, Roberts and Rosenthal (2015).
        let root = &laplace.root * (2.56 / (laplace.mode.len() as f64).sqrt());
        let (position, effects) = (laplace.scattered(random), laplace.effects());
        Self { model, particles, root, position, effects, ln_posterior: f64::NEG_INFINITY }
    }
}

impl Sampler for Pmmh<'_> {
    fn advance(&mut self, _: bool, random: &mut Random, workers: &Workers) -> Fallible<Report> {
        let position = &self.position + &self.root * self.position.map(|_| normal(random));
        let mut round = Round::new(self.model, position.as_slice());
        let mut effects = self.effects.clone();
        effects.fill_with(|| load(round.loadings, [normal(random), normal(random)]));
        let ln_posterior = round.resample(&mut effects, self.particles, random, workers)?
            + self.model.prior.ln_density(position.as_slice(), &mut vec![0.0; position.len()]);
        let ln_ratio = ln_posterior - self.ln_posterior;
        if accepts(ln_ratio, random) {
            (self.position, self.effects, self.ln_posterior) = (position, effects, ln_posterior);
        }
        Ok(Report { acceptance: acceptance(ln_ratio), ..Report::default() })
    }

    fn position(&self) -> &[f64] {
        self.position.as_slice()
    }

    fn effects(&self) -> &[[f64; 2]] {
        &self.effects
    }
}
