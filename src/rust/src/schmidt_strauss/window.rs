//! The probability of every path through a few periods, at enough values of the fixed effects.
//!
//! Up to a common denominator, a path's probability is a polynomial in `exp(α)`. Its values at one
//! more node than its degree therefore span its values at every `α`, and a function of the path is
//! a valid moment exactly when it has mean zero at each node. Paths are numbered by their states,
//! as digits in base four with the first period leading.

use super::design::{after, features, Design, Indices, OUTCOMES};
use super::effects::{chances, state_weights};
use super::spells::Spell;
use crate::numeric::lane::{flat, flat_mut, run, Held, Kernel, Lane, Strips, WIDTH};
use crate::numeric::vector::{add_scaled, inner, multiply};
use ndarray::Array2;

/// The effects at the nodes, as the weight that they give each state. Idle nodes fill the last lane.
pub struct Grid {
    tilt: [Vec<f64>; 4],
    pub nodes: usize,
    pub shared: bool,
}

impl Grid {
    pub fn new(periods: usize, shared: bool) -> Self {
        // Each period has a numerator, and each but the first the denominators of three other states.
        let degree = (4 * periods - 3) * if shared { 2 } else { 1 };
        // Chebyshev's nodes on a logistic scale: close in the middle, and reaching far out.
        let angle = std::f64::consts::FRAC_PI_2 / (degree + 1) as f64;
        let axis: Vec<f64> =
            (0..=degree).map(|k| 3.0 * (angle * (k as f64 + 0.5)).tan().ln()).collect();
        let mut tilt: [Vec<f64>; 4] = Default::default();
        for (&first, &second) in axis.iter().flat_map(|a| axis.iter().map(move |b| (a, b))) {
            if !shared || first == second {
                let weights = state_weights([first, second, 0.0]);
                (0..4).for_each(|state| tilt[state].push(weights[state]));
            }
        }
        let nodes = tilt[0].len();
        tilt.iter_mut().for_each(|own| own.resize(nodes.next_multiple_of(WIDTH), 1.0));
        Self { tilt, nodes, shared }
    }

    fn lanes(&self) -> usize {
        self.nodes.div_ceil(WIDTH)
    }
}

pub fn path_number(spell: Spell) -> usize {
    spell.states.iter().fold(0, |number, &state| 4 * number + state as usize)
}

/// Rows that have a value for each node.
pub struct ByNode {
    lanes: usize,
    values: Vec<Lane>,
}

impl ByNode {
    pub fn filled(rows: usize, grid: &Grid, value: f64) -> Self {
        Self { lanes: grid.lanes(), values: vec![Lane([value; WIDTH]); rows * grid.lanes()] }
    }

    /// A single row.
    pub fn of(values: &[f64], grid: &Grid) -> Self {
        let mut own = Self::filled(1, grid, 0.0);
        own.numbers_mut(0)[..values.len()].copy_from_slice(values);
        own
    }

    pub fn to_array(&self, grid: &Grid) -> Array2<f64> {
        let shape = (self.values.len() / self.lanes, grid.nodes);
        Array2::from_shape_fn(shape, |(row, node)| flat(self.row(row))[node])
    }

    #[inline(always)]
    pub fn lane_mut(&mut self, row: usize, strip: usize) -> &mut Lane {
        &mut self.values[row * self.lanes + strip]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Lane] {
        &self.values[row * self.lanes..][..self.lanes]
    }

    /// Four consecutive rows.
    #[inline(always)]
    pub fn four(&self, first: usize) -> [&[Lane]; 4] {
        [self.row(first), self.row(first + 1), self.row(first + 2), self.row(first + 3)]
    }

    fn numbers_mut(&mut self, row: usize) -> &mut [f64] {
        flat_mut(&mut self.values[row * self.lanes..][..self.lanes])
    }
}

/// The effects absorb a constant, so the nodes can be centred where the states are equally likely. This is what
/// multiplies the indices of each period in the centre of each outcome.
fn centring(shared: bool, periods: usize) -> [Indices; 2] {
    let own = [[1.0, 0.0, 0.5, 0.5, 0.5, 0.0, 0.0], [0.0, 1.0, 0.5, 0.0, 0.0, 0.5, 0.5]];
    let common = [0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25];
    (if shared { [common; 2] } else { own }).map(|scales| scales.map(|x| x / periods as f64))
}

pub struct Window<'a> {
    design: &'a Design<'a>,
    grid: &'a Grid,
    spell: Spell<'a>,
    indices: Vec<Indices>,
}

