//! Members' likelihoods along the grid, and the chain rule from them to the coefficients.
//!
//! Derivatives are taken in a few local directions: the index of each entry (or each slope, if
//! those are fewer), then sigma, then any loading of the first period. `loadings` map them to the
//! coefficients.

use super::likelihood::Problem;
use super::panel::Panel;
use crate::numeric::lane::Lane;
use crate::numeric::link::Curve;
use crate::numeric::product::{is_clear_of_underflow, multiply_plainly, Product};
use crate::numeric::rows::{add_combination, weighted_dots, Corner, Rows};
use crate::numeric::sums_along::sums_along;
use crate::numeric::vector::{add_scaled, add_scaled_few, multiply};
use std::ops::Range;

/// Covariates, with each row's side by side.
#[derive(Clone, Copy)]
pub struct Covariates<'a> {
    pub values: &'a [f64],
    pub width: usize,
}

impl Covariates<'_> {
    fn row(&self, number: usize) -> &[f64] {
        &self.values[number * self.width..][..self.width]
    }
}

/// How the index and sigma depend on the coefficients.
pub struct Design<'a> {
    /// A row for each distinct row of regressors.
    pub slopes: Covariates<'a>,
    /// A row for each distinct member.
    pub scale: Covariates<'a>,
    /// Whether `scale` models the logarithm of sigma, or sigma itself.
    pub log_scale: bool,
    /// Whether the last coefficient multiplies the effect in first periods.
    pub loaded: bool,
}

impl Design<'_> {
    pub fn coefficients(&self) -> usize {
        self.slopes.width + self.scale.width + usize::from(self.loaded)
    }
}

/// Where a member's rows are.
struct Place {
    member: usize,
    directions: Range<usize>,
    first_curvature: usize,
    log_scale: f64,
}

/// Some members along the grid. The buffers and tables serve one set of members after another.
pub struct Profiles<'a> {
    problem: &'a Problem<'a>,
    /// For later periods and for first ones, whose sigmas differ.
    curves: [Curve<'a>; 2],
    places: Vec<Place>,
    /// Each member's likelihood over `exp(log_scale)`.
    likelihoods: Rows,
    /// The derivative of its logarithm in each direction.
    slopes: Rows,
    loadings: Rows,
    /// The second derivative of that in each entry's index; then, with a loading, the sum of the
    /// first periods' slopes.
    curvatures: Rows,
    scratch: Rows,
}

