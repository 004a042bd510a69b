//! One member's likelihood along the grid, and the chain rule from it to the coefficients.
//!
//! Derivatives are taken in a few local directions: the index of each entry (or each slope, if
//! those are fewer), then sigma, then any loading of the first period. `loading` maps them to the
//! coefficients.

use super::panel::Panel;
use crate::numeric::link::Curve;
use crate::numeric::product::Product;
use crate::numeric::vector::{
    add_scaled, add_scaled_few, inner, multiply, multiply_inline, row, row_mut, vectorised,
};
use ndarray::{Array2, ArrayView2};

/// How the index and sigma depend on the coefficients.
pub struct Design<'a> {
    /// A row for each distinct row of regressors.
    pub slopes: ArrayView2<'a, f64>,
    /// A row for each distinct member.
    pub scale: ArrayView2<'a, f64>,
    /// Whether `scale` models the logarithm of sigma, or sigma itself.
    pub log_scale: bool,
    /// Whether the last coefficient multiplies the effect in first periods.
    pub loaded: bool,
}

impl Design<'_> {
    pub fn coefficients(&self) -> usize {
        self.slopes.ncols() + self.scale.ncols() + usize::from(self.loaded)
    }
}

pub struct Profile<'a> {
    effects: &'a [f64],
    /// Rows along the grid: the likelihood over `exp(log_scale)`, the derivative of its logarithm in
    /// each direction, and the second derivative of that in each entry's index.
    rows: Vec<f64>,
    pub log_scale: f64,
    pub loading: Array2<f64>,
    /// How each entry's index moves in each direction; `None` when the directions are the entries.
    mixing: Option<Array2<f64>>,
    /// With a log link for sigma, sigma: the index moves by this times the effect in the last direction.
    log_rate: Option<f64>,
    first_periods: Option<FirstPeriods>,
}

struct FirstPeriods {
    sigma: f64,
    loading: f64,
    /// Whether each entry is one.
    entries: Vec<bool>,
    /// The sum of their slopes along the grid.
    slopes: Vec<f64>,
}

/// Makes profiles, and keeps the tables and buffers that one member leaves to the next.
pub struct Profiler<'a, 'data> {
    panel: &'a Panel<'data>,
    /// `None` for the likelihood alone, with no directions to differentiate in.
    design: Option<&'a Design<'data>>,
    effects: &'a [f64],
    /// For later periods and for first ones, whose sigmas differ.
    curves: [Curve<'a>; 2],
    product: Product,
    scratch: Vec<f64>,
}

impl<'a, 'data> Profiler<'a, 'data> {
    pub fn new(
        panel: &'a Panel<'data>,
        design: Option<&'a Design<'data>>,
        effects: &'a [f64],
    ) -> Self {
        let (curves, product) =
            ([(); 2].map(|()| Curve::new(panel.link, effects)), Product::ones(effects.len()));
        Self { panel, design, effects, curves, product, scratch: vec![0.0; 3 * effects.len()] }
    }

    pub fn profile(&mut self, member: usize) -> Profile<'a> {
        let mut profile = match self.design {
            Some(design) => self.with_derivatives(design, member),
            None => self.value_only(member),
        };
        profile.log_scale = self.product.finish(&mut profile.rows[..self.effects.len()]);
        profile
    }

