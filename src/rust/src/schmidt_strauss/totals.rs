//! Log-likelihoods and their derivatives, summed in an order that the threads do not affect.

use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, product};
use ndarray::{Array2, ArrayView2};

pub struct Request<'a> {
    /// Of each spell.
    pub weights: &'a [f64],
    pub hessian: bool,
    pub gradient: bool,
    /// Whether to keep the log-likelihood of each spell.
    pub by_spell: bool,
    /// Whether to keep the gradient of each spell too. Needs `by_spell`.
    pub scores: bool,
}

/// The results for some of the spells.
pub struct Part {
    pub spells: Vec<usize>,
    pub loglik: Vec<f64>,
    /// Whether each spell's likelihood depends on the parameters.
    pub informative: Vec<bool>,
    /// A row for each spell.
    pub scores: Vec<f64>,
    /// The weighted sum of `loglik`.
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Array2<f64>,
}

impl Part {
    pub fn new(parameters: usize) -> Self {
        Self {
            spells: Vec::new(),
            loglik: Vec::new(),
            informative: Vec::new(),
            scores: Vec::new(),
            value: 0.0,
            gradient: vec![0.0; parameters],
            hessian: Array2::zeros((parameters, parameters)),
        }
    }

    pub fn push(
        &mut self,
        request: &Request,
        spell: usize,
        loglik: f64,
        score: &[f64],
        informative: bool,
    ) {
        self.keep(request, spell, loglik, score, informative);
        if request.weights[spell] > 0.0 {
            add_scaled(&mut self.gradient, request.weights[spell], score);
        }
    }

    /// Like `push`, and leaves the gradient to the caller.
    #[inline(always)]
    pub fn keep(
        &mut self,
        request: &Request,
        spell: usize,
        loglik: f64,
        score: &[f64],
        informative: bool,
    ) {
        if request.weights[spell] > 0.0 {
            self.value += request.weights[spell] * loglik;
        }
        if request.by_spell {
            self.spells.push(spell);
            self.loglik.push(loglik);
            self.informative.push(informative);
        }
        if request.scores {
            self.scores.extend_from_slice(score);
        }
    }

    /// Adds `weight * slopes' local slopes` to the Hessian.
    pub fn add_curvature(&mut self, weight: f64, local: ArrayView2<f64>, slopes: ArrayView2<f64>) {
        if weight > 0.0 {
            self.hessian.scaled_add(weight, &product(slopes.t(), product(local, slopes).view()));
        }
    }
}

/// Runs `task` on batches of `items`: at least `least` in each, and few enough batches for their
/// Hessians to take little memory.
pub fn in_batches<I: Sync>(
    workers: &Workers,
    items: &[I],
    least: usize,
    parameters: usize,
    task: impl Fn(&[I], &mut Part) -> Fallible<()> + Sync,
) -> Fallible<Vec<Part>> {
    let batches: Vec<&[I]> = items.chunks(least.max(items.len().div_ceil(128))).collect();
    workers.map(&batches, |batch| {
        let mut part = Part::new(parameters);
        task(batch, &mut part)?;
        part.scores.shrink_to_fit();
        Ok(part)
    })
}

/// `in_batches`, for a task that takes one item at a time.
pub fn one_by_one<I: Sync>(
    workers: &Workers,
    items: &[I],
    least: usize,
    parameters: usize,
    task: impl Fn(&I, &mut Part) -> Fallible<()> + Sync,
) -> Fallible<Vec<Part>> {
    in_batches(workers, items, least, parameters, |batch, part| {
        batch.iter().try_for_each(|item| workers.check().and_then(|()| task(item, part)))
    })
}
