//! The first two derivatives of a weighted sum of the probabilities of all paths, by passes over their tree.
//!
//! A stem's flow is the part of that sum that runs through it. A path's score is the sum of those of its moves, so
//! sums over paths of scores, and of their products, are sums over stems and moves.

use super::design::OUTCOMES;
use super::window::{AllPaths, ByNode};
use crate::numeric::lane::{run, Held, Kernel, Lane};
use crate::numeric::vector::product;
use ndarray::{Array2, ArrayView2};

pub struct Curvature {
    /// The sum's gradient at each node, with a column for each.
    pub slopes: Array2<f64>,
    /// Its Hessian when the nodes have their masses.
    pub hessian: Array2<f64>,
    /// The sum at each node, with the weights multiplied by each column of the factors.
    pub sums: Array2<f64>,
}

/// `weights` and `factors` have a row for each path.
pub fn curvature(
    paths: &AllPaths,
    masses: &[f64],
    weights: &[f64],
    factors: ArrayView2<f64>,
) -> Curvature {
    let (grid, loadings) = (paths.grid(), paths.loadings());
    let (slopes, sums, halves) = run(Flows {
        paths,
        masses: ByNode::of(masses, grid).row(0),
        weights,
        factors: factors.to_slice().expect("standard layout"),
        loadings: loadings.as_slice().expect("standard layout"),
    });
    let halves = Array2::from_shape_vec(loadings.dim(), halves).expect("one for each loading");
    let half = product(loadings.t(), halves.view());
    Curvature {
        slopes: slopes.to_array(grid),
        hessian: &half + &half.t(),
        sums: sums.to_array(grid),
    }
}

struct Flows<'a> {
    paths: &'a AllPaths<'a>,
    masses: &'a [Lane],
    weights: &'a [f64],
    factors: &'a [f64],
    loadings: &'a [f64],
}

/// Where the stems of `t` states start, if the shorter ones come first.
#[inline(always)]
fn level(t: usize) -> usize {
    ((1 << (2 * t)) - 1) / 3
}

impl Kernel for Flows<'_> {
    /// The slopes, the sums, and what multiplies each loading in half of the Hessian.
    type Output = (ByNode, ByNode, Vec<f64>);

    #[inline(always)]
    fn work<H: Held>(self) -> Self::Output {
        let (paths, zero) = (self.paths, H::all(0.0));
        let (periods, width) = (paths.periods(), self.loadings.len() / (12 * paths.periods()));
        let mut slopes = ByNode::filled(width, paths.grid(), 0.0);
        let mut sums = ByNode::filled(self.factors.len() / paths.count(), paths.grid(), 0.0);
        let mut halves = vec![zero; self.loadings.len()];
        let mut flows = vec![zero; level(periods + 1)];
        let mut scores = vec![zero; level(periods) * width];
        let mut steps = vec![zero; 4 * width];
        for (strip, mass) in self.masses.iter().enumerate() {
            self.fill_flows(strip, &mut flows, &mut sums);
            let mass = H::load(mass);
            for t in 0..periods {
                for first in 0..4.min(1 << (2 * t)) {
                    let origin = 4 * t + paths.origin(t, first);
                    let loadings = &self.loadings[3 * origin * width..][..3 * width];
                    let halves = &mut halves[3 * origin * width..][..3 * width];
                    let residuals = self.residuals::<H>(origin, strip);
                    for to in 0..4 {
                        combine(&mut steps[to * width..][..width], residuals[to], loadings);
                    }
                    let mut through = [zero; 4];
                    for stem in (first..1 << (2 * t)).step_by(4) {
                        let (own, later) = scores.split_at_mut(level(t + 1) * width);
                        let own = &own[(level(t) + stem) * width..][..width];
                        let mut pulls = [zero; 3];
                        for to in 0..4 {
                            let flow = flows[level(t + 1) + 4 * stem + to];
                            through[to] = through[to].plus(flow);
                            for a in 0..3 {
                                pulls[a] = pulls[a].plus_product(flow, residuals[to][a]);
                            }
                        }
                        add_outer(halves, pulls, mass, own);
                        if t + 1 < periods {
                            for (to, steps) in steps.chunks_exact(width).enumerate() {
                                let next = &mut later[(4 * stem + to) * width..][..width];
                                for k in 0..width {
                                    next[k] = own[k].plus(steps[k]);
                                }
                            }
                        }
                    }
                    // A move's own term is its score's square, less the mean of that square over the four moves.
                    let (moves, all) = (paths.moves.four(4 * origin), H::sum(through));
                    for (to, steps) in steps.chunks_exact(width).enumerate() {
                        let excess = through[to]
                            .plus_product(all.times(H::all(-1.0)), H::load(&moves[to][strip]));
                        add_outer(
                            halves,
                            residuals[to],
                            mass.times(excess).times(H::all(0.5)),
                            steps,
                        );
                        for (k, &step) in steps.iter().enumerate() {
                            let slope = slopes.lane_mut(k, strip);
                            *slope = H::load(slope).plus_product(through[to], step).store();
                        }
                    }
                }
            }
        }
        let mut totals = Vec::with_capacity(halves.len());
        for half in halves {
            totals.push(half.total());
        }
        (slopes, sums, totals)
    }
}

