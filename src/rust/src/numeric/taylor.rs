//! Numbers that carry derivatives in three directions, for loops that the compiler vectorises.
//!
//! Unlike `Jet`, nothing here branches or calls a library, and one pass gives the whole Hessian.

use super::normal::{density, mills_ratio};
use super::vector::{exp_negative, polynomial};
use std::f64::consts::{LN_2, SQRT_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

pub const HALF_LN_TWO_PI: f64 = 0.918_938_533_204_672_8;

/// Where each pair of directions is kept in `hessian`.
pub const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];

/// A value with its derivatives up to `ORDER`; the higher ones stay zero and cost nothing.
#[derive(Clone, Copy, Debug)]
pub struct Taylor<const ORDER: usize> {
    pub value: f64,
    pub gradient: [f64; 3],
    pub hessian: [f64; 6],
}

#[inline(always)]
fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition {
        yes
    } else {
        no
    }
}

/// `exp(x)`, which is zero below -690 and stops growing above 690.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    exp_negative(pick(x > 690.0, 690.0, x))
}

/// `ln(x)` for a positive number that is not subnormal.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    const ODD: [f64; 10] =
        [1. / 19., 1. / 17., 1. / 15., 1. / 13., 1. / 11., 1. / 9., 1. / 7., 0.2, 1. / 3., 1.];
    let bits = x.to_bits();
    let exponent = f64::from_bits(TWO_TO_52.to_bits() | (bits >> 52)) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) | 1f64.to_bits());
    let high = mantissa > SQRT_2;
    let mantissa = pick(high, 0.5 * mantissa, mantissa);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    pick(high, exponent + 1.0, exponent) * LN_2 + 2.0 * s * polynomial(&ODD, s * s)
}

/// `1 / k!` for `k` from 13 down to 1: the series of `(exp(x) - 1) / x`.
const GROWTH: [f64; 13] = {
    let (mut terms, mut k) = ([1.0; 13], 1);
    while k < 13 {
        terms[12 - k] = terms[13 - k] / (k + 1) as f64;
        k += 1;
    }
    terms
};

/// A polynomial, highest power first, and its two derivatives.
#[inline(always)]
fn series<const N: usize>(terms: &[f64; N], x: f64) -> [f64; 3] {
    let (mut value, mut first, mut half_second) = (0.0, 0.0, 0.0);
    for term in terms {
        half_second = half_second * x + first;
        first = first * x + value;
        value = value * x + term;
    }
    [value, first, 2.0 * half_second]
}

/// `ln Phi(z)` and its derivative.
#[inline(always)]
pub fn ln_normal_cdf(z: f64) -> (f64, f64) {
    let (height, ratio) = (density(z), mills_ratio(z.abs()));
    let tail = height * ratio;
    let rest = 1.0 - tail;
    let inner = pick(z < 0.0, ratio, rest);
    let added = pick(z < 0.0, -0.5 * z * z - HALF_LN_TWO_PI, (1.0 - rest) - tail);
    (ln(inner) + added, pick(z < 0.0, 1.0, height) / inner)
}

/// `Phi(z)`, given the density there.
#[inline(always)]
pub fn normal_cdf(z: f64, height: f64) -> f64 {
    let tail = height * mills_ratio(z.abs());
    pick(z < 0.0, tail, 1.0 - tail)
}

