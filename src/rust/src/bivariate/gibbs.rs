//! The samplers that update the parameters given the effects, and the effects given the
//! parameters (algorithm 5, and its variants).

use super::augmented::Augmented;
use super::kernel::{Kernel, Order, Terms};
use super::laplace::Laplace;
use super::marginal::Unit;
use super::nuts;
use super::panel::{views, Indices, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use super::particles::Round;
use super::prior::Wishart;
use super::sampler::{normal, Model, Random, Report, Sampler, Settings};
use super::tuning::{DualAveraging, RandomWalk};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use rand::Rng;
use rand_distr::ChiSquared;

#[derive(Clone, Copy)]
pub enum EffectStep {
    Particles(usize),
    Metropolis(usize),
    Augmented,
}

pub struct Gibbs<'a> {
    model: &'a Model<'a>,
    step: EffectStep,
    position: Vec<f64>,
    effects: Vec<[f64; 2]>,
    /// One for each place in the shape.
    walks: [RandomWalk; 5],
    /// A root of the slopes' inverse mass matrix.
    root: DMatrix<f64>,
    tuner: DualAveraging,
    augmented: Option<Augmented<'a>>,
    indices: Indices,
    terms: Terms,
}

/// The log-likelihood of `count` normal pairs with mean zero, from their sum of outer products.
pub fn ln_normal_pairs(products: &Matrix2<f64>, count: usize, [a, b]: [f64; 2], rho: f64) -> f64 {
    let rest = 1.0 - rho * rho;
    let form = products.m11 / (a * a) - 2.0 * rho * products.m21 / (a * b) + products.m22 / (b * b);
    -0.5 * form / rest - count as f64 * (a * b * rest.sqrt()).ln()
}

/// The covariance of the effects given them, by Bartlett's decomposition of its inverse.
fn conjugate_covariance(
    prior: Wishart,
    products: &Matrix2<f64>,
    count: usize,
    random: &mut Random,
) -> Option<Matrix2<f64>> {
    let scale = (Matrix2::from_diagonal(&Vector2::from(prior.scale.map(f64::recip))) + products)
        .try_inverse()?;
    let mut chi = |lost: f64| {
        Some(random.sample::<f64, _>(ChiSquared::new(prior.df + count as f64 - lost).ok()?).sqrt())
    };
    let (first, second) = (chi(0.0)?, chi(1.0)?);
    let root = scale.cholesky()?.l() * Matrix2::new(first, 0.0, normal(random), second);
    (root * root.transpose()).try_inverse()
}

impl<'a> Gibbs<'a> {
    pub fn new(
        model: &'a Model<'a>,
        laplace: &Laplace,
        step: EffectStep,
        settings: &Settings,
        random: &mut Random,
    ) -> Self {
        let prior = &model.prior;
        let rows = laplace.root.rows(0, prior.slopes());
        let identity = || DMatrix::identity(prior.slopes(), prior.slopes());
        let spread = |place| prior.coordinate(place).map_or(0.0, |j| laplace.root.row(j).norm());
        let scatter =
            |unit: &Unit| [0, 1].map(|k| unit.mean[k] + unit.variance[k].sqrt() * normal(random));
        let effects = laplace.units.iter().map(scatter).collect();
        Self {
            model,
            step,
            position: laplace.scattered(random).as_slice().to_vec(),
            effects,
            walks: std::array::from_fn(|place| RandomWalk::new(2.0 * spread(place))),
            root: (rows * rows.transpose()).cholesky().map_or_else(identity, |root| root.l()),
            tuner: DualAveraging::new(0.25, settings.target_acceptance),
            augmented: matches!(step, EffectStep::Augmented).then(|| Augmented::new(model)),
            indices: Indices::default(),
            terms: Terms::default(),
        }
    }

    /// Random walks on the free parameters among `places`, under the prior and `loglik`.
    fn walk(
        &mut self,
        places: &[usize],
        sweeps: usize,
        warming: bool,
        random: &mut Random,
        mut loglik: impl FnMut(&[f64; 5]) -> f64,
    ) {
        let prior = &self.model.prior;
        let mut ln_density = |position: &[f64]| {
            loglik(&prior.shape(position))
                + prior.of_shape(position).iter().map(|part| part.value).sum::<f64>()
        };
        let mut current = None;
        for &place in places.iter().cycle().take(sweeps * places.len()) {
            if let Some(j) = prior.coordinate(place) {
                let before = current.unwrap_or_else(|| ln_density(&self.position));
                current = Some(self.walks[place].update(
                    &mut self.position,
                    j,
                    before,
                    warming,
                    random,
                    &mut ln_density,
                ));
            }
        }
    }

