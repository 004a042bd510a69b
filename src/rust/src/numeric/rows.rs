//! Rows that are padded to whole vector registers, and the short products that are taken along them.

use super::lane::{self, flat, flat_mut};
use super::sums_along::Stretch;
use super::vector::vectorised;
use ndarray::linalg::general_mat_mul;
use ndarray::{aview_mut1, s, ArrayView2, ArrayViewMut2, Axis};
use std::ops::Range;

pub const LANES: usize = lane::WIDTH;

pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// A matrix whose rows start on cache lines, and whose memory serves one shape after another.
#[derive(Default)]
pub struct Rows {
    data: Vec<lane::Lane>,
    count: usize,
    width: usize,
}

impl Rows {
    pub fn zeros(count: usize, length: usize) -> Self {
        let mut rows = Self::default();
        rows.reshape(count, length);
        rows
    }

    pub fn copy_of(matrix: ArrayView2<f64>) -> Self {
        // In strips, so that a transposed matrix is read a cache line at a time.
        const STRIP: usize = 4 * LANES;
        let mut rows = Self::zeros(matrix.nrows(), matrix.ncols());
        for (number, strip) in matrix.axis_chunks_iter(Axis(1), STRIP).enumerate() {
            for (i, given) in strip.outer_iter().enumerate() {
                aview_mut1(&mut rows.row_mut(i)[number * STRIP..][..given.len()]).assign(&given);
            }
        }
        rows
    }

    /// Makes room for `count` rows of at least this length. Their values are left over from before.
    pub fn reshape(&mut self, count: usize, length: usize) {
        (self.count, self.width) = (count, padded(length));
        if self.data.len() < count * self.lanes_in_row() {
            self.data = vec![lane::Lane::default(); count * self.lanes_in_row()];
        }
    }

    pub fn reshape_to_zeros(&mut self, count: usize, length: usize) {
        self.reshape(count, length);
        self.rows_mut(0..count).fill(0.0);
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn lanes_in_row(&self) -> usize {
        self.width / LANES
    }

    #[inline(always)]
    pub fn lanes_of(&self, range: Range<usize>) -> &[lane::Lane] {
        &self.data[range.start * self.lanes_in_row()..range.end * self.lanes_in_row()]
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[lane::Lane] {
        &self.data
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [lane::Lane] {
        &mut self.data
    }

    #[inline(always)]
    pub fn rows(&self, range: Range<usize>) -> &[f64] {
        &flat(&self.data)[range.start * self.width..][..range.len() * self.width]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self, range: Range<usize>) -> &mut [f64] {
        &mut flat_mut(&mut self.data)[range.start * self.width..][..range.len() * self.width]
    }

    #[inline(always)]
    pub fn row(&self, number: usize) -> &[f64] {
        self.rows(number..number + 1)
    }

    #[inline(always)]
    pub fn row_mut(&mut self, number: usize) -> &mut [f64] {
        self.rows_mut(number..number + 1)
    }

    /// The rows from `first` on, each taken from `column` on.
    #[inline(always)]
    pub fn corner(&self, first: usize, column: usize) -> Corner<'_> {
        Corner {
            values: &flat(&self.data)[(first * self.width + column).min(LANES * self.data.len())..],
            step: self.width,
        }
    }

    /// Some rows, each taken from `column` on, which starts a lane.
    #[inline(always)]
    pub fn stretch(&self, range: Range<usize>, column: usize) -> Stretch<'_> {
        let (step, count) = (self.lanes_in_row(), range.len());
        Stretch {
            lanes: self.lanes_of(range).get(column / LANES..).unwrap_or_default(),
            step,
            count,
        }
    }

    pub fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.count, self.width), self.rows(0..self.count))
            .expect("whole rows")
    }

    /// Becomes `a b`, padded with zeros. The columns of `a` beyond the rows of `b` are its padding.
    pub fn set_product(&mut self, a: ArrayView2<f64>, b: ArrayView2<f64>) {
        self.reshape(a.nrows(), b.ncols());
        let shape = (self.count, self.width);
        let mut out =
            ArrayViewMut2::from_shape(shape, self.rows_mut(0..shape.0)).expect("whole rows");
        out.slice_mut(s![.., b.ncols()..]).fill(0.0);
        let (a, mut out) = (a.slice(s![.., ..b.nrows()]), out.slice_mut(s![.., ..b.ncols()]));
        general_mat_mul(1.0, &a, &b, 0.0, &mut out);
    }
}

