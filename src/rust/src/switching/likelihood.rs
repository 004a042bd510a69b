//! The pooled log-likelihood, its scores by unit and its Hessian, from the cells of the rows.

use super::cell::{Cell, Sorting, Terms, RHO};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, dot, product, vectorised};
use ndarray::{s, Array2, ArrayView2};
use std::ops::Range;

/// Rows whose regressors and derivatives fit in the cache together.
const BLOCK: usize = 128;
/// Each task keeps a Hessian of its own, so a part is split into at most this many.
const MOST_TASKS: usize = 16;

/// How one slot of a cell follows from the parameters: `offset + design * parameters[first..]`.
pub struct Slot<'a> {
    /// One value, or one for each row.
    pub offset: &'a [f64],
    /// A row of regressors for each row; without it the slot is the parameter itself.
    pub design: Option<ArrayView2<'a, f64>>,
    /// `None` for a slot that has no parameter.
    pub first: Option<usize>,
}

impl Slot<'_> {
    fn width(&self) -> usize {
        self.first.map_or(0, |_| self.design.map_or(1, |design| design.ncols()))
    }

    fn places(&self) -> Range<usize> {
        self.first.map_or(0..0, |first| first..first + self.width())
    }

    #[inline(always)]
    fn regressors(&self, row: usize) -> &[f64] {
        match &self.design {
            Some(design) => &design.as_slice().expect("rows are contiguous")
                [row * design.ncols()..][..design.ncols()],
            None => &[1.0],
        }
    }

    fn value(&self, row: usize, parameters: &[f64]) -> f64 {
        let offset = self.offset[row.min(self.offset.len() - 1)];
        match (self.first, self.design) {
            (None, _) => offset,
            (Some(first), None) => offset + parameters[first],
            (Some(first), Some(_)) => offset + dot(self.regressors(row), &parameters[first..]),
        }
    }
}

/// Rows that share a kind of cell and its parameters: the members of one group.
pub struct Part<'a> {
    pub sorting: Sorting,
    pub slots: Vec<Slot<'a>>,
    pub sign: &'a [f64],
    pub unit: &'a [i32],
    /// How many rows each of these stands for, in a thinned sample.
    pub stands_for: f64,
}

pub struct Request<'a> {
    pub parameters: &'a [f64],
    pub weights: &'a [f64],
    pub hessian: bool,
}

/// What some rows of one part add.
struct Share {
    loglik: Vec<f64>,
    /// For each row, the derivatives by its slots.
    slopes: Vec<f64>,
    /// The upper triangle, over the parameters of `estimated_slots` end to end.
    hessian: Array2<f64>,
    gradient: Vec<f64>,
    nodes: usize,
}

vectorised! {
    /// Writes side by side, for each of `rows`, the regressors of each slot times that slot's factor.
    fn scaled_regressors(slots: &[(usize, &Slot)], rows: Range<usize>, factors: &[f64], stride: usize, out: &mut [f64]) {
        let mut at = 0;
        for (i, row) in rows.enumerate() {
            for (number, slot) in slots {
                let (factor, regressors) = (factors[i * stride + number], slot.regressors(row));
                for (out, x) in out[at..at + regressors.len()].iter_mut().zip(regressors) {
                    *out = factor * x;
                }
                at += regressors.len();
            }
        }
    }
}

impl<'a> Part<'a> {
    /// The slots that have parameters, with their numbers. The widest come first, which leaves
    /// little for the inefficient products of a single column.
    fn estimated_slots(&self) -> Vec<(usize, &Slot<'a>)> {
        let mut slots: Vec<_> =
            self.slots.iter().enumerate().filter(|(_, slot)| slot.width() > 0).collect();
        slots.sort_by_key(|(_, slot)| std::cmp::Reverse(slot.width()));
        slots
    }

