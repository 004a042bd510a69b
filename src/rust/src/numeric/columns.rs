//! Linear indices and their chain rule, on a block of rows that is held column by column.
//!
//! Every loop runs down the rows, so it fills the vector registers however few the columns are.

use super::lane::{flat, flat_mut, run, Held, Kernel, Lane, WIDTH};
use super::vector::vectorised;
use ndarray::{s, ArrayView2, ArrayViewMut2, Axis};
use std::ops::{Deref, DerefMut};

pub const ROWS: usize = 256;

/// A value for each row of a block. Those beyond its last row are left over from before.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Column([Lane; ROWS / WIDTH]);

impl Column {
    pub const ZEROS: Self = Self([Lane([0.0; WIDTH]); ROWS / WIDTH]);

    /// Copies `values`, and fills their last vector up with zeros.
    pub fn load(&mut self, values: &[f64]) {
        self[..values.len()].copy_from_slice(values);
        self.end_at(values.len());
    }

    pub fn end_at(&mut self, rows: usize) {
        self[rows..rows.next_multiple_of(WIDTH)].fill(0.0);
    }
}

impl Deref for Column {
    type Target = [f64; ROWS];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        flat(&self.0).try_into().expect("whole lanes")
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        flat_mut(&mut self.0).try_into().expect("whole lanes")
    }
}

/// The first `rows` of some columns, as the rows of a matrix.
pub fn view(columns: &[Column], rows: usize) -> ArrayView2<'_, f64> {
    // SAFETY: a column is its numbers and nothing else.
    let whole =
        unsafe { ArrayView2::from_shape_ptr((columns.len(), ROWS), columns.as_ptr().cast()) };
    whole.slice_move(s![.., ..rows])
}

pub fn view_mut(columns: &mut [Column], rows: usize) -> ArrayViewMut2<'_, f64> {
    // SAFETY: as in `view`.
    let whole = unsafe {
        ArrayViewMut2::from_shape_ptr((columns.len(), ROWS), columns.as_mut_ptr().cast())
    };
    whole.slice_move(s![.., ..rows])
}

#[inline(always)]
fn vectors(rows: usize) -> usize {
    rows.div_ceil(WIDTH).min(ROWS / WIDTH)
}

/// Adds the products of at most `MOST_AT_ONCE` columns with many to `out`, which has a row for each of the few, `step`
/// apart. All columns must end in zeros.
pub fn add_products(few: &[Column], many: &[Column], rows: usize, out: &mut [f64], step: usize) {
    run(Products { few, many, rows, out, step });
}

struct Products<'a> {
    few: &'a [Column],
    many: &'a [Column],
    rows: usize,
    out: &'a mut [f64],
    step: usize,
}

impl Kernel for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(mut self) {
        match self.few.len() {
            4 if H::ROOMY => self.strip::<H, 4>(0),
            3 if H::ROOMY => self.strip::<H, 3>(0),
            2 if H::ROOMY => self.strip::<H, 2>(0),
            count => {
                for first in 0..count {
                    self.strip::<H, 1>(first);
                }
            }
        }
    }
}

impl Products<'_> {
    #[inline(always)]
    fn strip<H: Held, const A: usize>(&mut self, first: usize) {
        let whole = self.many.len() / 4 * 4;
        for other in 0..whole / 4 {
            self.tile::<H, A, 4>(first, 4 * other);
        }
        match self.many.len() - whole {
            3 => self.tile::<H, A, 3>(first, whole),
            2 => self.tile::<H, A, 2>(first, whole),
            1 => self.tile::<H, A, 1>(first, whole),
            _ => {}
        }
    }

    /// The products of `A` columns with `B`, whose sums stay in registers.
    #[inline(always)]
    fn tile<H: Held, const A: usize, const B: usize>(&mut self, first: usize, other: usize) {
        let (left, right) = (&self.few[first..][..A], &self.many[other..][..B]);
        let mut sums = [[H::all(0.0); B]; A];
        for number in 0..vectors(self.rows) {
            let mut held = [H::all(0.0); B];
            for b in 0..B {
                held[b] = H::load(&right[b].0[number]);
            }
            for a in 0..A {
                let x = H::load(&left[a].0[number]);
                for b in 0..B {
                    sums[a][b] = sums[a][b].plus_product(x, held[b]);
                }
            }
        }
        for (a, sums) in sums.iter().enumerate() {
            for (out, sum) in self.out[(first + a) * self.step + other..][..B].iter_mut().zip(sums)
            {
                *out += sum.total();
            }
        }
    }
}

vectorised! {
    /// Adds each column times its coefficient to the first `rows` of `out`.
    pub fn add_combination(columns: &[Column], coefficients: &[f64], rows: usize, out: &mut Column) {
        const RUN: usize = 4 * WIDTH;
        for (number, out) in out.chunks_exact_mut(RUN).enumerate().take(rows.div_ceil(RUN)) {
            let mut sums: [f64; RUN] = (&*out).try_into().expect("a whole run");
            for (column, coefficient) in columns.iter().zip(coefficients) {
                for (sum, x) in sums.iter_mut().zip(&column[number * RUN..][..RUN]) {
                    *sum += coefficient * x;
                }
            }
            out.copy_from_slice(&sums);
        }
    }

    /// Each of `columns` times `by`, row by row.
    pub fn scale(columns: &[Column], by: &Column, rows: usize, out: &mut [Column]) {
        let end = vectors(rows) * WIDTH;
        for (out, column) in out.iter_mut().zip(columns) {
            for i in 0..end {
                out[i] = column[i] * by[i];
            }
        }
    }

    /// Multiplies by `weights`, and ends in zeros. A row without weight may have any value, even an undefined one.
    pub fn weigh(values: &mut Column, weights: &Column, rows: usize) {
        for i in 0..vectors(rows) * WIDTH {
            values[i] = if weights[i] == 0.0 { 0.0 } else { values[i] * weights[i] };
        }
    }
}

pub const MOST_AT_ONCE: usize = 4;

/// A matrix that is stored by columns, in blocks of rows that can be filled apart, each with its first row.
pub fn row_blocks(
    matrix: &mut [f64],
    rows: usize,
    length: usize,
) -> Vec<(usize, ArrayViewMut2<'_, f64>)> {
    let shape = (matrix.len() / rows.max(1), rows);
    let mut rest = ArrayViewMut2::from_shape(shape, matrix).expect("whole columns");
    let mut blocks = Vec::new();
    for start in (0..rows).step_by(length) {
        let (block, later) = rest.split_at(Axis(1), length.min(rows - start));
        blocks.push((start, block));
        rest = later;
    }
    blocks
}

/// As `row_blocks`, for a matrix of this `width` that is stored a block of `ROWS` rows at a time.
pub fn stacked_blocks(matrix: &mut [f64], width: usize) -> Vec<(usize, ArrayViewMut2<'_, f64>)> {
    let blocks = matrix.chunks_mut(ROWS * width.max(1)).map(|block| {
        ArrayViewMut2::from_shape((width, block.len() / width), block).expect("whole columns")
    });
    (0..).step_by(ROWS).zip(blocks).collect()
}
