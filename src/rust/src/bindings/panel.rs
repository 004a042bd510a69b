//! The steps of reading a panel that touch every row.

use super::call::{in_parallel, in_parallel_if_large, respond};
use super::fields::{malformed, Fields};
use super::output::{filled, matrix};
use crate::failure::Fallible;
use crate::numeric::memory::claim_pages;
use crate::numeric::parallel::{Workers, SPAN};
use crate::numeric::tall::places_within;
use crate::panel::column::Column;
use crate::panel::lags::{number_spells, rows_used, Timeline};
use crate::panel::levels::{count_own_codes, encode, largest};
use crate::panel::logit::Logit;
use crate::panel::marks::Marks;
use crate::panel::repeats::{number_rows, number_runs, number_stretches, write_firsts};
use crate::panel::rows::{are_sorted, take};
use crate::panel::MISSING;
use extendr_api::prelude::*;
use extendr_api::{AsTypedSlice, ToVectorValue};

/// Runs a pass over `count` elements. It is too short for an interrupt to matter, so without `threads` it needs no polling.
pub fn in_pass<T: Send>(
    job: &Fields,
    count: usize,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    if count < 8 * SPAN || !job.has("threads") {
        work(&Workers::alone())
    } else {
        in_parallel(job, work)
    }
}

/// A new R vector that a pass fills, and what the pass returns.
pub fn filled_in_pass<T: ToVectorValue + Default + Send + 'static, R: Send>(
    job: &Fields,
    length: usize,
    fill: impl FnOnce(&mut [T], &Workers) -> Fallible<R> + Send,
) -> Fallible<(Robj, R)>
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    let (vector, result) = filled(length, |out| {
        in_pass(job, length, |workers| claim_pages(out, workers).and_then(|()| fill(out, workers)))
    })?;
    Ok((vector, result?))
}

/// A new R vector with `value` of each place.
pub fn tabulated(
    job: &Fields,
    length: usize,
    value: impl Fn(usize) -> i32 + Send + Sync,
) -> Fallible<Robj> {
    let write = |span: std::ops::Range<usize>, out: &mut [i32]| {
        span.zip(out).for_each(|(place, out)| *out = value(place))
    };
    Ok(filled_in_pass(job, length, |out, workers| workers.fill(out, write))?.0)
}

fn places_of(job: &Fields, marks: &Marks) -> Fallible<Robj> {
    Ok(filled_in_pass(job, marks.count(), |out, workers| marks.write_places(out, workers))?.0)
}

/// A field that chooses and orders some of `count` values, and how many are chosen.
/// Rows that leave all as they are count as none given.
pub fn read_rows<'a>(
    job: &'a Fields,
    name: &str,
    count: usize,
) -> Fallible<(Option<&'a [i32]>, usize)> {
    let rows =
        if job.is_sequence(name, count) { None } else { job.optional(name, Fields::integers)? };
    Ok((rows, rows.map_or(count, <[i32]>::len)))
}

fn counted_from_one(
    job: &Fields,
    count: usize,
    number: impl FnOnce(&mut [i32], &Workers) -> Fallible<()> + Send,
) -> Fallible<Robj> {
    let (numbers, ()) = filled_in_pass(job, count, |out, workers| {
        number(out, workers)?;
        workers.fill(out, |_, own| own.iter_mut().for_each(|number| *number += 1))
    })?;
    Ok(numbers)
}

/// Whether `rows` are 1, 2, 3 and so on to `count`.
#[extendr]
fn rust_is_sequence(job: List) -> List {
    respond(job, |job| Ok(job.is_sequence("rows", job.count("count")?).into()))
}

/// The `rows` of each column of `values`, whose columns have `count` elements. NULL if R would take a row to mean
/// something else, or refuse it.
#[extendr]
fn rust_take_rows(job: List) -> List {
    fn taken<T: ToVectorValue + Copy + Default + Send + Sync + 'static>(
        job: &Fields,
        values: &[T],
        missing: T,
    ) -> Fallible<Robj>
    where
        Robj: for<'a> AsTypedSlice<'a, T>,
    {
        let (rows, count) = (job.integers("rows")?, job.count("count")?.max(1));
        let (vector, is_plain) =
            filled_in_pass(job, values.len() / count * rows.len(), |out, workers| {
                take(values, count, rows, missing, out, workers)
            })?;
        Ok(if is_plain { vector } else { NULL.into() })
    }
    respond(job, |job| match job.column("values")? {
        Column::Real(values) => taken(job, values, f64::na()),
        Column::Integer(values) => taken(job, values, MISSING),
    })
}