impl Flows<'_> {
    /// The flows of all stems and paths at one strip of nodes, and that strip of the `sums`.
    #[inline(always)]
    fn fill_flows<H: Held>(&self, strip: usize, flows: &mut [H], sums: &mut ByNode) {
        let (paths, first) = (self.paths, level(self.paths.periods()));
        let columns = self.factors.len() / paths.count();
        for (stem, factors) in self.factors.chunks_exact(4 * columns).enumerate() {
            let (before, moves) = (H::load(&paths.stems.row(stem)[strip]), paths.last_moves(stem));
            let own = &mut flows[first + 4 * stem..][..4];
            for to in 0..4 {
                let weight = H::all(self.weights[4 * stem + to]);
                own[to] = before.times(H::load(&moves[to][strip])).times(weight);
            }
            for j in 0..columns {
                let mut sum = H::load(sums.lane_mut(j, strip));
                for to in 0..4 {
                    sum = sum.plus_product(own[to], H::all(factors[to * columns + j]));
                }
                *sums.lane_mut(j, strip) = sum.store();
            }
        }
        for stem in (0..first).rev() {
            flows[stem] = H::sum(flows[4 * stem + 1..][..4].try_into().expect("four moves"));
        }
    }

    /// For each move from a period's previous state, the three outcomes less their means.
    #[inline(always)]
    fn residuals<H: Held>(&self, origin: usize, strip: usize) -> [[H; 3]; 4] {
        let mut residuals = [[H::all(0.0); 3]; 4];
        for a in 0..3 {
            let mean = H::load(&self.paths.means.row(3 * origin + a)[strip]);
            for to in 0..4 {
                residuals[to][a] = H::all(OUTCOMES[to][a]).plus_product(H::all(-1.0), mean);
            }
        }
        residuals
    }
}

/// Writes the combination of the three rows of `loadings`.
#[inline(always)]
fn combine<H: Held>(out: &mut [H], amounts: [H; 3], loadings: &[f64]) {
    let width = out.len();
    for (k, out) in out.iter_mut().enumerate() {
        *out = H::all(0.0);
        for a in 0..3 {
            *out = out.plus_product(amounts[a], H::all(loadings[a * width + k]));
        }
    }
}

/// Adds `scale * amounts[a] * values` to row `a` of `out`.
#[inline(always)]
fn add_outer<H: Held>(out: &mut [H], amounts: [H; 3], scale: H, values: &[H]) {
    for (out, amount) in out.chunks_exact_mut(values.len()).zip(amounts) {
        let amount = amount.times(scale);
        for (out, &value) in out.iter_mut().zip(values) {
            *out = out.plus_product(amount, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schmidt_strauss::design::Design;
    use crate::schmidt_strauss::spells::Spell;
    use crate::schmidt_strauss::window::{tests::with_design, Grid, Window};
    use ndarray::{aview1, Array1};

    #[test]
    fn derivatives_match_differences_of_the_table() {
        let parameters = [0.4, -0.3, 0.2, 0.5, 0.7, 1.1, -0.6, -0.4, 0.9];
        for (periods, shared) in [(3, true), (4, false)] {
            let (grid, rows) = (Grid::new(periods, shared), &[0, 1, 2, 3][..periods]);
            let spell = Spell { rows, states: &[1, 3, 0, 2][..periods], initial: 2 };
            let masses = Vec::from_iter((0..grid.nodes).map(|q| 0.01 * (1.0 + (q as f64).sin())));
            let weights = Vec::from_iter((0..1 << (2 * periods)).map(|i| f64::from(i).cos()));
            let factors = Array2::from_shape_fn((weights.len(), 2), |(i, j)| (i % (j + 3)) as f64);
            let at = |design: &Design| {
                let paths = Window::new(design, spell, &grid).all_paths();
                let table = paths.table(&weights, false).0.to_array(grid.nodes);
                (table, curvature(&paths, &masses, &weights, factors.view()))
            };
            let is_small = |gaps: Array1<f64>| gaps.iter().all(|gap| gap.abs() < 1e-8);
            with_design(&parameters, |design| {
                let (table, exact) = at(design);
                assert!(is_small((factors.t().dot(&table) - exact.sums).into_flat()));
                for j in 0..parameters.len() {
                    let [up, down] = [1e-5, -1e-5].map(|step| at(&design.moved(j, step)));
                    let slopes = (up.0 - down.0).sum_axis(ndarray::Axis(0)) / 2e-5;
                    let bends = (up.1.slopes - down.1.slopes).dot(&aview1(&masses)) / 2e-5;
                    assert!(is_small(slopes - exact.slopes.row(j)));
                    assert!(is_small(bends - exact.hessian.row(j)));
                }
            });
        }
    }
}
