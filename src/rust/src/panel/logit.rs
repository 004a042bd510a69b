//! The pooled logit, which gives starting values and reveals perfect prediction.

use crate::failure::Fallible;
use crate::numeric::linear::{add_indices, Derivatives, Regressors, Sums, BLOCK};
use crate::numeric::parallel::Workers;
use crate::numeric::taylor::exp;
use crate::numeric::vector::vectorised;
use ndarray::Array2;

pub struct Logit<'a> {
    /// Each row's regressors side by side.
    pub x: &'a [f64],
    pub successes: &'a [f64],
    pub failures: &'a [f64],
}

vectorised! {
    /// The two derivatives of each row's log-likelihood by its index.
    fn row_terms(indices: &[f64], successes: &[f64], failures: &[f64], slopes: &mut [f64], bends: &mut [f64]) {
        let rows = indices.iter().zip(successes).zip(failures);
        for ((slope, bend), ((&index, successes), failures)) in slopes.iter_mut().zip(bends).zip(rows) {
            let odds = exp(index);
            let (yes, no) = (1.0 / (1.0 + 1.0 / odds), 1.0 / (1.0 + odds));
            (*slope, *bend) = (successes * no - failures * yes, -(successes + failures) * yes * no);
        }
    }
}

impl Logit<'_> {
    /// The gradient and the Hessian of the log-likelihood.
    pub fn derivatives(
        &self,
        parameters: &[f64],
        workers: &Workers,
    ) -> Fallible<(Vec<f64>, Array2<f64>)> {
        let (count, width) = (self.successes.len(), parameters.len());
        let starts: Vec<usize> = (0..count).step_by(BLOCK).collect();
        let shares: Vec<&[usize]> = starts.chunks(starts.len().div_ceil(16).max(16)).collect();
        let sums = workers.map(&shares, |starts| {
            let mut sums = Sums::new(true);
            for &start in *starts {
                workers.check()?;
                let rows = BLOCK.min(count - start);
                let x = Regressors {
                    values: &self.x[start * width..][..rows * width],
                    width,
                    place: 0,
                };
                let [mut indices, mut slopes, mut bends] = [[0.0; BLOCK]; 3];
                add_indices(x, parameters, &mut indices[..rows]);
                let (successes, failures) =
                    (&self.successes[start..][..rows], &self.failures[start..][..rows]);
                row_terms(&indices, successes, failures, &mut slopes, &mut bends);
                sums.add(&[x], &Derivatives { size: 1, slopes: &slopes[..rows], bends: &bends });
            }
            Ok(sums)
        })?;
        let (mut gradient, mut hessian) = (vec![0.0; width], Array2::zeros((width, width)));
        let places: Vec<usize> = (0..width).collect();
        sums.iter().for_each(|sums| sums.scatter(&places, &mut gradient, &mut hessian));
        Ok((gradient, hessian))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_differences_of_the_log_likelihood() {
        let x: Vec<f64> = (0..600).map(|i| f64::from(i).sin()).collect();
        let (successes, failures): (Vec<f64>, Vec<f64>) =
            (0..300).map(|i| (f64::from(i % 3), f64::from(i % 2))).unzip();
        let logit = Logit { x: &x, successes: &successes, failures: &failures };
        let loglik = |b: [f64; 2]| -> f64 {
            let index = |i: usize| b[0] * x[2 * i] + b[1] * x[2 * i + 1];
            (0..300)
                .map(|i| {
                    successes[i] * index(i) - (successes[i] + failures[i]) * index(i).exp().ln_1p()
                })
                .sum()
        };
        let at = |b: [f64; 2]| logit.derivatives(&b, &Workers::alone()).unwrap();
        let (gradient, hessian) = at([0.4, -1.1]);
        for (j, [up, down]) in
            [[[0.40001, -1.1], [0.39999, -1.1]], [[0.4, -1.09999], [0.4, -1.10001]]]
                .into_iter()
                .enumerate()
        {
            assert!(((loglik(up) - loglik(down)) / 2e-5 - gradient[j]).abs() < 1e-6);
            assert!((0..2)
                .all(|k| ((at(up).0[k] - at(down).0[k]) / 2e-5 - hessian[[j, k]]).abs() < 1e-6));
        }
    }
}
