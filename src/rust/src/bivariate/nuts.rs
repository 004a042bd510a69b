//! The No-U-Turn sampler with a slice variable (Hoffman and Gelman 2014, algorithm 6).

use super::sampler::{acceptance, normal, Random, Report, DIVERGENCE};
use crate::failure::Fallible;
use nalgebra::{DMatrix, DVector};
use rand::Rng;

const MOST_DOUBLINGS: usize = 10;

/// A point of a trajectory. Momentum and gradient are in the coordinates that the metric whitens.
#[derive(Clone)]
struct Phase {
    position: DVector<f64>,
    travelled: DVector<f64>,
    momentum: DVector<f64>,
    gradient: DVector<f64>,
}

struct Tree {
    /// The earliest and the latest.
    ends: [Phase; 2],
    chosen: DVector<f64>,
    /// The number of points in the slice.
    size: f64,
    alive: bool,
}

impl Tree {
    fn extend(&mut self, other: Tree, side: usize, probability: f64, random: &mut Random) {
        if random.random::<f64>() < probability {
            self.chosen = other.chosen;
        }
        let [earliest, latest] = other.ends;
        self.ends[side] = if side == 0 { earliest } else { latest };
        self.size += other.size;
        let span = &self.ends[1].travelled - &self.ends[0].travelled;
        self.alive = other.alive && self.ends.iter().all(|end| span.dot(&end.momentum) >= 0.0);
    }
}

struct Trajectory<'a, F> {
    target: F,
    root: &'a DMatrix<f64>,
    step: f64,
    /// Minus the energy at the start, and the level of the slice.
    start: f64,
    slice: f64,
    report: Report,
}

impl<F: FnMut(&DVector<f64>) -> Fallible<(f64, DVector<f64>)>> Trajectory<'_, F> {
    fn leap(&mut self, from: &Phase, side: usize) -> Fallible<Tree> {
        let step = if side == 0 { -self.step } else { self.step };
        let halfway = &from.momentum + &from.gradient * (0.5 * step);
        let position = &from.position + self.root * &halfway * step;
        let (value, gradient) = (self.target)(&position)?;
        let gradient = self.root.tr_mul(&gradient);
        let momentum = &halfway + &gradient * (0.5 * step);
        let joint = value - 0.5 * momentum.norm_squared();
        let alive = joint > self.slice - DIVERGENCE;
        self.report.leapfrogs += 1;
        self.report.acceptance += acceptance(joint - self.start);
        self.report.divergent |= !alive;
        let phase = Phase {
            position: position.clone(),
            travelled: &from.travelled + halfway * step,
            momentum,
            gradient,
        };
        Ok(Tree {
            ends: [phase.clone(), phase],
            chosen: position,
            size: f64::from(u8::from(joint >= self.slice)),
            alive,
        })
    }

    fn grow(
        &mut self,
        from: &Phase,
        side: usize,
        depth: usize,
        random: &mut Random,
    ) -> Fallible<Tree> {
        if depth == 0 {
            return self.leap(from, side);
        }
        let mut tree = self.grow(from, side, depth - 1, random)?;
        if tree.alive {
            let other = self.grow(&tree.ends[side], side, depth - 1, random)?;
            let probability = other.size / (tree.size + other.size).max(1.0);
            tree.extend(other, side, probability, random);
        }
        Ok(tree)
    }
}

/// Moves `position`. `target` gives the log density and its gradient, and `root` is a root of the
/// inverse mass matrix.
pub fn update(
    position: &mut DVector<f64>,
    root: &DMatrix<f64>,
    step: f64,
    random: &mut Random,
    mut target: impl FnMut(&DVector<f64>) -> Fallible<(f64, DVector<f64>)>,
) -> Fallible<Report> {
    let (value, gradient) = target(position)?;
    let momentum = position.map(|_| normal(random));
    let start = value - 0.5 * momentum.norm_squared();
    let slice = start + random.random::<f64>().ln();
    let phase = Phase {
        position: position.clone(),
        travelled: position.map(|_| 0.0),
        momentum,
        gradient: root.tr_mul(&gradient),
    };
    let mut tree =
        Tree { ends: [phase.clone(), phase], chosen: position.clone(), size: 1.0, alive: true };
    let mut trajectory = Trajectory { target, root, step, start, slice, report: Report::default() };
    for depth in 0..MOST_DOUBLINGS {
        let side = usize::from(random.random::<bool>());
        let other = trajectory.grow(&tree.ends[side], side, depth, random)?;
        let probability = if other.alive { other.size / tree.size } else { 0.0 };
        tree.extend(other, side, probability, random);
        if !tree.alive {
            break;
        }
    }
    *position = tree.chosen;
    let report = trajectory.report;
    Ok(Report { acceptance: report.acceptance / report.leapfrogs as f64, ..report })
}
