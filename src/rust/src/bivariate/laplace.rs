//! The normal approximation to the marginal posterior, from which every sampler starts and takes
//! its scales. It need only be rough: no sampler's target depends on it.

use super::marginal::{Integrator, Marginal, Unit};
use super::panel::Parameters;
use super::sampler::{normal, Model, Random};
use crate::failure::{Failure, Fallible};
use crate::numeric::parallel::Workers;
use nalgebra::{DMatrix, DVector};

const NODES: usize = 8;

pub struct Laplace {
    pub mode: DVector<f64>,
    /// A root of the covariance.
    pub root: DMatrix<f64>,
    pub units: Vec<Unit>,
}

struct Point {
    value: f64,
    gradient: DVector<f64>,
    laplace: Laplace,
}

fn evaluate(model: &Model, position: DVector<f64>, workers: &Workers) -> Fallible<Option<Point>> {
    let (prior, weights) = (&model.prior, vec![1.0; model.panel.units.len()]);
    let at = prior.parameters(position.as_slice());
    let marginal: Marginal =
        Integrator::new(&model.panel, model.errors, &at, NODES).run(Some(&weights), workers)?;
    let natural = marginal.gradient();
    // Each coordinate's place among all the parameters, and two derivatives of the map to it.
    let map = |j: usize| match j.checked_sub(prior.slopes()).map(|free| prior.free[free]) {
        None => (j, 1.0, 0.0),
        Some(place) => {
            let value = prior.natural(place, position[j]);
            (prior.slopes() + place, value.gradient[0], value.hessian[0])
        }
    };
    let maps: Vec<_> = (0..prior.size()).map(map).collect();
    let mut gradient = DVector::from_fn(maps.len(), |j, _| natural[maps[j].0] * maps[j].1);
    let value = marginal.loglik() + prior.ln_density(position.as_slice(), gradient.as_mut_slice());
    let curvature = |i: usize, j: usize| {
        let ((a, first, bend), (b, second, _)) = (maps[i], maps[j]);
        marginal.hessian[(a, b)] * first * second + if i == j { natural[a] * bend } else { 0.0 }
    };
    let information =
        -DMatrix::from_fn(maps.len(), maps.len(), curvature) - prior.hessian(position.as_slice());
    if !(value + gradient.sum() + information.sum()).is_finite() {
        return Ok(None);
    }
    Ok(information.try_symmetric_eigen(f64::EPSILON, 100_000).map(|spectrum| {
        let scales = spectrum.eigenvalues.map(|value| 1.0 / value.abs().max(0.05).sqrt());
        let root = spectrum.eigenvectors * DMatrix::from_diagonal(&scales);
        Point { value, gradient, laplace: Laplace { mode: position, root, units: marginal.units } }
    }))
}

impl Laplace {
    pub fn new(model: &Model, start: &Parameters, workers: &Workers) -> Fallible<Self> {
        let prior = &model.prior;
        let shape = prior
            .free
            .iter()
            .map(|&place| prior.working(place, start.shape[place]).clamp(-4.0, 4.0));
        let position =
            DVector::from_iterator(prior.size(), start.slopes.iter().copied().chain(shape));
        let mut point = evaluate(model, position, workers)?.ok_or_else(|| {
            Failure::Limit(
                "The posterior is zero or undefined at the starting or fixed values.".into(),
            )
        })?;
        'search: for _ in 0..60 {
            let whitened = point.laplace.root.tr_mul(&point.gradient);
            if whitened.norm_squared() < 0.1 {
                break;
            }
            let step = &point.laplace.root * whitened;
            let longest =
                step.iter().skip(prior.slopes()).fold(1.0, |most: f64, x| most.max(x.abs()));
            for share in [1.0, 0.3, 0.1, 0.01] {
                let trial =
                    evaluate(model, &point.laplace.mode + &step * (share / longest), workers)?;
                if let Some(better) = trial.filter(|trial| trial.value > point.value) {
                    point = better;
                    continue 'search;
                }
            }
            break;
        }
        Ok(point.laplace)
    }

    /// A draw that is more dispersed than the posterior, so that R-hat can tell chains apart.
    pub fn scattered(&self, random: &mut Random) -> DVector<f64> {
        let shift = &self.root * DVector::from_fn(self.mode.len(), |_, _| 2.0 * normal(random));
        &self.mode + &shift / shift.amax().max(1.0)
    }

    /// Each unit's posterior mean at the mode.
    pub fn effects(&self) -> Vec<[f64; 2]> {
        self.units.iter().map(|unit| unit.mean).collect()
    }
}
