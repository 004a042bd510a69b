//! What the quantities that follow a fit share: the form in which a model gives its probabilities,
//! and the sums that take them to the coefficients. `R/quantity-contract.R` states the contract.

pub mod chances;
pub mod probit;
pub mod sums;
