//! The quantities that follow a fit, written once for all models.
//!
//! A `Model` gives each case's probabilities and their slopes in some linear indices. The rest evaluates
//! repeated cases once, averages, and takes the slopes on to the coefficients. `R/quantity-contract.R`
//! says how R describes a question.

pub mod chain;
pub mod chances;
pub mod effects;
pub mod model;
pub mod point;
pub mod probit;
pub mod question;
pub mod report;
pub mod sample;
pub mod stationary;
mod sums;
