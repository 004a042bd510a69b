//! Probabilities of events in both outcomes, with the effects integrated out (equation 22).
//!
//! Cuts divide the second outcome, or its latent variable, into intervals. An event is a set of
//! cells, each an interval with a value of the first outcome.

use super::kernel::{padded, Errors, Family, Kernel, Lane, Order, Terms, BLOCK};
use super::panel::{load, loadings, views, Indices, Shape, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use crate::copula::conditional::{Joint, REACH};
use crate::copula::{Amh, Clayton, Frank, Gumbel, Joe};
use crate::failure::{Failure, Fallible};
use crate::numeric::normal::density;
use crate::numeric::parallel::Workers;
use crate::numeric::taylor::{exp, normal_cdf, Taylor};
use crate::numeric::vector::{add_scaled, dot, product, vectorised};
use ndarray::{Array2, Axis};
use std::f64::consts::PI;
use std::ops::Range;

pub struct Event<'a> {
    pub cuts: &'a [f64],
    /// One or zero for each cell, the first outcome varying fastest.
    pub holds: &'a [f64],
}

vectorised! {
    fn margin(scores: &[f64]) -> Vec<f64> {
        let mut out = scores.to_vec();
        for z in &mut out {
            *z = normal_cdf(*z, density(*z));
        }
        out
    }

    fn closed_form<C: Joint>(theta: f64, input: &[Lane; 2], count: usize, out: &mut Lane) {
        for i in 0..padded(count) {
            let (x, y) = (Taylor::constant(input[0][i]), Taylor::constant(input[1][i]));
            out[i] = C::cdf(Taylor::constant(theta), x, y).value;
        }
    }
}

/// `P(e1 <= x, e2 <= y)` for standard normal errors under the copula.
fn joint(errors: Errors, theta: f64, scores: [&[f64]; 2]) -> Vec<f64> {
    let count = scores[0].len();
    let routine = match errors.family {
        Family::Gaussian => {
            let mut shape = Shape::default();
            shape[THETA] = theta * errors.signs[0] * errors.signs[1];
            let (ones, mut terms) = (vec![1.0; count], Terms::default());
            let kernel = Kernel::new(Errors { continuous: false, ..errors }, &shape, Order::Value);
            kernel.evaluate_above(1e-15, scores, [&ones, &ones], &mut terms);
            return terms.value().iter().map(|&value| exp(value)).collect();
        }
        Family::Clayton => closed_form::<Clayton>,
        Family::Frank => closed_form::<Frank>,
        Family::Gumbel => closed_form::<Gumbel>,
        Family::Joe => closed_form::<Joe>,
        Family::Amh => closed_form::<Amh>,
    };
    let (mut values, mut input, mut output) =
        (Vec::with_capacity(count), [[0.0; BLOCK]; 2], [0.0; BLOCK]);
    for start in (0..count).step_by(BLOCK) {
        for ((lane, scores), sign) in input.iter_mut().zip(scores).zip(errors.signs) {
            lane.iter_mut()
                .zip(&scores[start..])
                .for_each(|(slot, z)| *slot = (sign * z).clamp(-REACH, REACH));
        }
        routine(theta, &input, BLOCK.min(count - start), &mut output);
        values.extend(&output[..BLOCK.min(count - start)]);
    }
    // Each reflection takes the complement within the other error's margin.
    let mut complement = |margin: Vec<f64>| {
        values.iter_mut().zip(margin).for_each(|(value, all)| *value = all - *value)
    };
    if errors.signs[0] < 0.0 {
        complement(margin(&scores[1].iter().map(|z| errors.signs[1] * z).collect::<Vec<_>>()));
    }
    if errors.signs[1] < 0.0 {
        complement(margin(scores[0]));
    }
    values
}

impl Event<'_> {
    /// The probability at each pair of indices, where the disturbances have the standard deviations
    /// `spreads` and, in standard units, the distribution function `joint`.
    fn probability(
        &self,
        indices: [&[f64]; 2],
        spreads: [f64; 2],
        mut joint: impl FnMut([&[f64]; 2]) -> Fallible<Vec<f64>>,
    ) -> Fallible<Vec<f64>> {
        let cell = |interval: usize| [self.holds[2 * interval], self.holds[2 * interval + 1]];
        let x: Vec<f64> = indices[0].iter().map(|index| -index / spreads[0]).collect();
        let [no, yes] = cell(self.cuts.len());
        let mut total = vec![yes; x.len()];
        add_scaled(&mut total, no - yes, &margin(&x));
        for (interval, cut) in self.cuts.iter().enumerate() {
            let [no, yes] = [0, 1].map(|k| cell(interval)[k] - cell(interval + 1)[k]);
            let y: Vec<f64> = indices[1].iter().map(|index| (cut - index) / spreads[1]).collect();
            add_scaled(&mut total, yes, &margin(&y));
            if no != yes {
                add_scaled(&mut total, no - yes, &joint([&x, &y])?);
            }
        }
        Ok(total.into_iter().map(|p| p.clamp(0.0, 1.0)).collect())
    }
}

