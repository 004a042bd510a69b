//! The joint posterior of the parameters and the effects, in coordinates where it is nearly a
//! product of normals.
//!
//! Each unit's likelihood is approximated once by a normal "site" in its mean index. Given the
//! parameters, that makes its standard effects `u` normal with a mean `m` and a precision `R R'`,
//! and the coordinate is `z = R'(u - m)`. It is the non-centred form where a unit says little and
//! the centred form where it says much. The Jacobian is included, so the posterior is exact
//! whatever the sites are.

use super::kernel::{Kernel, Order, Terms};
use super::laplace::Laplace;
use super::marginal::without_negative_part;
use super::panel::{
    load, loadings, sums, views, Indices, Loadings, RESIDUAL, RHO_EFFECTS, SIGMA, THETA,
};
use super::sampler::Model;
use nalgebra::Vector2;

/// The site `exp(pull'a - a' stiffness a / 2)`, where `a` is the effect plus the unit's mean index.
struct Site {
    pull: [f64; 2],
    /// The lower triangle.
    stiffness: [f64; 3],
    /// One over the number of rows.
    share: f64,
}

fn times(h: [f64; 3], x: [f64; 2]) -> [f64; 2] {
    [h[0] * x[0] + h[1] * x[1], h[1] * x[0] + h[2] * x[1]]
}

fn unload(c: Loadings, x: [f64; 2]) -> [f64; 2] {
    [c[0] * x[0] + c[1] * x[1], c[2] * x[1]]
}

/// The lower triangular `R`, with its diagonal inverted.
#[derive(Clone, Copy, Default)]
struct Root {
    inverse: [f64; 2],
    below: f64,
}

impl Root {
    /// Of `I + C' H C`.
    fn new(c: Loadings, h: [f64; 3]) -> Self {
        let column = unload(c, times(h, [c[0], c[1]]));
        let first = 1.0 / (1.0 + column[0]).sqrt();
        let below = column[1] * first;
        Self { inverse: [first, 1.0 / (1.0 + h[2] * c[2] * c[2] - below * below).sqrt()], below }
    }

    fn solve(&self, x: [f64; 2]) -> [f64; 2] {
        let first = x[0] * self.inverse[0];
        [first, (x[1] - self.below * first) * self.inverse[1]]
    }

    fn solve_transposed(&self, x: [f64; 2]) -> [f64; 2] {
        let second = x[1] * self.inverse[1];
        [(x[0] - self.below * second) * self.inverse[0], second]
    }
}

/// What the gradient needs of the way from `z` to the effect.
#[derive(Clone, Copy, Default)]
struct Path {
    root: Root,
    /// The site's pull on the effect alone, and that as a shift of `z`.
    pull: [f64; 2],
    shift: [f64; 2],
    u: [f64; 2],
}

pub struct Standardised<'a> {
    model: &'a Model<'a>,
    sites: Vec<Site>,
    paths: Vec<Path>,
    indices: Indices,
    terms: Terms,
    /// At the last point visited.
    pub effects: Vec<[f64; 2]>,
}

impl<'a> Standardised<'a> {
    pub fn new(model: &'a Model<'a>, laplace: &Laplace) -> Self {
        let indices = model.panel.indices(&laplace.mode.as_slice()[..model.prior.slopes()]);
        let sites = model.panel.units.iter().zip(&laplace.units).map(|(rows, unit)| {
            let (h, share) = (without_negative_part(unit.stiffness), 1.0 / rows.len() as f64);
            let centre =
                Vector2::from(sums(views(&indices), rows)) * share + Vector2::from(unit.mean);
            Site { pull: (unit.pull + h * centre).into(), stiffness: [h.m11, h.m21, h.m22], share }
        });
        let (sites, units) = (sites.collect(), laplace.units.len());
        Self {
            model,
            sites,
            paths: vec![Path::default(); units],
            indices,
            terms: Terms::default(),
            effects: vec![[0.0; 2]; units],
        }
    }

