//! The working distribution of the fixed effects, given an initial state: a mass at each node.

use super::design::Design;
use super::spells::Spell;
use super::window::{Grid, Window};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_product, add_scaled_few, inner, vectorised};
use ndarray::Array2;

/// A set number of EM steps keeps the distribution a smooth function of the parameters.
const EM_STEPS: usize = 40;
/// The share that stays uniform, so that no path is impossible.
const FLOOR: f64 = 1e-3;
const DIFFERENCE: f64 = 1e-7;

pub struct Mixture {
    pub masses: Vec<f64>,
    /// Their forward differences in each parameter, or no rows. These only guide a search.
    pub slopes: Array2<f64>,
}

impl Mixture {
    /// `seen` has the windows and their weights.
    pub fn new(
        design: &Design,
        seen: &[(f64, Spell)],
        grid: &Grid,
        with_slopes: bool,
        workers: &Workers,
    ) -> Fallible<Self> {
        let masses = fitted_masses(design, seen, grid, workers)?;
        let moving: Vec<usize> = (0..design.parameters).filter(|_| with_slopes).collect();
        let moved = workers
            .map(&moving, |&j| fitted_masses(&design.moved(j, DIFFERENCE), seen, grid, workers))?;
        let slope = |(j, node): (usize, usize)| (moved[j][node] - masses[node]) / DIFFERENCE;
        Ok(Self { slopes: Array2::from_shape_fn((moving.len(), grid.nodes), slope), masses })
    }
}

fn fitted_masses(
    design: &Design,
    seen: &[(f64, Spell)],
    grid: &Grid,
    workers: &Workers,
) -> Fallible<Vec<f64>> {
    let (nodes, total) = (grid.nodes, seen.iter().map(|(weight, _)| weight).sum::<f64>());
    let mut chances = Vec::with_capacity(seen.len() * nodes);
    for &(_, spell) in seen {
        workers.check()?;
        chances.extend(Window::new(design, spell, grid).own_path());
    }
    let shares: Vec<f64> = seen.iter().map(|(weight, _)| (1.0 - FLOOR) * weight / total).collect();
    let mut masses = vec![1.0 / nodes as f64; nodes];
    for _ in (0..EM_STEPS).filter(|_| total > 0.0) {
        workers.check()?;
        let mut next = vec![FLOOR / nodes as f64; nodes];
        add_product(&mut next, &pull(&chances, &shares, &masses), &masses);
        masses = next;
    }
    Ok(masses)
}

vectorised! {
    /// The gradient, in the masses, of the windows' log-likelihoods times their `shares`.
    fn pull(chances: &[f64], shares: &[f64], masses: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; masses.len()];
        for (chances, share) in chances.chunks_exact(masses.len()).zip(shares) {
            add_scaled_few(&mut sums, share / inner(chances, masses), chances);
        }
        sums
    }
}
