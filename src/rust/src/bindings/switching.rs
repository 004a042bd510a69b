//! The switching probit.

use super::call::respond;
use super::fields::Fields;
use super::pooled::{part_fields, pooled_likelihood};
use crate::failure::Fallible;
use crate::numeric::added::Added;
use crate::switching::cell::Sorting;
use crate::switching::likelihood::Members;
use crate::switching::ratios::{Placed, Plan, Ratios};
use extendr_api::prelude::*;

fn read_sorting(cell: &Fields, job: &Fields) -> Fallible<Sorting> {
    if !cell.has("winner") {
        return Ok(Sorting::Interval);
    }
    let (winner, outcome_of) = (cell.count("winner")?, cell.count("outcome_of")?);
    Ok(Sorting::Race { winner, outcome_of, refine: job.real("refine")? })
}

fn read_members<'a>(part: &'a Fields, job: &Fields) -> Fallible<Members<'a>> {
    Ok(Members { sorting: read_sorting(part, job)?, sign: part.reals("sign")? })
}

/// The log-likelihood by unit, its weighted gradient, and on request the scores and the Hessian.
#[extendr]
fn rust_switching_likelihood(job: List) -> List {
    respond(job, |job| pooled_likelihood(job, &part_fields(job)?, |part| read_members(part, job)))
}

/// The same for the score of a column that the outcomes' equations lack, which is in each part's last slot.
#[extendr]
fn rust_switching_added(job: List) -> List {
    respond(job, |job| {
        pooled_likelihood(job, &part_fields(job)?, |part| read_members(part, job).map(Added))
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
    fn rust_switching_added;
}
