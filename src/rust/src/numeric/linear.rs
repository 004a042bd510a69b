//! The chain rule from the linear indices of rows to their coefficients.

use super::vector::{add_scaled_few, inner, vectorised};
use ndarray::linalg::general_mat_mul;
use ndarray::{s, Array2, ArrayView2};

/// Rows whose regressors and derivatives fit in the cache together.
pub const BLOCK: usize = 128;

/// The regressors of one index on a block of rows, each row's side by side.
#[derive(Clone, Copy)]
pub struct Regressors<'a> {
    pub values: &'a [f64],
    pub width: usize,
    /// The index's place among a row's derivatives.
    pub place: usize,
}

impl Regressors<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}

/// The weighted derivatives of a block of rows in their `size` indices, row after row.
pub struct Derivatives<'a> {
    pub size: usize,
    pub slopes: &'a [f64],
    /// A square for each row, or nothing when no Hessian is wanted.
    pub bends: &'a [f64],
}

/// Sums over rows, for the coefficients of some indices end to end. Wide indices should come first,
/// which leaves little for the inefficient products of a single column.
pub struct Sums {
    gradient: Vec<f64>,
    /// Its upper triangle, and in a last column a part of the gradient.
    hessian: Array2<f64>,
    scaled: Vec<f64>,
}

vectorised! {
    /// Adds each row's regressors times `coefficients` to its index.
    pub fn add_indices(x: Regressors, coefficients: &[f64], indices: &mut [f64]) {
        indices.iter_mut().enumerate().for_each(|(i, index)| *index += inner(x.row(i), coefficients));
    }

    /// `out += sum_i factors[i * stride] * row_i`.
    fn add_rows(out: &mut [f64], x: Regressors, factors: &[f64], stride: usize) {
        for (i, &factor) in factors.iter().step_by(stride).enumerate() {
            add_scaled_few(out, factor, x.row(i));
        }
    }

    /// For each row: the regressors of each index times its bend with the first, and the first's slope.
    fn scale_rows(indices: &[Regressors], derivatives: &Derivatives, out: &mut [f64]) {
        let (size, own, mut at) = (derivatives.size, indices[0].place, 0);
        for (i, slopes) in derivatives.slopes.chunks_exact(size).enumerate() {
            let bends = &derivatives.bends[(i * size + own) * size..][..size];
            for x in indices {
                let (factor, row, out) = (bends[x.place], x.row(i), &mut out[at..at + x.width]);
                // Rows are short, so they go in fours and then ones, with no long unrolled loop.
                let (mut fours, given) = (out.chunks_exact_mut(4), row.chunks_exact(4));
                let rest = given.remainder();
                for (out, x) in fours.by_ref().zip(given) {
                    out.copy_from_slice(&[x[0] * factor, x[1] * factor, x[2] * factor, x[3] * factor]);
                }
                fours.into_remainder().iter_mut().zip(rest).for_each(|(out, x)| *out = factor * x);
                at += x.width;
            }
            out[at] = slopes[own];
            at += 1;
        }
    }
}

impl Sums {
    pub fn new(width: usize, hessian: bool) -> Self {
        let rows = if hessian { width } else { 0 };
        Self {
            gradient: vec![0.0; width],
            hessian: Array2::zeros((rows, width + 1)),
            scaled: Vec::new(),
        }
    }

    /// Adds a block of at most `BLOCK` rows: one matrix product for each index, against the later ones.
    pub fn add(&mut self, indices: &[Regressors], derivatives: &Derivatives) {
        let (size, mut done) = (derivatives.size, 0);
        let rows = derivatives.slopes.len() / size;
        for (a, x) in indices.iter().enumerate() {
            let (own, width) = (done..done + x.width, self.gradient.len() + 1 - done);
            done = own.end;
            if self.hessian.is_empty() {
                add_rows(&mut self.gradient[own], *x, &derivatives.slopes[x.place..], size);
                continue;
            }
            self.scaled.resize(BLOCK * (self.gradient.len() + 1), 0.0);
            scale_rows(&indices[a..], derivatives, &mut self.scaled);
            let mut target = self.hessian.slice_mut(s![own.clone(), own.start..]);
            if x.width == 1 {
                let scaled = Regressors { values: &self.scaled, width, place: 0 };
                add_rows(target.as_slice_mut().expect("one row"), scaled, &x.values[..rows], 1);
                continue;
            }
            let left = ArrayView2::from_shape((rows, x.width), x.values).expect("a block");
            let right = ArrayView2::from_shape((rows, width), &self.scaled).expect("a block");
            general_mat_mul(1.0, &left.t(), &right, 1.0, &mut target);
        }
    }

    /// Adds the sums to those of all parameters, where the coefficients are at `places`.
    pub fn scatter(&self, places: &[usize], gradient: &mut [f64], hessian: &mut Array2<f64>) {
        places.iter().zip(&self.gradient).for_each(|(&place, sum)| gradient[place] += sum);
        for (i, sums) in self.hessian.outer_iter().enumerate() {
            gradient[places[i]] += sums[places.len()];
            hessian[[places[i], places[i]]] += sums[i];
            for j in i + 1..places.len() {
                hessian[[places[i], places[j]]] += sums[j];
                hessian[[places[j], places[i]]] += sums[j];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_equal_the_chain_rule_row_by_row() {
        let wave =
            |count: usize, by: f64| (0..count).map(|i| (by * i as f64).sin()).collect::<Vec<_>>();
        let (wide, narrow, slopes) = (wave(35, 0.7), wave(7, 1.3), wave(14, 2.1));
        let bends: Vec<f64> =
            wave(7, 0.4).iter().flat_map(|&b| [b, 1.0 - b, 1.0 - b, b * b]).collect();
        let indices = [
            Regressors { values: &wide, width: 5, place: 1 },
            Regressors { values: &narrow, width: 1, place: 0 },
        ];
        // The two indices share a parameter.
        let places = [4, 3, 2, 1, 0, 2];
        let (mut gradient, mut hessian) = (ndarray::Array1::zeros(5), Array2::zeros((5, 5)));
        for i in 0..7 {
            let mut jacobian = Array2::zeros((2, 5));
            (0..5).for_each(|j| jacobian[[1, places[j]]] = wide[5 * i + j]);
            jacobian[[0, 2]] = narrow[i];
            let bend = ArrayView2::from_shape((2, 2), &bends[4 * i..]).unwrap();
            gradient += &ndarray::aview1(&slopes[2 * i..2 * i + 2]).dot(&jacobian);
            hessian += &jacobian.t().dot(&bend).dot(&jacobian);
        }
        for curved in [false, true] {
            let (mut sums, mut first, mut second) =
                (Sums::new(6, curved), [0.0; 5], Array2::zeros((5, 5)));
            sums.add(&indices, &Derivatives { size: 2, slopes: &slopes, bends: &bends });
            sums.scatter(&places, &mut first, &mut second);
            assert!(gradient.iter().zip(first).all(|(a, b): (&f64, f64)| (a - b).abs() < 1e-13));
            assert!((second - &hessian * f64::from(curved))
                .iter()
                .all(|gap: &f64| gap.abs() < 1e-13));
        }
    }
}
