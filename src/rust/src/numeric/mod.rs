//! Numerical building blocks that know nothing of any model.

pub mod added;
pub mod bivariate_normal;
pub mod block;
pub mod chebyshev;
pub mod columns;
pub mod distinct;
pub mod graded;
pub mod jet;
pub mod lane;
pub mod lanes;
pub mod linear;
pub mod link;
pub mod memory;
pub mod normal;
pub mod parallel;
pub mod pooled;
pub mod product;
pub mod quadrants;
pub mod rough;
pub mod rows;
pub mod student;
pub mod sums_along;
pub mod tall;
pub mod taylor;
pub mod tiles;
pub mod vector;
