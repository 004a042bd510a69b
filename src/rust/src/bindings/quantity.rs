//! The quantities that follow a fit.

use super::call::{in_parallel, respond};
use super::fields::{malformed, Fields};
use super::output::filled_matrix;
use super::{bivariate, cbre, schmidt_strauss, switching};
use crate::bivariate::feedback::MixedMean;
use crate::failure::Fallible;
use crate::quantity::chain::Memory;
use crate::quantity::chances::Cases;
use crate::quantity::effects::{Change, Replacements};
use crate::quantity::model::{Identity, Model};
use crate::quantity::point::{Block, Index, Question};
use crate::quantity::probit::Probit;
use crate::quantity::question::Questions;
use crate::quantity::report::Knowledge;
use crate::quantity::sample::Listing;
use extendr_api::prelude::*;

/// Places that R counts from one.
pub fn read_places(job: &Fields, name: &str) -> Fallible<Vec<usize>> {
    let from_zero =
        |&place: &i32| (place > 0).then(|| place as usize - 1).ok_or_else(|| malformed(name));
    job.integers(name)?.iter().map(from_zero).collect()
}

/// A block that names no depth remembers one period.
pub fn read_memory(block: &Fields) -> Fallible<Memory> {
    let depth = block.optional("depth", Fields::count)?.unwrap_or(1) as u32;
    Ok(Memory { depth, long_run: block.optional("long_run", Fields::flag)?.unwrap_or(false) })
}

fn read_block(block: &Fields) -> Fallible<Block<'_>> {
    let mut model: Box<dyn Model> = match block.text("model")? {
        "index" => Box::new(Identity),
        "probit" => Box::new(Probit),
        "cbre" => Box::new(cbre::read_clusters_model(block)?),
        "switching" => Box::new(switching::read_ratios(block)?),
        "bivariate" => bivariate::read_events(block)?,
        "mixed mean" => Box::new(MixedMean),
        name => schmidt_strauss::read_model(name, block)?,
    };
    if block.has("least") {
        let (any, conditional) = (block.flag("any")?, block.flag("conditional")?);
        let (least, strict) = (block.real("least")?, !block.has("lenient"));
        model = Box::new(Questions { model, any, conditional, least, strict });
    }
    Ok(Block { model, arguments: read_places(block, "arguments")? })
}

fn read_index(index: &Fields) -> Fallible<Index> {
    let (columns, coefficients) =
        (read_places(index, "columns")?, read_places(index, "coefficients")?);
    Ok(Index { columns, coefficients, unit: index.optional("unit", Fields::real)?.unwrap_or(1.0) })
}

fn read_change(change: &Fields) -> Fallible<Change> {
    let side = |name: &str| -> Fallible<Replacements> {
        let side = change.list(name)?;
        Ok(read_places(&side, "own")?.into_iter().zip(read_places(&side, "other")?).collect())
    };
    match change.has("slope") {
        true => Ok(Change::Slope(side("slope")?)),
        false => Ok(Change::Between([side("from")?, side("to")?])),
    }
}

/// With `group`, the means of a question's outputs or of the effects of `changes` on them; without it, every
/// case's outputs. The result has a row for each value.
#[extendr]
fn rust_quantity(job: List) -> List {
    respond(job, |job| {
        let cases =
            Cases { rows: job.count("rows")?, start: job.optional("start", Fields::integers)? };
        let listing = Listing { columns: job.vectors("columns")?, cases };
        if cases.rows == 0
            || listing.columns.iter().any(|column| ![1, cases.rows].contains(&column.len()))
        {
            return Err(malformed("columns"));
        }
        let blocks = job.lists("blocks")?;
        let question = Question {
            indices: job.lists("indices")?.iter().map(read_index).collect::<Fallible<_>>()?,
            blocks: blocks.iter().map(read_block).collect::<Fallible<_>>()?,
        };
        let changes: Vec<_> =
            job.lists("changes")?.iter().map(read_change).collect::<Fallible<_>>()?;
        let knowledge = Knowledge {
            estimate: job.reals("estimate")?,
            aliases: job.transposed("aliases")?,
            root: job.optional("root", Fields::transposed)?,
            free: read_places(job, "free")?,
            draws: job.optional("draws", Fields::transposed)?,
        };
        let groups =
            job.optional("group", Fields::integers)?.zip(job.optional("weight", Fields::reals)?);
        let report = in_parallel(job, |workers| match groups {
            Some((groups, weights)) => knowledge.averages(
                &question,
                &listing.averaged(groups, weights, workers)?,
                &changes,
                workers,
            ),
            None => knowledge.predictions(&question, &listing, workers),
        })?;
        let values = filled_matrix(report.values.ncols(), report.values.nrows(), |out| {
            let known = |&value: &f64| if value.is_nan() { f64::na() } else { value };
            out.iter_mut()
                .zip(report.values.iter().map(known))
                .for_each(|(out, value)| *out = value);
            Ok(())
        })?;
        Ok(list!(values = values, needed = report.needed).into())
    })
}

extendr_module! {
    mod quantity;
    fn rust_quantity;
}
