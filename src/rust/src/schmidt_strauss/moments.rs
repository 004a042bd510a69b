//! The best combination of all valid moments of a window: one for each parameter.
//!
//! Under a working distribution of the effects, take the score of the path, and remove its
//! projection on whatever a change in that distribution could explain (Bonhomme 2012). The residual
//! has mean zero at every value of the effects, whether or not the working distribution is right.
//! If it is right, the residual is what efficient GMM would make of all the moments.

use super::curvature::curvature;
use super::design::Design;
use super::mixture::Mixture;
use super::ridge::{residuals_in, Factored};
use super::spells::{Spell, Spells};
use super::totals::{one_by_one, Part, Request};
use super::window::{path_number, AllPaths, Grid, Window};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{product, row};
use ndarray::{aview1, s, Array2, Axis};
use std::collections::BTreeSet;

/// The projection has this ridge in place of a rank, which drops at some parameters and which
/// floating point cannot tell. It bounds the mean of a moment, relative to the score's spread.
const RIDGE: f64 = 1e-8;
/// The ridge when one path stands in for the distribution of the effects, in the Jacobian.
const JACOBIAN_RIDGE: f64 = 1e-3;

/// What takes the place of the Hessian.
#[derive(Clone, Copy, PartialEq)]
pub enum Jacobian {
    /// An estimate of its mean, for standard errors.
    Expected,
    /// That of the sample's own moments, for finding their root.
    Observed,
}

pub struct Projection<'a> {
    design: &'a Design<'a>,
    windows: &'a Spells<'a>,
    grid: Grid,
    jacobian: Jacobian,
    /// For each initial state.
    mixtures: Vec<Mixture>,
}

impl<'a> Projection<'a> {
    pub fn new(
        design: &'a Design<'a>,
        windows: &'a Spells<'a>,
        shared: bool,
        jacobian: Jacobian,
        weights: &[f64],
        workers: &Workers,
    ) -> Fallible<Self> {
        let grid = Grid::new(windows.get(0).rows.len(), shared);
        let mixtures = workers.map(&[0, 1, 2, 3], |&initial| {
            let all = weights.iter().enumerate().map(|(number, &own)| (own, windows.get(number)));
            let seen: Vec<_> =
                all.filter(|(weight, spell)| spell.initial == initial && *weight > 0.0).collect();
            Mixture::new(design, &seen, &grid, jacobian == Jacobian::Observed, workers)
        })?;
        Ok(Self { design, windows, grid, jacobian, mixtures })
    }

