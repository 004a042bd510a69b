//! Log-likelihoods that are sums over rows.

use super::call::{in_parallel, in_parallel_if_large};
use super::fields::Fields;
use super::output::{filled_matrix, matrix, vector};
use crate::failure::Fallible;
use crate::numeric::pooled::{evaluate, Part, Regressor, Request, RowModel, Slot};
use extendr_api::prelude::*;

fn read_slot<'a>(slot: &'a Fields, rows: usize) -> Fallible<Slot<'a>> {
    let design = slot.optional("design", Fields::vectors)?;
    let columns = |matrix: &'a [f64]| Regressor::columns_of(matrix, rows);
    Ok(Slot {
        offset: slot.reals("offset")?,
        design: design.map(|matrices| matrices.into_iter().flat_map(columns).collect()),
        first: slot.optional("first", Fields::count)?,
    })
}

/// The job's `parts` with their `slots`, read together so that the parts can borrow from both.
pub fn part_fields(job: &Fields) -> Fallible<Vec<(Vec<Fields>, Fields)>> {
    job.lists("parts")?.into_iter().map(|part| Ok((part.lists("slots")?, part))).collect()
}

/// The log-likelihood by unit, its weighted gradient, and on request the scores and the Hessian.
pub fn pooled_likelihood<'a, M: RowModel>(
    job: &Fields,
    fields: &'a [(Vec<Fields>, Fields)],
    model: impl Fn(&'a Fields) -> Fallible<M>,
) -> Fallible<Robj> {
    let mut parts = Vec::new();
    for (slots, part) in fields {
        let unit = part.integers("unit")?;
        let slots =
            slots.iter().map(|slot| read_slot(slot, unit.len())).collect::<Fallible<_>>()?;
        parts.push(Part { model: model(part)?, slots, unit, stands_for: part.real("stands_for")? });
    }
    let request = Request {
        parameters: job.reals("parameters")?,
        weights: job.reals("weights")?,
        scores: job.flag("scores")?,
        hessian: job.flag("hessian")?,
    };
    let total = in_parallel(job, |workers| evaluate(&parts, &request, workers))?;
    let (units, width) = (total.loglik.len(), total.gradient.len());
    let scores = request.scores.then(|| {
        filled_matrix(units, width, |out| {
            in_parallel_if_large(job, 20 * units * width, |workers| {
                total.write_scores(out, workers)
            })
        })
    });
    Ok(list!(
        loglik = vector(&total.loglik)?,
        gradient = total.gradient,
        hessian = if request.hessian { matrix(total.hessian.view())? } else { ().into() },
        scores = scores.unwrap_or_else(|| Ok(().into()))?,
        nodes = total.nodes as i32
    )
    .into())
}
