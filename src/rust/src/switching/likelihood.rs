//! The pooled log-likelihood, its scores by unit and its Hessian, from the cells of the rows.

use super::cell::{Cell, Sorting, Terms, RHO};
use crate::failure::Fallible;
use crate::numeric::linear::{add_indices, Derivatives, Regressors, Sums, BLOCK};
use crate::numeric::parallel::Workers;
use crate::numeric::tall::{fill_by_rows, places_within};
use crate::numeric::vector::{add_scaled_few, row_mut};
use ndarray::{Array2, ArrayView2};
use std::ops::Range;

/// Each task keeps a Hessian of its own, so a part is split into at most this many.
const MOST_TASKS: usize = 32;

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

    /// The regressors of at most `BLOCK` rows, for the slot with this number.
    fn regressors(&self, rows: Range<usize>, place: usize) -> Regressors<'_> {
        let width = self.width();
        let values = match &self.design {
            Some(design) => &design.as_slice().expect("rows are contiguous")
                [rows.start * width..rows.end * width],
            None => &[1.0; BLOCK][..rows.len()],
        };
        Regressors { values, width, place }
    }

    fn write_values(&self, rows: Range<usize>, parameters: &[f64], out: &mut [f64]) {
        match self.offset {
            &[offset] => out.fill(offset),
            offsets => out.copy_from_slice(&offsets[rows.clone()]),
        }
        match (self.first, self.design) {
            (None, _) => {}
            (Some(first), None) => out.iter_mut().for_each(|value| *value += parameters[first]),
            (Some(first), Some(_)) => {
                add_indices(self.regressors(rows, 0), &parameters[first..], out)
            }
        }
    }
}

/// Rows that share a kind of cell and its parameters: the members of one group.
pub struct Part<'a> {
    pub sorting: Sorting,
    pub slots: Vec<Slot<'a>>,
    pub sign: &'a [f64],
    /// In order.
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
    /// Over the parameters of `estimated_slots` end to end.
    sums: Sums,
    nodes: usize,
}

impl<'a> Part<'a> {
    /// The slots that have parameters, with their numbers. The widest come first.
    fn estimated_slots(&self) -> Vec<(usize, &Slot<'a>)> {
        let mut slots: Vec<_> =
            self.slots.iter().enumerate().filter(|(_, slot)| slot.width() > 0).collect();
        slots.sort_by_key(|(_, slot)| std::cmp::Reverse(slot.width()));
        slots
    }

    fn share(&self, rows: Range<usize>, request: &Request, workers: &Workers) -> Fallible<Share> {
        let (size, estimated) = (self.slots.len(), self.estimated_slots());
        let width: usize = estimated.iter().map(|(_, slot)| slot.width()).sum();
        let mut rho = [0.0];
        self.slots[RHO].write_values(0..1, request.parameters, &mut rho);
        let mut cell = Cell::new(self.sorting, rho[0], size);
        let (mut terms, mut values) = (Terms::new(size), vec![0.0; size]);
        let mut share = Share {
            loglik: Vec::with_capacity(rows.len()),
            slopes: Vec::with_capacity(rows.len() * size),
            sums: Sums::new(width, request.hessian),
            nodes: 0,
        };
        let (mut lanes, mut slopes, mut bends) = (vec![[0.0; BLOCK]; size], Vec::new(), Vec::new());
        for start in rows.clone().step_by(BLOCK) {
            workers.check()?;
            let block = start..rows.end.min(start + BLOCK);
            for (slot, lane) in self.slots.iter().zip(&mut lanes) {
                slot.write_values(block.clone(), request.parameters, &mut lane[..block.len()]);
            }
            slopes.clear();
            bends.clear();
            for row in block.clone() {
                let weight = self.stands_for * request.weights[self.unit[row] as usize];
                values.iter_mut().zip(&lanes).for_each(|(value, lane)| *value = lane[row - start]);
                cell.evaluate(self.sign[row], &values, request.hessian, &mut terms);
                share.loglik.push(terms.value);
                share.slopes.extend_from_slice(&terms.gradient);
                share.nodes = share.nodes.max(terms.nodes);
                slopes.extend(terms.gradient.iter().map(|slope| weight * slope));
                bends.extend(terms.hessian.iter().map(|bend| weight * bend));
            }
            let regressors: Vec<_> = estimated
                .iter()
                .map(|(number, slot)| slot.regressors(block.clone(), *number))
                .collect();
            share.sums.add(&regressors, &Derivatives { size, slopes: &slopes, bends: &bends });
        }
        Ok(share)
    }
}

pub struct Evaluation<'p, 'a> {
    pub loglik: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Empty unless it was requested.
    pub hessian: Array2<f64>,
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
        hessian: Array2::zeros(if request.hessian { (count, count) } else { (0, 0) }),
        nodes: shares.iter().map(|share| share.nodes).max().unwrap_or(0),
        shares: tasks.into_iter().zip(shares).collect(),
    };
    for ((part, rows), share) in &total.shares {
        for (unit, value) in part.unit[rows.clone()].iter().zip(&share.loglik) {
            total.loglik[*unit as usize] += part.stands_for * value;
        }
        let places: Vec<_> =
            part.estimated_slots().iter().flat_map(|(_, slot)| slot.places()).collect();
        share.sums.scatter(&places, &mut total.gradient, &mut total.hessian);
    }
    Ok(total)
}

impl Evaluation<'_, '_> {
    /// Writes the scores to a matrix that is stored by columns, with a row for each unit.
    pub fn write_scores(&self, out: &mut [f64], workers: &Workers) -> Fallible<()> {
        fill_by_rows(out, self.loglik.len(), workers, |units, scores| {
            for ((part, rows), share) in &self.shares {
                let (own, size) =
                    (places_within(&part.unit[rows.clone()], &units), part.slots.len());
                for (number, slot) in
                    part.slots.iter().enumerate().filter(|(_, slot)| slot.width() > 0)
                {
                    for (i, row) in own.clone().map(|i| (i, rows.start + i)) {
                        let score = row_mut(scores, part.unit[row] as usize - units.start);
                        let slope = part.stands_for * share.slopes[i * size + number];
                        add_scaled_few(
                            &mut score[slot.places()],
                            slope,
                            slot.regressors(row..row + 1, number).values,
                        );
                    }
                }
            }
        })
    }
}
