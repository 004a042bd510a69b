//! The switching probit.

use super::call::{in_parallel, in_parallel_if_large, respond};
use super::fields::Fields;
use super::output::{filled_matrix, matrix, vector};
use crate::failure::Fallible;
use crate::switching::cell::Sorting;
use crate::switching::likelihood::{evaluate, Part, Request, Slot};
use crate::switching::ratios::{Placed, Plan, Ratios};
use extendr_api::prelude::*;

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
        design: slot.optional("design", Fields::transposed)?,
        first: slot.optional("first", Fields::count)?,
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
        let (units, width) = (total.loglik.len(), total.gradient.len());
        let scores = job.flag("scores")?.then(|| {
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
    })
}

pub fn read_ratios(block: &Fields) -> Fallible<Ratios> {
    let cell = |cell: &Fields| {
        let (sorting, sign) = (read_sorting(cell, block)?, cell.real("sign")?);
        Ok(Placed { sorting, sign, slots: cell.integers("slots")?.to_vec() })
    };
    let ratio =
        |ratio: &Fields| Ok([ratio.integers("cells")?.to_vec(), ratio.integers("among")?.to_vec()]);
    let plan = |plan: &Fields| {
        let cells = plan.lists("cells")?.iter().map(cell).collect::<Fallible<_>>()?;
        Ok(Plan {
            cells,
            ratios: plan.lists("ratios")?.iter().map(ratio).collect::<Fallible<_>>()?,
        })
    };
    let plans = block.lists("plans")?.iter().map(plan).collect::<Fallible<_>>()?;
    Ok(Ratios { plans, sloped: block.count("sloped")? })
}

extendr_module! {
    mod switching;
    fn rust_switching_likelihood;
}
