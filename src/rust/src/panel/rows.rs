//! Chosen rows of a column.

use super::MISSING;
use crate::failure::Fallible;
use crate::numeric::parallel::{Workers, SPAN};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// The values in `rows`, by default in all.
#[derive(Clone, Copy)]
pub struct Chosen<'a, T> {
    pub values: &'a [T],
    pub rows: Option<&'a [i32]>,
}

impl<'a, T: Copy> Chosen<'a, T> {
    pub fn span(self, span: Range<usize>) -> Cow<'a, [T]> {
        match self.rows {
            None => self.values[span].into(),
            Some(rows) => rows[span].iter().map(|&row| self.values[row as usize - 1]).collect(),
        }
    }

    /// Calls `task` on the flag of each place in a span, the value before that place, and its own. The first of all
    /// places has no value before it, and is left out.
    #[inline(always)]
    pub fn with_previous(
        self,
        span: Range<usize>,
        flags: &mut [bool],
        task: impl Fn(&mut bool, T, T),
    ) {
        let skipped = usize::from(span.start == 0);
        let values = self.span(span.start + skipped - 1..span.end);
        for ((flag, &before), &own) in
            flags[skipped..].iter_mut().zip(&values[..]).zip(&values[1..])
        {
            task(flag, before, own);
        }
    }
}

/// Writes the values in `rows` of each column of `count` values, and `missing` for a missing row. Returns whether no other row lies outside the values.
pub fn take<T: Copy + Send + Sync>(
    values: &[T],
    count: usize,
    rows: &[i32],
    missing: T,
    out: &mut [T],
    workers: &Workers,
) -> Fallible<bool> {
    let within = AtomicBool::new(true);
    let columns = values.chunks_exact(count.max(1)).zip(out.chunks_exact_mut(rows.len().max(1)));
    let spans = columns.flat_map(|(values, out)| {
        out.chunks_mut(SPAN).zip(rows.chunks(SPAN)).map(move |own| (values, own))
    });
    workers.each(spans.collect(), |(values, (out, rows))| {
        for (out, &row) in out.iter_mut().zip(rows) {
            *out = values.get((row as usize).wrapping_sub(1)).copied().unwrap_or_else(|| {
                if row != MISSING {
                    within.store(false, Ordering::Relaxed);
                }
                missing
            });
        }
    })?;
    Ok(within.into_inner())
}

/// Whether rows are in the order of their `codes`, of which the first counts most; with `strictly`, without ties.
/// Missing codes come last: one less than their value wraps round to the largest.
pub fn are_sorted(codes: &[&[i32]], strictly: bool, workers: &Workers) -> Fallible<bool> {
    workers.all_spans(codes.first().map_or(0, |own| own.len()), |span| {
        let mut follows = vec![!strictly; span.len()];
        follows[0] |= span.start == 0;
        for &values in codes.iter().rev() {
            Chosen { values, rows: None }.with_previous(
                span.clone(),
                &mut follows,
                |follows, before, own| {
                    *follows = (before.wrapping_sub(1) < own.wrapping_sub(1))
                        | ((before == own) & *follows);
                },
            );
        }
        follows.iter().fold(true, |all, &own| all & own)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::parallel::SPAN;

    #[test]
    fn disorder_and_ties_are_found_at_the_seam_of_two_spans() {
        let sorted = |codes: &[&[i32]]| {
            [false, true].map(|strictly| are_sorted(codes, strictly, &Workers::new(2)).unwrap())
        };
        let (person, mut period): (Vec<i32>, Vec<i32>) =
            (0..2 * SPAN as i32).map(|i| (i / 3, i % 3)).unzip();
        assert_eq!(
            [sorted(&[&person, &period]), sorted(&[&person]), sorted(&[&period, &person])],
            [[true; 2], [true, false], [false; 2]]
        );
        period[SPAN] -= 1;
        assert_eq!(sorted(&[&person, &period]), [true, false]);
        period[SPAN] -= 1;
        assert_eq!(sorted(&[&person, &period]), [false; 2]);
        assert_eq!([sorted(&[&[1, MISSING]]), sorted(&[&[MISSING, 1]])], [[true; 2], [false; 2]]);
    }
}
