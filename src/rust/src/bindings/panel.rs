//! The steps of reading a panel that touch every row.

use super::call::{in_parallel_if_large, respond};
use super::fields::{malformed, Fields};
use super::output::{filled, matrix, vector};
use crate::failure::Fallible;
use crate::panel::lags::{number_spells, Timeline};
use crate::panel::levels::encode;
use crate::panel::logit::Logit;
use crate::panel::repeats::{number_rows, number_runs, number_stretches};
use crate::panel::MISSING;
use extendr_api::prelude::*;

/// The field `rows`, which chooses and orders some of `count` values, and how many are chosen.
/// Rows that leave all as they are count as none given.
fn read_rows(job: &Fields, count: usize) -> Fallible<(Option<&[i32]>, usize)> {
    let rows = job
        .optional("rows", Fields::integers)?
        .filter(|rows| rows.len() != count || !is_sequence(rows));
    Ok((rows, rows.map_or(count, <[i32]>::len)))
}

fn is_sequence(rows: &[i32]) -> bool {
    let steps = |rows: &[i32]| {
        rows.windows(2).fold(true, |all, pair| all & (pair[1] == pair[0].wrapping_add(1)))
    };
    rows.chunks(1024)
        .enumerate()
        .all(|(number, rows)| rows[0] as usize == 1024 * number + 1 && steps(rows))
}

fn counted_from_one(count: usize, number: impl FnOnce(&mut [i32])) -> Fallible<Robj> {
    let (numbers, ()) = filled(count, |out| {
        number(out);
        out.iter_mut().for_each(|number| *number += 1);
    })?;
    Ok(numbers)
}

/// Whether `rows` are 1, 2, 3 and so on.
#[extendr]
fn rust_is_sequence(job: List) -> List {
    respond(job, |job| Ok(is_sequence(job.integers("rows")?).into()))
}

/// The `code` of `values[rows]` among their sorted levels, and the place in those of `examples` of each.
#[extendr]
fn rust_encode(job: List) -> List {
    respond(job, |job| {
        let column = job.column("values")?;
        let (rows, count) = read_rows(job, column.len())?;
        let (code, examples) = filled(count, |codes| encode(column, rows, codes))?;
        Ok(list!(code = code, examples = vector(&examples)?).into())
    })
}

/// Numbers the stretches of `rows` over which none of the codes in `parts` changes.
#[extendr]
fn rust_number_stretches(job: List) -> List {
    respond(job, |job| {
        let parts = job.lists("parts")?;
        let codes =
            parts.iter().map(|part| part.integers("values")).collect::<Fallible<Vec<_>>>()?;
        let (rows, count) =
            read_rows(job, codes.iter().map(|codes| codes.len()).min().unwrap_or(0))?;
        Ok(filled(count, |out| number_stretches(&codes, rows, out))?.0)
    })
}

/// Numbers the distinct runs of `values` that `start` delimits, in order of appearance.
#[extendr]
fn rust_number_runs(job: List) -> List {
    respond(job, |job| {
        let (values, start) = (job.integers("values")?, job.integers("start")?);
        counted_from_one(start.len() - 1, |out| number_runs(values, start, out))
    })
}

/// Numbers the distinct `rows` of the columns in `parts`, in order of appearance.
#[extendr]
fn rust_number_rows(job: List) -> List {
    respond(job, |job| {
        let (rows, parts) = (job.count("rows")?, job.lists("parts")?);
        let mut columns = Vec::new();
        for part in &parts {
            columns.extend(part.column("values")?.split(rows));
        }
        counted_from_one(rows, |out| number_rows(&columns, rows, out))
    })
}

/// Where each of the positive `numbers` first appears.
#[extendr]
fn rust_first_of(job: List) -> List {
    respond(job, |job| {
        let numbers = job.integers("numbers")?;
        let largest = numbers.iter().fold(0, |largest, &number| largest.max(number));
        let (first, ()) = filled(largest as usize, |first| {
            first.fill(MISSING);
            for (place, &number) in numbers.iter().enumerate().rev().filter(|(_, &n)| n > 0) {
                first[number as usize - 1] = place as i32 + 1;
            }
        })?;
        Ok(first)
    })
}

/// The sums of each column of `values` by `group`.
#[extendr]
fn rust_sum_by(job: List) -> List {
    respond(job, |job| {
        let (values, group) = (job.column("values")?, job.integers("group")?);
        let (groups, columns) = (job.count("groups")?, job.count("columns")?);
        if values.len() != group.len() * columns
            || group.iter().any(|&own| own < 1 || own as usize > groups)
        {
            return Err(malformed("group"));
        }
        let (sums, ()) = filled(groups * columns, |sums| {
            sums.fill(0.0);
            for (sums, column) in sums.chunks_mut(groups.max(1)).zip(values.split(group.len())) {
                group
                    .iter()
                    .zip(column.values())
                    .for_each(|(&own, value)| sums[own as usize - 1] += value);
            }
        })?;
        Ok(sums)
    })
}

fn read_timeline(job: &Fields) -> Fallible<Timeline<'_>> {
    Ok(Timeline { person: job.integers("person")?, period: job.integers("period")? })
}

#[extendr]
fn rust_least_spacing(job: List) -> List {
    respond(job, |job| Ok(read_timeline(job)?.least_spacing(job.reals("times")?).into()))
}

/// For each of the `count` rows of the data, its person's row in the `earlier` period.
#[extendr]
fn rust_lag_sources(job: List) -> List {
    respond(job, |job| {
        let (timeline, rows, earlier) =
            (read_timeline(job)?, job.integers("rows")?, job.integers("earlier")?);
        Ok(filled(job.count("count")?, |sources| timeline.write_sources(rows, earlier, sources))?.0)
    })
}

/// The `spell` of each of `rows`, and the place of each spell's `opening`.
#[extendr]
fn rust_number_spells(job: List) -> List {
    respond(job, |job| {
        let (rows, sources) = (job.integers("rows")?, job.integers("sources")?);
        let (spell, opening) = filled(rows.len(), |spells| number_spells(rows, sources, spells))?;
        Ok(list!(spell = spell, opening = vector(&opening)?).into())
    })
}

#[extendr]
fn rust_pooled_logit(job: List) -> List {
    respond(job, |job| {
        let logit = Logit {
            x: job.reals("x")?,
            successes: job.reals("successes")?,
            failures: job.reals("failures")?,
        };
        let parameters = job.reals("parameters")?;
        let operations = logit.successes.len() * (parameters.len() + 12).pow(2);
        let (gradient, hessian) = in_parallel_if_large(job, operations, |workers| {
            logit.derivatives(parameters, workers)
        })?;
        Ok(list!(gradient = gradient, hessian = matrix(hessian.view())?).into())
    })
}

extendr_module! {
    mod panel;
    fn rust_is_sequence;
    fn rust_encode;
    fn rust_number_stretches;
    fn rust_number_runs;
    fn rust_number_rows;
    fn rust_first_of;
    fn rust_sum_by;
    fn rust_least_spacing;
    fn rust_lag_sources;
    fn rust_number_spells;
    fn rust_pooled_logit;
}
