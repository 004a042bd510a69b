//! The members of one group, as rows of the pooled log-likelihood.

use super::cell::{Cell, Sorting, Terms, RHO};
use crate::numeric::columns::{Column, ROWS};
use crate::numeric::pooled::{pair, Block, RowModel, Slot};
use std::ops::Range;

/// Rows that share a kind of cell.
pub struct Members<'a> {
    pub sorting: Sorting,
    /// 1 for a row with the event, else -1.
    pub sign: &'a [f64],
}

impl RowModel for Members<'_> {
    fn prepare(
        &self,
        slots: &[Slot],
        parameters: &[f64],
        curved: bool,
    ) -> impl FnMut(Range<usize>, &[Column], &mut Block) {
        let size = slots.len();
        let mut cell = Cell::new(self.sorting, slots[RHO].constant(parameters), size);
        let tail = match &cell {
            Cell::Interval(interval) => interval.tail(slots),
            Cell::Race(_) => None,
        };
        let (mut terms, mut values) = (Terms::new(size), vec![0.0; size]);
        move |rows: Range<usize>, slots: &[Column], block: &mut Block| {
            let (sign, mut pending) = (&self.sign[rows], [true; ROWS]);
            if let Some(tail) = &tail {
                tail.evaluate(sign, slots, block, &mut pending);
            }
            for i in (0..sign.len()).filter(|&i| pending[i]) {
                values.iter_mut().zip(slots).for_each(|(value, slot)| *value = slot[i]);
                cell.evaluate(sign[i], &values, curved, &mut terms);
                block.value[i] = terms.value;
                block.nodes = block.nodes.max(terms.nodes);
                for a in 0..size {
                    block.slopes[a][i] = terms.gradient[a];
                    for b in (0..=a).filter(|_| curved) {
                        block.bends[pair(a, b)][i] = terms.hessian[a * size + b];
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_equals_its_rows_one_by_one() {
        let cuts = [[f64::NEG_INFINITY, 0.3], [-0.4, f64::INFINITY], [-0.4, 0.3]];
        let sign: Vec<f64> = (0..203).map(|i| if i % 3 == 0 { -1.0 } else { 1.0 }).collect();
        for (cut, rho) in cuts
            .into_iter()
            .flat_map(|cut| [-0.99, -0.97, -0.7, 0.0, 0.3, 0.94].map(|rho| (cut, rho)))
        {
            let constants = [[0.0], [rho], [0.0], [cut[0]], [cut[1]]];
            let slots =
                constants.each_ref().map(|offset| Slot { offset, design: None, first: None });
            let mut values = constants.map(|[constant]| {
                let mut column = Column::ZEROS;
                column.fill(constant);
                column
            });
            let index = |i: usize| if i % 50 == 1 { 40.0 } else { 6.0 * (i as f64).sin().powi(3) };
            *values[0] = std::array::from_fn(index);
            *values[2] = std::array::from_fn(|i| 6.0 * (1.7 * i as f64).cos().powi(3));
            let mut block = Block::new(5, true);
            let members = Members { sorting: Sorting::Interval, sign: &sign };
            members.prepare(&slots, &[], true)(0..sign.len(), &values, &mut block);
            for (i, &sign) in sign.iter().enumerate() {
                let mut terms = Terms::new(5);
                let row = values.each_ref().map(|column| column[i]);
                Cell::new(Sorting::Interval, rho, 5).evaluate(sign, &row, true, &mut terms);
                let close = |a: f64, b: f64| {
                    assert!((a - b).abs() < 1e-9 * (1.0 + b.abs()), "{a}, {b} at {row:?}")
                };
                assert!((block.value[i] - terms.value).abs() < 2e-12);
                for a in 0..5 {
                    close(block.slopes[a][i], terms.gradient[a]);
                    (0..5)
                        .for_each(|b| close(block.bends[pair(a, b)][i], terms.hessian[5 * a + b]));
                }
            }
        }
    }
}
