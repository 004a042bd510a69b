//! Products of matrices that have a row for each observation, in blocks that fit the cache.
//!
//! R stores a matrix by columns, so the views here have a row for each of its columns.

use super::parallel::Workers;
use super::vector::{dot, product, row};
use crate::failure::Fallible;
use ndarray::linalg::general_mat_mul;
use ndarray::{s, Array2, ArrayView2, ArrayViewMut2, Axis, CowArray, Ix2};
use std::ops::Range;

const BLOCK: usize = 256;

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

    fn block(&self, range: Range<usize>) -> CowArray<'_, f64, Ix2> {
        if self.rows.is_none() && self.centre.is_none() && self.scale.is_none() {
            return self.columns.slice(s![.., range]).into();
        }
        let mut values = Vec::with_capacity(self.columns.nrows() * range.len());
        for (j, column) in self.columns.outer_iter().enumerate() {
            let column = column.to_slice().expect("columns are contiguous");
            let centre = self.centre.map_or(0.0, |centre| centre[j]);
            let start = values.len();
            match self.rows {
                None => values.extend(column[range.clone()].iter().map(|value| value - centre)),
                Some(rows) => values.extend(
                    rows[range.clone()].iter().map(|&row| column[row as usize - 1] - centre),
                ),
            }
            if let Some(scale) = self.scale {
                values[start..]
                    .iter_mut()
                    .zip(&scale[range.clone()])
                    .for_each(|(value, by)| *value *= by);
            }
        }
        let shape = (self.columns.nrows(), range.len());
        Array2::from_shape_vec(shape, values).expect("the length fits the shape").into()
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
        let starts: Vec<usize> = (0..count).step_by(BLOCK).collect();
        let shares: Vec<&[usize]> = starts.chunks(starts.len().div_ceil(tasks).max(4)).collect();
        let sums = workers.map(&shares, |starts| {
            let mut sum = Array2::zeros((width, width));
            for &start in *starts {
                workers.check()?;
                let mut block = self.block(start..count.min(start + BLOCK));
                if let Some(basis) = basis {
                    block = product(basis, block.view()).into();
                }
                add_cross_product(block.view(), &mut sum);
            }
            Ok(sum)
        })?;
        Ok(sums.iter().fold(Array2::zeros((width, width)), |total, sum| total + sum))
    }

    /// Writes `x B`, given the transpose of `B`, with each observation's values side by side.
    pub fn rotate(
        &self,
        basis: ArrayView2<f64>,
        out: &mut [f64],
        workers: &Workers,
    ) -> Fallible<()> {
        let width = basis.nrows().max(1);
        workers.each(out.chunks_mut(BLOCK * width).enumerate().collect(), |(number, out)| {
            let (start, count) = (number * BLOCK, out.len() / width);
            let mut out = ArrayViewMut2::from_shape((count, width), out).expect("whole rows");
            general_mat_mul(1.0, &self.block(start..start + count).t(), &basis.t(), 0.0, &mut out);
        })
    }
}

fn add_cross_product(columns: ArrayView2<f64>, sum: &mut Array2<f64>) {
    // A matrix product would spend most of its time on padding.
    if columns.nrows() > 16 {
        return general_mat_mul(1.0, &columns, &columns.t(), 1.0, sum);
    }
    let column = |j: usize| columns.row(j).to_slice().expect("columns are contiguous");
    for a in 0..columns.nrows() {
        for b in 0..=a {
            sum[[a, b]] += dot(column(a), column(b));
            sum[[b, a]] = sum[[a, b]];
        }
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
    let width = out.len() / rows.max(1);
    let mut out = ArrayViewMut2::from_shape((width, rows), out).expect("whole columns");
    workers.each(
        out.axis_chunks_iter_mut(Axis(1), BLOCK).enumerate().collect(),
        |(number, mut out)| {
            let mut block = Array2::zeros((out.ncols(), width));
            add(number * BLOCK..number * BLOCK + out.ncols(), &mut block);
            for (j, column) in out.outer_iter_mut().enumerate() {
                let column = column.into_slice().expect("columns are contiguous");
                column.iter_mut().enumerate().for_each(|(i, out)| *out = row(&block, i)[j]);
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
