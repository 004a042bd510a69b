//! Data augmentation for two binary outcomes (appendix S9): given the latent outcomes, the effects
//! and the slopes are normal.

use super::panel::{load, loadings, sums, views, Indices, THETA};
use super::sampler::{normal, Model, Random};
use crate::numeric::vector::dot;
use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use rand::Rng;
use rand_distr::Exp1;

/// A standard normal above `bound`; far out, by the exponential proposal of Robert (1995).
fn normal_above(bound: f64, random: &mut Random) -> f64 {
    if !bound.is_finite() {
        return bound;
    }
    loop {
        if bound < 0.0 {
            let draw = normal(random);
            if draw > bound {
                return draw;
            }
        } else {
            let rate = 0.5 * (bound + bound.hypot(2.0));
            let draw = bound + random.sample::<f64, _>(Exp1) / rate;
            if random.sample::<f64, _>(Exp1) > 0.5 * (draw - rate).powi(2) {
                return draw;
            }
        }
    }
}

pub struct Augmented<'a> {
    model: &'a Model<'a>,
    latent: Indices,
    /// The cross-products of all the regressors.
    products: DMatrix<f64>,
}

impl<'a> Augmented<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let columns: Vec<_> = model.panel.columns().collect();
        let products =
            DMatrix::from_fn(columns.len(), columns.len(), |i, j| dot(columns[i].1, columns[j].1));
        Self {
            model,
            latent: model.panel.outcomes(0..model.panel.rows()).map(<[f64]>::to_vec),
            products,
        }
    }

    /// The latent outcomes less the indices and, if given, the effects.
    fn residuals(&self, slopes: &[f64], effects: &[[f64; 2]]) -> Indices {
        let mut values = self.model.panel.indices(slopes);
        self.model.panel.add_effects(effects, &mut values);
        for (values, latent) in values.iter_mut().zip(&self.latent) {
            values.iter_mut().zip(latent).for_each(|(value, latent)| *value = latent - *value);
        }
        values
    }

    fn draw_latent(&mut self, slopes: &[f64], effects: &[[f64; 2]], rho: f64, random: &mut Random) {
        let (panel, spread) = (&self.model.panel, (1.0 - rho * rho).sqrt());
        let mut means = panel.indices(slopes);
        panel.add_effects(effects, &mut means);
        for k in 0..2 {
            for (row, &sign) in panel.equations[k].outcome.iter().enumerate() {
                let mean = means[k][row] + rho * (self.latent[1 - k][row] - means[1 - k][row]);
                self.latent[k][row] =
                    mean + sign * spread * normal_above(-sign * mean / spread, random);
            }
        }
    }

    /// Draws the latent outcomes, the effects and the slopes. Returns the errors' sum of outer products.
    pub fn sweep(
        &mut self,
        position: &mut [f64],
        effects: &mut [[f64; 2]],
        random: &mut Random,
    ) -> Matrix2<f64> {
        let Model { panel, prior, .. } = self.model;
        let shape = prior.shape(position);
        let (slopes, rho, c) = (&mut position[..prior.slopes()], shape[THETA], loadings(&shape));
        self.draw_latent(slopes, effects, rho, random);

        let precision = Matrix2::new(1.0, -rho, -rho, 1.0) / (1.0 - rho * rho);
        let factor = Matrix2::new(c[0], 0.0, c[1], c[2]);
        let (projection, residuals) = (factor.tr_mul(&precision), self.residuals(slopes, &[]));
        for (effect, rows) in effects.iter_mut().zip(&panel.units) {
            let Some(root) =
                (Matrix2::identity() + projection * factor * rows.len() as f64).cholesky()
            else {
                continue;
            };
            let noise = root.l() * Vector2::new(normal(random), normal(random));
            *effect = load(
                c,
                root.solve(&(projection * Vector2::from(sums(views(&residuals), rows)) + noise))
                    .into(),
            );
        }

        let columns: Vec<_> = panel.columns().collect();
        let rest = self.residuals(&[], effects);
        let information = self
            .products
            .map_with_location(|i, j, product| product * precision[(columns[i].0, columns[j].0)]);
        let score = |&(k, column): &(usize, &[f64])| {
            (0..2).map(|l| precision[(k, l)] * dot(column, &rest[l])).sum()
        };
        let score = DVector::from_iterator(columns.len(), columns.iter().map(score))
            + &prior.precision * &prior.mean;
        if let Some(root) = (information + &prior.precision).cholesky() {
            let noise = root.l() * score.map(|_| normal(random));
            slopes.copy_from_slice(root.solve(&(score + noise)).as_slice());
        }
        let errors = self.residuals(slopes, effects);
        Matrix2::from_fn(|i, j| dot(&errors[i], &errors[j]))
    }
}
