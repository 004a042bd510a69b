//! The data, sorted by unit, and the parameters.

use crate::numeric::vector::{add_scaled, dot};
use std::ops::Range;

/// Places in `Parameters::shape`: the effects' standard deviations and correlation, the copula's
/// parameter, and the residual standard deviation.
pub const SIGMA: [usize; 2] = [0, 1];
pub const RHO_EFFECTS: usize = 2;
pub const THETA: usize = 3;
pub const RESIDUAL: usize = 4;

pub type Shape = [f64; 5];

#[derive(Clone, Debug)]
pub struct Parameters {
    /// The first equation's, then the second's.
    pub slopes: Vec<f64>,
    pub shape: Shape,
}

/// The lower Cholesky factor of the effects' covariance, as `[c11, c21, c22]`.
pub type Loadings = [f64; 3];

pub fn loadings(shape: &Shape) -> Loadings {
    let (second, rho) = (shape[SIGMA[1]], shape[RHO_EFFECTS]);
    [shape[SIGMA[0]], second * rho, second * (1.0 - rho * rho).sqrt()]
}

/// The effects that go with the standard normal pair `u`.
pub fn load(c: Loadings, u: [f64; 2]) -> [f64; 2] {
    [c[0] * u[0], c[1] * u[0] + c[2] * u[1]]
}

pub struct Equation<'a> {
    pub columns: Vec<&'a [f64]>,
    pub offset: &'a [f64],
    /// A binary outcome is 1 or -1.
    pub outcome: &'a [f64],
}

pub struct Panel<'a> {
    pub equations: [Equation<'a>; 2],
    /// The rows of each unit.
    pub units: Vec<Range<usize>>,
}

/// A value for each row of both equations.
pub type Indices = [Vec<f64>; 2];

impl Panel<'_> {
    pub fn rows(&self) -> usize {
        self.equations[0].offset.len()
    }

    /// The panel of one unit.
    pub fn unit(&self, number: usize) -> Panel<'_> {
        let rows = &self.units[number];
        let equations = self.equations.each_ref().map(|equation| Equation {
            columns: equation.columns.iter().map(|column| &column[rows.clone()]).collect(),
            offset: &equation.offset[rows.clone()],
            outcome: &equation.outcome[rows.clone()],
        });
        Panel { equations, units: std::iter::once(0..rows.len()).collect() }
    }

    /// Each slope's equation and regressor.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &[f64])> {
        (0..2).flat_map(|k| self.equations[k].columns.iter().map(move |&column| (k, column)))
    }

    pub fn outcomes(&self, rows: Range<usize>) -> [&[f64]; 2] {
        self.equations.each_ref().map(|equation| &equation.outcome[rows.clone()])
    }

    pub fn write_indices(&self, slopes: &[f64], out: &mut Indices) {
        for (out, equation) in out.iter_mut().zip(&self.equations) {
            out.clear();
            out.extend_from_slice(equation.offset);
        }
        for ((k, column), &slope) in self.columns().zip(slopes) {
            add_scaled(&mut out[k], slope, column);
        }
    }

    /// The indices without the effects.
    pub fn indices(&self, slopes: &[f64]) -> Indices {
        let mut indices = Indices::default();
        self.write_indices(slopes, &mut indices);
        indices
    }

    pub fn add_effects(&self, effects: &[[f64; 2]], indices: &mut Indices) {
        let [first, second] = indices;
        for (rows, effect) in self.units.iter().zip(effects) {
            for row in rows.clone() {
                first[row] += effect[0];
                second[row] += effect[1];
            }
        }
    }

    /// Derivatives by the slopes, from those by each row's indices.
    pub fn slope_gradient(&self, by_index: [&[f64]; 2], out: &mut [f64]) {
        for ((k, column), out) in self.columns().zip(out) {
            *out = dot(column, by_index[k]);
        }
    }
}

pub fn views(indices: &Indices) -> [&[f64]; 2] {
    [&indices[0], &indices[1]]
}

/// Both sums over some rows.
pub fn sums(values: [&[f64]; 2], rows: &Range<usize>) -> [f64; 2] {
    let pairs = values[0][rows.clone()].iter().zip(&values[1][rows.clone()]);
    pairs.fold([0.0; 2], |sum, (a, b)| [sum[0] + a, sum[1] + b])
}
