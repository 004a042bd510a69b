//! The joint masses of a pair, from a density that is evaluated along whole rows at once.

use super::table::{Table, Tabling};
use super::Node;
use crate::failure::Fallible;
use crate::numeric::block::{Lane, BLOCK};
use crate::numeric::jet::NEGLIGIBLE;
use crate::numeric::memory::prefer_large_pages;
use crate::numeric::taylor::Taylor;
use crate::numeric::vector::{inner, vectorised};
use ndarray::Array2;
use std::marker::PhantomData;

/// What a density reads of one of the second member's nodes.
pub type Features = [f64; 7];

/// A copula at one of the first member's nodes. Its parameters are the first directions of a `Taylor`.
pub trait Given: Sync {
    /// One or two.
    const PARAMETERS: usize;

    /// The logarithm of a node's mass, up to a constant. It must be `#[inline(always)]` and free of branches.
    fn ln_mass<const N: usize>(&self, second: Features) -> Taylor<N>;
}

/// A copula with one parameter, whose density needs only the two nodes.
pub trait Density {
    /// Up to a function of the first node, and under the rules of `Given::ln_mass`.
    fn ln_density<const N: usize>(theta: Taylor<N>, a: &Node, b: &Node) -> Taylor<N>;
}

struct AtNode<D>(f64, Node, PhantomData<fn() -> D>);

impl<D: Density> Given for AtNode<D> {
    const PARAMETERS: usize = 1;

    #[inline(always)]
    fn ln_mass<const N: usize>(&self, second: Features) -> Taylor<N> {
        let second = Node::from_features(second);
        D::ln_density(Taylor::variable(self.0, 0), &self.1, &second) + second.ln_mass
    }
}

pub fn density_table<D: Density>(request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
    let given = |&node: &Node| AtNode::<D>(request.theta[0], node, PhantomData);
    let given: Vec<_> = request.nodes.iter().map(given).collect();
    joint_table(request, &given, &second.iter().map(Node::features).collect::<Vec<_>>()).map(Some)
}

/// The value, the two slopes, and the three second derivatives in the order of `Taylor`.
type Parts = [Lane; 6];

#[inline(always)]
fn is_used<G: Given>(order: usize, part: usize) -> bool {
    order >= [0, 1, 1, 2, 2, 2][part] && G::PARAMETERS >= [0, 1, 2, 1, 2, 2][part]
}

#[inline(always)]
fn load<G: Given, const N: usize>(parts: &Parts, j: usize) -> Taylor<N> {
    let mut own = [0.0; 6];
    for part in 0..6 {
        if is_used::<G>(N, part) {
            own[part] = parts[part][j];
        }
    }
    from_parts(own)
}

#[inline(always)]
fn features(x: &[Lane; 7], j: usize) -> Features {
    [x[0][j], x[1][j], x[2][j], x[3][j], x[4][j], x[5][j], x[6][j]]
}

#[inline(always)]
fn from_parts<const N: usize>([value, a, b, aa, ab, bb]: [f64; 6]) -> Taylor<N> {
    Taylor { value, gradient: [a, b, 0.0], hessian: [aa, ab, bb, 0.0, 0.0, 0.0] }
}

#[inline(always)]
fn store<G: Given, const N: usize>(parts: &mut Parts, j: usize, x: Taylor<N>) {
    let own = [x.value, x.gradient[0], x.gradient[1], x.hessian[0], x.hessian[1], x.hessian[2]];
    for part in 0..6 {
        if is_used::<G>(N, part) {
            parts[part][j] = own[part];
        }
    }
}