impl<'a> Window<'a> {
    /// Takes the rows and the initial state of `spell`.
    pub fn new(design: &'a Design<'a>, spell: Spell<'a>, grid: &'a Grid) -> Self {
        let mut indices: Vec<Indices> =
            spell.moves().map(|(row, ..)| design.indices(row)).collect();
        let centres = centring(grid.shared, indices.len())
            .map(|scales| indices.iter().map(|index| inner(index, &scales)).sum::<f64>());
        indices.iter_mut().for_each(|index| (0..2).for_each(|a| index[a] -= centres[a]));
        Self { design, grid, spell, indices }
    }

    fn periods(&self) -> usize {
        self.indices.len()
    }

    /// The probability of the spell's own path at each node.
    pub fn own_path(&self) -> Vec<f64> {
        let (mut path, mut step) = (vec![1.0; self.grid.nodes], vec![0.0; self.grid.nodes]);
        for (index, (_, from, to)) in self.indices.iter().zip(self.spell.moves()) {
            chances(&mut step, state_weights(after(index, from)), &self.grid.tilt, to);
            path.iter_mut().zip(&step).for_each(|(path, step)| *path *= step);
        }
        path
    }

    #[inline(always)]
    fn origin(&self, t: usize, stem: usize) -> usize {
        if t == 0 {
            self.spell.initial
        } else {
            stem % 4
        }
    }

    pub fn all_paths(self) -> AllPaths<'a> {
        let (grid, periods) = (self.grid, self.periods());
        let mut moves = ByNode::filled(16 * periods, grid, 0.0);
        let mut means = ByNode::filled(12 * periods, grid, 0.0);
        let mut loadings = Strips::zeros(12 * periods, self.design.parameters);
        let mut loading = vec![0.0; self.design.parameters];
        // The nodes follow their centre as the parameters move.
        let mut drifts = [(); 3].map(|()| loading.clone());
        for (drift, scales) in drifts.iter_mut().zip(centring(grid.shared, periods)) {
            for &row in self.spell.rows {
                self.design.spread_all(drift, row as usize, &scales.map(|scale| -scale));
            }
        }
        for (t, from) in (0..periods).flat_map(|t| (0..4).map(move |from| (t, from))) {
            if self.origin(t, from) != from {
                continue;
            }
            let (origin, weights) = (4 * t + from, state_weights(after(&self.indices[t], from)));
            for (to, outcomes) in OUTCOMES.iter().enumerate() {
                let chance = moves.numbers_mut(4 * origin + to);
                chances(chance, weights, &grid.tilt, to);
                for a in (0..3).filter(|&a| outcomes[a] > 0.0) {
                    add_scaled(means.numbers_mut(3 * origin + a), 1.0, chance);
                }
            }
            for (a, drift) in drifts.iter().enumerate() {
                let scales =
                    if a == 2 { [0., 0., 1., 0., 0., 0., 0.] } else { features(from, 2 - a) };
                loading.copy_from_slice(drift);
                self.design.spread_all(&mut loading, self.spell.rows[t] as usize, &scales);
                loading.iter().enumerate().for_each(|(j, &x)| loadings.set(3 * origin + a, j, x));
            }
        }
        let mut stems = ByNode::filled(1, grid, 1.0);
        for t in 0..periods - 1 {
            let mut longer = ByNode::filled(4 << (2 * t), grid, 0.0);
            for stem in 0..4 << (2 * t) {
                let step = moves.row(16 * t + 4 * self.origin(t, stem / 4) + stem % 4);
                multiply(longer.numbers_mut(stem), 1.0, flat(stems.row(stem / 4)), flat(step));
            }
            stems = longer;
        }
        AllPaths { window: self, moves, means, loadings, stems }
    }
}

/// The factors of every path's probability. Their products are taken where they are needed, which spares the cache.
pub struct AllPaths<'a> {
    window: Window<'a>,
    /// A row for each period, previous state and state.
    pub moves: ByNode,
    /// A row for each period, previous state and outcome: the outcome's mean, and the slopes of its index.
    pub means: ByNode,
    loadings: Strips,
    /// A row for each path through all periods but the last.
    pub stems: ByNode,
}

