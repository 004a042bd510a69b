//! Running work for R, and returning its failures as values.
//!
//! An `Err` handed to extendr would pass through a panic and R's format strings, so R raises the
//! conditions itself.

use super::fields::Fields;
use crate::failure::{without_panic, Failure, Fallible};
use crate::numeric::parallel::{run, Workers};
use extendr_api::prelude::*;
use std::ffi::{c_int, c_void};

extern "C" {
    fn R_tryEvalSilent(call: *mut c_void, home: *mut c_void, failed: *mut c_int) -> *mut c_void;
}

/// What an R function of one number answers; `None` if it fails. R keeps that error's text and does not print it.
fn answer_quietly(function: &Function, argument: f64) -> Option<bool> {
    let (call, mut failed) = (Language::from_values([Robj::from(function), argument.into()]), 0);
    // SAFETY: this is R's thread, `call` is protected, and R catches every jump.
    unsafe {
        let answer = R_tryEvalSilent(call.get().cast(), base_env().get().cast(), &mut failed);
        (failed == 0).then(|| Robj::from_sexp(answer.cast()))?.as_bool()
    }
}

/// Runs `work` on the number of threads in the field `threads`. It must not touch R. Now and then,
/// the R function `should_stop` is told how many more steps are done.
pub fn in_parallel<T: Send>(
    job: &Fields,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    let ask = job.function("should_stop")?;
    let stops = move |steps: usize| answer_quietly(&ask, steps as f64) != Some(false);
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
