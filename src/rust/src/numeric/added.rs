//! The derivative of a pooled log-likelihood by the coefficient of a column that it lacks, which a score test needs.

use super::columns::{scale, Column};
use super::pooled::{pair, Block, RowModel, Slot};
use std::ops::Range;

/// A last slot holds the column, which is added to the model's first slot with a coefficient of zero. A row's value is
/// its score for that coefficient. Its slopes are those of the score, and the last is by the coefficient itself if the
/// last slot is the column times a parameter of one. There is no Hessian.
pub struct Added<M>(pub M);

impl<M: RowModel> RowModel for Added<M> {
    fn prepare(
        &self,
        slots: &[Slot],
        parameters: &[f64],
        _: bool,
    ) -> impl FnMut(Range<usize>, &[Column], &mut Block) {
        let size = slots.len() - 1;
        let (mut evaluate, mut inner) =
            (self.0.prepare(&slots[..size], parameters, true), Block::new(size, true));
        move |rows: Range<usize>, slots: &[Column], block: &mut Block| {
            evaluate(rows.clone(), &slots[..size], &mut inner);
            let times_column = |from: &Column, out: &mut Column| {
                scale(
                    std::slice::from_ref(from),
                    &slots[size],
                    rows.len(),
                    std::slice::from_mut(out),
                )
            };
            times_column(&inner.slopes[0], &mut block.value);
            for (slot, out) in block.slopes.iter_mut().enumerate() {
                times_column(&inner.bends[pair(slot % size, 0)], out);
            }
        }
    }
}
