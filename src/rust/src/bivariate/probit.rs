//! Bivariate normal probabilities for many rows that share one correlation.
//!
//! `Phi2(h, k) = Phi(h) Phi(k)` plus the integral of the density over the correlation (Plackett 1954).
//! That is vectorised; the few rows in which it would lose digits go to `BivariateNormal`.

use super::block::{padded, Block, Lane, Order, BLOCK};
use super::rule::legendre;
use crate::numeric::bivariate_normal::BivariateNormal;
use crate::numeric::normal::density;
use crate::numeric::taylor::{ln, normal_cdf, PAIRS};
use crate::numeric::vector::{exp_negative, vectorised};
use std::f64::consts::PI;

pub struct Probit {
    rho: f64,
    /// For each angle: `-1 / (2 cos^2)`, `sin / cos^2`, and the weight.
    angles: Vec<[f64; 3]>,
    /// A row is redone when its probability is below this share of `Phi(h) Phi(k)`.
    cancellation: f64,
    /// For outcomes that agree, and that differ.
    careful: [BivariateNormal; 2],
}

impl Probit {
    pub fn new(rho: f64, order: Order) -> Self {
        let span = rho.asin();
        // The error falls like a power of the ellipse that reaches the singularity at a right angle.
        let decay = (PI / span.abs() - 1.0).acosh();
        let (reach, spare, cancellation) = match order {
            Order::Force => (8.0, 0, 1e-2),
            Order::Quick => (11.0, 0, 1e-3),
            _ => (22.0, 1, 1e-4),
        };
        let count = (reach / decay).ceil() as usize + spare;
        let usable = count <= 64 && rho.abs() < 1.0;
        let angle = |&(node, weight): &(f64, f64)| {
            let (sin, cos) = (0.5 * span * (1.0 + node)).sin_cos();
            [-0.5 / (cos * cos), sin / (cos * cos), weight * span / (2.0 * PI)]
        };
        Self {
            rho,
            angles: if usable && rho != 0.0 {
                legendre(count).iter().map(angle).collect()
            } else {
                Vec::new()
            },
            cancellation: if usable { cancellation } else { f64::INFINITY },
            careful: [BivariateNormal::new(rho), BivariateNormal::new(-rho)],
        }
    }

    pub fn evaluate(
        &self,
        order: Order,
        negligible: f64,
        input: &[Lane; 4],
        count: usize,
        out: &mut Block,
    ) {
        let mut doubt = [0.0; BLOCK];
        match order {
            Order::Value | Order::Quick => {
                quadrants::<true, 0>(self, input, count, out, &mut doubt)
            }
            Order::Force => quadrants::<false, 1>(self, input, count, out, &mut doubt),
            Order::Gradient => quadrants::<true, 1>(self, input, count, out, &mut doubt),
            Order::Hessian => quadrants::<true, 2>(self, input, count, out, &mut doubt),
        }
        for i in (0..count).filter(|&i| doubt[i] > negligible) {
            let signs = [input[2][i], input[3][i], input[2][i] * input[3][i]];
            let (h, k) = (signs[0] * input[0][i], signs[1] * input[1][i]);
            let careful = &self.careful[usize::from(signs[2] < 0.0)];
            if matches!(order, Order::Value | Order::Quick) {
                out[0][i] = careful.ln_cdf(h, k);
                continue;
            }
            let exact = careful.ln_cdf_hessian(h, k);
            out[0][i] = exact.value;
            (0..3).for_each(|a| out[1 + a][i] = signs[a] * exact.gradient[a]);
            for (place, (a, b)) in PAIRS.into_iter().enumerate() {
                out[5 + place][i] = signs[a] * signs[b] * exact.hessian[a][b];
            }
        }
    }
}

vectorised! {
    /// `doubt` is zero for a row that is accurate, and else a bound on its probability.
    fn quadrants<const VALUE: bool, const N: usize>(probit: &Probit, input: &[Lane; 4], count: usize, out: &mut Block, doubt: &mut Lane) {
        const FAR: f64 = 1e-11;
        let [first, second, first_sign, second_sign] = input;
        let mut integral = [0.0; BLOCK];
        for &[spread, tilt, weight] in &probit.angles {
            for i in 0..padded(count) {
                let (a, b) = (first[i], second[i]);
                integral[i] += weight * exp_negative(spread * (a * a + b * b) + tilt * (a * b));
            }
        }
        let (rho, cancellation) = (probit.rho, probit.cancellation);
        let steepness = 1.0 / (1.0 - rho * rho).sqrt();
        for i in 0..padded(count) {
            let (a, b, p, q) = (first[i], second[i], first_sign[i], second_sign[i]);
            let heights = [density(a), density(b)];
            let product = normal_cdf(p * a, heights[0]) * normal_cdf(q * b, heights[1]);
            let sum = product + p * q * integral[i];
            let limit = FAR + cancellation * (product + 1e-300);
            let probability = if sum > 1e-300 { sum } else { 1e-300 };
            doubt[i] = if sum > limit { 0.0 } else { 2.0 * probability + 1e-8 * limit };
            if VALUE {
                out[0][i] = ln(probability);
            }
            if N > 0 {
                let inverse = 1.0 / probability;
                // Each index given the other, in standard units.
                let (u, v) = ((b - rho * a) * steepness, (a - rho * b) * steepness);
                let given = [density(u), density(v)];
                let by_a = p * heights[0] * normal_cdf(q * u, given[0]) * inverse;
                let by_b = q * heights[1] * normal_cdf(p * v, given[1]) * inverse;
                let by_rho = p * q * heights[0] * given[0] * steepness * inverse;
                out[1][i] = by_a;
                out[2][i] = by_b;
                out[3][i] = by_rho;
                if N > 1 {
                    out[5][i] = -by_a * (a + by_a) - rho * by_rho;
                    out[6][i] = by_rho - by_a * by_b;
                    out[7][i] = -by_b * (b + by_b) - rho * by_rho;
                    out[8][i] = -by_rho * (v * steepness + by_a);
                    out[9][i] = -by_rho * (u * steepness + by_b);
                    out[10][i] = by_rho * ((rho + u * v) * steepness * steepness - by_rho);
                }
            }
        }
    }
}
