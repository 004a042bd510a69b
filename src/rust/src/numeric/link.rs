//! The probability of a binary outcome, and its derivatives, along a grid of effects.

use super::normal::{density, mills_ratio};
use super::vector::{exp_negative, vectorised};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Logit,
    Probit,
}

/// `F(v)`, and the first two derivatives of `ln F(v)`.
#[inline(always)]
fn logit(v: f64) -> (f64, f64, f64) {
    let odds = exp_negative(-v.abs());
    let likely = 1.0 / (1.0 + odds);
    let unlikely = odds * likely;
    let (yes, no) = if v < 0.0 { (unlikely, likely) } else { (likely, unlikely) };
    (yes, no, -yes * no)
}

#[inline(always)]
fn probit(v: f64) -> (f64, f64, f64) {
    let (height, ratio) = (density(v), mills_ratio(v.abs()));
    let tail = height * ratio;
    let (yes, above, below) =
        if v < 0.0 { (tail, 1.0, ratio) } else { (1.0 - tail, height, 1.0 - tail) };
    let hazard = above / below;
    (yes, hazard, -hazard * (hazard + v))
}

/// Derivatives below this are set to zero: their products would be slow subnormal numbers.
#[inline(always)]
fn flush(x: f64) -> f64 {
    if x.abs() < 1e-40 {
        0.0
    } else {
        x
    }
}

vectorised! {
    /// Writes `F(index + sigma * effect)` for each effect.
    pub fn probability(link: Link, index: f64, sigma: f64, effects: &[f64], out: &mut [f64]) {
        let nodes = out.iter_mut().zip(effects);
        match link {
            Link::Logit => nodes.for_each(|(out, e)| *out = logit(index + sigma * e).0),
            Link::Probit => nodes.for_each(|(out, e)| *out = probit(index + sigma * e).0),
        }
    }

    /// Writes the probability of an outcome seen `count.abs()` times (a failure when `count` is
    /// negative), and two derivatives by `index` of the log-likelihood of all those times.
    pub fn observe(link: Link, index: f64, sigma: f64, count: f64, effects: &[f64], out: [&mut [f64]; 3]) {
        let [value, slope, curvature] = out;
        let (index, sigma) = (index * count.signum(), sigma * count.signum());
        let nodes = value.iter_mut().zip(slope).zip(curvature).zip(effects);
        let scaled = |(f, a, b): (f64, f64, f64)| (f, flush(count * a), flush(count.abs() * b));
        match link {
            Link::Logit => nodes.for_each(|(((f, a), b), e)| (*f, *a, *b) = scaled(logit(index + sigma * e))),
            Link::Probit => nodes.for_each(|(((f, a), b), e)| (*f, *a, *b) = scaled(probit(index + sigma * e))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_differences() {
        for terms in [logit, probit] {
            for v in [-30.0, -4.0, -0.3, 0.0, 0.7, 6.0] {
                let (h, (_, first, second)) = (1e-5, terms(v));
                let (up, down) = (terms(v + h), terms(v - h));
                assert!(((up.0 / down.0).ln() / (2.0 * h) - first).abs() < 1e-7, "at {v}");
                assert!(((up.1 - down.1) / (2.0 * h) - second).abs() < 1e-7, "at {v}");
            }
        }
    }
}
