//! Collects each cluster's log-likelihood and derivatives.

use super::member::Profile;
use crate::numeric::rows::Rows;
use crate::numeric::tiles::add_cross_product;
use crate::numeric::vector::{add_scaled_few, dot, multiply, row_mut};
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
    pub fn new(parameters: usize, request: &Request) -> Self {
        let hessian = Array2::zeros([if request.order > 1 { parameters } else { 0 }; 2]);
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

/// Rows of second derivatives that are multiplied out together.
const PENDING: usize = 64;

/// Builds tallies, one cluster at a time.
pub struct Recorder<'a> {
    pub request: &'a Request,
    /// The number of coefficients, which is also the place of the first copula parameter.
    pub coefficients: usize,
    pub parameters: usize,
    /// The current cluster's first derivatives of the likelihood, over the likelihood.
    score: Rows,
    /// Some of its second derivatives, likewise. An off-diagonal pair may be added twice over on one side.
    second: Rows,
    /// The first row of `second` that is in use.
    lowest: usize,
    /// The other second derivatives, with their weights, as rows of two matrices whose cross product
    /// they are: one matrix product is far quicker than a small one for each member.
    left: Rows,
    right: Rows,
    pending: usize,
    product: Rows,
    /// A value for each direction of a member.
    local: Vec<f64>,
    tally: Tally,
}

impl<'a> Recorder<'a> {
    pub fn new(request: &'a Request, coefficients: usize, copula_parameters: usize) -> Self {
        let parameters = coefficients + copula_parameters;
        let if_second = |count| Rows::zeros(if request.order > 1 { count } else { 0 }, parameters);
        Self {
            request,
            coefficients,
            parameters,
            score: Rows::zeros(1, parameters),
            second: if_second(parameters),
            lowest: parameters,
            left: if_second(PENDING),
            right: if_second(PENDING),
            pending: 0,
            product: if_second(parameters),
            local: Vec::new(),
            tally: Tally::new(parameters, request),
        }
    }

    /// A row of the current cluster's second derivatives, to add to.
    pub fn second_row(&mut self, parameter: usize) -> &mut [f64] {
        self.lowest = self.lowest.min(parameter);
        self.second.row_mut(parameter)
    }

    /// Adds a member's score. The posterior of its effect is `scale` times its likelihood times `others`.
    pub fn add_member(&mut self, profile: Profile, scale: f64, others: &[f64]) {
        self.local.resize(profile.directions().len(), 0.0);
        profile.derivatives(others, &mut self.local);
        profile.add_loaded(self.score.row_mut(0), scale, &self.local);
        self.add_posterior(profile, scale, others);
    }

    /// Adds `scale` times the likelihood's `derivatives` in a member's directions.
    pub fn add_score(&mut self, profile: Profile, scale: f64, derivatives: &[f64]) {
        profile.add_loaded(self.score.row_mut(0), scale, derivatives);
    }

    /// The part of `add_member` that `add_score` leaves out.
    pub fn add_posterior(&mut self, profile: Profile, scale: f64, others: &[f64]) {
        if let Some(level) = self.request.posterior_level {
            let mut posterior = vec![0.0; others.len()];
            multiply(&mut posterior, scale, profile.likelihood, others);
            self.tally.posteriors.push(summarise(&posterior, profile.effects(), level));
        }
    }

    pub fn add_copula_score(&mut self, a: usize, value: f64) {
        self.score.row_mut(0)[self.coefficients + a] += value;
    }

    /// Adds second derivatives between the directions of one member (the rows of the block) and those
    /// of another, or its own. `scale` includes the cluster's weight.
    pub fn add_block(&mut self, one: Profile, block: &[f64], other: Profile, scale: f64) {
        self.add_rows(one, block.chunks_exact(other.directions().len()), other, scale);
    }

    /// `add_block`, given the block's rows.
    pub fn add_rows<'b>(
        &mut self,
        one: Profile,
        rows: impl Iterator<Item = &'b [f64]>,
        other: Profile,
        scale: f64,
    ) {
        for (u, values) in rows.enumerate() {
            let (row, loading) = (self.next_row(), one.loading(u));
            self.left.row_mut(row)[..loading.len()].copy_from_slice(loading);
            other.add_loaded(self.right.row_mut(row), scale, values);
        }
    }

    /// As `add_member`, for the second derivatives between its coefficients and copula parameter `a`,
    /// given the derivative of `others` in that parameter.
    pub fn add_mixed(&mut self, profile: Profile, a: usize, others: &[f64]) {
        let mut local = std::mem::take(&mut self.local);
        local.resize(profile.directions().len(), 0.0);
        profile.derivatives(others, &mut local);
        self.add_mixed_derivatives(profile, a, 1.0, &local);
        self.local = local;
    }

    pub fn add_mixed_derivatives(
        &mut self,
        profile: Profile,
        a: usize,
        scale: f64,
        values: &[f64],
    ) {
        profile.add_loaded(self.second_row(self.coefficients + a), 2.0 * scale, values);
    }

    pub fn add_copula_second(&mut self, (a, b): (usize, usize), value: f64) {
        let (a, b) = (self.coefficients + a, self.coefficients + b);
        self.second_row(a)[b] += if a == b { value } else { 2.0 * value };
    }

    pub fn close_cluster(&mut self, loglik: f64, weight: f64) {
        self.tally.loglik.push(loglik);
        if self.request.order > 1 {
            self.close_second(weight);
        }
        if self.request.order > 0 {
            self.tally.scores.extend_from_slice(&self.score.row(0)[..self.parameters]);
            self.score.row_mut(0).fill(0.0);
        }
    }

    /// The Hessian of the log-likelihood is the second derivatives less the outer product of the score.
    fn close_second(&mut self, weight: f64) {
        let (row, size) = (self.next_row(), self.parameters);
        let score = self.score.row(0);
        if self.request.copula_rows {
            let (second, a) = (&self.second, self.coefficients);
            let entry =
                |j: usize| 0.5 * (second.row(a)[j] + second.row(j)[a]) - score[a] * score[j];
            self.tally.copula_rows.extend((0..size).map(entry));
        }
        self.left.row_mut(row).copy_from_slice(score);
        add_scaled_few(self.right.row_mut(row), -weight, score);
        for j in std::mem::replace(&mut self.lowest, size)..size {
            add_scaled_few(row_mut(&mut self.tally.hessian, j), weight, self.second.row(j));
            self.second.row_mut(j).fill(0.0);
        }
    }

    /// The number of a row of zeros in `left` and `right`.
    fn next_row(&mut self) -> usize {
        if self.pending == PENDING {
            self.multiply_out();
        }
        self.pending += 1;
        self.pending - 1
    }

    fn multiply_out(&mut self) {
        for rows in [&mut self.left, &mut self.right] {
            rows.reshape(self.pending, self.parameters);
        }
        add_cross_product(&mut self.product, &self.left, &self.right, false);
        self.left.rows_mut(0..self.pending).fill(0.0);
        self.right.rows_mut(0..self.pending).fill(0.0);
        self.pending = 0;
        for rows in [&mut self.left, &mut self.right] {
            rows.reshape(PENDING, self.parameters);
        }
    }

    /// What has been recorded since the last call.
    pub fn take(&mut self) -> Tally {
        if self.pending > 0 {
            self.multiply_out();
        }
        for j in 0..self.product.count() {
            add_scaled_few(row_mut(&mut self.tally.hessian, j), 1.0, self.product.row(j));
            self.product.row_mut(j).fill(0.0);
        }
        std::mem::replace(&mut self.tally, Tally::new(self.parameters, self.request))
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