impl<'a> Profiles<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let effects = problem.effects();
        Self {
            problem,
            curves: [(); 2].map(|()| Curve::new(problem.panel.link, effects)),
            places: Vec::new(),
            likelihoods: Rows::default(),
            slopes: Rows::default(),
            loadings: Rows::default(),
            curvatures: Rows::default(),
            scratch: Rows::zeros(3, effects.len()),
        }
    }

    pub fn fill(&mut self, members: impl Iterator<Item = usize>) {
        let Problem { panel, design, request, .. } = self.problem;
        let (mut directions, mut curvatures, mut most_curvatures) = (0, 0, 0);
        self.places.clear();
        for member in members {
            // Without a Hessian nothing reads the curvatures, so all members write them to the same rows.
            let (start, first_curvature) =
                (directions, if request.order > 1 { curvatures } else { 0 });
            if request.order > 0 {
                let entries = panel.entries(member).len();
                directions += entries.min(design.slopes.width) + 1 + usize::from(design.loaded);
                curvatures = first_curvature + entries + usize::from(design.loaded);
                most_curvatures = most_curvatures.max(curvatures);
            }
            let directions = start..directions;
            self.places.push(Place { member, directions, first_curvature, log_scale: 0.0 });
        }
        let nodes = self.scratch.width();
        self.likelihoods.reshape(self.places.len(), nodes);
        self.slopes.reshape(directions, nodes);
        self.curvatures.reshape(most_curvatures, nodes);
        self.loadings.reshape_to_zeros(directions, design.coefficients());
        for number in 0..self.places.len() {
            self.likelihoods.row_mut(number).fill(1.0);
            if request.order > 0 {
                self.differentiate(number);
            } else {
                self.multiply(number);
            }
            if !is_clear_of_underflow(self.likelihoods.row(number)) {
                self.multiply_with_care(number);
            }
        }
    }

    /// Hands `take` the probability of each of a member's outcomes, and how often it was seen.
    fn each_outcome(
        panel: &Panel,
        curves: &mut [Curve; 2],
        member: usize,
        value: &mut [f64],
        mut take: impl FnMut(&[f64], u32),
    ) {
        for (index, count) in panel.entries(member) {
            let first = usize::from(panel.is_first(index));
            let sigma = panel.sigma[member] * [1.0, panel.loading][first];
            curves[first].probability(panel.index[index], sigma, f64::from(count.signum()), value);
            take(value, count.unsigned_abs());
        }
    }

    fn multiply(&mut self, number: usize) {
        let likelihood = self.likelihoods.row_mut(number);
        let (member, value) = (self.places[number].member, self.scratch.row_mut(0));
        Self::each_outcome(&self.problem.panel, &mut self.curves, member, value, |value, times| {
            multiply_plainly(likelihood, value, times);
        });
    }

    fn multiply_with_care(&mut self, number: usize) {
        let mut product = Product::ones(self.scratch.width());
        let (member, value) = (self.places[number].member, self.scratch.row_mut(0));
        Self::each_outcome(&self.problem.panel, &mut self.curves, member, value, |value, times| {
            (0..times).for_each(|_| product.multiply(value));
        });
        self.places[number].log_scale = product.finish(self.likelihoods.row_mut(number));
    }

    /// As `multiply`, with the derivatives.
    fn differentiate(&mut self, number: usize) {
        let Problem { panel, design, .. } = self.problem;
        let (place, effects) = (&self.places[number], self.problem.effects());
        let (member, start, nodes) = (place.member, place.directions.start, effects.len());
        let (sigma, entries, p) =
            (panel.sigma[member], panel.entries(member).len(), design.slopes.width);
        let (last, first_slopes) = (start + entries.min(p), place.first_curvature + entries);
        let (value, rest) = self.scratch.rows_mut(0..3).split_at_mut(nodes);
        let (spare, total) = rest.split_at_mut(nodes);
        total.fill(0.0);
        if entries > p {
            self.slopes.rows_mut(start..last).fill(0.0);
            (0..p).for_each(|j| self.loadings.row_mut(start + j)[j] = 1.0);
        }
        if design.loaded {
            self.curvatures.row_mut(first_slopes).fill(0.0);
        }
        for (entry, (index, count)) in panel.entries(member).enumerate() {
            let slope = if entries > p { &mut *spare } else { self.slopes.row_mut(start + entry) };
            let curvature = self.curvatures.row_mut(place.first_curvature + entry);
            let (first, x) = (usize::from(panel.is_first(index)), design.slopes.row(index));
            let load = [1.0, panel.loading][first];
            self.curves[first].observe(
                panel.index[index],
                sigma * load,
                f64::from(count),
                [value, slope, curvature],
            );
            multiply_plainly(self.likelihoods.row_mut(number), value, count.unsigned_abs());
            add_scaled(total, load, slope);
            if first == 1 {
                add_scaled(self.curvatures.row_mut(first_slopes), 1.0, slope);
            }
            if entries > p {
                (0..p).for_each(|j| add_scaled(self.slopes.row_mut(start + j), x[j], spare));
            } else {
                self.loadings.row_mut(start + entry)[..p].copy_from_slice(x);
            }
        }
        let rate = if design.log_scale { sigma } else { 1.0 };
        multiply(self.slopes.row_mut(last), rate, total, effects);
        self.loadings.row_mut(last)[p..][..design.scale.width]
            .copy_from_slice(design.scale.row(member));
        if design.loaded {
            multiply(
                self.slopes.row_mut(last + 1),
                sigma,
                self.curvatures.row(first_slopes),
                effects,
            );
            self.loadings.row_mut(last + 1)[design.coefficients() - 1] = 1.0;
        }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// A member on the whole grid.
    pub fn get(&self, number: usize) -> Profile<'_> {
        self.within(number, 0..self.scratch.width())
    }

    /// A member on some whole lanes of nodes.
    pub fn within(&self, number: usize, nodes: Range<usize>) -> Profile<'_> {
        let likelihood = &self.likelihoods.row(number)[nodes.clone()];
        Profile { all: self, place: &self.places[number], likelihood, first_node: nodes.start }
    }

    /// For each of `others`, its sum against a member's likelihood, and against the derivative in each direction.
    pub fn integrate(&self, number: usize, others: &[&[Lane]], out: &mut Vec<f64>) {
        let slopes = self.slopes.stretch(self.places[number].directions.clone(), 0);
        sums_along(self.likelihoods.lanes_of(number..number + 1), slopes, others, out);
    }

    /// A row for each member.
    pub fn likelihoods(&self) -> &Rows {
        &self.likelihoods
    }

    /// Writes the derivatives of the likelihoods, with a row for each direction of each member.
    pub fn stack_derivatives(&self, nodes: Range<usize>, out: &mut Rows) {
        out.reshape(self.places.last().map_or(0, |place| place.directions.end), nodes.len());
        for (number, place) in self.places.iter().enumerate() {
            let likelihood = &self.likelihoods.row(number)[nodes.clone()];
            for u in place.directions.clone() {
                multiply(out.row_mut(u), 1.0, likelihood, &self.slopes.row(u)[nodes.clone()]);
            }
        }
    }
}

