//! Numbering of repeated rows and sequences.

use super::call::respond;
use crate::numeric::distinct::number;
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

extendr_module! {
    mod distinct;
    fn rust_number_runs;
}
