//! The standard normal distribution, with relative accuracy in both tails.

use super::vector::{exp_negative_as, polynomial_as};

pub const DENSITY_AT_ZERO: f64 = 0.398_942_280_401_432_7;

/// Chebyshev fit of `(x + 5) * mills_ratio(x)` in `(x - 5) / (x + 5)`, to 5e-16 for `x` up to 40.
const MILLS: [f64; 21] = [
    6.170404132042716e-09,
    -1.7791762907836915e-08,
    -1.2851685805223544e-07,
    1.1189570976561379e-07,
    1.0399900801515835e-06,
    -8.60537051202617e-07,
    -6.909638584213763e-06,
    9.993370917224145e-06,
    4.180003213885971e-05,
    -0.00012474369848088578,
    -0.0001488292585601544,
    0.0013658612263060524,
    -0.0019999625922884306,
    -0.007503283129660828,
    0.05212550247174318,
    -0.17325473406224998,
    0.4136447157296645,
    -0.7859110755474525,
    1.2415470615739286,
    -1.6678665951889504,
    1.9280810471531575,
];

#[inline(always)]
pub fn density(x: f64) -> f64 {
    density_as::<false>(x)
}

#[inline(always)]
pub fn density_as<const FUSED: bool>(x: f64) -> f64 {
    DENSITY_AT_ZERO * exp_negative_as::<FUSED>(-0.5 * x * x)
}

#[inline(always)]
pub fn mills_ratio(x: f64) -> f64 {
    mills_ratio_as::<false>(x)
}

/// The upper tail over the density, for `x >= 0`.
#[inline(always)]
pub fn mills_ratio_as<const FUSED: bool>(x: f64) -> f64 {
    let inverse = 1.0 / (x + 5.0);
    polynomial_as::<FUSED, 21>(&MILLS, (x - 5.0) * inverse) * inverse
}

pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * std::f64::consts::FRAC_1_SQRT_2)
}

/// As `mills_ratio`, continued beyond the range of its polynomial by Laplace's fraction.
#[inline(always)]
pub fn far_mills_ratio(x: f64) -> f64 {
    if x < 40.0 {
        mills_ratio(x)
    } else {
        1.0 / (1..=7).rev().fold(x, |rest, k| x + f64::from(k) / rest)
    }
}

/// The logarithm of the distribution function, for any `x`.
pub fn ln_cdf(x: f64) -> f64 {
    if x < -37.0 {
        (DENSITY_AT_ZERO * far_mills_ratio(-x)).ln() - 0.5 * x * x
    } else if x < 0.0 {
        cdf(x).ln()
    } else {
        (-cdf(-x)).ln_1p()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vectorised_tail_matches_libm() {
        for i in 0..3700 {
            let x = 0.01 * f64::from(i);
            for tail in
                [density(x) * mills_ratio(x), density_as::<true>(x) * mills_ratio_as::<true>(x)]
            {
                assert!((tail / cdf(-x) - 1.0).abs() < 2e-15 * (1.0 + x * x), "at {x}");
            }
        }
    }

    #[test]
    fn the_logarithm_matches_mpmath_in_both_tails() {
        for (x, expected) in [
            (-36.9, -685.3328831653506),
            (-37.1, -692.7382807156233),
            (-40.1, -808.6159357902926),
            (-300.0, -45006.62273211866),
            (-1000000.0, -500000000014.73444),
            (9.0, -1.1285884059538405e-19),
        ] {
            assert!((ln_cdf(x) / expected - 1.0).abs() < 2e-14, "at {x}");
        }
        assert_eq!(ln_cdf(f64::NEG_INFINITY), f64::NEG_INFINITY);
        assert_eq!(ln_cdf(f64::INFINITY), 0.0);
    }
}
