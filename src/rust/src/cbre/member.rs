//! One member's likelihood along the grid, and the chain rule from it to the coefficients.
//!
//! Derivatives are taken in a few local directions: the index of each entry (or each slope, if
//! those are fewer), then sigma. `loading` maps them to the slopes and scale coefficients.

use super::panel::Panel;
use crate::numeric::link::{observe, probability};
use crate::numeric::product::Product;
use crate::numeric::vector::{add_scaled, add_scaled_few, dot, multiply, row, row_mut};
use ndarray::{Array2, ArrayView2};

/// How the index and sigma depend on the coefficients.
pub struct Design<'a> {
    /// A row for each distinct row of regressors.
    pub slopes: ArrayView2<'a, f64>,
    /// A row for each distinct member.
    pub scale: ArrayView2<'a, f64>,
    /// Whether `scale` models the logarithm of sigma, or sigma itself.
    pub log_scale: bool,
}

impl Design<'_> {
    pub fn coefficients(&self) -> usize {
        self.slopes.ncols() + self.scale.ncols()
    }
}

#[derive(Default)]
pub struct Profile {
    /// The likelihood at each node, divided by `exp(log_scale)`.
    pub likelihood: Vec<f64>,
    pub log_scale: f64,
    /// The derivative of the log-likelihood in each direction (row) at each node.
    pub slopes: Array2<f64>,
    pub loading: Array2<f64>,
    /// The second derivative of the log-likelihood in each entry's index.
    curvature: Array2<f64>,
    /// How each entry's index moves in each direction; `None` when the directions are the entries.
    mixing: Option<Array2<f64>>,
    /// How the index moves at each node in the last direction.
    stretch: Vec<f64>,
    log_scale_link: bool,
}

impl Profile {
    /// The likelihood alone, with no directions to differentiate in.
    pub fn value_only(panel: &Panel, effects: &[f64], member: usize) -> Self {
        let mut product = Product::ones(effects.len());
        let mut value = vec![0.0; effects.len()];
        for (index, count) in panel.entries(member) {
            let sign = f64::from(count.signum());
            probability(
                panel.link,
                sign * panel.index[index],
                sign * panel.sigma[member],
                effects,
                &mut value,
            );
            (0..count.abs()).for_each(|_| product.multiply(&value));
        }
        let (likelihood, log_scale) = product.finish();
        Self { likelihood, log_scale, ..Self::default() }
    }

    pub fn new(panel: &Panel, design: &Design, effects: &[f64], member: usize) -> Self {
        let (nodes, entries, p) =
            (effects.len(), panel.entries(member).len(), design.slopes.ncols());
        let sigma = panel.sigma[member];
        let by_entry = entries <= p;
        let last = entries.min(p);
        let mut slopes = Array2::zeros((last + 1, nodes));
        let mut loading = Array2::zeros((last + 1, design.coefficients()));
        let mut curvature = Array2::zeros((entries, nodes));
        let mut mixing = (!by_entry).then(|| Array2::zeros((entries, p)));
        let mut product = Product::ones(nodes);
        let mut scratch = vec![0.0; 3 * nodes];
        let (value, rest) = scratch.split_at_mut(nodes);
        let (slope, total) = rest.split_at_mut(nodes);
        for (entry, (index, count)) in panel.entries(member).enumerate() {
            let out = [&mut *value, &mut *slope, row_mut(&mut curvature, entry)];
            observe(panel.link, panel.index[index], sigma, f64::from(count), effects, out);
            (0..count.abs()).for_each(|_| product.multiply(value));
            add_scaled(total, 1.0, slope);
            for (j, &x) in design.slopes.row(index).iter().enumerate() {
                match &mut mixing {
                    None => loading[[entry, j]] = x,
                    Some(mixing) => {
                        (mixing[[entry, j]], loading[[j, j]]) = (x, 1.0);
                        add_scaled(row_mut(&mut slopes, j), x, slope);
                    }
                }
            }
            if by_entry {
                row_mut(&mut slopes, entry).copy_from_slice(slope);
            }
        }
        let rate = if design.log_scale { sigma } else { 1.0 };
        let stretch: Vec<f64> = effects.iter().map(|effect| rate * effect).collect();
        multiply(row_mut(&mut slopes, last), 1.0, total, &stretch);
        for (j, &x) in design.scale.row(member).iter().enumerate() {
            loading[[last, p + j]] = x;
        }
        let (likelihood, log_scale) = product.finish();
        Self {
            likelihood,
            log_scale,
            slopes,
            loading,
            curvature,
            mixing,
            stretch,
            log_scale_link: design.log_scale,
        }
    }