impl AllPaths<'_> {
    pub fn count(&self) -> usize {
        1 << (2 * self.window.periods())
    }

    pub fn periods(&self) -> usize {
        self.window.periods()
    }

    pub fn grid(&self) -> &Grid {
        self.window.grid
    }

    pub fn loadings(&self) -> Array2<f64> {
        self.loadings.to_array(self.window.design.parameters)
    }

    /// The state before period `t` on the paths that start with the `t` states numbered `stem`.
    #[inline(always)]
    pub fn origin(&self, t: usize, stem: usize) -> usize {
        self.window.origin(t, stem)
    }

    /// The moves by which a stem ends.
    #[inline(always)]
    pub fn last_moves(&self, stem: usize) -> [&[Lane]; 4] {
        let last = self.window.periods() - 1;
        self.moves.four(16 * last + 4 * self.window.origin(last, stem))
    }

    /// The probabilities times the `scales` of their paths, with a column for each node. With `unit`, each column
    /// is divided by its length. Also those lengths.
    pub fn table(&self, scales: &[f64], unit: bool) -> (Strips, Vec<f64>) {
        run(Table { paths: self, scales, unit })
    }

    /// Each path's probability when the nodes have the given `masses`, and its derivatives, with a column for each
    /// parameter.
    pub fn mixed(&self, masses: &[f64]) -> (Vec<f64>, Strips) {
        run(Mixed { paths: self, masses: ByNode::of(masses, self.grid()).row(0) })
    }
}

struct Table<'a> {
    paths: &'a AllPaths<'a>,
    scales: &'a [f64],
    unit: bool,
}

impl Kernel for Table<'_> {
    type Output = (Strips, Vec<f64>);

    #[inline(always)]
    fn work<H: Held>(self) -> Self::Output {
        let Self { paths, scales, unit } = self;
        let (rows, grid) = (paths.count(), paths.window.grid);
        let (mut lanes, mut lengths) = (Vec::with_capacity(rows * grid.lanes()), Vec::new());
        for strip in 0..grid.lanes() {
            let (mut squares, mut moves) = ([H::all(0.0); 4], [[Lane::default(); 4]; 4]);
            for (from, moves) in moves.iter_mut().enumerate() {
                for (own, row) in moves.iter_mut().zip(paths.last_moves(from)) {
                    *own = row[strip];
                }
            }
            for (stem, scales) in scales.chunks_exact(4).enumerate() {
                let (before, mut values) =
                    (H::load(&paths.stems.row(stem)[strip]), [Lane::default(); 4]);
                for to in 0..4 {
                    let value =
                        before.times(H::load(&moves[stem % 4][to])).times(H::all(scales[to]));
                    (squares[to], values[to]) =
                        (squares[to].plus_product(value, value), value.store());
                }
                lanes.extend_from_slice(&values);
            }
            let (squares, mut inverses) = (H::sum(squares).store(), Lane::default());
            for l in 0..WIDTH.min(grid.nodes - WIDTH * strip) {
                lengths.push(squares.0[l].sqrt());
                inverses.0[l] = if unit { 1.0 / squares.0[l].sqrt() } else { 1.0 };
            }
            for lane in &mut lanes[strip * rows..] {
                *lane = H::load(lane).times(H::load(&inverses)).store();
            }
        }
        (Strips { rows, lanes }, lengths)
    }
}

struct Mixed<'a> {
    paths: &'a AllPaths<'a>,
    masses: &'a [Lane],
}

