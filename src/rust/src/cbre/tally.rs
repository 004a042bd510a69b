//! Collects each cluster's log-likelihood and derivatives.

use super::member::Profile;
use crate::numeric::vector::{add_scaled_few, dot, row, row_mut};
use ndarray::Array2;

/// What to compute beside the log-likelihood.
pub struct Request {
    /// Derivatives up to this order.
    pub order: usize,
    /// Keep each cluster's row of the Hessian for the first copula parameter.
    pub copula_rows: bool,
    /// Summarise each member's posterior, with an interval at this level. Needs `order >= 1`.
    pub posterior_level: Option<f64>,
}

/// Results for a run of clusters. The parameters are the coefficients, then the copula's.
pub struct Tally {
    pub loglik: Vec<f64>,
    pub scores: Vec<f64>,
    /// The weighted sum. Only its symmetric part is meaningful.
    pub hessian: Array2<f64>,
    pub copula_rows: Vec<f64>,
    /// Mean, standard deviation and two quantiles of each member's standardised effect.
    pub posteriors: Vec<[f64; 4]>,
}

impl Tally {
    pub fn new(parameters: usize) -> Self {
        let hessian = Array2::zeros((parameters, parameters));
        Self {
            loglik: Vec::new(),
            scores: Vec::new(),
            hessian,
            copula_rows: Vec::new(),
            posteriors: Vec::new(),
        }
    }

    pub fn append(&mut self, other: Self) {
        self.loglik.extend(other.loglik);
        self.scores.extend(other.scores);
        self.hessian += &other.hessian;
        self.copula_rows.extend(other.copula_rows);
        self.posteriors.extend(other.posteriors);
    }
}

/// Builds a tally one cluster at a time.
pub struct Recorder<'a> {
    pub request: &'a Request,
    effects: &'a [f64],
    /// The number of coefficients, which is also the place of the first copula parameter.
    pub coefficients: usize,
    /// The current cluster's first derivatives of the likelihood, over the likelihood.
    pub score: Vec<f64>,
    /// Likewise its second derivatives. An off-diagonal pair may be added twice over on one side.
    pub second: Array2<f64>,
    scratch: Vec<f64>,
    pub tally: Tally,
}

impl<'a> Recorder<'a> {
    pub fn new(
        request: &'a Request,
        effects: &'a [f64],
        coefficients: usize,
        copula_parameters: usize,
    ) -> Self {
        let size = coefficients + copula_parameters;
        let (score, scratch, second) =
            (vec![0.0; size], vec![0.0; size], Array2::zeros((size, size)));
        Self { request, effects, coefficients, score, second, scratch, tally: Tally::new(size) }
    }

    /// Adds a member's score, given the posterior of its effect.
    pub fn add_member(&mut self, profile: &Profile, posterior: &[f64]) {
        profile.add_gradient(posterior, &mut self.score);
        if let Some(level) = self.request.posterior_level {
            self.tally.posteriors.push(summarise(posterior, self.effects, level));
        }
    }

    /// Adds second derivatives between the directions of two members, or of one with itself.
    pub fn add_block(&mut self, left: &Profile, block: &Array2<f64>, right: &Profile) {
        for u in 0..left.directions() {
            self.scratch.fill(0.0);
            for (v, &entry) in row(block, u).iter().enumerate() {
                add_scaled_few(&mut self.scratch, entry, row(&right.loading, v));
            }
            for (j, &loading) in row(&left.loading, u).iter().enumerate().filter(|(_, &x)| x != 0.0)
            {
                add_scaled_few(row_mut(&mut self.second, j), loading, &self.scratch);
            }
        }
    }

    /// Adds second derivatives between a member's coefficients and copula parameter `a`, given
    /// twice the derivative of the member's unnormalised posterior in that parameter.
    pub fn add_mixed(&mut self, profile: &Profile, a: usize, doubled: &[f64]) {
        profile.add_gradient(doubled, row_mut(&mut self.second, self.coefficients + a));
    }

    pub fn add_copula_second(&mut self, (a, b): (usize, usize), value: f64) {
        self.second[[self.coefficients + a, self.coefficients + b]] +=
            if a == b { value } else { 2.0 * value };
    }

    pub fn close_cluster(&mut self, loglik: f64, weight: f64) {
        self.tally.loglik.push(loglik);
        if self.request.order > 0 {
            self.tally.scores.extend(&self.score);
        }
        if self.request.order > 1 {
            for j in 0..self.score.len() {
                add_scaled_few(row_mut(&mut self.second, j), -self.score[j], &self.score);
            }
            if self.request.copula_rows {
                let (second, a) = (&self.second, self.coefficients);
                self.tally
                    .copula_rows
                    .extend((0..self.score.len()).map(|j| 0.5 * (second[[a, j]] + second[[j, a]])));
            }
            self.tally.hessian.scaled_add(weight, &self.second);
            self.second.fill(0.0);
        }
        self.score.fill(0.0);
    }
}

/// Quantiles spread each node's mass evenly between the midpoints on either side of it.
fn summarise(posterior: &[f64], effects: &[f64], level: f64) -> [f64; 4] {
    let mean = dot(posterior, effects);
    let variance: f64 =
        posterior.iter().zip(effects).map(|(mass, effect)| mass * (effect - mean).powi(2)).sum();
    let quantile = |mut remaining: f64| {
        let mut j = 0;
        while j + 1 < effects.len() && remaining > posterior[j] {
            remaining -= posterior[j];
            j += 1;
        }
        let (below, above) =
            (effects[j.saturating_sub(1)], effects[(j + 1).min(effects.len() - 1)]);
        0.5 * (below + effects[j] + (above - below) * remaining / posterior[j])
    };
    [mean, variance.sqrt(), quantile(0.5 - 0.5 * level), quantile(0.5 + 0.5 * level)]
}