    fn value_only(&mut self, member: usize) -> Profile<'a> {
        let (panel, effects) = (self.panel, self.effects);
        let mut rows = vec![0.0; effects.len()];
        for (index, count) in panel.entries(member) {
            let first = usize::from(panel.is_first(index));
            self.curves[first].probability(
                panel.index[index],
                panel.sigma[member] * [1.0, panel.loading][first],
                f64::from(count.signum()),
                &mut rows,
            );
            (0..count.abs()).for_each(|_| self.product.multiply(&rows));
        }
        Profile {
            effects,
            rows,
            log_scale: 0.0,
            loading: Array2::zeros((0, 0)),
            mixing: None,
            log_rate: None,
            first_periods: None,
        }
    }

    fn with_derivatives(&mut self, design: &Design, member: usize) -> Profile<'a> {
        let (panel, effects, sigma) = (self.panel, self.effects, self.panel.sigma[member]);
        let (nodes, entries, p) =
            (effects.len(), panel.entries(member).len(), design.slopes.ncols());
        let last = entries.min(p);
        let directions = last + 1 + usize::from(design.loaded);
        let mut rows = vec![0.0; (directions + entries + 1) * nodes];
        let (slopes, curvatures) = rows[nodes..].split_at_mut(directions * nodes);
        let mut loading = Array2::zeros((directions, design.coefficients()));
        let mut first_periods = design.loaded.then(|| FirstPeriods {
            sigma,
            loading: panel.loading,
            entries: panel.entries(member).map(|(index, _)| panel.is_first(index)).collect(),
            slopes: vec![0.0; nodes],
        });
        let mut mixing = (entries > p).then(|| Array2::zeros((entries, p)));
        let (value, rest) = self.scratch.split_at_mut(nodes);
        let (spare, total) = rest.split_at_mut(nodes);
        total.fill(0.0);
        for (entry, (index, count)) in panel.entries(member).enumerate() {
            let slope =
                if mixing.is_some() { &mut *spare } else { &mut slopes[entry * nodes..][..nodes] };
            let curvature = &mut curvatures[entry * nodes..][..nodes];
            let first = usize::from(panel.is_first(index));
            let load = [1.0, panel.loading][first];
            self.curves[first].observe(
                panel.index[index],
                sigma * load,
                f64::from(count),
                [value, slope, curvature],
            );
            (0..count.abs()).for_each(|_| self.product.multiply(value));
            add_scaled(total, load, slope);
            if let (Some(own), 1) = (&mut first_periods, first) {
                add_scaled(&mut own.slopes, 1.0, slope);
            }
            let x = design.slopes.row(index).to_slice().expect("rows are contiguous");
            let Some(mixing) = &mut mixing else {
                row_mut(&mut loading, entry)[..p].copy_from_slice(x);
                continue;
            };
            row_mut(mixing, entry).copy_from_slice(x);
            for (j, (slope, &x)) in slopes.chunks_exact_mut(nodes).zip(x).enumerate() {
                loading[[j, j]] = 1.0;
                add_scaled(slope, x, spare);
            }
        }
        let log_rate = design.log_scale.then_some(sigma);
        multiply(&mut slopes[last * nodes..][..nodes], log_rate.unwrap_or(1.0), total, effects);
        if let Some(own) = &first_periods {
            multiply(&mut slopes[(last + 1) * nodes..], sigma, &own.slopes, effects);
            loading[[last + 1, design.coefficients() - 1]] = 1.0;
        }
        for (j, &x) in design.scale.row(member).iter().enumerate() {
            loading[[last, p + j]] = x;
        }
        Profile { effects, rows, log_scale: 0.0, loading, mixing, log_rate, first_periods }
    }
}

impl Profile<'_> {
    #[inline(always)]
    fn row(&self, number: usize) -> &[f64] {
        &self.rows[number * self.effects.len()..][..self.effects.len()]
    }

    pub fn likelihood(&self) -> &[f64] {
        self.row(0)
    }

    #[inline(always)]
    pub fn slope(&self, direction: usize) -> &[f64] {
        self.row(1 + direction)
    }

    #[inline(always)]
    pub fn directions(&self) -> usize {
        self.loading.nrows()
    }

    /// Adds the weighted sum, over nodes, of the log-likelihood's gradient in the coefficients.
    pub fn add_gradient(&self, weights: &[f64], out: &mut [f64]) {
        add_gradient(self, weights, out);
    }

    /// The posterior mean of the likelihood's second derivatives over the likelihood: a square with a
    /// row for each direction, at the start of `out`. The rest of `out` is used as scratch.
    pub fn second_moments(&self, posterior: &[f64], out: &mut Vec<f64>) {
        let size = self.directions().pow(2);
        out.resize(size + 2 * posterior.len(), 0.0);
        let (square, scratch) = out.split_at_mut(size);
        let (once, twice) = scratch.split_at_mut(posterior.len());
        second_moments(self, posterior, square, once, twice);
    }
}

