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
