//! Copula-based random effects (Pereda-Fernández 2019).
//!
//! Each member's likelihood is tabulated on one shared grid of effects (`member`), and the copula
//! combines the members of a cluster by matrix products (`pair`, `factor`).

pub mod events;
mod factor;
pub mod grid;
pub mod likelihood;
mod member;
pub mod orient;
mod pair;
pub mod panel;
pub mod rule;
pub mod simulate;
mod tally;
pub mod ties;
