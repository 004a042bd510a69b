//! From coefficients to indices, and from slopes in the indices back to the coefficients.
//!
//! A column of a design that has one element is that constant on every row.

use crate::numeric::vector::{inner, vectorised};

/// Rows are taken in blocks that stay in the cache while every column passes over them.
const BLOCK: usize = 1024;

vectorised! {
    /// Adds each column times its coefficient to `out`.
    pub fn add_columns(columns: &[&[f64]], coefficients: &[f64], out: &mut [f64]) {
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            for (column, &coefficient) in columns.iter().zip(coefficients) {
                if let [constant] = column {
                    for out in out.iter_mut() {
                        *out += coefficient * constant;
                    }
                } else {
                    for (out, x) in out.iter_mut().zip(&column[block * BLOCK..]) {
                        *out += coefficient * x;
                    }
                }
            }
        }
    }

    /// Writes the sum of `weights * values * column` over each run of rows that `ends` closes. The sums of
    /// one column are side by side, and those of the next are `stride` further on.
    pub fn weighted_sums(columns: &[&[f64]], values: &[f64], weights: &[f64], ends: &[i32], stride: usize, out: &mut [f64]) {
        if ends.len() == weights.len() {
            for (j, column) in columns.iter().enumerate() {
                for (row, out) in out[j * stride..][..ends.len()].iter_mut().enumerate() {
                    *out = weights[row] * values[row] * column[row.min(column.len() - 1)];
                }
            }
            return;
        }
        let (mut weighted, mut start) = ([0.0; BLOCK], 0);
        for (group, &end) in ends.iter().enumerate() {
            for j in 0..columns.len() {
                out[j * stride + group] = 0.0;
            }
            while start < end as usize {
                let rows = start..(end as usize).min(start + BLOCK);
                let (weights, values) = (&weights[rows.clone()], &values[rows.clone()]);
                for ((weighted, weight), value) in weighted.iter_mut().zip(weights).zip(values) {
                    *weighted = weight * value;
                }
                for (j, column) in columns.iter().enumerate() {
                    out[j * stride + group] += match column {
                        [constant] => constant * inner(weights, values),
                        _ => inner(&column[rows.clone()], &weighted),
                    };
                }
                start = rows.end;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_cross_blocks_and_serve_constants() {
        let x: Vec<f64> = (0..3000).map(f64::from).collect();
        let mut index = vec![1.0; x.len()];
        add_columns(&[&x, &[2.0]], &[3.0, 0.5], &mut index);
        assert_eq!(index[2999], 2.0 + 3.0 * 2999.0);
        let mut out = [f64::NAN; 4];
        weighted_sums(&[&[1.0], &x], &[2.0; 3000], &[0.5; 3000], &[10, 3000], 2, &mut out);
        assert_eq!(out, [10.0, 2990.0, 45.0, 2999.0 * 1500.0 - 45.0]);
    }
}
