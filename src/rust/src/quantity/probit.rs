//! The probability of a probit's event with a normal effect integrated out.

use crate::numeric::normal::density;
use crate::numeric::taylor::normal_cdf;
use crate::numeric::vector::vectorised;

vectorised! {
    /// `Phi(index / sqrt(1 + sigma^2))`.
    pub fn probability(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        for (out, index) in out.iter_mut().zip(index) {
            *out = normal_cdf(index * shrink, density(index * shrink));
        }
    }

    /// Its derivative by the index.
    pub fn by_index(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        for (out, index) in out.iter_mut().zip(index) {
            *out = density(index * shrink) * shrink;
        }
    }

    /// Its derivative by sigma.
    pub fn by_sigma(index: &[f64], sigma: f64, out: &mut [f64]) {
        let shrink = 1.0 / (1.0 + sigma * sigma).sqrt();
        let rate = -sigma * shrink * shrink * shrink;
        for (out, index) in out.iter_mut().zip(index) {
            *out = density(index * shrink) * index * rate;
        }
    }
}
