//! One point of a grid of normal scores.

use super::joint::Features;
use crate::numeric::normal;

/// The rank `u` and its complement are both kept, since either can be tiny.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub z: f64,
    pub mass: f64,
    pub ln_mass: f64,
    pub u: f64,
    pub ln_u: f64,
    pub rest: f64,
    pub ln_rest: f64,
}

impl Node {
    /// The node at score `z` that stands for an interval of the given width.
    pub fn new(z: f64, width: f64) -> Self {
        let mass = normal::density(z) * width;
        // The smaller tail, and the larger one from it.
        let tail = normal::cdf(-z.abs());
        let ln_tail = if tail > 1e-290 { tail.ln() } else { normal::ln_cdf(-z.abs()) };
        let (rest, ln_rest) = (1.0 - tail, (-tail).ln_1p());
        let below =
            Self { z: -z.abs(), mass, ln_mass: mass.ln(), u: tail, ln_u: ln_tail, rest, ln_rest };
        if z.is_sign_negative() {
            below
        } else {
            below.mirrored()
        }
    }

    pub fn mirrored(&self) -> Self {
        Self {
            z: -self.z,
            u: self.rest,
            ln_u: self.ln_rest,
            rest: self.u,
            ln_rest: self.ln_u,
            ..*self
        }
    }

    pub fn features(&self) -> Features {
        [self.z, self.mass, self.ln_mass, self.u, self.ln_u, self.rest, self.ln_rest]
    }

    #[inline(always)]
    pub fn from_features([z, mass, ln_mass, u, ln_u, rest, ln_rest]: Features) -> Self {
        Self { z, mass, ln_mass, u, ln_u, rest, ln_rest }
    }

    /// Evenly spaced nodes on `[-reach, reach]`.
    pub fn uniform(step: f64, reach: f64) -> Vec<Self> {
        let half = (reach / step).ceil() as i32;
        (-half..=half).map(|j| Self::new(f64::from(j) * step, step)).collect()
    }
}
