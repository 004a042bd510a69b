//! The seven linear indices of a row, and the probabilities of the four states that they give.

use crate::numeric::vector::dot;

/// The indices of the two outcomes and of their product come first, then γ11, γ12, γ21 and γ22.
pub const INDICES: usize = 7;
pub const LAGS: usize = 3;

pub type Indices = [f64; INDICES];

/// What multiplies the first three indices in each state.
pub const OUTCOMES: [[f64; 3]; 4] = [[0., 0., 0.], [0., 1., 0.], [1., 0., 0.], [1., 1., 1.]];

/// What multiplies each index in the exponent of a move between two states.
pub fn features(from: usize, to: usize) -> Indices {
    let ([c, d, _], [y1, y2, both]) = (OUTCOMES[from], OUTCOMES[to]);
    [y1, y2, both, y1 * c, y1 * d, y2 * c, y2 * d]
}

/// The first three indices with the lags of the state `from` added in.
pub fn after(index: &Indices, from: usize) -> [f64; 3] {
    let [c, d, _] = OUTCOMES[from];
    [index[0] + c * index[3] + d * index[4], index[1] + c * index[5] + d * index[6], index[2]]
}

pub fn exponents([first, second, rho]: [f64; 3]) -> [f64; 4] {
    [0.0, second, first, first + second + rho]
}

/// The probabilities of the states (equation 2), and the logarithm of their denominator.
pub fn cells(index: [f64; 3]) -> ([f64; 4], f64) {
    let exponents = exponents(index);
    let top = exponents.into_iter().fold(0.0, f64::max);
    let weights = exponents.map(|exponent| (exponent - top).exp());
    let total: f64 = weights.iter().sum();
    (weights.map(|weight| weight / total), top + total.ln())
}

/// The means of `OUTCOMES`.
#[inline(always)]
pub fn means(p: [f64; 4]) -> [f64; 3] {
    [p[2] + p[3], p[1] + p[3], p[3]]
}

/// The covariance of `OUTCOMES`, in a form that does not cancel when a state is nearly certain.
#[inline(always)]
pub fn covariance(p: [f64; 4]) -> [[f64; 3]; 3] {
    let (no_first, no_second) = (p[0] + p[1], p[0] + p[2]);
    let cross = p[0] * p[3] - p[1] * p[2];
    [
        [(p[2] + p[3]) * no_first, cross, p[3] * no_first],
        [cross, (p[1] + p[3]) * no_second, p[3] * no_second],
        [p[3] * no_first, p[3] * no_second, p[3] * (no_first + p[2])],
    ]
}

/// One index: for each row of data in turn, `x` has what multiplies the parameters `at`.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub x: &'a [f64],
    pub at: &'a [i32],
    pub offset: &'a [f64],
}

impl Block<'_> {
    pub fn row(&self, row: usize) -> &[f64] {
        &self.x[row * self.at.len()..][..self.at.len()]
    }
}

#[derive(Clone)]
pub struct Design<'a> {
    pub blocks: Vec<Block<'a>>,
    pub parameters: usize,
    /// The parameters of each block.
    pub values: Vec<Vec<f64>>,
}

impl<'a> Design<'a> {
    pub fn new(blocks: Vec<Block<'a>>, parameters: &[f64]) -> Self {
        let own = |block: &Block| block.at.iter().map(|&at| parameters[at as usize]).collect();
        Self { values: blocks.iter().map(own).collect(), parameters: parameters.len(), blocks }
    }

    /// The design with a `step` added to one parameter.
    pub fn moved(&self, parameter: usize, step: f64) -> Self {
        let mut moved = self.clone();
        for (block, values) in self.blocks.iter().zip(&mut moved.values) {
            let own = block.at.iter().zip(values).filter(|(&at, _)| at as usize == parameter);
            own.for_each(|(_, value)| *value += step);
        }
        moved
    }

    /// Indices that have no block are zero.
    pub fn indices(&self, row: usize) -> Indices {
        let mut indices = [0.0; INDICES];
        for ((index, block), values) in indices.iter_mut().zip(&self.blocks).zip(&self.values) {
            *index = block.offset[row] + dot(block.row(row), values);
        }
        indices
    }

    /// Adds to `out` the gradient, in the parameters, of `scale` times one index of a row.
    pub fn spread(&self, out: &mut [f64], index: usize, row: usize, scale: f64) {
        if let Some(block) = self.blocks.get(index) {
            for (&at, x) in block.at.iter().zip(block.row(row)) {
                out[at as usize] += scale * x;
            }
        }
    }

    /// `spread` for the first indices of a row at once.
    pub fn spread_all(&self, out: &mut [f64], row: usize, scales: &[f64]) {
        for (index, &scale) in scales.iter().enumerate().filter(|(_, &scale)| scale != 0.0) {
            self.spread(out, index, row, scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rho_is_the_log_odds_ratio() {
        let (p, _) = cells([0.3, -1.2, 0.7]);
        assert!(((p[0] * p[3] / (p[1] * p[2])).ln() - 0.7).abs() < 1e-14);
    }

    #[test]
    fn the_covariance_is_that_of_the_outcomes() {
        let (p, _) = cells([0.3, -1.2, 0.7]);
        for (a, b) in (0..3).flat_map(|a| (0..3).map(move |b| (a, b))) {
            let product: f64 = (0..4).map(|c| p[c] * OUTCOMES[c][a] * OUTCOMES[c][b]).sum();
            assert!((covariance(p)[a][b] - product + means(p)[a] * means(p)[b]).abs() < 1e-15);
        }
    }
}
