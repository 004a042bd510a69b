//! The chain rule from the linear indices of rows to their coefficients.

use super::lane::{run, Held, Kernel, WIDTH};
use super::rows::Rows;
use super::tiles::add_cross_product;
use super::vector::{inner, vectorised};
use ndarray::Array2;

/// Rows whose regressors and derivatives fit in the cache together.
pub const BLOCK: usize = 64;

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

/// Sums over rows, for the coefficients of some indices end to end. Wide indices should come first: an index of one
/// column is cheap only against those before it.
pub struct Sums {
    curved: bool,
    indices: Vec<Index>,
    scaled: Rows,
}

struct Index {
    width: usize,
    /// Its regressors on the last block.
    x: Rows,
    gradient: Rows,
    /// Its rows of the Hessian, against each earlier index and then against itself.
    hessian: Vec<Rows>,
}

vectorised! {
    /// Adds each row's regressors times `coefficients` to its index.
    pub fn add_indices(x: Regressors, coefficients: &[f64], indices: &mut [f64]) {
        for (i, index) in indices.iter_mut().enumerate() {
            *index += inner(x.row(i), coefficients);
        }
    }

    /// Copies the rows. Their padding is whatever follows them, so that whole lanes can be copied.
    fn pad(x: Regressors, out: &mut Rows) {
        let lanes = out.lanes_in_row();
        for i in 0..out.count() {
            match x.values[i * x.width..].get(..lanes * WIDTH) {
                Some(whole) => {
                    for (out, given) in out.lanes_mut()[i * lanes..].iter_mut().zip(whole.chunks_exact(WIDTH)) {
                        out.0 = given.try_into().expect("a whole lane");
                        // The loop is too short to repay a call of memcpy.
                        std::hint::black_box(());
                    }
                }
                None => out.row_mut(i)[..x.width].copy_from_slice(x.row(i)),
            }
        }
    }
}

/// Each row of `x` times its factor. The factors are `step` apart.
struct Scaling<'a> {
    out: &'a mut Rows,
    x: &'a Rows,
    factors: &'a [f64],
    step: usize,
}

impl Kernel for Scaling<'_> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(self) {
        let (lanes, count) = (self.x.lanes_in_row(), self.x.count());
        let (out, x) = (self.out.lanes_mut(), self.x.lanes());
        for i in 0..count {
            let factor = H::all(self.factors[i * self.step]);
            for j in i * lanes..(i + 1) * lanes {
                out[j] = H::load(&x[j]).times(factor).store();
            }
        }
    }
}

impl Sums {
    pub fn new(hessian: bool) -> Self {
        Self { curved: hessian, indices: Vec::new(), scaled: Rows::default() }
    }

    /// Adds a block of at most `BLOCK` rows. Every block has the same indices, none of them without columns.
    pub fn add(&mut self, indices: &[Regressors], derivatives: &Derivatives) {
        let Derivatives { size, slopes, bends } = *derivatives;
        let rows = slopes.len() / size;
        for (a, given) in indices.iter().enumerate() {
            if a == self.indices.len() {
                let (width, earlier) = (given.width, indices[..=a].iter().filter(|_| self.curved));
                let hessian = earlier.map(|other| Rows::zeros(width, other.width)).collect();
                let (x, gradient) = (Rows::default(), Rows::zeros(1, width));
                self.indices.push(Index { width, x, gradient, hessian });
            }
            let (earlier, own) = self.indices.split_at_mut(a);
            let Index { width, x, gradient, hessian } = &mut own[0];
            x.reshape(rows, *width);
            pad(*given, x);
            self.scaled.reshape(rows, 1);
            (0..rows).for_each(|i| self.scaled.row_mut(i)[0] = slopes[i * size + given.place]);
            add_cross_product(gradient, &self.scaled, x, false);
            self.scaled.reshape(rows, *width);
            for (b, out) in hessian.iter_mut().enumerate() {
                let factors = &bends[given.place * size + indices[b].place..];
                run(Scaling { out: &mut self.scaled, x, factors, step: size * size });
                let other = earlier.get(b).map_or(&*x, |other| &other.x);
                add_cross_product(out, &self.scaled, other, b == a);
            }
        }
    }

    /// Adds the sums to those of all parameters, where the coefficients are at `places`.
    pub fn scatter(&self, mut places: &[usize], gradient: &mut [f64], hessian: &mut Array2<f64>) {
        let mut earlier = Vec::new();
        for (a, index) in self.indices.iter().enumerate() {
            let own;
            (own, places) = places.split_at(index.width);
            earlier.push(own);
            for (i, &place) in own.iter().enumerate() {
                gradient[place] += index.gradient.row(0)[i];
                for (b, (sums, &others)) in index.hessian.iter().zip(&earlier).enumerate() {
                    for (&other, sum) in
                        if b == a { &own[..i] } else { others }.iter().zip(sums.row(i))
                    {
                        hessian[[place, other]] += sum;
                        hessian[[other, place]] += sum;
                    }
                    if b == a {
                        hessian[[place, place]] += sums.row(i)[i];
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::ArrayView2;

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
                (Sums::new(curved), [0.0; 5], Array2::zeros((5, 5)));
            sums.add(&indices, &Derivatives { size: 2, slopes: &slopes, bends: &bends });
            sums.scatter(&places, &mut first, &mut second);
            assert!(gradient.iter().zip(first).all(|(a, b): (&f64, f64)| (a - b).abs() < 1e-13));
            assert!((second - &hessian * f64::from(curved))
                .iter()
                .all(|gap: &f64| gap.abs() < 1e-13));
        }
    }
}
