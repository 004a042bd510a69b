//! Asks R for memory. R reports a failure by a jump, which would skip the destructors of the call.

use crate::failure::{Failure, Fallible};
use extendr_api::prelude::*;
use extendr_api::ToVectorValue;
use std::ffi::{c_int, c_uint, c_void};

type Object = *mut c_void;

extern "C" {
    fn Rf_allocVector(kind: c_uint, length: isize) -> Object;
    fn R_ToplevelExec(body: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    fn R_tryCatchError(
        body: unsafe extern "C" fn(*mut c_void) -> Object,
        data: *mut c_void,
        handler: unsafe extern "C" fn(Object, *mut c_void) -> Object,
        handler_data: *mut c_void,
    ) -> Object;
}

/// The guard costs as much as filling this many elements, and R cannot go on without so few.
const UNGUARDED_LENGTH: usize = 1 << 15;

struct Order {
    kind: c_uint,
    length: usize,
    /// The vector, or R's error.
    outcome: Option<Robj>,
}

unsafe extern "C" fn attempt(order: *mut c_void) -> Object {
    let order = &*order.cast::<Order>();
    Rf_allocVector(order.kind, order.length as isize)
}

unsafe extern "C" fn keep_error(error: Object, _: *mut c_void) -> Object {
    error
}

unsafe extern "C" fn guard(order: *mut c_void) {
    let outcome = R_tryCatchError(attempt, order, keep_error, std::ptr::null_mut());
    (*order.cast::<Order>()).outcome = Some(Robj::from_sexp(outcome.cast()));
}

pub fn allocate<T: ToVectorValue>(length: usize) -> Fallible<Robj> {
    if length <= UNGUARDED_LENGTH {
        return Ok(Robj::alloc_vector(T::sexptype(), length));
    }
    let mut order = Order { kind: T::sexptype() as c_uint, length, outcome: None };
    // SAFETY: this is R's thread, and an error or an interrupt jumps only over frames that own nothing.
    unsafe { R_ToplevelExec(guard, (&mut order as *mut Order).cast()) };
    let outcome = order.outcome.ok_or(Failure::Interrupted)?;
    let Some(error) = outcome.as_list() else { return Ok(outcome) };
    let message = error.elt(0).ok().and_then(|text| text.as_str().map(String::from));
    Err(Failure::Limit(message.unwrap_or_default()))
}
