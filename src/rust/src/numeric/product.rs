//! Long elementwise products of probabilities, free of underflow and of logarithms.

use super::vector::{flushed, power_of_two, vectorised, ROUNDER};

/// The exponent given to a factor that is zero, or too small to hold.
const ZERO: f64 = -1e10;
/// Results this many powers of two below the largest become zero, to avoid subnormal numbers.
const DEPTH: f64 = -460.0;

/// Each element is a mantissa in `[1, 2)` and a power of two.
pub struct Product {
    mantissa: Vec<f64>,
    exponent: Vec<f64>,
}

impl Product {
    pub fn ones(length: usize) -> Self {
        Self { mantissa: vec![1.0; length], exponent: vec![0.0; length] }
    }

    pub fn multiply(&mut self, factors: &[f64]) {
        absorb(&mut self.mantissa, &mut self.exponent, factors);
    }

    /// Writes the products, scaled so that the largest is in `[1, 2)`, and returns the logarithm of
    /// that scale. The next product starts from one.
    pub fn finish(&mut self, out: &mut [f64]) -> f64 {
        let top = rescale(&mut self.mantissa, &mut self.exponent, out);
        if top < 0.5 * ZERO {
            f64::NEG_INFINITY
        } else {
            top * std::f64::consts::LN_2
        }
    }
}

vectorised! {
    /// Multiplies by probabilities, `times` over.
    pub fn multiply_plainly(product: &mut [f64], factors: &[f64], times: u32) {
        for _ in 0..times {
            for (product, factor) in product.iter_mut().zip(factors) {
                *product = flushed(*product * flushed(*factor));
            }
        }
    }

    /// Whether some element of such a product is still so large that those lost to underflow do not matter. If none is,
    /// a `Product` is needed.
    pub fn is_clear_of_underflow(product: &[f64]) -> bool {
        let mut is_large = false;
        for value in product {
            is_large |= *value > 1e-20;
        }
        is_large
    }

    fn absorb(mantissa: &mut [f64], exponent: &mut [f64], factors: &[f64]) {
        const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
        for ((mantissa, exponent), factor) in mantissa.iter_mut().zip(exponent).zip(factors) {
            let bits = (*mantissa * factor).to_bits();
            let biased = f64::from_bits((bits >> 52) | TWO_TO_52.to_bits()) - TWO_TO_52;
            *exponent += if biased == 0.0 { ZERO } else { biased - 1023.0 };
            *mantissa = f64::from_bits((bits & ((1 << 52) - 1)) | 1f64.to_bits());
        }
    }

    fn rescale(mantissa: &mut [f64], exponent: &mut [f64], out: &mut [f64]) -> f64 {
        // Exponents are whole numbers, and a maximum of integers vectorises where one of doubles does not.
        let top = exponent.iter().map(|&e| (e + ROUNDER).to_bits()).max().map_or(0.0, |bits| f64::from_bits(bits) - ROUNDER);
        for ((mantissa, exponent), out) in mantissa.iter_mut().zip(exponent).zip(out) {
            let shift = *exponent - top;
            *out = *mantissa * if shift < DEPTH { 0.0 } else { power_of_two(shift) };
            (*mantissa, *exponent) = (1.0, 0.0);
        }
        top
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_recovers_from_far_below_the_range_of_a_double() {
        let mut product = Product::ones(3);
        (0..2000).for_each(|_| product.multiply(&[0.1, 0.9, 0.0]));
        (0..2000).for_each(|_| product.multiply(&[0.9, 0.1, 1.0]));
        let mut values = [0.0; 3];
        let log_scale = product.finish(&mut values);
        assert!((values[0].ln() + log_scale - 2000.0 * 0.09f64.ln()).abs() < 1e-9);
        assert!((values[0] / values[1] - 1.0).abs() < 1e-12);
        assert_eq!(values[2], 0.0);
        assert_eq!((product.finish(&mut values), values), (0.0, [1.0; 3]));
    }
}