impl<const ORDER: usize> Taylor<ORDER> {
    #[inline(always)]
    fn build(
        value: f64,
        first: impl Fn(usize) -> f64,
        second: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let gradient = if ORDER > 0 { [first(0), first(1), first(2)] } else { [0.0; 3] };
        let hessian = if ORDER > 1 {
            [
                second(0, 0, 0),
                second(1, 1, 0),
                second(2, 1, 1),
                second(3, 2, 0),
                second(4, 2, 1),
                second(5, 2, 2),
            ]
        } else {
            [0.0; 6]
        };
        Self { value, gradient, hessian }
    }

    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; 3], hessian: [0.0; 6] }
    }

    #[inline(always)]
    pub fn variable(value: f64, direction: usize) -> Self {
        Self::build(value, |i| pick(i == direction, 1.0, 0.0), |_, _, _| 0.0)
    }

    /// Applies a function given its value and two derivatives here.
    #[inline(always)]
    pub fn chain(self, value: f64, first: f64, second: f64) -> Self {
        let Self { gradient, hessian, .. } = self;
        Self::build(
            value,
            #[inline(always)]
            |i| first * gradient[i],
            #[inline(always)]
            |k, i, j| first * hessian[k] + second * gradient[i] * gradient[j],
        )
    }

    /// The nearest number in a range, which is constant outside it.
    #[inline(always)]
    pub fn clamp(self, low: f64, high: f64) -> Self {
        let value = pick(self.value < low, low, pick(self.value > high, high, self.value));
        self.chain(value, pick(value == self.value, 1.0, 0.0), 0.0)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        self.chain(inverse, -inverse * inverse, 2.0 * inverse * inverse * inverse)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, 0.5 / root, -0.25 / (root * self.value))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let value = exp(self.value);
        self.chain(value, value, value)
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        let inverse = 1.0 / self.value;
        self.chain(ln(self.value), inverse, -inverse * inverse)
    }

    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        let sum = 1.0 + self.value;
        let inverse = 1.0 / sum;
        self.chain(ln(sum) + (self.value - (sum - 1.0)) * inverse, inverse, -inverse * inverse)
    }

    /// `ln`, and not a number where `self` is negative.
    #[inline(always)]
    pub fn checked_ln(self) -> Self {
        let plain = self.ln();
        Self { value: pick(self.value >= 0.0, plain.value, f64::NAN), ..plain }
    }

    /// `ln(1 + x) / x`, also at zero.
    #[inline(always)]
    pub fn ln1p_over(self) -> Self {
        const TERMS: [f64; 10] =
            [-0.1, 1. / 9., -0.125, 1. / 7., -1. / 6., 0.2, -0.25, 1. / 3., -0.5, 1.];
        let x = self.value;
        let [value, first, second] = series(&TERMS, x);
        let (small, rest, inverse) = (x.abs() < 0.01, 1.0 / (1.0 + x), 1.0 / x);
        let value = pick(small, value, self.ln_1p().value * inverse);
        let first = pick(small, first, (rest - value) * inverse);
        self.chain(value, first, pick(small, second, -(rest * rest + 2.0 * first) * inverse))
    }

    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let (x, power) = (self.value, exp(self.value));
        self.chain(pick(x.abs() < 0.3, x * polynomial(&GROWTH, x), power - 1.0), power, power)
    }

    /// `(exp(x) - 1) / x`, also at zero.
    #[inline(always)]
    pub fn expm1_over(self) -> Self {
        let x = self.value;
        let [value, first, second] = series(&GROWTH, x);
        let (small, power, inverse) = (x.abs() < 0.2, exp(x), 1.0 / x);
        let value = pick(small, value, (power - 1.0) * inverse);
        let first = pick(small, first, (power - value) * inverse);
        self.chain(value, first, pick(small, second, (power - 2.0 * first) * inverse))
    }

    /// `ln(1 + exp(x))`.
    #[inline(always)]
    pub fn softplus(self) -> Self {
        let (x, odds) = (self.value, exp_negative(-self.value.abs()));
        let sum = 1.0 + odds;
        let likely = 1.0 / sum;
        let value = pick(x > 0.0, x, 0.0) + (ln(sum) + (odds - (sum - 1.0)) * likely);
        self.chain(value, pick(x > 0.0, likely, odds * likely), odds * likely * likely)
    }

    /// `ln(1 - exp(x))` for negative `x`; it stops falling at about -230.
    #[inline(always)]
    pub fn ln_one_minus_exp(self) -> Self {
        let bounded = self.clamp(f64::NEG_INFINITY, -1e-100);
        let (x, power) = (bounded.value, exp_negative(bounded.value));
        let rest = pick(x > -0.3, -x * polynomial(&GROWTH, x), 1.0 - power);
        let inverse = 1.0 / rest;
        let rounding = pick(x > -0.3, 0.0, ((1.0 - rest) - power) * inverse);
        bounded.chain(ln(rest) + rounding, -power * inverse, -power * inverse * inverse)
    }

    #[inline(always)]
    pub fn ln_normal_cdf(self) -> Self {
        let (value, hazard) = ln_normal_cdf(self.value);
        self.chain(value, hazard, -hazard * (hazard + self.value))
    }

    #[inline(always)]
    pub fn normal_cdf(self) -> Self {
        let height = density(self.value);
        self.chain(normal_cdf(self.value, height), height, -height * self.value)
    }

    #[inline(always)]
    pub fn select(condition: bool, yes: Self, no: Self) -> Self {
        Self::build(
            pick(condition, yes.value, no.value),
            #[inline(always)]
            |i| pick(condition, yes.gradient[i], no.gradient[i]),
            #[inline(always)]
            |k, _, _| pick(condition, yes.hessian[k], no.hessian[k]),
        )
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $other:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<const ORDER: usize> $trait<$other> for Taylor<ORDER> {
            type Output = Self;

            #[inline(always)]
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add, add, f64, |a, b| Self { value: a.value + b, ..a });
operator!(Sub, sub, f64, |a, b| a + -b);
operator!(Mul, mul, f64, |a, b| Self::build(
    a.value * b,
    |i| a.gradient[i] * b,
    |k, _, _| a.hessian[k] * b
));
operator!(Add, add, Self, |a, b| Self::build(
    a.value + b.value,
    #[inline(always)]
    |i| a.gradient[i] + b.gradient[i],
    #[inline(always)]
    |k, _, _| a.hessian[k] + b.hessian[k]
));
operator!(Sub, sub, Self, |a, b| a + -b);
operator!(Mul, mul, Self, |a, b| Self::build(
    a.value * b.value,
    #[inline(always)]
    |i| a.gradient[i] * b.value + a.value * b.gradient[i],
    #[inline(always)]
    |k, i, j| {
        let crossed = a.gradient[i] * b.gradient[j] + a.gradient[j] * b.gradient[i];
        a.hessian[k] * b.value + a.value * b.hessian[k] + crossed
    }
));
operator!(Div, div, Self, |a, b| a * b.recip());

impl<const ORDER: usize> Neg for Taylor<ORDER> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal;

    fn check(ours: fn(Taylor<2>) -> Taylor<2>, exact: fn(f64) -> f64, points: &[f64]) {
        for &x in points {
            let (at, h) = (|x| ours(Taylor::variable(x, 1)), 1e-6 * x.abs().max(0.01));
            assert!((at(x).value / exact(x) - 1.0).abs() < 1e-13, "value at {x}");
            let first = (exact(x + h) - exact(x - h)) / (2.0 * h);
            let second = (at(x + h).gradient[1] - at(x - h).gradient[1]) / (2.0 * h);
            assert!((at(x).gradient[1] - first).abs() < 1e-6 * (1.0 + first.abs()), "first at {x}");
            assert!(
                (at(x).hessian[2] - second).abs() < 1e-6 * (1.0 + second.abs()),
                "second at {x}"
            );
        }
    }

    #[test]
    fn functions_match_the_library_and_differences() {
        let line = [-12.0, -2.0, -0.31, -0.29, -0.1, 1e-9, 0.19, 0.21, 1.5, 12.0];
        check(Taylor::exp_m1, f64::exp_m1, &line);
        check(Taylor::expm1_over, |x| x.exp_m1() / x, &line);
        check(Taylor::softplus, |x| x.exp().ln_1p(), &line);
        check(Taylor::ln_normal_cdf, normal::ln_cdf, &line);
        check(Taylor::normal_cdf, normal::cdf, &line);
        check(Taylor::ln_1p, f64::ln_1p, &line[2..]);
        check(Taylor::ln1p_over, |x| x.ln_1p() / x, &[-0.5, -0.011, 1e-9, 0.009, 0.011, 7.0]);
        check(Taylor::ln, f64::ln, &[0.01, 0.7, 0.999, 1.41, 1.42, 3e7]);
        check(
            Taylor::ln_one_minus_exp,
            |x| (-x.exp()).ln_1p(),
            &[-40.0, -2.0, -0.31, -0.29, -0.05],
        );
        check(|x| (x * x + 1.0).sqrt() / (x - 20.0), |x| x.hypot(1.0) / (x - 20.0), &line);
    }
}