    fn update_covariance(&mut self, warming: bool, random: &mut Random) {
        let (prior, count) = (&self.model.prior, self.effects.len());
        let products = self
            .effects
            .iter()
            .map(|&effect| Vector2::from(effect) * Vector2::from(effect).transpose())
            .sum();
        let places = [SIGMA[0], SIGMA[1], RHO_EFFECTS];
        match (prior.wishart, places.map(|place| prior.coordinate(place))) {
            (Some(wishart), [Some(a), Some(b), Some(c)]) => {
                if let Some(covariance) = conjugate_covariance(wishart, &products, count, random) {
                    self.position[a] = 0.5 * covariance.m11.ln();
                    self.position[b] = 0.5 * covariance.m22.ln();
                    self.position[c] =
                        (covariance.m21 / (covariance.m11 * covariance.m22).sqrt()).atanh();
                }
            }
            // A sweep needs no data, so enough of them come close to an exact draw.
            _ => self.walk(&places, 20, warming, random, |shape| {
                ln_normal_pairs(
                    &products,
                    count,
                    SIGMA.map(|place| shape[place]),
                    shape[RHO_EFFECTS],
                )
            }),
        }
    }

    fn update_errors(&mut self, warming: bool, random: &mut Random) {
        let Model { panel, errors, prior } = self.model;
        let mut indices = panel.indices(&self.position[..prior.slopes()]);
        panel.add_effects(&self.effects, &mut indices);
        let mut terms = std::mem::take(&mut self.terms);
        self.walk(&[THETA, RESIDUAL], 1, warming, random, |shape| {
            Kernel::new(*errors, shape, Order::Value).evaluate(
                views(&indices),
                panel.outcomes(0..panel.rows()),
                &mut terms,
            );
            terms.value().iter().sum()
        });
        self.terms = terms;
    }

    fn update_slopes(
        &mut self,
        warming: bool,
        random: &mut Random,
        workers: &Workers,
    ) -> Fallible<Report> {
        let Model { panel, errors, prior } = self.model;
        if prior.slopes() == 0 {
            return Ok(Report { acceptance: 1.0, ..Report::default() });
        }
        let kernel = Kernel::new(*errors, &prior.shape(&self.position), Order::Gradient);
        let mut slopes = DVector::from_column_slice(&self.position[..prior.slopes()]);
        let report =
            nuts::update(&mut slopes, &self.root, self.tuner.step(warming), random, |slopes| {
                workers.check()?;
                panel.write_indices(slopes.as_slice(), &mut self.indices);
                panel.add_effects(&self.effects, &mut self.indices);
                kernel.evaluate(
                    views(&self.indices),
                    panel.outcomes(0..panel.rows()),
                    &mut self.terms,
                );
                let mut gradient = DVector::zeros(slopes.len());
                panel.slope_gradient(self.terms.by_index(), gradient.as_mut_slice());
                let value = self.terms.value().iter().sum::<f64>()
                    + prior.of_slopes(slopes.as_slice(), gradient.as_mut_slice());
                Ok((value, gradient))
            })?;
        self.position[..slopes.len()].copy_from_slice(slopes.as_slice());
        if warming {
            self.tuner.learn(report.acceptance);
        }
        Ok(report)
    }
}

impl Sampler for Gibbs<'_> {
    fn advance(
        &mut self,
        warming: bool,
        random: &mut Random,
        workers: &Workers,
    ) -> Fallible<Report> {
        self.update_covariance(warming, random);
        if let Some(augmented) = &mut self.augmented {
            let products = augmented.sweep(&mut self.position, &mut self.effects, random);
            let rows = self.model.panel.rows();
            self.walk(&[THETA], 20, warming, random, |shape| {
                ln_normal_pairs(&products, rows, [1.0; 2], shape[THETA])
            });
            return Ok(Report { acceptance: 1.0, ..Report::default() });
        }
        self.update_errors(warming, random);
        let report = self.update_slopes(warming, random, workers)?;
        let mut round = Round::new(self.model, &self.position);
        match self.step {
            EffectStep::Particles(count) => {
                _ = round.resample(&mut self.effects, count, random, workers)?
            }
            EffectStep::Metropolis(count) => {
                round.metropolis(&mut self.effects, count, random, workers)?
            }
            EffectStep::Augmented => {}
        }
        Ok(report)
    }

    fn position(&self) -> &[f64] {
        &self.position
    }

    fn effects(&self) -> &[[f64; 2]] {
        &self.effects
    }
}
