//! Numbering of repeated rows and sequences, and sums over them.

use super::call::respond;
use super::fields::malformed;
use crate::numeric::distinct::{number, number_rows};
use extendr_api::prelude::*;

/// Numbers the distinct runs of `values` that `start` delimits, from one, in order of appearance.
#[extendr]
fn rust_number_runs(job: List) -> List {
    respond(job, |job| {
        // Adding zero makes the two zeros equal.
        let bits: Vec<u64> =
            job.reals("values")?.iter().map(|value| (value + 0.0).to_bits()).collect();
        let runs =
            job.integers("start")?.windows(2).map(|ends| &bits[ends[0] as usize..ends[1] as usize]);
        Ok(number(runs).into_iter().map(|id| id as i32 + 1).collect_robj())
    })
}

/// Numbers the distinct `rows` of the columns in `parts`, from one, in order of appearance.
#[extendr]
fn rust_number_rows(job: List) -> List {
    respond(job, |job| {
        let (rows, parts) = (job.count("rows")?, job.lists("parts")?);
        let mut columns = Vec::new();
        for part in &parts {
            columns.extend(part.reals("values")?.chunks_exact(rows.max(1)));
        }
        Ok(number_rows(&columns, rows).into_iter().map(|id| id as i32 + 1).collect_robj())
    })
}

/// The sums of each column of `values` by `group`, which counts from one.
#[extendr]
fn rust_sum_by(job: List) -> List {
    respond(job, |job| {
        let (values, group) = (job.reals("values")?, job.integers("group")?);
        let (groups, columns) = (job.count("groups")?, job.count("columns")?);
        if values.len() != group.len() * columns
            || group.iter().any(|&own| own < 1 || own as usize > groups)
        {
            return Err(malformed("group"));
        }
        let mut sums = vec![0.0; groups * columns];
        for (sums, values) in sums.chunks_mut(groups.max(1)).zip(values.chunks(group.len().max(1)))
        {
            group.iter().zip(values).for_each(|(&own, value)| sums[own as usize - 1] += value);
        }
        Ok(sums.into())
    })
}

extendr_module! {
    mod distinct;
    fn rust_number_runs;
    fn rust_number_rows;
    fn rust_sum_by;
}