vectorised! {
    fn add_gradient(profile: &Profile, weights: &[f64], out: &mut [f64]) {
        for u in 0..profile.directions() {
            add_scaled_few(out, inner(weights, profile.slope(u)), row(&profile.loading, u));
        }
    }

    fn second_moments(profile: &Profile, posterior: &[f64], out: &mut [f64], once: &mut [f64], twice: &mut [f64]) {
        let size = profile.directions();
        let last = size - 1 - usize::from(profile.first_periods.is_some());
        let corner = last * size + last;
        for u in 0..size {
            multiply_inline(once, 1.0, posterior, profile.slope(u));
            for v in u..size {
                out[u * size + v] = inner(once, profile.slope(v));
            }
        }
        if profile.log_rate.is_some() {
            out[corner] += inner(posterior, profile.slope(last));
        }
        let rate = profile.log_rate.unwrap_or(1.0);
        multiply_inline(once, rate, posterior, profile.effects);
        multiply_inline(twice, rate, once, profile.effects);
        if let Some(first) = &profile.first_periods {
            out[corner + 1] += inner(once, &first.slopes);
        }
        for (entry, curvature) in profile.rows.chunks_exact(posterior.len()).skip(1 + size).enumerate() {
            let (own, mixed, both) = (inner(posterior, curvature), inner(once, curvature), inner(twice, curvature));
            // How fast the index moves with sigma and with the loading, as multiples of `rate` times the effect.
            let first = profile.first_periods.as_ref().filter(|first| first.entries[entry]);
            let (load, by_loading) = (first.map_or(1.0, |first| first.loading), first.map(|first| first.sigma / rate));
            out[corner] += load * load * both;
            if let Some(by_loading) = by_loading {
                out[corner + 1] += load * by_loading * both;
                out[corner + size + 1] += by_loading * by_loading * both;
            }
            let with_effect = |out: &mut [f64], u: usize, x: f64| {
                out[u * size + last] += load * mixed * x;
                by_loading.into_iter().for_each(|by_loading| out[u * size + last + 1] += by_loading * mixed * x);
            };
            let Some(mixing) = &profile.mixing else {
                out[entry * size + entry] += own;
                with_effect(out, entry, 1.0);
                continue;
            };
            let x = row(mixing, entry);
            for u in 0..last {
                add_scaled_few(&mut out[u * size + u..], own * x[u], &x[u..]);
                with_effect(out, u, x[u]);
            }
        }
        for u in 0..size {
            (0..u).for_each(|v| out[u * size + v] = out[v * size + u]);
        }
    }
}

/// Stacks the members' likelihoods as rows.
pub fn stack_likelihoods<'a>(
    profiles: impl ExactSizeIterator<Item = &'a Profile<'a>>,
    nodes: usize,
) -> Array2<f64> {
    let mut stacked = Array2::zeros((profiles.len(), nodes));
    for (i, profile) in profiles.enumerate() {
        row_mut(&mut stacked, i).copy_from_slice(profile.likelihood());
    }
    stacked
}

/// Stacks the derivatives of the members' likelihoods, and gives the first row of each member.
pub fn stack_derivatives<'a>(
    profiles: impl Iterator<Item = &'a Profile<'a>> + Clone,
    nodes: usize,
) -> (Array2<f64>, Vec<usize>) {
    let mut stacked = Array2::zeros((profiles.clone().map(Profile::directions).sum(), nodes));
    let (mut starts, mut next) = (Vec::new(), 0);
    for profile in profiles {
        starts.push(next);
        for u in 0..profile.directions() {
            multiply(row_mut(&mut stacked, next), 1.0, profile.likelihood(), profile.slope(u));
            next += 1;
        }
    }
    (stacked, starts)
}
