//! Products of matrices that have a row for each observation, in blocks that fit the cache.
//!
//! R stores a matrix by columns, so the views here have a row for each of its columns.

use super::columns::{
    add_combination, add_products, row_blocks, stacked_blocks, view, view_mut, Column,
    MOST_AT_ONCE, ROWS,
};
use super::memory::{claim_pages, fetch_ahead};
use super::parallel::Workers;
use super::rows::Rows;
use super::tiles::multiply_transposed;
use super::vector::{scale_by, vectorised};
use crate::failure::Fallible;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use std::ops::Range;

/// Chosen observations of a matrix, each column less its `centre`, and each observation times its `scale`.
pub struct Tall<'a> {
    pub columns: ArrayView2<'a, f64>,
    /// Counted from one. `None` takes all.
    pub rows: Option<&'a [i32]>,
    pub centre: Option<&'a [f64]>,
    pub scale: Option<&'a [f64]>,
}

impl Tall<'_> {
    pub fn count(&self) -> usize {
        self.rows.map_or(self.columns.ncols(), <[i32]>::len)
    }

    /// Where in a column some observations lie; nowhere unless they are close together.
    fn stretch_of(&self, range: Range<usize>) -> Range<usize> {
        match self.rows.map(|rows| &rows[range.clone()]) {
            None => range,
            Some(&[first, .., last]) if (0..4 * ROWS as i32).contains(&(last - first)) => {
                first as usize - 1..last as usize
            }
            Some(_) => 0..0,
        }
    }

    /// Copies at most `ROWS` observations.
    fn load(&self, range: Range<usize>, out: &mut [Column]) {
        let ahead = self.stretch_of(range.end..self.count().min(range.end + ROWS));
        for (j, (out, column)) in out.iter_mut().zip(self.columns.outer_iter()).enumerate() {
            let column = column.to_slice().expect("columns are contiguous");
            let centre = self.centre.map_or(0.0, |centre| centre[j]);
            match self.rows {
                None => shift(&column[range.clone()], centre, out),
                Some(rows) => out
                    .iter_mut()
                    .zip(&rows[range.clone()])
                    .for_each(|(out, &row)| *out = column[row as usize - 1] - centre),
            }
            fetch_ahead(&column[ahead.clone()]);
            if let Some(scale) = self.scale {
                scale_by(&mut out[..], &scale[range.clone()]);
            }
            out.end_at(range.len());
        }
    }

    /// `(x B)' (x B)`, given the transpose of `B`; without it, `x' x`.
    pub fn cross_product(
        &self,
        basis: Option<ArrayView2<f64>>,
        workers: &Workers,
    ) -> Fallible<Array2<f64>> {
        let (count, width) = (self.count(), basis.map_or(self.columns.nrows(), |b| b.nrows()));
        // Each task has a sum of its own, so wide matrices get few tasks.
        let tasks = (20_000_000 / (width * width).max(1)).clamp(2, 32);
        let starts: Vec<usize> = (0..count).step_by(ROWS).collect();
        let shares: Vec<&[usize]> = starts.chunks(starts.len().div_ceil(tasks).max(16)).collect();
        let sums = workers.map(&shares, |starts| {
            let mut sum = Array2::zeros((width, width));
            let mut block = vec![Column::ZEROS; self.columns.nrows()];
            let mut rotated = vec![Column::ZEROS; basis.map_or(0, |_| width)];
            for &start in *starts {
                workers.check()?;
                let rows = ROWS.min(count - start);
                self.load(start..start + rows, &mut block);
                if let Some(basis) = basis {
                    let (given, mut out) = (view(&block, rows), view_mut(&mut rotated, rows));
                    general_mat_mul(1.0, &basis, &given, 0.0, &mut out);
                    rotated.iter_mut().for_each(|column| column.end_at(rows));
                }
                add_lower_products(if basis.is_some() { &rotated } else { &block }, rows, &mut sum);
            }
            Ok(sum)
        })?;
        let lower = sums.iter().fold(Array2::zeros((width, width)), |total, sum| total + sum);
        Ok(Array2::from_shape_fn((width, width), |(a, b)| lower[[a.max(b), a.min(b)]]))
    }

    /// Writes `x B` by columns, given the transpose of `B`; or `in_blocks` of `ROWS` rows, each by columns.
    pub fn rotate_columns(
        &self,
        basis: ArrayView2<f64>,
        in_blocks: bool,
        out: &mut [f64],
        workers: &Workers,
    ) -> Fallible<()> {
        claim_pages(out, workers)?;
        // A basis is nearly always triangular.
        let used = |weights: &[f64]| {
            weights.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 1)
        };
        let basis: Vec<&[f64]> = (0..basis.nrows())
            .map(|j| basis.row(j).to_slice().expect("columns are contiguous"))
            .map(|weights| &weights[..used(weights)])
            .collect();
        let mut blocks = if in_blocks {
            stacked_blocks(out, basis.len())
        } else {
            row_blocks(out, self.count(), ROWS)
        };
        workers.each(blocks.chunks_mut(8).collect(), |blocks| {
            let mut block = vec![Column::ZEROS; self.columns.nrows()];
            for (start, out) in blocks {
                let rows = out.ncols();
                self.load(*start..*start + rows, &mut block);
                for (out, weights) in out.rows_mut().into_iter().zip(&basis) {
                    let mut sum = Column::ZEROS;
                    add_combination(&block, weights, rows, &mut sum);
                    out.into_slice().expect("columns are contiguous").copy_from_slice(&sum[..rows]);
                }
            }
        })
    }

    /// Writes `x B`, given the transpose of `B`, with each observation's values side by side.
    pub fn rotate(
        &self,
        basis: ArrayView2<f64>,
        out: &mut [f64],
        workers: &Workers,
    ) -> Fallible<()> {
        let width = basis.nrows().max(1);
        claim_pages(out, workers)?;
        let padded = Rows::copy_of(basis.t());
        workers.each(out.chunks_mut(8 * ROWS * width).enumerate().collect(), |(number, out)| {
            let (mut block, mut rotated) =
                (vec![Column::ZEROS; self.columns.nrows()], Rows::default());
            for (k, out) in out.chunks_mut(ROWS * width).enumerate() {
                let (start, count) = ((8 * number + k) * ROWS, out.len() / width);
                self.load(start..start + count, &mut block);
                multiply_transposed(
                    &mut rotated,
                    view(&block, ROWS).to_slice().expect("whole columns"),
                    ROWS,
                    count,
                    &padded,
                );
                for (i, out) in out.chunks_exact_mut(width).enumerate() {
                    out.copy_from_slice(&rotated.row(i)[..width]);
                }
            }
        })
    }
}

