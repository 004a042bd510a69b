//! Covariates that give each cluster its own copula parameter, through a linear index: its tie.

use crate::numeric::distinct::number;
use crate::quantity::chances::Values;
use std::f64::consts::PI;

/// The map from a tie to the parameter.
#[derive(Clone, Copy)]
pub enum Link {
    Identity,
    Tanh,
    Logistic,
    /// The exponential, added to the parameter's value under independence.
    Above(f64),
}

impl Link {
    /// The parameter, and its derivative by the tie.
    pub fn at(self, tie: f64) -> (f64, f64) {
        match self {
            Self::Identity => (tie, 1.0),
            Self::Tanh => (tie.tanh(), 1.0 - tie.tanh().powi(2)),
            Self::Logistic => (0.5 + 0.5 * (0.5 * tie).tanh(), 0.25 / (0.5 * tie).cosh().powi(2)),
            Self::Above(origin) => (origin + tie.exp(), tie.exp()),
        }
    }
}

/// A cluster's result is the sum, over the parts that hold it, of its share times that at the part's tie.
pub struct Part {
    pub tie: f64,
    pub places: Vec<usize>,
    pub shares: Vec<f64>,
}

/// Each value of the parameter needs its own tables. When there are many, results are interpolated between
/// Chebyshev points instead: they are analytic within `strip` of the real line.
pub fn parts(ties: &[f64], strip: f64, refine: f64) -> Vec<Part> {
    let [low, high] = Values(ties).extremes();
    let (centre, half) = (0.5 * (low + high), 0.5 * (high - low));
    let count = (18.0 * refine.sqrt() / (strip / half).asinh()).ceil().clamp(3.0, 150.0) as usize;
    let mut exact: Vec<Part> = Vec::new();
    for (place, kind) in number(ties.iter().map(|tie| tie.to_bits())).into_iter().enumerate() {
        if kind == exact.len() {
            exact.push(Part { tie: ties[place], places: Vec::new(), shares: Vec::new() });
        }
        exact[kind].places.push(place);
        exact[kind].shares.push(1.0);
    }
    if exact.len() <= count {
        return exact;
    }
    // The barycentric formula.
    let angle = |j: usize| PI * (j as f64 + 0.5) / count as f64;
    let node = |j: usize| {
        let (tie, weight) = (centre + half * angle(j).cos(), angle(j).sin() * [1.0, -1.0][j % 2]);
        let shares = ties.iter().map(|own| weight / if *own == tie { 1e-100 } else { own - tie });
        Part { tie, places: (0..ties.len()).collect(), shares: shares.collect() }
    };
    let mut parts: Vec<Part> = (0..count).map(node).collect();
    for place in 0..ties.len() {
        let total: f64 = parts.iter().map(|part| part.shares[place]).sum();
        parts.iter_mut().for_each(|part| part.shares[place] /= total);
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_interpolate_a_smooth_function() {
        let ties: Vec<f64> = (0..200).map(|k| f64::from(k).sin()).collect();
        let parts = parts(&ties, 1.0, 1.0);
        assert!(parts.len() < 30);
        for (place, tie) in ties.iter().enumerate() {
            let value: f64 = parts.iter().map(|part| part.shares[place] * part.tie.tanh()).sum();
            assert!((value - tie.tanh()).abs() < 1e-9);
        }
    }

    #[test]
    fn the_links_have_these_slopes() {
        for link in [Link::Identity, Link::Tanh, Link::Logistic, Link::Above(1.0)] {
            let slope = (link.at(0.7 + 1e-6).0 - link.at(0.7 - 1e-6).0) / 2e-6;
            assert!((link.at(0.7).1 - slope).abs() < 1e-8);
        }
    }
}
