//! The best combination of all valid moments of a window: one for each parameter.
//!
//! Under a working distribution of the effects, take the score of the path, and remove its
//! projection on whatever a change in that distribution could explain (Bonhomme 2012). The residual
//! has mean zero at every value of the effects, whether or not the working distribution is right.
//! If it is right, the residual is what efficient GMM would make of all the moments.

use super::design::Design;
use super::ridge::{residuals_and_coefficients, residuals_in};
use super::spells::{Spell, Spells};
use super::totals::{one_by_one, Part, Request};
use super::window::{path_number, Grid, Window};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_product, add_scaled, dot, product, row};
use ndarray::Array2;
use std::collections::BTreeSet;

/// The projection has this ridge in place of a rank, which drops at some parameters and which
/// floating point cannot tell. It bounds the mean of a moment, relative to the score's spread.
const RIDGE: f64 = 1e-8;
/// The ridge when one path stands in for the distribution of the effects, in the Jacobian.
const JACOBIAN_RIDGE: f64 = 1e-3;
/// A set number of EM steps keeps the working distribution a smooth function of the parameters.
const EM_STEPS: usize = 40;
/// The share of the working distribution that stays uniform, so that no path is impossible.
const FLOOR: f64 = 1e-3;

pub struct Moments<'a> {
    design: &'a Design<'a>,
    windows: &'a Spells<'a>,
    shared: bool,
    grid: Grid,
    /// The masses of the nodes, for each initial state.
    mixtures: Vec<Vec<f64>>,
}

impl<'a> Moments<'a> {
    pub fn new(
        design: &'a Design<'a>,
        windows: &'a Spells<'a>,
        shared: bool,
        weights: &[f64],
        workers: &Workers,
    ) -> Fallible<Self> {
        let grid = Grid::new(windows.get(0).rows.len(), shared);
        let mut moments = Self { design, windows, shared, grid, mixtures: Vec::new() };
        moments.mixtures =
            workers.map(&[0, 1, 2, 3], |&initial| moments.mixture(initial, weights, workers))?;
        Ok(moments)
    }

    fn window(&self, spell: Spell<'a>) -> Window<'_> {
        Window::new(self.design, spell, &self.grid, self.shared)
    }

    fn mixture(&self, initial: usize, weights: &[f64], workers: &Workers) -> Fallible<Vec<f64>> {
        let nodes = self.grid.nodes;
        let mut seen = Vec::new();
        for (number, &weight) in weights.iter().enumerate() {
            let spell = self.windows.get(number);
            if spell.initial == initial && weight > 0.0 {
                workers.check()?;
                seen.push((weight, self.window(spell).own_path()));
            }
        }
        let total: f64 = seen.iter().map(|(weight, _)| weight).sum();
        let mut masses = vec![1.0 / nodes as f64; nodes];
        for _ in (0..EM_STEPS).filter(|_| total > 0.0) {
            workers.check()?;
            let mut pull = vec![0.0; nodes];
            for (weight, chances) in &seen {
                add_scaled(
                    &mut pull,
                    (1.0 - FLOOR) * weight / total / dot(chances, &masses),
                    chances,
                );
            }
            let mut next = vec![FLOOR / nodes as f64; nodes];
            add_product(&mut next, &pull, &masses);
            masses = next;
        }
        Ok(masses)
    }

    /// The probabilities of the paths at the nodes, and their derivatives under the working distribution.
    pub fn tables(&self, window: usize) -> (Array2<f64>, Array2<f64>) {
        let spell = self.windows.get(window);
        let paths = self.window(spell).all_paths();
        let (table, _) = paths.table(&vec![1.0; paths.count()], false);
        let (_, slopes) = paths.mixed(&self.mixtures[spell.initial]);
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
        spell.states.iter().all(|&state| state == first) && (!self.shared || first % 3 == 0)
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
        let (paths, parameters) = (self.window(spell).all_paths(), self.design.parameters);
        let (chances, mut slopes) = paths.mixed(&self.mixtures[spell.initial]);
        // Dividing by the root of each path's probability turns the projection into least squares.
        let scales: Vec<f64> = chances.iter().map(|chance| 1.0 / chance.sqrt()).collect();
        slopes.scale_rows(&scales);
        let (basis, lengths) = paths.table(&scales, true);
        let path_of = |number: usize| path_number(self.windows.get(number));
        let (wanted, mut moments, masses): (Vec<usize>, _, _) = if request.hessian {
            // A moment has mean zero at all parameters, so the mean of its derivative is minus its
            // sum against the derivative of the true probabilities, which the frequencies estimate.
            let mut frequencies = vec![0.0; paths.count()];
            for &number in &active {
                frequencies[path_of(number)] += request.weights[number] * scales[path_of(number)];
            }
            let ridges = [RIDGE, JACOBIAN_RIDGE];
            let (moments, masses) =
                residuals_and_coefficients(basis, ridges, slopes, parameters, &frequencies);
            ((0..paths.count()).collect(), moments, Some(masses))
        } else {
            let seen: BTreeSet<_> = active.iter().map(|&number| path_of(number)).collect();
            let wanted: Vec<usize> = seen.into_iter().collect();
            let moments = residuals_in(basis, RIDGE, slopes, parameters, &wanted);
            (wanted, moments, None)
        };
        for (mut own, &path) in moments.outer_iter_mut().zip(&wanted) {
            own *= scales[path];
        }
        for &number in &active {
            let own = row(&moments, wanted.partition_point(|&path| path < path_of(number)));
            part.push(request, number, 0.0, own, own.iter().any(|value| value.abs() > 1e-5));
        }
        if let Some(mut masses) = masses {
            masses.truncate(lengths.len());
            masses.iter_mut().zip(&lengths).for_each(|(mass, length)| *mass /= length);
            part.hessian -=
                &product(moments.t(), paths.mixed(&masses).1.to_array(parameters).view());
        }
    }
}