    pub fn directions(&self) -> usize {
        self.slopes.nrows()
    }

    /// Adds the weighted sum, over nodes, of the log-likelihood's gradient in the coefficients.
    pub fn add_gradient(&self, weights: &[f64], out: &mut [f64]) {
        for u in 0..self.directions() {
            add_scaled_few(out, dot(weights, row(&self.slopes, u)), row(&self.loading, u));
        }
    }

    /// The posterior mean of the likelihood's second derivatives over the likelihood, by direction.
    pub fn second_moments(&self, posterior: &[f64]) -> Array2<f64> {
        let last = self.directions() - 1;
        let mut upper = Array2::zeros((last + 1, last + 1));
        let mut scratch = vec![0.0; 2 * posterior.len()];
        let (once, twice) = scratch.split_at_mut(posterior.len());
        for u in 0..=last {
            multiply(once, 1.0, posterior, row(&self.slopes, u));
            (u..=last).for_each(|v| upper[[u, v]] = dot(once, row(&self.slopes, v)));
        }
        if self.log_scale_link {
            upper[[last, last]] += dot(posterior, row(&self.slopes, last));
        }
        multiply(once, 1.0, posterior, &self.stretch);
        multiply(twice, 1.0, once, &self.stretch);
        for entry in 0..self.curvature.nrows() {
            let [own, mixed, scale] =
                [posterior, once, twice].map(|weights| dot(weights, row(&self.curvature, entry)));
            upper[[last, last]] += scale;
            let Some(mixing) = &self.mixing else {
                upper[[entry, entry]] += own;
                upper[[entry, last]] += mixed;
                continue;
            };
            let x = row(mixing, entry);
            for u in 0..last {
                add_scaled_few(&mut row_mut(&mut upper, u)[u..], own * x[u], &x[u..]);
                upper[[u, last]] += mixed * x[u];
            }
        }
        for u in 0..=last {
            (0..u).for_each(|v| upper[[u, v]] = upper[[v, u]]);
        }
        upper
    }
}

/// Stacks the members' likelihoods as rows.
pub fn stack_likelihoods<'a>(
    profiles: impl ExactSizeIterator<Item = &'a Profile>,
    nodes: usize,
) -> Array2<f64> {
    let mut stacked = Array2::zeros((profiles.len(), nodes));
    for (i, profile) in profiles.enumerate() {
        row_mut(&mut stacked, i).copy_from_slice(&profile.likelihood);
    }
    stacked
}

/// Stacks the derivatives of the members' likelihoods, and gives the first row of each member.
pub fn stack_derivatives<'a>(
    profiles: impl Iterator<Item = &'a Profile> + Clone,
    nodes: usize,
) -> (Array2<f64>, Vec<usize>) {
    let mut stacked = Array2::zeros((profiles.clone().map(Profile::directions).sum(), nodes));
    let (mut starts, mut next) = (Vec::new(), 0);
    for profile in profiles {
        starts.push(next);
        for u in 0..profile.directions() {
            multiply(
                row_mut(&mut stacked, next),
                1.0,
                &profile.likelihood,
                row(&profile.slopes, u),
            );
            next += 1;
        }
    }
    (stacked, starts)
}
