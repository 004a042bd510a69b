//! Products of matrices that have a row for each observation.

use super::call::{in_parallel_if_large, respond};
use super::fields::{malformed, Fields};
use super::output::{filled_matrix, matrix, vector};
use super::panel::filled_in_pass;
use crate::failure::Fallible;
use crate::numeric::linear::{add_indices, Regressors};
use crate::numeric::parallel::Workers;
use crate::numeric::tall::Tall;
use crate::numeric::vector::extremes;
use extendr_api::prelude::*;
use ndarray::{ArrayView1, ArrayView2};
use std::ops::Range;

fn read_tall(job: &Fields) -> Fallible<(Tall<'_>, Option<ArrayView2<'_, f64>>)> {
    let tall = Tall {
        columns: job.transposed("x")?,
        rows: job.optional("rows", Fields::integers)?,
        centre: job.optional("centre", Fields::reals)?,
        scale: job.optional("scale", Fields::reals)?,
    };
    let (basis, (width, count)) = (job.optional("basis", Fields::transposed)?, tall.columns.dim());
    let fits = tall.rows.unwrap_or_default().iter().all(|&row| row > 0 && row as usize <= count)
        && tall.centre.map_or(width, <[f64]>::len) == width
        && tall.scale.map_or(tall.count(), <[f64]>::len) == tall.count()
        && basis.map_or(width, |basis| basis.ncols()) == width;
    fits.then_some((tall, basis)).ok_or_else(|| malformed("x"))
}

/// Without `threads` the job counts as small.
fn operations(job: &Fields, tall: &Tall) -> usize {
    usize::from(job.has("threads")) * tall.count() * (tall.columns.nrows() + 4).pow(2)
}

/// `crossprod((scale * x[rows, ]) %*% basis)`.
#[extendr]
fn rust_cross_product(job: List) -> List {
    respond(job, |job| {
        let (tall, basis) = read_tall(job)?;
        let sums = in_parallel_if_large(job, operations(job, &tall), |workers| {
            tall.cross_product(basis, workers)
        })?;
        matrix(sums.view())
    })
}

/// An R matrix of `(x[rows, ] - centre) %*% basis`, or with `transposed` of its transpose, which `write` fills.
fn rotated(
    job: &Fields,
    transposed: bool,
    write: impl FnOnce(&Tall, ArrayView2<f64>, &mut [f64], &Workers) -> Fallible<()> + Send,
) -> Fallible<Robj> {
    let (tall, basis) = read_tall(job)?;
    let basis = basis.ok_or_else(|| malformed("basis"))?;
    let (count, width) = (tall.count(), basis.nrows());
    let (rows, columns) = if transposed { (width, count) } else { (count, width) };
    filled_matrix(rows, columns, |out| {
        in_parallel_if_large(job, operations(job, &tall), |workers| {
            write(&tall, basis, out, workers)
        })
    })
}

/// Regressors in the working basis, each row's side by side.
#[extendr]
fn rust_working_rows(job: List) -> List {
    respond(job, |job| {
        rotated(job, true, |tall, basis, out, workers| tall.rotate(basis, out, workers))
    })
}

/// The same by columns, or `in_blocks`.
#[extendr]
fn rust_working_columns(job: List) -> List {
    respond(job, |job| {
        let in_blocks = job.flag("in_blocks")?;
        rotated(job, false, |tall, basis, out, workers| {
            tall.rotate_columns(basis, in_blocks, out, workers)
        })
    })
}

/// `crossprod(rows, coefficients) + offset`.
#[extendr]
fn rust_row_indices(job: List) -> List {
    respond(job, |job| {
        let (values, coefficients) = (job.reals("rows")?, job.reals("coefficients")?);
        let ((count, width), offset) =
            (job.transposed("rows")?.dim(), job.optional("offset", Fields::reals)?);
        if width != coefficients.len() || offset.is_some_and(|offset| offset.len() != count) {
            return Err(malformed("rows"));
        }
        let fill = |span: Range<usize>, out: &mut [f64]| {
            match offset {
                Some(offset) => out.copy_from_slice(&offset[span.clone()]),
                None => out.fill(0.0),
            }
            add_indices(
                Regressors { values: &values[span.start * width..], width, place: 0 },
                coefficients,
                out,
            );
        };
        Ok(filled_in_pass(job, count, |out, workers| workers.fill(out, fill))?.0)
    })
}

/// The least and the greatest of `values`; NULL if any is not a number.
#[extendr]
fn rust_extremes(job: List) -> List {
    respond(job, |job| extremes(job.reals("values")?).map_or(Ok(NULL.into()), |ends| vector(&ends)))
}

/// For each column of `x`, one if it equals the column of `other` that `places` names, and else zero.
#[extendr]
fn rust_same_columns(job: List) -> List {
    respond(job, |job| {
        let (x, other) = (job.transposed("x")?, job.transposed("other")?);
        let is_same = |(column, &place): (ArrayView1<f64>, &i32)| {
            i32::from(place > 0 && column.to_slice() == other.row(place as usize - 1).to_slice())
        };
        vector(&x.outer_iter().zip(job.integers("places")?).map(is_same).collect::<Vec<_>>())
    })
}

extendr_module! {
    mod tall;
    fn rust_cross_product;
    fn rust_working_rows;
    fn rust_working_columns;
    fn rust_row_indices;
    fn rust_extremes;
    fn rust_same_columns;
}