/// The disturbances, effect plus error, at some parameters.
pub struct Disturbances {
    pub errors: Errors,
    pub shape: Shape,
    /// Multiplies the density of the nodes and the degree of the interpolation.
    pub refine: f64,
}

/// Effects, and their probabilities.
struct Grid(Indices, Vec<f64>);

impl Disturbances {
    /// The trapezoid rule, with steps that resolve a product over `periods` rows.
    fn grid(&self, periods: usize) -> Fallible<Grid> {
        const RADIUS: f64 = 5.7;
        let (c, theta, residual) = (loadings(&self.shape), self.shape[THETA], self.shape[RESIDUAL]);
        // How much sharper than its margins the copula is.
        let sharpness = match self.errors.family {
            Family::Gaussian | Family::Amh => 1.0 / (1.0 - theta.abs().min(0.99)),
            Family::Clayton => 1.0 + theta,
            Family::Frank => 1.0 + theta.abs() / 3.0,
            Family::Gumbel | Family::Joe => 1.5 * theta,
        };
        let weight = (periods as f64).sqrt() * sharpness;
        let steps = [c[0].hypot(c[1] / residual), c[2] / residual]
            .map(|scale| 1.1 / (self.refine * (1.0 + weight * scale * scale).sqrt()));
        let counts = steps.map(|step| (RADIUS / step).floor());
        if !(0.0..2e5).contains(&(counts[0] * counts[1] + counts[0] + counts[1])) {
            return Err(Failure::Limit(
                "The effects are too large beside the errors for this event to be integrated."
                    .into(),
            ));
        }
        let line =
            |k: usize| (-counts[k] as i32..=counts[k] as i32).map(move |j| f64::from(j) * steps[k]);
        let nodes: Vec<_> = line(0)
            .flat_map(|a| line(1).map(move |b| [a, b]))
            .filter(|u| u[0].hypot(u[1]) <= RADIUS)
            .collect();
        let heights: Vec<f64> = nodes.iter().map(|u| density(u[0]) * density(u[1])).collect();
        let total: f64 = heights.iter().sum();
        Ok(Grid(
            [0, 1].map(|k| nodes.iter().map(|&u| load(c, u)[k]).collect()),
            heights.iter().map(|height| height / total).collect(),
        ))
    }

    fn spreads(&self) -> [f64; 2] {
        [self.shape[SIGMA[0]].hypot(1.0), self.shape[SIGMA[1]].hypot(self.shape[RESIDUAL])]
    }

    /// The distribution function in standard units, by integrating over the effects at each point.
    fn integrated(&self, scores: [&[f64]; 2], workers: &Workers) -> Fallible<Vec<f64>> {
        let (Grid(effects, weights), spreads) = (self.grid(1)?, self.spreads());
        let scales = [1.0, 1.0 / self.shape[RESIDUAL]];
        let points: Vec<_> = scores[0].iter().zip(scores[1]).map(|(&x, &y)| [x, y]).collect();
        workers.map(&points, |point| {
            let given: Indices = [0, 1].map(|k| {
                effects[k]
                    .iter()
                    .map(|effect| (point[k] * spreads[k] - effect) * scales[k])
                    .collect()
            });
            Ok(dot(&weights, &joint(self.errors, self.shape[THETA], views(&given))))
        })
    }

