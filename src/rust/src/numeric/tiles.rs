//! Products of small padded matrices, in tiles that stay in registers.
//!
//! A library would first copy both factors into blocks, which at these sizes costs half as much as the product.

use super::lane::{run, Held, Kernel, Lane, WIDTH};
use super::rows::Rows;
use ndarray::ArrayView2;

/// The right factor of many products. A small one is copied once, and a large one left to the library's blocks.
pub enum Multiplier<'a> {
    Small(Rows),
    Large(ArrayView2<'a, f64>),
}

impl<'a> Multiplier<'a> {
    pub fn new(matrix: ArrayView2<'a, f64>) -> Self {
        if matrix.len() <= 1 << 18 {
            Self::Small(Rows::copy_of(matrix))
        } else {
            Self::Large(matrix)
        }
    }

    /// As `multiply`.
    pub fn apply(&self, out: &mut Rows, left: &Rows) {
        match self {
            Self::Small(right) => multiply(out, left, right),
            Self::Large(right) => out.set_product(left.view(), *right),
        }
    }
}

/// `out = left right`. The columns of `left` beyond the rows of `right` are its padding.
fn multiply(out: &mut Rows, left: &Rows, right: &Rows) {
    out.reshape(left.count(), right.width());
    let steps = [left.width(), 1];
    run(Tiles { out, left: left.rows(0..left.count()), steps, right, adds: false, lower: false });
}

/// `out = left' right` with `count` rows, where each row of `left` starts `step` after the one before.
pub fn multiply_transposed(out: &mut Rows, left: &[f64], step: usize, count: usize, right: &Rows) {
    out.reshape(count, right.width());
    run(Tiles { out, left, steps: [1, step], right, adds: false, lower: false });
}

/// `out += left' right`, for as many columns of `left` as `out` has rows. With `lower`, only the lower triangle is
/// certain to be complete.
pub fn add_cross_product(out: &mut Rows, left: &Rows, right: &Rows, lower: bool) {
    let steps = [1, left.width()];
    run(Tiles { out, left: left.rows(0..right.count()), steps, right, adds: true, lower });
}

struct Tiles<'a> {
    out: &'a mut Rows,
    left: &'a [f64],
    /// The distances in `left` to the next row of `out`, and to the next term of a sum.
    steps: [usize; 2],
    right: &'a Rows,
    adds: bool,
    lower: bool,
}

impl Kernel for Tiles<'_> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(mut self) {
        let (lanes, mut first) = (self.right.lanes_in_row(), 0);
        assert_eq!(self.out.lanes_in_row(), lanes);
        while first < lanes {
            // A last strip of one lane would leave the arithmetic waiting for its loads.
            first += match if H::ROOMY { lanes - first } else { 1 } {
                1 => self.strip::<H, 1>(first),
                2 | 4 => self.strip::<H, 2>(first),
                _ => self.strip::<H, 3>(first),
            };
        }
    }
}

impl Tiles<'_> {
    /// Fills `S` lanes of each row, and returns `S`.
    #[inline(always)]
    fn strip<H: Held, const S: usize>(&mut self, first: usize) -> usize {
        let mut row = if self.lower { first * WIDTH } else { 0 };
        while row < self.out.count() {
            row += match self.out.count() - row {
                8.. if H::ROOMY => self.tile::<H, 8, S>(row, first),
                4.. => self.tile::<H, 4, S>(row, first),
                _ => self.tile::<H, 1, S>(row, first),
            };
        }
        S
    }

    /// Fills `S` lanes of `R` rows, and returns `R`. Terms are added in order, so the tiles change no result.
    #[inline(always)]
    fn tile<H: Held, const R: usize, const S: usize>(&mut self, row: usize, first: usize) -> usize {
        let ([down, along], terms) = (self.steps, self.right.count());
        let (width, mut sums) = (self.right.lanes_in_row(), [[H::all(0.0); S]; R]);
        let out = &mut self.out.lanes_mut()[row * width + first..][..(R - 1) * width + S];
        if self.adds {
            for r in 0..R {
                for s in 0..S {
                    sums[r][s] = H::load(&out[r * width + s]);
                }
            }
        }
        if terms > 0 {
            let left = &self.left[row * down..][..(R - 1) * down + (terms - 1) * along + 1];
            let right = &self.right.lanes()[first..][..(terms - 1) * width + S];
            for k in 0..terms {
                let mut held = [H::all(0.0); S];
                for (s, held) in held.iter_mut().enumerate() {
                    // SAFETY: the slice was cut to end at the largest of these places.
                    let lane: &Lane = unsafe { right.get_unchecked(k * width + s) };
                    *held = H::load(lane);
                }
                for (r, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: likewise.
                    let factor = H::all(unsafe { *left.get_unchecked(r * down + k * along) });
                    for s in 0..S {
                        sums[s] = sums[s].plus_product(factor, held[s]);
                    }
                }
            }
        }
        for r in 0..R {
            for s in 0..S {
                out[r * width + s] = sums[r][s].store();
            }
        }
        R
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array2;

    fn waves(rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_fn((rows, columns), |(i, j)| ((3 * i + j * j + columns) as f64).sin())
    }

    #[test]
    fn a_factor_gives_the_same_product_small_or_large() {
        for size in [30, 530] {
            let (a, b, mut out) = (waves(3, size), waves(size, size), Rows::default());
            Multiplier::new(b.t()).apply(&mut out, &Rows::copy_of(a.view()));
            assert!(a
                .dot(&b.t())
                .indexed_iter()
                .all(|((i, j), own)| (out.row(i)[j] - own).abs() < 1e-11));
        }
    }

    #[test]
    fn products_equal_the_plain_ones_in_every_shape_of_tile() {
        for (rows, terms, columns) in
            [(1, 1, 1), (15, 7, 9), (21, 30, 21), (13, 5, 32), (60, 0, 60)]
        {
            let (a, b) = (waves(rows, terms), waves(terms, columns));
            let (plain, right, mut out) = (a.dot(&b), Rows::copy_of(b.view()), Rows::default());
            multiply(&mut out, &Rows::copy_of(a.view()), &right);
            add_cross_product(&mut out, &Rows::copy_of(a.t()), &right, false);
            let mut lower = Rows::zeros(rows, columns);
            add_cross_product(&mut lower, &Rows::copy_of(a.t()), &right, true);
            for ((i, j), value) in plain.indexed_iter() {
                assert!((out.row(i)[j] - 2.0 * value).abs() < 1e-12);
                assert!(j > i || (lower.row(i)[j] - value).abs() < 1e-12);
            }
        }
    }
}
