//! The switching probit.

use super::call::{in_parallel, respond};
use super::fields::{malformed, Fields};
use crate::failure::Fallible;
use crate::numeric::vector::product;
use crate::switching::cell::{Cell, Sorting, Terms, RHO, SORTING};
use crate::switching::likelihood::{evaluate, Part, Request, Slot};
use extendr_api::prelude::*;
use ndarray::Array2;

fn read_sorting(cell: &Fields, job: &Fields) -> Fallible<Sorting> {
    if !cell.has("winner") {
        return Ok(Sorting::Interval);
    }
    let (winner, outcome_of) = (cell.count("winner")?, cell.count("outcome_of")?);
    Ok(Sorting::Race { winner, outcome_of, refine: job.real("refine")? })
}

fn read_slot(slot: &Fields) -> Fallible<Slot<'_>> {
    Ok(Slot {
        offset: slot.reals("offset")?,
        design: slot.has("design").then(|| slot.transposed("design")).transpose()?,
        first: slot.has("first").then(|| slot.count("first")).transpose()?,
    })
}

/// The log-likelihood by unit, its weighted gradient, and on request the scores and the Hessian.
#[extendr]
fn rust_switching_likelihood(job: List) -> List {
    respond(job, |job| {
        let fields = job.lists("parts")?;
        let slots = fields.iter().map(|part| part.lists("slots")).collect::<Fallible<Vec<_>>>()?;
        let mut parts = Vec::new();
        for (part, slots) in fields.iter().zip(&slots) {
            parts.push(Part {
                sorting: read_sorting(part, job)?,
                slots: slots.iter().map(read_slot).collect::<Fallible<_>>()?,
                sign: part.reals("sign")?,
                unit: part.integers("unit")?,
                stands_for: part.real("stands_for")?,
            });
        }
        let request = Request {
            parameters: job.reals("parameters")?,
            weights: job.reals("weights")?,
            hessian: job.flag("hessian")?,
        };
        let total = in_parallel(job, |workers| evaluate(&parts, &request, workers))?;
        let scores = job.flag("scores")?.then(|| {
            let mut scores = RMatrix::<f64>::new(total.loglik.len(), total.gradient.len());
            scores.data_mut().fill(0.0);
            total.add_scores(scores.data_mut());
            Robj::from(scores)
        });
        Ok(list!(
            loglik = total.loglik,
            gradient = total.gradient,
            hessian = total.hessian,
            scores = scores.unwrap_or_else(|| ().into()),
            nodes = total.nodes as i32
        )
        .into())
    })
}

/// For each column of `slots`, the log probability of a cell and then its derivatives by the slots.
#[extendr]
fn rust_switching_cells(job: List) -> List {
    respond(job, |job| {
        let (slots, sorting, sign) =
            (job.transposed("slots")?, read_sorting(job, job)?, job.real("sign")?);
        let size = slots.ncols();
        let slots =
            slots.to_slice().filter(|_| size > SORTING).ok_or_else(|| malformed("slots"))?;
        let blocks: Vec<_> = slots.chunks(512 * size).collect();
        let results = in_parallel(job, |workers| {
            workers.map(&blocks, |block| {
                let (mut cell, mut terms) =
                    (Cell::new(sorting, block[RHO], size), Terms::new(size));
                let mut out = Vec::new();
                for row in block.chunks_exact(size) {
                    cell.evaluate(sign, row, false, &mut terms);
                    out.push(terms.value);
                    out.extend_from_slice(&terms.gradient);
                }
                Ok(out)
            })
        })?;
        Ok(results.concat().into())
    })
}

/// `t((x[rows, ] - centre) %*% basis)`: regressors in the working basis, each row's side by side.
#[extendr]
fn rust_switching_design(job: List) -> List {
    respond(job, |job| {
        let (x, basis) = (job.transposed("x")?, job.transposed("basis")?);
        let (rows, centre) = (job.integers("rows")?, job.reals("centre")?);
        let fits = |&row: &i32| (0..x.ncols() as i32).contains(&row);
        if basis.ncols() != x.nrows() || centre.len() != x.nrows() || !rows.iter().all(fits) {
            return Err(malformed("x"));
        }
        let mut design = RMatrix::<f64>::new(basis.nrows(), rows.len());
        for (rows, out) in rows.chunks(256).zip(design.data_mut().chunks_mut(256 * basis.nrows())) {
            let block = Array2::from_shape_fn((x.nrows(), rows.len()), |(j, i)| {
                x[[j, rows[i] as usize]] - centre[j]
            });
            out.copy_from_slice(
                product(block.t(), basis.t()).as_slice().expect("products are contiguous"),
            );
        }
        Ok(design.into())
    })
}

extendr_module! {
    mod switching;
    fn rust_switching_likelihood;
    fn rust_switching_cells;
    fn rust_switching_design;
}
