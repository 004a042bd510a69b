//! Why a computation gave no result.

#[derive(Debug, Clone, PartialEq)]
pub enum Failure {
    /// The user asked to stop.
    Interrupted,
    /// The job is valid but too large.
    Limit(String),
    /// The question has no answer: the class of R's error, and its message.
    Refused(&'static str, &'static str),
    /// The caller broke the contract of a function: a bug, or a damaged fit.
    Internal(String),
}

pub type Fallible<T> = Result<T, Failure>;

/// Turns a panic into a failure that keeps its message, for the bug report.
pub fn without_panic<T>(work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure::Internal(text.unwrap_or("a computation failed").into()))
    })
}