#[derive(Clone, Copy)]
pub struct Corner<'a> {
    values: &'a [f64],
    step: usize,
}

type Lane = [f64; LANES];

#[inline(always)]
fn lane(values: &[f64], start: usize) -> Lane {
    values[start..start + LANES].try_into().expect("a whole lane")
}

#[inline(always)]
fn add_times(sum: &mut Lane, a: Lane, b: Lane) {
    for l in 0..LANES {
        sum[l] += a[l] * b[l];
    }
}

/// The products with `N` rows share their weights, and their sums stay in registers.
#[inline(always)]
fn lane_sums<const N: usize>(x: &[f64], y: &[f64], rows: &[f64], step: usize, out: &mut [Lane; 4]) {
    // With every slice cut to one length, the loop needs no checks.
    let (length, mut sums, mut own) = (x.len() / LANES * LANES, [[0.0; LANES]; N], [x; N]);
    for (n, own) in own.iter_mut().enumerate() {
        *own = &rows[n * step..][..length];
    }
    let (x, y, mut end) = (&x[..length], &y[..length], length);
    while end >= LANES {
        end -= LANES;
        let (mut weight, y) = (lane(x, end), lane(y, end));
        for l in 0..LANES {
            weight[l] *= y[l];
        }
        for (sum, own) in sums.iter_mut().zip(own) {
            add_times(sum, weight, lane(own, end));
        }
    }
    out[..N].copy_from_slice(&sums);
}

vectorised! {
    /// `out[n]` is the sum of `x * y * rows[n]`, whose length is a whole number of lanes.
    pub fn weighted_dots(x: &[f64], y: &[f64], rows: Corner, out: &mut [f64]) {
        let mut sums = [[0.0; LANES]; 4];
        for (number, out) in out.chunks_mut(4).enumerate() {
            let values = &rows.values[4 * number * rows.step..];
            match out.len() {
                1 => lane_sums::<1>(x, y, values, rows.step, &mut sums),
                2 => lane_sums::<2>(x, y, values, rows.step, &mut sums),
                3 => lane_sums::<3>(x, y, values, rows.step, &mut sums),
                _ => lane_sums::<4>(x, y, values, rows.step, &mut sums),
            }
            // Seeing these sums, the compiler would narrow the lanes above to suit them.
            for (out, sum) in out.iter_mut().zip(std::hint::black_box(&sums)) {
                *out = ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
            }
        }
    }

    /// Adds `scale * coefficients[n] * rows[n]` for every `n`.
    pub fn add_combination(out: &mut [f64], scale: f64, coefficients: &[f64], rows: Corner) {
        for (number, out) in out.chunks_exact_mut(LANES).enumerate() {
            let mut sum = lane(out, 0);
            for (n, coefficient) in coefficients.iter().enumerate() {
                add_times(&mut sum, [scale * coefficient; LANES], lane(rows.values, n * rows.step + number * LANES));
            }
            out.copy_from_slice(&sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array2;

    #[test]
    fn products_along_padded_rows_equal_the_plain_ones() {
        let a = Array2::from_shape_fn((11, 5), |(i, j)| ((3 * i + j) as f64).sin());
        let b = Array2::from_shape_fn((5, 19), |(i, j)| ((i * j) as f64).cos());
        let (plain, mut rows) = (a.dot(&b), Rows::zeros(20, 40));
        rows.rows_mut(0..20).fill(f64::NAN);
        rows.set_product(a.view(), b.view());
        for count in 0..10 {
            let (mut dots, mut combined) = (vec![0.0; count], [1.0; 16]);
            weighted_dots(&rows.row(0)[8..], &rows.row(1)[8..], rows.corner(2, 8), &mut dots);
            for (n, dot) in dots.iter().enumerate() {
                let terms = (8..19).map(|j| plain[[0, j]] * plain[[1, j]] * plain[[2 + n, j]]);
                assert!((dot - terms.sum::<f64>()).abs() < 1e-12);
            }
            add_combination(&mut combined, 2.0, &dots, rows.corner(1, 0));
            for (j, value) in combined.iter().enumerate() {
                let terms = (0..count).map(|n| 2.0 * dots[n] * plain[[1 + n, j]]);
                assert!((value - 1.0 - terms.sum::<f64>()).abs() < 1e-11);
            }
        }
    }
}