vectorised! {
    /// The masses of `count` nodes, scaled to sum to `total`. That keeps a distribution that is too sharp for the grid
    /// from inflating the likelihood.
    fn fill_row<G: Given, const N: usize>(given: &G, total: f64, second: &[[Lane; 7]], count: usize, out: &mut [Parts]) {
        let length = |block: usize| (count - block * BLOCK).min(BLOCK);
        let whole = |block: usize| length(block).next_multiple_of(8).min(BLOCK);
        let (mut top, mut place) = (f64::NEG_INFINITY, (0, 0));
        for (block, (x, out)) in second.iter().zip(out.iter_mut()).enumerate() {
            for j in 0..whole(block) {
                store::<G, N>(out, j, given.ln_mass(features(x, j)));
            }
            for (j, &value) in out[0][..length(block)].iter().enumerate() {
                if value > top {
                    (top, place) = (value, (block, j));
                }
            }
        }
        let (largest, mut sums) = (load::<G, N>(&out[place.0], place.1), [0.0; 6]);
        for (block, out) in out.iter_mut().enumerate() {
            for j in 0..whole(block) {
                let relative = load::<G, N>(out, j) - largest;
                store::<G, N>(out, j, Taylor::select(relative.value < NEGLIGIBLE, Taylor::constant(0.0), relative.exp()));
            }
            for part in 0..6 {
                if is_used::<G>(N, part) {
                    sums[part] += inner(&out[part][..length(block)], &[1.0; BLOCK]);
                }
            }
        }
        let scale = from_parts::<N>(sums).recip() * total;
        for (block, out) in out.iter_mut().enumerate() {
            for j in 0..whole(block) {
                let mass = load::<G, N>(out, j) * scale;
                store::<G, N>(out, j, mass);
            }
        }
    }
}

/// The table whose rows are the request's nodes, with the copula `given` each of them.
pub fn joint_table<G: Given>(
    request: Tabling,
    given: &[G],
    second: &[Features],
) -> Fallible<Table> {
    const ROWS_AT_ONCE: usize = 32;
    let (Tabling { nodes, order, workers, .. }, count) = (request, second.len());
    let side_by_side = |own: &[Features]| {
        std::array::from_fn(|k| std::array::from_fn(|j| own[j.min(own.len() - 1)][k]))
    };
    let second: Vec<[Lane; 7]> = second.chunks(BLOCK).map(side_by_side).collect();
    let mut tables: [Option<Array2<f64>>; 6] = std::array::from_fn(|part| {
        is_used::<G>(order, part).then(|| {
            let mut table = Array2::zeros((given.len(), count));
            prefer_large_pages(table.as_slice_mut().expect("standard layout"));
            table
        })
    });
    let mut tasks: Vec<_> = (0..given.len()).step_by(ROWS_AT_ONCE).map(|a| (a, vec![])).collect();
    for (part, table) in tables.iter_mut().enumerate() {
        let values = table.iter_mut().flat_map(|table| table.as_slice_mut());
        let shares = values.flat_map(|values| values.chunks_mut(ROWS_AT_ONCE * count));
        tasks.iter_mut().zip(shares).for_each(|(task, share)| task.1.push((part, share)));
    }
    let fill = [fill_row::<G, 0>, fill_row::<G, 1>, fill_row::<G, 2>][order];
    workers.each(tasks, |(first, mut shares)| {
        let mut row = vec![[[0.0; BLOCK]; 6]; second.len()];
        for a in first..given.len().min(first + ROWS_AT_ONCE) {
            fill(&given[a], nodes[a].mass, &second, count, &mut row);
            for (part, share) in &mut shares {
                let out = &mut share[(a - first) * count..][..count];
                for (out, parts) in out.chunks_mut(BLOCK).zip(&row) {
                    out.copy_from_slice(&parts[*part][..out.len()]);
                }
            }
        }
    })?;
    let [value, a, b, aa, ab, bb] = tables;
    let second = [(0, 0), (0, 1), (1, 1)].into_iter().zip([aa, ab, bb]);
    Ok(Table {
        value: value.expect("the value is always used"),
        first: [a, b].into_iter().filter(Option::is_some).collect(),
        second: second.filter_map(|(pair, table)| Some((pair, table?))).collect(),
    })
}
