//! The dynamic conditional likelihoods (equations 8 and 9), by a recursion over the states that a
//! path has still to visit.

use super::design::{features, Design, Indices, LAGS};
use super::spells::{Spell, Spells};
use super::totals::{one_by_one, Part, Request};
use crate::failure::{Failure, Fallible};
use crate::numeric::parallel::Workers;
use crate::numeric::vector::row_mut;
use nalgebra::{SMatrix, SVector};
use ndarray::Array2;

/// The statistic of a path: what multiplies the four γ, then the total of `y2`, which κ multiplies.
type Statistic = SVector<f64, 5>;

const MOST_CELLS: usize = 1_500_000;

/// The sufficient statistic for the effects.
#[derive(Hash, PartialEq, Eq, Clone, Copy)]
pub struct Class {
    initial: usize,
    /// How often each state is visited between the first period and the last.
    visits: [usize; 4],
    /// The last states that the class allows.
    ends: [bool; 4],
}

impl Class {
    pub fn of(spell: Spell, shared: bool) -> Self {
        let (&last, middle) = spell.states.split_last().expect("a spell has a period");
        let mut visits = [0; 4];
        middle.iter().for_each(|&state| visits[state as usize] += 1);
        let allowed = |end: i32| end == last || (shared && end * last == 2);
        Self { initial: spell.initial, visits, ends: [0, 1, 2, 3].map(allowed) }
    }
}

fn statistic(from: usize, to: usize) -> Statistic {
    let [_, y2, _, g11, g12, g21, g22] = features(from, to);
    Statistic::new(g11, g12, g21, g22, y2)
}

fn path_statistic(spell: Spell) -> Statistic {
    spell.moves().map(|(_, from, to)| statistic(from, to)).sum()
}

/// Within a class the total of `y1` falls as that of `y2` rises, so only the gap of their indices counts.
fn coefficients(index: &Indices) -> Statistic {
    Statistic::new(index[3], index[4], index[5], index[6], index[1] - index[0])
}

/// The logarithm of a path's weight in equations 8 and 9.
pub fn log_weight(spell: Spell, index: &Indices) -> f64 {
    coefficients(index).dot(&path_statistic(spell))
}

/// A set of paths: the logarithm of their total weight, and the mean and covariance of their statistic.
#[derive(Clone, Copy)]
struct Paths {
    log_weight: f64,
    mean: Statistic,
    covariance: SMatrix<f64, 5, 5>,
}

impl Paths {
    fn single() -> Self {
        Self { log_weight: 0.0, mean: Statistic::zeros(), covariance: SMatrix::zeros() }
    }

    fn preceded_by(mut self, step: &Statistic, theta: &Statistic) -> Self {
        self.log_weight += step.dot(theta);
        self.mean += step;
        self
    }

    fn union(self, other: Self) -> Self {
        let (large, small) =
            if self.log_weight >= other.log_weight { (self, other) } else { (other, self) };
        let ratio = (small.log_weight - large.log_weight).exp();
        let (share, gap) = (ratio / (1.0 + ratio), small.mean - large.mean);
        Self {
            log_weight: large.log_weight + ratio.ln_1p(),
            mean: large.mean + share * gap,
            covariance: (1.0 - share) * (large.covariance + share * gap * gap.transpose())
                + share * small.covariance,
        }
    }
}

fn class_paths(class: &Class, theta: &Statistic, workers: &Workers) -> Fallible<Paths> {
    let sizes = class.visits.map(|visits| visits + 1);
    let cells = sizes.iter().fold(1usize, |cells, &size| cells.saturating_mul(size));
    if cells > MOST_CELLS {
        let periods = class.visits.iter().sum::<usize>() + 2;
        return Err(Failure::Limit(format!(
            "The conditional likelihood allows about 130 periods, but a spell has {periods}."
        )));
    }
    let strides = [1, sizes[0], sizes[0] * sizes[1], sizes[0] * sizes[1] * sizes[2]];
    let steps: [[Statistic; 4]; 4] =
        std::array::from_fn(|from| std::array::from_fn(|to| statistic(from, to)));
    // A cell numbers the visits that remain, and holds the ways to finish from each state. It looks
    // back by at most the longest stride, so a ring of that length is enough.
    let ring = strides[3] + 1;
    let mut ways: Vec<[Paths; 4]> = vec![[Paths::single(); 4]; ring];
    for cell in 0..cells {
        if cell % 4096 == 0 {
            workers.check()?;
        }
        ways[cell % ring] = std::array::from_fn(|from| {
            let onward = |to: usize| match cell {
                0 => class.ends[to].then(Paths::single),
                _ => (cell / strides[to] % sizes[to] > 0)
                    .then(|| ways[(cell - strides[to]) % ring][to]),
            };
            (0..4)
                .filter_map(|to| Some(onward(to)?.preceded_by(&steps[from][to], theta)))
                .reduce(Paths::union)
                .expect("a visit or an end remains")
        });
    }
    Ok(ways[(cells - 1) % ring][class.initial])
}

/// The indices of a spell do not change over time, so they are those of its first row.
pub fn likelihood(
    design: &Design,
    spells: &Spells,
    shared: bool,
    request: &Request,
    workers: &Workers,
) -> Fallible<Vec<Part>> {
    let groups = spells.groups(|spell| (spell.rows[0], Class::of(spell, shared)));
    one_by_one(workers, &groups, 16, design.parameters, |group, part| {
        let first = spells.get(group[0]);
        let row = first.rows[0] as usize;
        let theta = coefficients(&design.indices(row));
        let paths = class_paths(&Class::of(first, shared), &theta, workers)?;
        let mut slopes = Array2::zeros((5, design.parameters));
        (0..4).for_each(|lag| design.spread(row_mut(&mut slopes, lag), LAGS + lag, row, 1.0));
        design.spread_all(row_mut(&mut slopes, 4), row, &[-1.0, 1.0]);
        for &spell in group {
            let observed = path_statistic(spells.get(spell));
            let score = ndarray::aview1((observed - paths.mean).as_slice()).dot(&slopes).to_vec();
            let loglik = observed.dot(&theta) - paths.log_weight;
            part.push(request, spell, loglik, &score, paths.covariance.trace() > 0.0);
        }
        let local = Array2::from_shape_fn((5, 5), |place| -paths.covariance[place]);
        let weight = group.iter().map(|&spell| request.weights[spell]).sum();
        part.add_curvature(weight, local.view(), slopes.view());
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_weights_count_the_orderings() {
        let class = Class { initial: 2, visits: [2, 1, 3, 1], ends: [false, true, true, false] };
        let paths = class_paths(&class, &Statistic::zeros(), &Workers::new(2)).unwrap();
        assert!((paths.log_weight.exp() - 2.0 * 5040.0 / 12.0).abs() < 1e-9);
        assert!((paths.mean[4] - 2.5).abs() < 1e-13);
    }
}
