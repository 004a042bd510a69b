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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::parallel::Workers;
    use crate::numeric::pooled::{evaluate, tests::Wave, Part, Regressor, Request};

    #[test]
    fn the_score_and_its_slopes_match_differences() {
        let column = [0.3, -1.2, 2.0];
        let own = |first: usize| Slot { offset: &[0.0], design: None, first: Some(first) };
        let design = Some(Regressor::columns_of(&column, 3).collect());
        let slots = vec![own(0), own(1), own(2), Slot { design, ..own(3) }];
        let parts = [Part { model: Added(Wave), slots, unit: &[0, 0, 0], stands_for: 1.0 }];
        let parameters = &[0.4, -0.7, 1.5, 1.0];
        let request = Request { parameters, weights: &[1.0], scores: false, hessian: false };
        let exact = evaluate(&parts, &request, &Workers::alone()).unwrap();
        // The last parameter is the column's coefficient here.
        let score = |j: usize, step: f64| {
            let mut p = [0.4, -0.7, 1.5, 0.0];
            p[j] += step;
            let at = |by: f64| column.map(|z| (p[0] + (p[3] + by) * z).sin() * p[1] * p[2]);
            (at(1e-4).iter().sum::<f64>() - at(-1e-4).iter().sum::<f64>()) / 2e-4
        };
        assert!((exact.loglik[0] - score(0, 0.0)).abs() < 1e-6);
        for (j, slope) in exact.gradient.iter().enumerate() {
            assert!((slope - (score(j, 1e-4) - score(j, -1e-4)) / 2e-4).abs() < 1e-6);
        }
    }
}