    /// Finds the effects and evaluates the rows there. `point` is the position and then `z`.
    fn visit(&mut self, point: &[f64], order: Order) {
        let Model { panel, errors, prior } = self.model;
        let (position, z) = point.split_at(prior.size());
        let shape = prior.shape(position);
        let c = loadings(&shape);
        panel.write_indices(&position[..prior.slopes()], &mut self.indices);
        for (path, site) in self.paths.iter_mut().zip(&self.sites) {
            path.root = Root::new(c, site.stiffness);
        }
        for (i, (path, site)) in self.paths.iter_mut().zip(&self.sites).enumerate() {
            let taken = times(site.stiffness, sums(views(&self.indices), &panel.units[i]));
            path.pull =
                [site.pull[0] - taken[0] * site.share, site.pull[1] - taken[1] * site.share];
            path.shift = path.root.solve(unload(c, path.pull));
            path.u = path
                .root
                .solve_transposed([path.shift[0] + z[2 * i], path.shift[1] + z[2 * i + 1]]);
            self.effects[i] = load(c, path.u);
        }
        panel.add_effects(&self.effects, &mut self.indices);
        Kernel::new(*errors, &shape, order).evaluate(
            views(&self.indices),
            panel.outcomes(0..panel.rows()),
            &mut self.terms,
        );
    }

    pub fn ln_density(&mut self, point: &[f64]) -> f64 {
        self.visit(point, Order::Value);
        let prior = &self.model.prior;
        let own = |Path { root, u, .. }: &Path| {
            (root.inverse[0] * root.inverse[1]).ln() - 0.5 * (u[0] * u[0] + u[1] * u[1])
        };
        self.terms.value().iter().sum::<f64>()
            + self.paths.iter().map(own).sum::<f64>()
            + prior.ln_density(&point[..prior.size()], &mut vec![0.0; prior.size()])
    }

    /// The gradient of `ln_density`, as accurate as `Order::Force`.
    pub fn force(&mut self, point: &[f64], gradient: &mut [f64]) {
        self.visit(point, Order::Force);
        let Model { panel, prior, .. } = self.model;
        let (position, (by_position, by_z)) =
            (&point[..prior.size()], gradient.split_at_mut(prior.size()));
        let shape = prior.shape(position);
        let (c, mut by_c) = (loadings(&shape), [0.0; 3]);
        let [first, second] = self.terms.by_index_mut();
        for (i, (Path { root, pull, shift, u }, site)) in
            self.paths.iter().zip(&self.sites).enumerate()
        {
            let by_effect = sums([first, second], &panel.units[i]);
            let by_u = unload(c, by_effect);
            let along = root.solve([by_u[0] - u[0], by_u[1] - u[1]]);
            by_z[2 * i..2 * i + 2].copy_from_slice(&along);
            let back = root.solve_transposed(along);
            let by_mean = times(site.stiffness, load(c, back));
            for row in panel.units[i].clone() {
                first[row] -= by_mean[0] * site.share;
                second[row] -= by_mean[1] * site.share;
            }
            // Backwards through the Cholesky factor; `m` is twice the derivative by `R R'`.
            let by_root = |a: usize, b: usize| -u[a] * along[b] - back[a] * shift[b];
            let m22 = (by_root(1, 1) - root.inverse[1]) * root.inverse[1];
            let m21 = (by_root(1, 0) - root.below * m22) * root.inverse[0];
            let m11 = (by_root(0, 0) - root.inverse[0] - root.below * m21) * root.inverse[0];
            let left = times(site.stiffness, load(c, [m11, m21]));
            let right = times(site.stiffness, load(c, [m21, m22]));
            by_c[0] += left[0] + by_effect[0] * u[0] + pull[0] * back[0];
            by_c[1] += left[1] + by_effect[1] * u[0] + pull[1] * back[0];
            by_c[2] += right[1] + by_effect[1] * u[1] + pull[1] * back[1];
        }
        panel.slope_gradient(self.terms.by_index(), by_position);
        let (sigma, rho) = (shape[SIGMA[1]], shape[RHO_EFFECTS]);
        let rest = (1.0 - rho * rho).sqrt();
        for (j, &place) in (prior.slopes()..).zip(&prior.free) {
            let natural = match place {
                THETA => self.terms.slope(2).iter().sum(),
                RESIDUAL => self.terms.slope(3).iter().sum(),
                RHO_EFFECTS => sigma * (by_c[1] - by_c[2] * rho / rest),
                _ if place == SIGMA[0] => by_c[0],
                _ => by_c[1] * rho + by_c[2] * rest,
            };
            by_position[j] = natural * prior.natural(place, position[j]).gradient[0];
        }
        prior.ln_density(position, by_position);
    }
}