impl Kernel for Mixed<'_> {
    type Output = (Vec<f64>, Strips);

    #[inline(always)]
    fn work<H: Held>(self) -> Self::Output {
        let Self { paths, masses } = self;
        let (window, count) = (&paths.window, paths.count());
        let (mut totals, mut slopes) =
            (vec![0.0; count], Strips::zeros(count, window.design.parameters));
        let mut joint = vec![[Lane::default(); 4]; masses.len()];
        for (stem, totals) in totals.chunks_exact_mut(4).enumerate() {
            let (before, moves, mut sums) =
                (paths.stems.row(stem), paths.last_moves(stem), [H::all(0.0); 4]);
            for (q, joint) in joint.iter_mut().enumerate() {
                let mass = H::load(&masses[q]).times(H::load(&before[q]));
                for to in 0..4 {
                    sums[to] = sums[to].plus_product(mass, H::load(&moves[to][q]));
                    joint[to] = mass.times(H::load(&moves[to][q])).store();
                }
            }
            for to in 0..4 {
                totals[to] = sums[to].total();
            }
            for t in 0..window.periods() {
                let shift = 2 * (window.periods() - 1 - t);
                let place = 12 * t + 3 * window.origin(t, stem >> shift);
                let means = [
                    paths.means.row(place),
                    paths.means.row(place + 1),
                    paths.means.row(place + 2),
                ];
                let mut expected = [[H::all(0.0); 3]; 4];
                for (q, joint) in joint.iter().enumerate() {
                    for a in 0..3 {
                        let mean = H::load(&means[a][q]);
                        for to in 0..4 {
                            expected[to][a] =
                                expected[to][a].plus_product(H::load(&joint[to]), mean);
                        }
                    }
                }
                for to in 0..4 {
                    let (path, mut residuals) = (4 * stem + to, [0.0; 3]);
                    for a in 0..3 {
                        residuals[a] =
                            OUTCOMES[(path >> shift) % 4][a] * totals[to] - expected[to][a].total();
                    }
                    for strip in 0..window.design.parameters.div_ceil(WIDTH) {
                        let loadings =
                            &paths.loadings.lanes[strip * paths.loadings.rows + place..][..3];
                        let mut slope = H::load(&slopes.lanes[strip * count + path]);
                        for a in 0..3 {
                            slope = slope.plus_product(H::all(residuals[a]), H::load(&loadings[a]));
                        }
                        slopes.lanes[strip * count + path] = slope.store();
                    }
                }
            }
        }
        (totals, slopes)
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::schmidt_strauss::design::{cells, Block};

    /// Two parameters for each of the first two indices, and one for each of the others.
    pub fn with_design<T>(parameters: &[f64], task: impl FnOnce(&Design) -> T) -> T {
        let x: Vec<f64> = (0..8).map(|i| (1.7 * f64::from(i)).sin()).collect();
        let at: [&[i32]; 7] = [&[0, 1], &[2, 3], &[4], &[5], &[6], &[7], &[8]];
        let blocks =
            at.map(|at| Block { x: &x[8 - 4 * at.len()..], at, offset: &[0.1, 0.0, -0.2, 0.3] });
        task(&Design::new(blocks.into(), parameters))
    }

    /// A path's probability from the logit itself, at effects that are given by their weights.
    fn chance(indices: &[Indices], initial: usize, path: usize, tilt: [f64; 4]) -> f64 {
        let effects = [(tilt[2] / tilt[0]).ln(), (tilt[1] / tilt[0]).ln()];
        let (mut from, mut chance) = (initial, 1.0);
        for (t, index) in indices.iter().enumerate() {
            let (to, [a, b, rho]) =
                ((path >> (2 * (indices.len() - 1 - t))) % 4, after(index, from));
            (from, chance) = (to, chance * cells([a + effects[0], b + effects[1], rho]).0[to]);
        }
        chance
    }

    #[test]
    fn probabilities_are_the_logits_and_slopes_their_differences() {
        let parameters = [0.4, -0.3, 0.2, 0.5, 0.7, 1.1, -0.6, -0.4, 0.9];
        for (periods, shared) in [(3, true), (3, false), (4, false)] {
            let (grid, rows) = (Grid::new(periods, shared), &[0, 1, 2, 3][..periods]);
            let spell = Spell { rows, states: &[1, 3, 0, 2][..periods], initial: 2 };
            let masses: Vec<f64> =
                (0..grid.nodes).map(|q| (1.0 + (q as f64).sin()) / grid.nodes as f64).collect();
            let at = |indices: &[Indices], path: usize, q: usize| {
                chance(indices, spell.initial, path, [0, 1, 2, 3].map(|state| grid.tilt[state][q]))
            };
            let mixed = |indices: &[Indices], path: usize| -> f64 {
                (0..grid.nodes).map(|q| masses[q] * at(indices, path, q)).sum()
            };
            with_design(&parameters, |design| {
                let window = Window::new(design, spell, &grid);
                let (indices, own) = (window.indices.clone(), window.own_path());
                let paths = window.all_paths();
                let (table, _) = paths.table(&vec![2.0; paths.count()], false);
                let (totals, slopes) = paths.mixed(&masses);
                let moved =
                    |j: usize, step: f64| Window::new(&design.moved(j, step), spell, &grid).indices;
                for path in (0..paths.count()).step_by(3) {
                    assert!((0..grid.nodes)
                        .all(|q| (table.get(path, q) / at(&indices, path, q) - 2.0).abs() < 1e-12));
                    assert!((totals[path] / mixed(&indices, path) - 1.0).abs() < 1e-12);
                    for j in 0..parameters.len() {
                        let difference =
                            (mixed(&moved(j, 1e-5), path) - mixed(&moved(j, -1e-5), path)) / 2e-5;
                        assert!((slopes.get(path, j) - difference).abs() < 1e-8 * totals[path]);
                    }
                }
                assert!((0..grid.nodes)
                    .all(|q| (own[q] / at(&indices, path_number(spell), q) - 1.0).abs() < 1e-12));
            });
        }
    }
}