/// The `parts`, each of `count` numbers or of one double, as doubles one after another.
#[extendr]
fn rust_join_columns(job: List) -> List {
    respond(job, |job| {
        let (parts, count) = (job.lists("parts")?, job.count("count")?);
        let columns =
            parts.iter().map(|part| part.column("values")).collect::<Fallible<Vec<_>>>()?;
        let (joined, ()) = filled_in_pass(job, count * columns.len(), |out, workers| {
            let pairs = columns.iter().zip(out.chunks_exact_mut(count.max(1)));
            let spans = pairs.flat_map(|(column, out)| {
                out.chunks_mut(SPAN).enumerate().map(move |own| (column, own))
            });
            workers.each(spans.collect(), |(column, (span, out))| {
                column.write(span * SPAN..span * SPAN + out.len(), out)
            })
        })?;
        Ok(joined)
    })
}

#[extendr]
fn rust_all_finite(job: List) -> List {
    respond(job, |job| {
        let values = job.reals("values")?;
        let are_finite =
            |own: &[f64]| own.iter().fold(true, |all, value| all & (value.abs() < f64::INFINITY));
        let finite = in_pass(job, values.len(), |workers| {
            workers.all_spans(values.len(), |span| are_finite(&values[span]))
        })?;
        Ok(finite.into())
    })
}

#[extendr]
fn rust_any_missing(job: List) -> List {
    respond(job, |job| {
        let values = job.column("values")?;
        let is_complete = in_pass(job, values.len(), |workers| {
            workers.all_spans(values.len(), |span| values.is_complete(span))
        })?;
        Ok((!is_complete).into())
    })
}

/// `count` logical values, which are true except in the rising `places`.
#[extendr]
fn rust_true_except(job: List) -> List {
    respond(job, |job| {
        let places = job.integers("places")?;
        let write = |span: std::ops::Range<usize>, out: &mut [Rbool]| {
            out.fill(Rbool::from(true));
            for &place in &places[places_within(places, &(span.start + 1..span.end + 1))] {
                out[place as usize - 1 - span.start] = Rbool::from(false);
            }
        };
        Ok(filled_in_pass(job, job.count("count")?, |out, workers| workers.fill(out, write))?.0)
    })
}

/// `count` ones, as integers.
#[extendr]
fn rust_ones(job: List) -> List {
    respond(job, |job| tabulated(job, job.count("count")?, |_| 1))
}

/// The places of the `values` that are the one `sought`, which may be missing.
#[extendr]
fn rust_places(job: List) -> List {
    respond(job, |job| {
        let (values, sought) = (job.integers("values")?, job.integers("sought")?[0]);
        let marks = in_pass(job, values.len(), |workers| {
            Marks::new(values.len(), workers, |span, flags| {
                flags
                    .iter_mut()
                    .zip(&values[span])
                    .for_each(move |(flag, &value)| *flag = value == sought)
            })
        })?;
        places_of(job, &marks)
    })
}

/// The `code` of `values[rows]` among their sorted levels, from `first` on, and the rows of `examples` of each.
#[extendr]
fn rust_encode(job: List) -> List {
    respond(job, |job| {
        let (column, first) = (job.column("values")?, job.count("first")? as i32);
        let (rows, count) = read_rows(job, "rows", column.len())?;
        let (code, examples) = filled_in_pass(job, count, |codes, workers| {
            encode(column, rows, first, codes, workers)
        })?;
        Ok(list!(code = code, examples = tabulated(job, examples.len(), |level| examples[level])?)
            .into())
    })
}

/// The number of levels if `values[rows]` are all the values and their own codes from `first` on, and otherwise zero.
#[extendr]
fn rust_count_own_codes(job: List) -> List {
    respond(job, |job| {
        let (values, first) = (job.integers("values")?, job.count("first")? as i32);
        let levels = match read_rows(job, "rows", values.len())? {
            (None, count) => {
                in_pass(job, count, |workers| count_own_codes(values, first, workers))?
            }
            _ => None,
        };
        Ok((levels.unwrap_or(0) as i32).into())
    })
}

