//! Why a computation gave no result.

#[derive(Debug, Clone, PartialEq)]
pub enum Failure {
    /// The user asked to stop.
    Interrupted,
    /// The job is valid but too large.
    Limit(String),
    /// The caller broke the contract of a function: a bug, or a damaged fit.
    Internal(String),
}

pub type Fallible<T> = Result<T, Failure>;