/// Where a member's second moments are written.
#[derive(Default)]
pub struct Moments {
    /// A square with a row for each direction.
    pub block: Vec<f64>,
    sums: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Profile<'a> {
    all: &'a Profiles<'a>,
    place: &'a Place,
    pub likelihood: &'a [f64],
    first_node: usize,
}

impl Profile<'_> {
    pub fn log_scale(&self) -> f64 {
        self.place.log_scale
    }

    /// The member's rows among the stacked derivatives.
    pub fn directions(&self) -> Range<usize> {
        self.place.directions.clone()
    }

    pub fn effects(&self) -> &[f64] {
        self.cut(self.all.problem.effects())
    }

    fn cut<'a>(&self, row: &'a [f64]) -> &'a [f64] {
        &row[self.first_node..][..self.likelihood.len()]
    }

    /// How the coefficients move the member's direction `u`.
    pub fn loading(&self, u: usize) -> &[f64] {
        self.all.loadings.row(self.place.directions.start + u)
    }

    /// Adds `scale` times the given values, one for each direction, as they fall on the coefficients.
    pub fn add_loaded(&self, out: &mut [f64], scale: f64, values: &[f64]) {
        let loadings = &self.all.loadings;
        let own = loadings.corner(self.place.directions.start, 0);
        add_combination(&mut out[..loadings.width()], scale, values, own);
    }

    fn slopes_from(&self, u: usize) -> Corner<'_> {
        self.all.slopes.corner(self.place.directions.start + u, self.first_node)
    }

    /// The weighted sum, over nodes, of the likelihood's derivative in each direction.
    pub fn derivatives(&self, weights: &[f64], out: &mut [f64]) {
        weighted_dots(self.likelihood, weights, self.slopes_from(0), out);
    }

    /// The posterior mean of the likelihood's second derivatives over the likelihood.
    pub fn second_moments(&self, posterior: &[Lane], work: &mut Moments) {
        let (Problem { panel, design, powers, .. }, place) = (self.all.problem, self.place);
        let (size, sigma) = (place.directions.len(), panel.sigma[place.member]);
        let Moments { block: out, sums } = work;
        let slopes = self.all.slopes.stretch(place.directions.clone(), self.first_node);
        sums_along(posterior, slopes, slopes, sums);
        out.clear();
        for row in sums.chunks_exact(1 + size) {
            out.extend(row[1..].iter().copied());
        }
        let last = size - 1 - usize::from(design.loaded);
        let (corner, rate) = (last * size + last, if design.log_scale { sigma } else { 1.0 });
        if design.log_scale {
            out[corner] += sums[last * (1 + size)];
        }
        let entries = panel.entries(place.member).len();
        let rows =
            place.first_curvature..place.first_curvature + entries + usize::from(design.loaded);
        let curvatures = self.all.curvatures.stretch(rows, self.first_node);
        sums_along(posterior, powers.stretch(0..2, self.first_node), curvatures, sums);
        // The posterior means of a row times one, the effect and its square.
        let means = |number: usize| [0, 1, 2].map(|power| sums[3 * number + power]);
        if design.loaded {
            out[corner + 1] += rate * means(entries)[1];
        }
        for (entry, (index, _)) in panel.entries(place.member).enumerate() {
            let [own, mixed, both] = means(entry);
            // How fast the index moves with sigma and with the loading, as multiples of the effect.
            let first = panel.is_first(index);
            let by_sigma = if first { rate * panel.loading } else { rate };
            out[corner] += by_sigma * by_sigma * both;
            if first {
                out[corner + 1] += by_sigma * sigma * both;
                out[corner + size + 1] += sigma * sigma * both;
            }
            let with_effect = |out: &mut [f64], u: usize, x: f64| {
                out[u * size + last] += by_sigma * mixed * x;
                if first {
                    out[u * size + last + 1] += sigma * mixed * x;
                }
            };
            if entries == last {
                out[entry * size + entry] += own;
                with_effect(out, entry, 1.0);
                continue;
            }
            let x = design.slopes.row(index);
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