vectorised! {
    fn shift(values: &[f64], centre: f64, out: &mut Column) {
        for (out, value) in out.iter_mut().zip(values) {
            *out = value - centre;
        }
    }
}

/// Adds the products of the columns to at least the lower triangle of `sum`.
fn add_lower_products(columns: &[Column], rows: usize, sum: &mut Array2<f64>) {
    let width = columns.len();
    // So many columns leave the cache, and a library's blocks repay computing both triangles.
    if width > 200 {
        return general_mat_mul(1.0, &view(columns, rows), &view(columns, rows).t(), 1.0, sum);
    }
    let sum = sum.as_slice_mut().expect("standard layout");
    for first in (0..width).step_by(MOST_AT_ONCE) {
        let end = width.min(first + MOST_AT_ONCE);
        add_products(&columns[first..end], &columns[..end], rows, &mut sum[first * width..], width);
    }
}

/// Fills a matrix that is stored by columns. `add` gets a range of its rows, and zeros for them in
/// which each row is contiguous.
pub fn fill_by_rows(
    out: &mut [f64],
    rows: usize,
    workers: &Workers,
    add: impl Fn(Range<usize>, &mut Array2<f64>) + Sync,
) -> Fallible<()> {
    claim_pages(out, workers)?;
    let width = out.len() / rows.max(1);
    let mut out = ArrayViewMut2::from_shape((width, rows), out).expect("whole columns");
    workers.each(
        out.axis_chunks_iter_mut(Axis(1), ROWS).enumerate().collect(),
        |(number, mut out)| {
            let mut block = Array2::zeros((out.ncols(), width));
            add(number * ROWS..number * ROWS + out.ncols(), &mut block);
            let rows = block.as_slice().expect("standard layout").chunks_exact(width.max(1));
            for (j, column) in out.outer_iter_mut().enumerate() {
                let column = column.into_slice().expect("columns are contiguous");
                column.iter_mut().zip(rows.clone()).for_each(|(out, row)| *out = row[j]);
            }
        },
    )
}

/// The places in sorted `units` of those that are within a range.
pub fn places_within(units: &[i32], range: &Range<usize>) -> Range<usize> {
    let place = |limit: usize| units.partition_point(|&unit| (unit as usize) < limit);
    place(range.start)..place(range.end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::parallel::run;
    use ndarray::s;

    #[test]
    fn blocked_products_equal_the_plain_ones() {
        let columns = Array2::from_shape_fn((3, 3000), |(j, i)| ((i * (j + 2)) as f64).sin());
        let rows: Vec<i32> = (1..=3000).rev().step_by(2).collect();
        let (scale, centre): (Vec<f64>, _) = ((0..1500).map(f64::from).collect(), [0.5, -1.0, 2.0]);
        let basis = ndarray::array![[1.0, 2.0, 0.0], [0.5, -1.0, 3.0]];
        let plain = Array2::from_shape_fn((1500, 3), |(i, j)| {
            scale[i] * (columns[[j, rows[i] as usize - 1]] - centre[j])
        })
        .dot(&basis.t());
        let tall = Tall {
            columns: columns.view(),
            rows: Some(&rows),
            centre: Some(&centre),
            scale: Some(&scale),
        };
        let (mut rotated, mut by_columns) = (vec![f64::NAN; 3000], vec![f64::NAN; 3000]);
        let cross = run(
            2,
            |_| false,
            |workers| {
                tall.rotate(basis.view(), &mut rotated, workers)?;
                fill_by_rows(&mut by_columns, 1500, workers, |rows, out| {
                    *out += &plain.slice(s![rows, ..])
                })?;
                let mut columns = vec![f64::NAN; 3000];
                tall.rotate_columns(basis.view(), false, &mut columns, workers)?;
                assert!(plain.t().iter().zip(columns).all(|(a, b)| (a - b).abs() < 1e-10));
                tall.cross_product(Some(basis.view()), workers)
            },
        );
        assert!(plain.iter().zip(&rotated).all(|(a, b)| (a - b).abs() < 1e-10));
        assert!(plain.t().iter().eq(&by_columns));
        assert!((cross.unwrap() / plain.t().dot(&plain))
            .iter()
            .all(|ratio| (ratio - 1.0).abs() < 1e-12));
    }
}
