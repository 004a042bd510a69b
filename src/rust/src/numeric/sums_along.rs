//! The sums of many products along a few rows, taken in one pass.

use super::lane::{run, Held, Kernel, Lane};

/// Rows of one length that lie `step` lanes apart.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    pub lanes: &'a [Lane],
    pub step: usize,
    pub count: usize,
}

/// The rows that `sums_along` takes one by one.
pub trait Others: Copy {
    fn count(self) -> usize;
    fn row(&self, number: usize) -> &[Lane];
}

impl Others for Stretch<'_> {
    #[inline(always)]
    fn count(self) -> usize {
        self.count
    }

    #[inline(always)]
    fn row(&self, number: usize) -> &[Lane] {
        &self.lanes[number * self.step..]
    }
}

impl Others for &[&[Lane]] {
    #[inline(always)]
    fn count(self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn row(&self, number: usize) -> &[Lane] {
        self[number]
    }
}

/// For each of `others` in turn, writes the sum of its product with `weights`, and then of that times each of `rows`.
/// All are read to the length of `weights`.
pub fn sums_along(weights: &[Lane], rows: Stretch, others: impl Others, out: &mut Vec<f64>) {
    out.resize(others.count() * (1 + rows.count), 0.0);
    run(Sums { weights, rows, others, out });
}

struct Sums<'a, O> {
    weights: &'a [Lane],
    rows: Stretch<'a>,
    others: O,
    out: &'a mut [f64],
}

impl<O: Others> Kernel for Sums<'_, O> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(mut self) {
        let mut other = 0;
        while other < self.others.count() {
            other += match self.others.count() - other {
                5.. if H::ROOMY => self.strip::<H, 5>(other),
                4 if H::ROOMY => self.strip::<H, 4>(other),
                3 if H::ROOMY => self.strip::<H, 3>(other),
                2.. => self.strip::<H, 2>(other),
                _ => self.strip::<H, 1>(other),
            };
        }
    }
}

impl<O: Others> Sums<'_, O> {
    /// Does `A` of the others, and returns `A`.
    #[inline(always)]
    fn strip<H: Held, const A: usize>(&mut self, other: usize) -> usize {
        let mut row = 0;
        loop {
            row += match self.rows.count - row {
                3.. if H::ROOMY => self.tile::<H, A, 3>(other, row),
                2.. => self.tile::<H, A, 2>(other, row),
                1 => self.tile::<H, A, 1>(other, row),
                _ => self.tile::<H, A, 0>(other, row),
            };
            if row == self.rows.count {
                return A;
            }
        }
    }

    /// Does `B` of the rows, and returns `B`.
    #[inline(always)]
    fn tile<H: Held, const A: usize, const B: usize>(&mut self, other: usize, row: usize) -> usize {
        let length = self.weights.len();
        let (mut others, mut rows) = ([self.weights; A], [self.weights; B]);
        for (a, own) in others.iter_mut().enumerate() {
            *own = &self.others.row(other + a)[..length];
        }
        for (b, own) in rows.iter_mut().enumerate() {
            *own = &self.rows.row(row + b)[..length];
        }
        let (mut plain, mut sums) = ([H::all(0.0); A], [[H::all(0.0); B]; A]);
        for (j, weight) in self.weights.iter().enumerate() {
            let mut weighted = [H::load(weight); B];
            for b in 0..B {
                weighted[b] = weighted[b].times(H::load(&rows[b][j]));
            }
            for a in 0..A {
                let value = H::load(&others[a][j]);
                plain[a] = plain[a].plus_product(value, H::load(weight));
                for b in 0..B {
                    sums[a][b] = sums[a][b].plus_product(value, weighted[b]);
                }
            }
        }
        for a in 0..A {
            let out = &mut self.out[(other + a) * (1 + self.rows.count)..];
            out[0] = plain[a].total();
            for (out, sum) in out[1 + row..][..B].iter_mut().zip(sums[a]) {
                *out = sum.total();
            }
        }
        B
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::rows::Rows;
    use ndarray::Array2;

    #[test]
    fn sums_equal_the_plain_ones_in_every_shape_of_tile() {
        let plain = Array2::from_shape_fn((16, 19), |(i, j)| ((3 * i + j * j) as f64).sin());
        let (all, mut out) = (Rows::copy_of(plain.view()), Vec::new());
        for (rows, others) in (0..8).flat_map(|rows| (1..9).map(move |others| (rows, others))) {
            let chosen: Vec<_> = (8..8 + others).map(|i| all.lanes_of(i..i + 1)).collect();
            sums_along(all.lanes_of(0..1), all.stretch(1..1 + rows, 0), &chosen[..], &mut out);
            let mut again = Vec::new();
            sums_along(
                all.lanes_of(0..1),
                all.stretch(1..1 + rows, 0),
                all.stretch(8..8 + others, 0),
                &mut again,
            );
            assert_eq!(again, out);
            for (a, sums) in out.chunks(1 + rows).enumerate() {
                let weighted = &plain.row(0) * &plain.row(8 + a);
                assert!((sums[0] - weighted.sum()).abs() < 1e-13);
                assert!((1..=rows).all(|b| (sums[b] - weighted.dot(&plain.row(b))).abs() < 1e-13));
            }
        }
    }
}
