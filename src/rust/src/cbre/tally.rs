//! Collects each cluster's log-likelihood and derivatives.

use super::member::Profile;
use crate::numeric::vector::{add_scaled_few, dot, row, row_mut};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2};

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
    /// Some of its second derivatives, likewise. An off-diagonal pair may be added twice over on one side.
    second: Array2<f64>,
    /// The first row of `second` that is in use.
    lowest: usize,
    /// The other second derivatives of recent clusters, as rows of two matrices whose cross product
    /// they are: one matrix product is far quicker than a small one for each member.
    left: Vec<f64>,
    right: Vec<f64>,
    /// How much of `right` belongs to closed clusters, and has their weights.
    closed: usize,
    tally: Tally,
}

impl<'a> Recorder<'a> {
    pub fn new(
        request: &'a Request,
        effects: &'a [f64],
        coefficients: usize,
        copula_parameters: usize,
    ) -> Self {
        let size = coefficients + copula_parameters;
        Self {
            request,
            effects,
            coefficients,
            score: vec![0.0; size],
            second: Array2::zeros((size, size)),
            lowest: size,
            left: Vec::new(),
            right: Vec::new(),
            closed: 0,
            tally: Tally::new(size),
        }
    }

    /// A row of the current cluster's second derivatives, to add to.
    pub fn second_row(&mut self, parameter: usize) -> &mut [f64] {
        self.lowest = self.lowest.min(parameter);
        row_mut(&mut self.second, parameter)
    }

    /// Adds a member's score, given the posterior of its effect.
    pub fn add_member(&mut self, profile: &Profile, posterior: &[f64]) {
        profile.add_gradient(posterior, &mut self.score);
        if let Some(level) = self.request.posterior_level {
            self.tally.posteriors.push(summarise(posterior, self.effects, level));
        }
    }

    /// Adds second derivatives between the directions of a member (the rows of each block) and those
    /// of others, or its own.
    pub fn add_blocks(&mut self, own: &Profile, blocks: &[(&[f64], &Profile)]) {
        let (size, start) = (self.score.len(), self.left.len());
        self.left.resize(start + own.directions() * size, 0.0);
        self.right.resize(self.left.len(), 0.0);
        let rows = self.left[start..]
            .chunks_exact_mut(size)
            .zip(self.right[start..].chunks_exact_mut(size));
        for (u, (left, right)) in rows.enumerate() {
            left[..self.coefficients].copy_from_slice(row(&own.loading, u));
            for (block, other) in blocks {
                let loadings = other
                    .loading
                    .as_slice()
                    .expect("standard layout")
                    .chunks_exact(self.coefficients);
                for (&entry, loading) in block[u * other.directions()..].iter().zip(loadings) {
                    add_scaled_few(right, entry, loading);
                }
            }
        }
    }

    /// Adds second derivatives between a member's coefficients and copula parameter `a`, given
    /// twice the derivative of the member's unnormalised posterior in that parameter.
    pub fn add_mixed(&mut self, profile: &Profile, a: usize, doubled: &[f64]) {
        profile.add_gradient(doubled, self.second_row(self.coefficients + a));
    }

    pub fn add_copula_second(&mut self, (a, b): (usize, usize), value: f64) {
        let (a, b) = (self.coefficients + a, self.coefficients + b);
        self.second_row(a)[b] += if a == b { value } else { 2.0 * value };
    }

    pub fn close_cluster(&mut self, loglik: f64, weight: f64) {
        self.tally.loglik.push(loglik);
        if self.request.order > 0 {
            self.tally.scores.extend(&self.score);
        }
        if self.request.order > 1 {
            self.close_second(weight);
        }
        self.score.fill(0.0);
    }

    /// The Hessian of the log-likelihood is `second` less the outer product of the score.
    fn close_second(&mut self, weight: f64) {
        let (score, size) = (&self.score, self.score.len());
        if self.request.copula_rows {
            let (second, a) = (&self.second, self.coefficients);
            let entry = |j: usize| 0.5 * (second[[a, j]] + second[[j, a]]) - score[a] * score[j];
            self.tally.copula_rows.extend((0..size).map(entry));
        }
        self.left.extend(score);
        self.right.extend(score.iter().map(|score| -score));
        self.right[self.closed..].iter_mut().for_each(|value| *value *= weight);
        self.closed = self.right.len();
        for j in std::mem::replace(&mut self.lowest, size)..size {
            add_scaled_few(row_mut(&mut self.tally.hessian, j), weight, row(&self.second, j));
            row_mut(&mut self.second, j).fill(0.0);
        }
        if self.closed >= 256 * size {
            self.multiply_out();
        }
    }

    fn multiply_out(&mut self) {
        let shape = (self.closed / self.score.len(), self.score.len());
        let [left, right] = [&self.left, &self.right]
            .map(|rows| ArrayView2::from_shape(shape, rows).expect("whole rows"));
        general_mat_mul(1.0, &left.t(), &right, 1.0, &mut self.tally.hessian);
        self.left.clear();
        self.right.clear();
        self.closed = 0;
    }

    pub fn finish(mut self) -> Tally {
        self.multiply_out();
        self.tally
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
