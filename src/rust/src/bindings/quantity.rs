//! What the quantities that follow a fit share.

use super::call::respond;
use super::fields::{malformed, Fields};
use super::output::{filled, filled_matrix};
use crate::failure::Fallible;
use crate::quantity::chances::{Cases, Columns, Extent, Values};
use crate::quantity::probit;
use crate::quantity::sums::{add_columns, weighted_sums};
use extendr_api::prelude::*;

/// The fields `rows` and, unless every row is a case, `start`.
pub fn read_cases(job: &Fields) -> Fallible<Cases<'_>> {
    let (rows, start) = (job.count("rows")?, job.optional("start", Fields::integers)?);
    let covers = |start: &[i32]| {
        start.first() == Some(&0)
            && start.last() == Some(&(rows as i32))
            && start.windows(2).all(|pair| pair[0] < pair[1])
    };
    start.map_or(true, covers).then_some(Cases { rows, start }).ok_or_else(|| malformed("start"))
}

/// A list of vectors that each have one element or `rows`.
fn read_columns<'a>(job: &'a Fields, name: &str, rows: usize) -> Fallible<Vec<&'a [f64]>> {
    Some(job.vectors(name)?)
        .filter(|columns| columns.iter().all(|column| [1, rows].contains(&column.len())))
        .ok_or_else(|| malformed(name))
}

/// The field `indices`, which must hold `N` of them.
pub fn read_indices<const N: usize>(job: &Fields) -> Fallible<[Values<'_>; N]> {
    read_any_indices(job)?.try_into().map_err(|_| malformed("indices"))
}

pub fn read_any_indices(job: &Fields) -> Fallible<Vec<Values<'_>>> {
    Ok(read_columns(job, "indices", job.count("rows")?)?.into_iter().map(Values).collect())
}

/// Room for `outputs` probabilities, with their slopes in `arguments` if the field `slopes` asks for them.
pub fn read_extent(job: &Fields, outputs: usize, arguments: usize) -> Fallible<Extent> {
    Ok(Extent { outputs, width: 1 + if job.flag("slopes")? { arguments } else { 0 } })
}

pub fn as_list(columns: Columns) -> Robj {
    let copy = |column: Vec<f64>| filled(column.len(), |out| out.copy_from_slice(&column)).0;
    List::from_values(columns.into_iter().map(copy).collect::<Vec<_>>()).into()
}

/// `base` plus `columns` times each column of `coefficients`, one below the other.
#[extendr]
fn rust_linear_index(job: List) -> List {
    respond(job, |job| {
        let (rows, coefficients) = (job.count("rows")?, job.transposed("coefficients")?);
        let (columns, base) = (read_columns(job, "columns", rows)?, job.reals("base")?);
        let length = rows * coefficients.nrows();
        if rows == 0 || coefficients.ncols() != columns.len() || ![1, length].contains(&base.len())
        {
            return Err(malformed("coefficients"));
        }
        let (index, ()) = filled(length, |out| {
            match base {
                [constant] => out.fill(*constant),
                _ => out.copy_from_slice(base),
            }
            for (out, coefficients) in out.chunks_mut(rows).zip(coefficients.rows()) {
                add_columns(&columns, &coefficients.to_vec(), out);
            }
        });
        Ok(index)
    })
}

/// Sums of `weights * values * column` by group: a row for each group of each of `values`, where one
/// that is several times as long as `weights` counts as several, and a column for each of `columns`.
#[extendr]
fn rust_weighted_sums(job: List) -> List {
    respond(job, |job| {
        let (weights, ends) = (job.reals("weights")?, job.integers("ends")?);
        let (columns, values) =
            (read_columns(job, "columns", weights.len())?, job.vectors("values")?);
        if weights.is_empty()
            || columns.is_empty()
            || ends.last() != Some(&(weights.len() as i32))
            || ends[0] < 1
            || ends.windows(2).any(|pair| pair[0] >= pair[1])
            || values.iter().any(|values| values.len() % weights.len() > 0)
        {
            return Err(malformed("values"));
        }
        let values: Vec<_> =
            values.iter().flat_map(|values| values.chunks(weights.len())).collect();
        let stride = values.len() * ends.len();
        filled_matrix(stride, columns.len(), |out| {
            for (place, values) in values.iter().enumerate() {
                weighted_sums(
                    &columns,
                    values,
                    weights,
                    ends,
                    stride,
                    &mut out[place * ends.len()..],
                );
            }
            Ok(())
        })
    })
}

/// A probit's probability, given its index and the standard deviation of a normal effect.
#[extendr]
fn rust_probit_chances(job: List) -> List {
    respond(job, |job| {
        let ([index, sigma], rows) = (read_indices(job)?, job.count("rows")?);
        let repeated = (index.0.len() < rows).then(|| index.over(0..rows));
        let index = repeated.as_deref().unwrap_or(index.0);
        let mut runs: Vec<_> =
            sigma.0.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
        if let [(_, length)] = &mut runs[..] {
            *length = rows;
        }
        let column = |part: &fn(&[f64], f64, &mut [f64])| {
            let write = |out: &mut [f64]| {
                runs.iter().fold(0, |start, &(sigma, length)| {
                    part(&index[start..][..length], sigma, &mut out[start..]);
                    start + length
                })
            };
            filled(rows, write).0
        };
        let parts = [probit::probability, probit::by_index, probit::by_sigma];
        let width = read_extent(job, 1, 2)?.width;
        Ok(List::from_values(parts[..width].iter().map(column).collect::<Vec<_>>()).into())
    })
}

extendr_module! {
    mod quantity;
    fn rust_linear_index;
    fn rust_weighted_sums;
    fn rust_probit_chances;
}