    fn paths(&self, spell: Spell<'a>) -> AllPaths<'_> {
        Window::new(self.design, spell, &self.grid).all_paths()
    }

    /// The probabilities of the paths at the nodes, and their derivatives under the working distribution.
    pub fn tables(&self, window: usize) -> (Array2<f64>, Array2<f64>) {
        let spell = self.windows.get(window);
        let paths = self.paths(spell);
        let (table, _) = paths.table(&vec![1.0; paths.count()], false);
        let (_, slopes) = paths.mixed(&self.mixtures[spell.initial].masses);
        (table.to_array(self.grid.nodes), slopes.to_array(self.design.parameters))
    }

    /// The moments take the place of scores, and their Jacobian that of the Hessian.
    pub fn evaluate(&self, request: &Request, workers: &Workers) -> Fallible<Vec<Part>> {
        let groups = self.windows.groups(|spell| (spell.initial, spell.rows));
        one_by_one(workers, &groups, 1, self.design.parameters, |group, part| {
            self.add_group(group, request, part);
            Ok(())
        })
    }

    /// An extreme value of the effects makes such a path certain, so every moment is zero on it.
    fn is_extreme(&self, spell: Spell) -> bool {
        let first = spell.states[0];
        spell.states.iter().all(|&state| state == first) && (!self.grid.shared || first % 3 == 0)
    }

    /// Adds windows that have the same rows and initial state.
    fn add_group(&self, group: &[usize], request: &Request, part: &mut Part) {
        let is_idle = |&&number: &&usize| {
            request.weights[number] == 0.0 || self.is_extreme(self.windows.get(number))
        };
        let (idle, active): (Vec<usize>, Vec<usize>) = group.iter().partition(is_idle);
        for number in idle {
            part.push(request, number, 0.0, &vec![0.0; self.design.parameters], false);
        }
        let Some(spell) = active.first().map(|&number| self.windows.get(number)) else { return };
        let (paths, parameters) = (self.paths(spell), self.design.parameters);
        let mixture = &self.mixtures[spell.initial];
        let (chances, mut slopes) = paths.mixed(&mixture.masses);
        // Dividing by the root of each path's probability turns the projection into least squares.
        let scales: Vec<f64> = chances.iter().map(|chance| 1.0 / chance.sqrt()).collect();
        slopes.scale_rows(&scales);
        let (basis, lengths) = paths.table(&scales, true);
        let path_of = |number: usize| path_number(self.windows.get(number));
        let mut push = |moments: &Array2<f64>, place: &dyn Fn(usize) -> usize| {
            for &number in &active {
                let own = row(moments, place(path_of(number)));
                part.push(request, number, 0.0, own, own.iter().any(|value| value.abs() > 1e-5));
            }
        };
        if !request.hessian {
            let seen: BTreeSet<_> = active.iter().map(|&number| path_of(number)).collect();
            let wanted: Vec<usize> = seen.into_iter().collect();
            let moments = residuals_in(basis, RIDGE, slopes, parameters, &wanted)
                * aview1(&scales).select(Axis(0), &wanted).insert_axis(Axis(1));
            return push(&moments, &|path| wanted.partition_point(|&other| other < path));
        }
        // One more target has the frequencies of the paths.
        let mut targets = slopes.clone();
        targets.widen(parameters + 1);
        for &number in &active {
            let (path, weight) = (path_of(number), request.weights[number]);
            targets.set(path, parameters, targets.get(path, parameters) + weight * scales[path]);
        }
        let mut fitted = Factored::new(basis, RIDGE, targets);
        fitted.residuals.scale_rows(&scales);
        let moments = fitted.residuals.to_array(parameters);
        push(&moments, &|path| path);
        // A moment has mean zero at all parameters, so the mean of its derivative is minus its sum against the
        // derivative of the true probabilities. The frequencies' coefficients estimate the masses in those.
        let against = |masses: &[f64]| {
            product(moments.t(), paths.mixed(masses).1.to_array(parameters).view())
        };
        if self.jacobian == Jacobian::Expected {
            let masses = fitted.coefficients_under(JACOBIAN_RIDGE, parameters);
            let masses: Vec<f64> = masses.iter().zip(&lengths).map(|(a, b)| a / b).collect();
            return part.hessian -= &against(&masses);
        }
        // The summed moments are f' K⁻¹ g, with the frequencies f, the slopes g, and K = diag(chances) + P W P' for
        // the table P. So their derivative is a' dg - a' dK b, with the scaled residuals a = K⁻¹ f and b = K⁻¹ g.
        // The change in W counts only at singular values near the ridge, and is left out.
        let left: Vec<f64> =
            (0..paths.count()).map(|path| fitted.residuals.get(path, parameters)).collect();
        let coefficients = fitted.coefficients().to_array(parameters + 1);
        let masses =
            &coefficients.slice(s![..lengths.len(), ..]) / &aview1(&lengths).insert_axis(Axis(1));
        let bent = curvature(&paths, &mixture.masses, &left, moments.view());
        let unscale: Vec<f64> = left.iter().zip(&scales).map(|(a, scale)| a / scale).collect();
        slopes.scale_rows(&unscale);
        part.hessian += &(bent.hessian
            - product(moments.t(), slopes.to_array(parameters).view())
            - product(masses.slice(s![.., ..parameters]).t(), bent.slopes.t())
            - against(&masses.column(parameters).to_vec())
            + product((bent.slopes - bent.sums).view(), mixture.slopes.t()));
    }
}
