//! Running work for R, and returning its failures as values.
//!
//! An `Err` handed to extendr would pass through a panic and R's format strings, so R raises the
//! conditions itself.

use super::fields::Fields;
use crate::failure::{Failure, Fallible};
use crate::numeric::parallel::{run, Workers};
use extendr_api::prelude::*;
use std::ffi::{c_int, c_void};

extern "C" {
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(function: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

fn interrupted() -> bool {
    unsafe extern "C" fn check(_: *mut c_void) {
        R_CheckUserInterrupt();
    }
    // SAFETY: this runs on R's thread, and `R_ToplevelExec` ends R's jump before any Rust frame
    // that owns something.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}

/// Runs `work` on the number of threads in the field `threads`. It must not touch R. Now and then,
/// the R function `show_progress` is told how many more steps are done.
pub fn in_parallel<T: Send>(
    job: &Fields,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    let show = job.optional("show_progress", Fields::function)?;
    // An interrupt that arrives while R shows the progress makes that call fail.
    let fails = |steps: usize| {
        show.as_ref().is_some_and(|show| show.call(pairlist!(steps as f64)).is_err())
    };
    run(job.count("threads")?, |steps| interrupted() || fails(steps), work)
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
    match body(&Fields::new(job)) {
        Ok(value) => list!(value = value),
        Err(Failure::Interrupted) => list!(failure = "interrupt"),
        Err(Failure::Limit(message)) => list!(failure = "limit", message = message),
        Err(Failure::Refused(class, message)) => list!(failure = class, message = message),
        Err(Failure::Internal(message)) => list!(failure = "internal", message = message),
    }
}
