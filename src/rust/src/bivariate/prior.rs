//! The prior, on a working scale where every free parameter is unbounded.
//!
//! A position is the slopes and then the free shape parameters: logarithms of standard deviations,
//! and inverse hyperbolic tangents of the places of the other two within their ranges.

use super::panel::{Parameters, Shape, RESIDUAL, RHO_EFFECTS, SIGMA, THETA};
use crate::numeric::taylor::{Taylor, PAIRS};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::LN_2;

type Number = Taylor<2>;

/// The range of a dependence parameter, and the scale on which its prior is symmetric.
#[derive(Clone, Copy)]
pub struct Span {
    pub limits: [f64; 2],
    /// With `[origin, stretch]`, the parameter is `origin + stretch t / (1 - |t|)` for `t` on that
    /// scale, which is Kendall's tau for Clayton and Gumbel. Without, it is `t`.
    pub warp: Option<[f64; 2]>,
}

impl Span {
    pub const CORRELATION: Self = Self { limits: [-1.0, 1.0], warp: None };

    fn unwarp(&self, value: f64) -> f64 {
        self.warp.map_or(value, |[origin, stretch]| {
            (value - origin) / (stretch + (value - origin).abs())
        })
    }

    fn natural(&self, working: Number) -> Number {
        let ([low, high], tanh) =
            (self.limits.map(|limit| self.unwarp(limit)), working.value.tanh());
        let slope = 1.0 - tanh * tanh;
        let t = working.chain(tanh, slope, -2.0 * tanh * slope) * (0.5 * (high - low))
            + 0.5 * (high + low);
        self.warp
            .map_or(t, |[origin, stretch]| t * stretch / (t * -t.value.signum() + 1.0) + origin)
    }

    fn working(&self, value: f64) -> f64 {
        let [low, high] = self.limits.map(|limit| self.unwarp(limit));
        (2.0 * self.unwarp(value) - low - high).clamp(low - high, high - low) / (high - low)
    }
}

/// The precision of the effects is Wishart with `df` and a diagonal scale matrix.
#[derive(Clone, Copy)]
pub struct Wishart {
    pub df: f64,
    pub scale: [f64; 2],
}

pub struct Prior {
    pub mean: DVector<f64>,
    pub precision: DMatrix<f64>,
    /// The scale of each standard deviation's half-t, at its place in the shape.
    pub scales: Shape,
    pub df: f64,
    /// Both dependence parameters are beta with this shape twice over their ranges.
    pub concentration: f64,
    /// Replaces the half-t and beta priors of the effects.
    pub wishart: Option<Wishart>,
    pub copula: Span,
    /// The places of the free shape parameters, and the values of the others.
    pub free: Vec<usize>,
    pub held: Shape,
}

/// `ln(1 - tanh(x)^2)`.
fn ln_sech_squared(x: Number) -> Number {
    (x - (x * 2.0).softplus() + LN_2) * 2.0
}

impl Prior {
    pub fn slopes(&self) -> usize {
        self.mean.len()
    }

    pub fn size(&self) -> usize {
        self.slopes() + self.free.len()
    }

    /// The coordinate of a shape parameter, if it is free.
    pub fn coordinate(&self, place: usize) -> Option<usize> {
        self.free.iter().position(|&free| free == place).map(|j| self.slopes() + j)
    }

    /// A shape parameter, with derivatives by its working value in the first direction.
    pub fn natural(&self, place: usize, working: f64) -> Number {
        let working = Number::variable(working, 0);
        match place {
            RHO_EFFECTS => Span::CORRELATION.natural(working),
            THETA => self.copula.natural(working),
            _ => working.exp(),
        }
    }

    pub fn working(&self, place: usize, value: f64) -> f64 {
        match place {
            RHO_EFFECTS => value.atanh(),
            THETA => self.copula.working(value).atanh(),
            _ => value.ln(),
        }
    }

    pub fn shape(&self, position: &[f64]) -> Shape {
        let mut shape = self.held;
        for (&place, &working) in self.free.iter().zip(&position[self.slopes()..]) {
            shape[place] = self.natural(place, working).value;
        }
        shape
    }

    pub fn parameters(&self, position: &[f64]) -> Parameters {
        Parameters { slopes: position[..self.slopes()].to_vec(), shape: self.shape(position) }
    }

    /// The log density of the slopes; adds its derivatives to `gradient`.
    pub fn of_slopes(&self, slopes: &[f64], gradient: &mut [f64]) -> f64 {
        let gap = DVector::from_column_slice(slopes) - &self.mean;
        let pull = &self.precision * &gap;
        gradient.iter_mut().zip(&pull).for_each(|(sum, pull)| *sum -= pull);
        -0.5 * gap.dot(&pull)
    }

    /// The log density of the working shape, in two independent parts: the effects' three
    /// parameters and the errors' two, each with a direction for each parameter in order.
    pub fn of_shape(&self, position: &[f64]) -> [Number; 2] {
        let at = |place: usize| match self.coordinate(place) {
            Some(j) => Number::variable(position[j], place % 3),
            None => Number::constant(self.working(place, self.held[place]).clamp(-30.0, 30.0)),
        };
        let half_t = |place: usize| {
            let ln_ratio = (at(place) - self.scales[place].ln()) * 2.0 - self.df.ln();
            at(place) - ln_ratio.softplus() * (0.5 * (self.df + 1.0))
        };
        let beta = |place: usize| ln_sech_squared(at(place)) * self.concentration;
        let effects = match self.wishart {
            None => half_t(SIGMA[0]) + half_t(SIGMA[1]) + beta(RHO_EFFECTS),
            Some(Wishart { df, scale }) => {
                // The inverse Wishart density times the Jacobian 4 sigma1^3 sigma2^3 (1 - rho^2).
                let ln_rest = ln_sech_squared(at(RHO_EFFECTS));
                let trace = |k: usize| (at(SIGMA[k]) * -2.0 - ln_rest).exp() * (0.5 / scale[k]);
                (at(SIGMA[0]) + at(SIGMA[1])) * -df
                    - ln_rest * (0.5 * (df + 1.0))
                    - trace(0)
                    - trace(1)
            }
        };
        [effects, beta(THETA) + half_t(RESIDUAL)]
    }

    /// The log density of a position; adds its derivatives to `gradient`.
    pub fn ln_density(&self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let parts = self.of_shape(position);
        for (j, &place) in self.free.iter().enumerate() {
            gradient[self.slopes() + j] += parts[place / 3].gradient[place % 3];
        }
        self.of_slopes(&position[..self.slopes()], gradient) + parts[0].value + parts[1].value
    }

    pub fn hessian(&self, position: &[f64]) -> DMatrix<f64> {
        let mut hessian = (-&self.precision).resize(self.size(), self.size(), 0.0);
        for (part, density) in self.of_shape(position).iter().enumerate() {
            for (&(i, j), &value) in PAIRS.iter().zip(&density.hessian) {
                if let (Some(a), Some(b)) =
                    (self.coordinate(3 * part + i), self.coordinate(3 * part + j))
                {
                    (hessian[(a, b)], hessian[(b, a)]) = (value, value);
                }
            }
        }
        hessian
    }
}