/// The codes in `parts`, and how many rows they all have.
fn read_codes(parts: &[Fields]) -> Fallible<(Vec<&[i32]>, usize)> {
    let codes = parts.iter().map(|part| part.integers("values")).collect::<Fallible<Vec<_>>>()?;
    let count = codes.iter().map(|codes| codes.len()).min().unwrap_or(0);
    Ok((codes, count))
}

/// Whether the rows are in the order of the codes in `parts`.
#[extendr]
fn rust_are_sorted(job: List) -> List {
    respond(job, |job| {
        let (parts, strictly) = (job.lists("parts")?, job.flag("strictly")?);
        let (codes, count) = read_codes(&parts)?;
        Ok(in_pass(job, count, |workers| are_sorted(&codes, strictly, workers))?.into())
    })
}

/// Numbers the stretches of `rows` over which none of the codes in `parts` changes.
#[extendr]
fn rust_number_stretches(job: List) -> List {
    respond(job, |job| {
        let parts = job.lists("parts")?;
        let (codes, count) = read_codes(&parts)?;
        let (rows, count) = read_rows(job, "rows", count)?;
        Ok(filled_in_pass(job, count, |out, workers| number_stretches(&codes, rows, out, workers))?
            .0)
    })
}

/// Numbers the distinct runs of `values` that `start` delimits, in order of appearance.
#[extendr]
fn rust_number_runs(job: List) -> List {
    respond(job, |job| {
        let (values, start) = (job.integers("values")?, job.integers("start")?);
        counted_from_one(job, start.len() - 1, |out, workers| {
            number_runs(values, start, out, workers)
        })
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
        counted_from_one(job, rows, |out, workers| number_rows(&columns, out, workers))
    })
}

/// Where each of the positive `numbers` first appears.
#[extendr]
fn rust_first_of(job: List) -> List {
    respond(job, |job| {
        let numbers = job.integers("numbers")?;
        let largest = in_pass(job, numbers.len(), |workers| largest(numbers, workers))? as usize;
        Ok(filled_in_pass(job, largest, |first, workers| write_firsts(numbers, first, workers))?.0)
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
    respond(job, |job| {
        let (timeline, times) = (read_timeline(job)?, job.reals("times")?);
        Ok(in_pass(job, timeline.person.len(), |workers| timeline.least_spacing(times, workers))?
            .into())
    })
}

/// For each of the `count` rows of the data, its person's row in the `earlier` period.
#[extendr]
fn rust_lag_sources(job: List) -> List {
    respond(job, |job| {
        let (timeline, earlier, count) =
            (read_timeline(job)?, job.integers("earlier")?, job.count("count")?);
        let (rows, _) = read_rows(job, "rows", count)?;
        Ok(filled_in_pass(job, count, |sources, workers| {
            timeline.write_sources(rows, earlier, sources, workers)
        })?
        .0)
    })
}

/// The rows of the data that are among `rows` or the source of one; NULL if all are.
#[extendr]
fn rust_rows_used(job: List) -> List {
    respond(job, |job| {
        let (rows, sources) = (job.integers("rows")?, job.integers("sources")?);
        let used = in_pass(job, rows.len(), |workers| rows_used(rows, sources, workers))?;
        if used.count() == sources.len() {
            Ok(NULL.into())
        } else {
            places_of(job, &used)
        }
    })
}

/// The `spell` of each of `rows`, and the place of each spell's `opening`.
#[extendr]
fn rust_number_spells(job: List) -> List {
    respond(job, |job| {
        let (rows, sources) = (job.integers("rows")?, job.integers("sources")?);
        let (spell, opening) = filled_in_pass(job, rows.len(), |spells, workers| {
            number_spells(rows, sources, spells, workers)
        })?;
        Ok(list!(spell = spell, opening = tabulated(job, opening.len(), |spell| opening[spell])?)
            .into())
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
    fn rust_take_rows;
    fn rust_join_columns;
    fn rust_all_finite;
    fn rust_any_missing;
    fn rust_true_except;
    fn rust_ones;
    fn rust_places;
    fn rust_encode;
    fn rust_count_own_codes;
    fn rust_are_sorted;
    fn rust_number_stretches;
    fn rust_number_runs;
    fn rust_number_rows;
    fn rust_first_of;
    fn rust_sum_by;
    fn rust_least_spacing;
    fn rust_lag_sources;
    fn rust_rows_used;
    fn rust_number_spells;
    fn rust_pooled_logit;
}