    /// The same. It is smooth, so many points are served by a Chebyshev table over their range.
    fn cdf(&self, scores: [&[f64]; 2], workers: &Workers) -> Fallible<Vec<f64>> {
        let (shape, spreads) = (&self.shape, self.spreads());
        if self.errors.family == Family::Gaussian {
            let own = shape[THETA] * self.errors.signs[0] * self.errors.signs[1] * shape[RESIDUAL];
            let rho = (own + shape[RHO_EFFECTS] * shape[SIGMA[0]] * shape[SIGMA[1]])
                / (spreads[0] * spreads[1]);
            return Ok(joint(Errors { signs: [1.0; 2], ..self.errors }, rho, scores));
        }
        let clamped =
            scores.map(|scores| scores.iter().map(|z| z.clamp(-6.0, 6.0)).collect::<Vec<_>>());
        let mut density = self.refine;
        loop {
            let axes = clamped.each_ref().map(|scores| Chebyshev::new(scores, density));
            let sizes = (axes[0].nodes.len(), axes[1].nodes.len());
            if 2 * sizes.0 * sizes.1 > scores[0].len() {
                return self.integrated(scores, workers);
            }
            let x: Vec<f64> = axes[0].nodes.iter().flat_map(|&x| vec![x; sizes.1]).collect();
            let values = self.integrated([&x, &axes[1].nodes.repeat(sizes.0)], workers)?;
            let table = Array2::from_shape_vec(sizes, values).expect("the length fits the shape");
            let series = axes[0].transform().dot(&table).dot(&axes[1].transform().t());
            let last = |((i, j), value): ((usize, usize), &f64)| {
                if i + 2 >= sizes.0 || j + 2 >= sizes.1 {
                    value.abs()
                } else {
                    0.0
                }
            };
            if series.indexed_iter().map(last).all(|size| size < 1e-6) {
                let along = product(axes[0].basis(&clamped[0]).t(), series.view());
                return Ok((along * axes[1].basis(&clamped[1]).t()).sum_axis(Axis(1)).to_vec());
            }
            density *= 1.6;
        }
    }

    /// For each run of rows, the probability that the event holds in all of them.
    pub fn always(
        &self,
        event: &Event,
        indices: [&[f64]; 2],
        cases: &[Range<usize>],
        workers: &Workers,
    ) -> Fallible<Vec<f64>> {
        let longest = cases.iter().map(Range::len).max().unwrap_or(0);
        if longest <= 1 {
            return event.probability(indices, self.spreads(), |scores| self.cdf(scores, workers));
        }
        let Grid(effects, weights) = self.grid(longest)?;
        workers.map(cases, |rows| {
            let mut mass = weights.clone();
            for row in rows.clone() {
                let given: Indices = [0, 1]
                    .map(|k| effects[k].iter().map(|effect| indices[k][row] + effect).collect());
                let joint = |scores: [&[f64]; 2]| Ok(joint(self.errors, self.shape[THETA], scores));
                let holds = event.probability(views(&given), [1.0, self.shape[RESIDUAL]], joint)?;
                mass.iter_mut().zip(holds).for_each(|(mass, holds)| *mass *= holds);
            }
            Ok(mass.iter().sum())
        })
    }
}

/// Chebyshev nodes over the range of some scores.
struct Chebyshev {
    centre: f64,
    radius: f64,
    nodes: Vec<f64>,
}

impl Chebyshev {
    fn new(scores: &[f64], density: f64) -> Self {
        let (low, high) = scores
            .iter()
            .fold((6.0, -6.0), |(low, high): (f64, f64), &z| (low.min(z), high.max(z)));
        let (centre, radius) = (0.5 * (low + high), (0.5 * (high - low)).max(1e-3));
        let count = (density * (7.0 + 5.0 * radius)).ceil();
        let nodes = (0..count as usize)
            .map(|j| centre + radius * (PI * (j as f64 + 0.5) / count).cos())
            .collect();
        Self { centre, radius, nodes }
    }

    /// The polynomials (rows) at each score (columns).
    fn basis(&self, scores: &[f64]) -> Array2<f64> {
        let t: Vec<f64> = scores.iter().map(|z| (z - self.centre) / self.radius).collect();
        let mut values = [vec![1.0; t.len()], t.clone()].concat();
        for place in 2 * t.len()..self.nodes.len().max(2) * t.len() {
            let (last, before) = (values[place - t.len()], values[place - 2 * t.len()]);
            values.push(2.0 * t[place % t.len()] * last - before);
        }
        values.truncate(self.nodes.len() * t.len());
        Array2::from_shape_vec((self.nodes.len(), t.len()), values)
            .expect("the length fits the shape")
    }

    /// From values at the nodes to coefficients.
    fn transform(&self) -> Array2<f64> {
        let mut matrix = self.basis(&self.nodes) * (2.0 / self.nodes.len() as f64);
        matrix.row_mut(0).mapv_inplace(|value| 0.5 * value);
        matrix
    }
}