    fn share(&self, rows: Range<usize>, request: &Request, workers: &Workers) -> Fallible<Share> {
        let (size, estimated) = (self.slots.len(), self.estimated_slots());
        let width: usize = estimated.iter().map(|(_, slot)| slot.width()).sum();
        let mut cell = Cell::new(self.sorting, self.slots[RHO].value(0, request.parameters), size);
        let (mut terms, mut values) = (Terms::new(size), vec![0.0; size]);
        let mut share = Share {
            loglik: Vec::with_capacity(rows.len()),
            slopes: Vec::with_capacity(rows.len() * size),
            hessian: Array2::zeros(if request.hessian { (width, width) } else { (0, 0) }),
            gradient: vec![0.0; request.parameters.len()],
            nodes: 0,
        };
        let (mut bends, mut scaled) = (Vec::new(), vec![0.0; BLOCK * width]);
        for start in rows.clone().step_by(BLOCK) {
            workers.check()?;
            let block = start..rows.end.min(start + BLOCK);
            bends.clear();
            for row in block.clone() {
                let weight = self.stands_for * request.weights[self.unit[row] as usize];
                for (value, slot) in values.iter_mut().zip(&self.slots) {
                    *value = slot.value(row, request.parameters);
                }
                cell.evaluate(self.sign[row], &values, request.hessian, &mut terms);
                share.loglik.push(terms.value);
                share.slopes.extend_from_slice(&terms.gradient);
                share.nodes = share.nodes.max(terms.nodes);
                for (number, slot) in &estimated {
                    let factor = weight * terms.gradient[*number];
                    add_scaled(&mut share.gradient[slot.places()], factor, slot.regressors(row));
                }
                bends.extend(terms.hessian.iter().map(|bend| weight * bend));
            }
            let mut done = 0;
            for (i, (number, slot)) in estimated.iter().enumerate().filter(|_| request.hessian) {
                scaled_regressors(
                    &estimated[i..],
                    block.clone(),
                    &bends[number * size..],
                    size * size,
                    &mut scaled,
                );
                let right = ArrayView2::from_shape((block.len(), width - done), &scaled)
                    .expect("the buffer holds a block");
                let mut target = share.hessian.slice_mut(s![done..done + slot.width(), done..]);
                match slot.design {
                    Some(design) => {
                        target += &product(design.slice(s![block.clone(), ..]).t(), right)
                    }
                    None => (0..width - done).for_each(|j| target[[0, j]] += right.column(j).sum()),
                }
                done += slot.width();
            }
        }
        Ok(share)
    }
}

pub struct Evaluation<'p, 'a> {
    pub loglik: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Empty unless it was requested.
    pub hessian: Vec<f64>,
    pub nodes: usize,
    shares: Vec<((&'p Part<'a>, Range<usize>), Share)>,
}

pub fn evaluate<'p, 'a>(
    parts: &'p [Part<'a>],
    request: &Request,
    workers: &Workers,
) -> Fallible<Evaluation<'p, 'a>> {
    let split = |part: &'p Part<'a>| {
        let rows = part.sign.len();
        let length = rows.div_ceil(MOST_TASKS).max(4 * BLOCK);
        (0..rows).step_by(length).map(move |start| (part, start..rows.min(start + length)))
    };
    let tasks: Vec<_> = parts.iter().flat_map(split).collect();
    let shares = workers.map(&tasks, |(part, rows)| part.share(rows.clone(), request, workers))?;

    let count = request.parameters.len();
    let mut total = Evaluation {
        loglik: vec![0.0; request.weights.len()],
        gradient: vec![0.0; count],
        hessian: vec![0.0; if request.hessian { count * count } else { 0 }],
        nodes: shares.iter().map(|share| share.nodes).max().unwrap_or(0),
        shares: tasks.into_iter().zip(shares).collect(),
    };
    for ((part, rows), share) in &total.shares {
        for (unit, value) in part.unit[rows.clone()].iter().zip(&share.loglik) {
            total.loglik[*unit as usize] += part.stands_for * value;
        }
        add_scaled(&mut total.gradient, 1.0, &share.gradient);
        let places: Vec<_> =
            part.estimated_slots().iter().flat_map(|(_, slot)| slot.places()).collect();
        for ((i, j), bend) in share.hessian.indexed_iter().filter(|((i, j), _)| i <= j) {
            total.hessian[places[i] * count + places[j]] += bend;
            total.hessian[places[j] * count + places[i]] =
                total.hessian[places[i] * count + places[j]];
        }
    }
    Ok(total)
}

impl Evaluation<'_, '_> {
    /// Adds the scores to a matrix that is stored by columns, with a row for each unit.
    pub fn add_scores(&self, scores: &mut [f64]) {
        let units = self.loglik.len();
        for ((part, rows), share) in &self.shares {
            for (number, slot) in part.estimated_slots() {
                for (row, slopes) in rows.clone().zip(share.slopes.chunks_exact(part.slots.len())) {
                    let (unit, slope) = (part.unit[row] as usize, part.stands_for * slopes[number]);
                    for (place, x) in slot.places().zip(slot.regressors(row)) {
                        scores[place * units + unit] += slope * x;
                    }
                }
            }
        }
    }
}
