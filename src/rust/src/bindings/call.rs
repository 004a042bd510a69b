//! Running work for R, and returning its failures as values.
//!
//! An `Err` handed to extendr would pass through a panic and R's format strings, so R raises the
//! conditions itself.

use super::fields::Fields;
use crate::failure::{without_panic, Failure, Fallible};
use crate::numeric::parallel::{run, Workers};
use extendr_api::prelude::*;

/// Runs `work` on the number of threads in the field `threads`. It must not touch R. Now and then,
/// the R function `should_stop` is told how many more steps are done.
pub fn in_parallel<T: Send>(
    job: &Fields,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    let ask = job.function("should_stop")?;
    let stops = |steps: usize| {
        ask.call(pairlist!(steps as f64)).ok().and_then(|answer| answer.as_bool()) != Some(false)
    };
    run(job.count("threads")?, stops, work)
}

/// Like `in_parallel`, but a job of about a millisecond or less stays on this thread.
pub fn in_parallel_if_large<T: Send>(
    job: &Fields,
    operations: usize,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    if operations < 3_000_000 {
        work(&Workers::alone())
    } else {
        in_parallel(job, work)
    }
}

/// `list(value = )`, or `list(failure = , message = )`.
pub fn respond(job: List, body: impl FnOnce(&Fields) -> Fallible<Robj>) -> List {
    match without_panic(|| body(&Fields::new(job))) {
        Ok(value) => list!(value = value),
        Err(Failure::Interrupted) => list!(failure = "interrupt"),
        Err(Failure::Limit(message)) => list!(failure = "limit", message = message),
        Err(Failure::Refused(class, message)) => list!(failure = class, message = message),
        Err(Failure::Internal(message)) => list!(failure = "internal", message = message),
    }
}
