//! The model without unit effects, as rows of the pooled log-likelihood.

use super::kernel::{Errors, Kernel, Order, Terms};
use super::panel::{Shape, RESIDUAL, THETA};
use crate::numeric::columns::Column;
use crate::numeric::pooled::{pair, Block, RowModel, Slot};
use std::ops::Range;

/// The two indices, the copula's parameter and the residual standard deviation.
const SLOTS: usize = 4;

pub struct Rows<'a> {
    pub errors: Errors,
    pub outcomes: [&'a [f64]; 2],
}

impl RowModel for Rows<'_> {
    fn prepare(
        &self,
        slots: &[Slot],
        parameters: &[f64],
        curved: bool,
    ) -> impl FnMut(Range<usize>, &[Column], &mut Block) {
        let mut shape = Shape::default();
        shape[THETA] = slots[2].constant(parameters);
        shape[RESIDUAL] = slots[3].constant(parameters);
        let order = if curved { Order::Hessian } else { Order::Gradient };
        let (kernel, mut terms) = (Kernel::new(self.errors, &shape, order), Terms::default());
        move |rows: Range<usize>, slots: &[Column], block: &mut Block| {
            let indices = [0, 1].map(|k| &slots[k][..rows.len()]);
            kernel.evaluate(indices, self.outcomes.map(|y| &y[rows.clone()]), &mut terms);
            block.value.load(terms.value());
            for a in 0..SLOTS {
                block.slopes[a].load(terms.slope(a));
                for b in (0..=a).filter(|_| order == Order::Hessian) {
                    block.bends[pair(a, b)].load(terms.curvature(a, b));
                }
            }
        }
    }
}
