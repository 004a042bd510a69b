//! The blocks of rows that kernels evaluate, and how much they work out for each row.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Value,
    /// The value to about eight digits, for integrals that need fewer.
    Quick,
    /// Only the slopes, to about five digits: enough to steer a trajectory whose end is judged exactly.
    Force,
    Gradient,
    Hessian,
}

/// Rows go through in blocks on the stack, which the compiler knows not to overlap.
pub const BLOCK: usize = 64;
pub type Lane = [f64; BLOCK];

/// The value, four slopes, and the lower triangle of the curvature by rows.
pub type Block = [Lane; 15];

/// Whole vectors only: a scalar remainder would cost more than the padding.
#[inline(always)]
pub fn padded(count: usize) -> usize {
    count.next_multiple_of(4).min(BLOCK)
}
