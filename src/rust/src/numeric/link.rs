//! The probability of a binary outcome, and its derivatives, along a grid of effects.

use super::lane::{run, Held, Kernel};
use super::normal::{density, density_as, mills_ratio, mills_ratio_as};
use super::taylor::exp;
use super::vector::{exp_negative, multiply, vectorised};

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
fn probit<const FUSED: bool>(v: f64) -> (f64, f64, f64) {
    let (height, ratio) = (density_as::<FUSED>(v), mills_ratio_as::<FUSED>(v.abs()));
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

/// The most that the index and the effect may add up to for the product of their exponentials to be a normal number.
const TABULATED: f64 = 650.0;

/// A link along a grid of standardised effects.
pub struct Curve<'a> {
    link: Link,
    effects: &'a [f64],
    farthest: f64,
    sigma: f64,
    /// `exp(sigma * effect)`, with which the logit needs no exponential at a node.
    odds: Vec<f64>,
}

impl<'a> Curve<'a> {
    pub fn new(link: Link, effects: &'a [f64]) -> Self {
        let farthest = effects.iter().fold(0.0, |farthest, effect| effect.abs().max(farthest));
        Self { link, effects, farthest, sigma: f64::NAN, odds: vec![0.0; effects.len()] }
    }

    /// Whether the odds serve this index. They are made again only when sigma changes.
    fn tabulates(&mut self, index: f64, sigma: f64) -> bool {
        let serves =
            self.link == Link::Logit && index.abs() + sigma.abs() * self.farthest < TABULATED;
        if serves && sigma != self.sigma {
            self.sigma = sigma;
            tabulate_odds(sigma, self.effects, &mut self.odds);
        }
        serves
    }

    /// Writes the probability of a success, or of a failure if `sign` is -1, at each effect.
    pub fn probability(&mut self, index: f64, sigma: f64, sign: f64, out: &mut [f64]) {
        let (line, effects) = ([sign * index, sign * sigma], self.effects);
        if self.link == Link::Probit {
            run(Probit { line, effects, value: out, derivatives: None });
        } else if self.tabulates(index, sigma) {
            probability_by_odds(index.exp(), sign > 0.0, &self.odds, out);
        } else {
            logit_probability(line, effects, out);
        }
    }

    /// At each effect, one after another: the probability of a failure, that of a success, and the
    /// derivatives of the latter by the index and by sigma. What is below 1e-70 is zero.
    pub fn outcomes(&mut self, index: f64, sigma: f64) -> Vec<f64> {
        let nodes = self.effects.len();
        let mut out = vec![0.0; 4 * nodes];
        let (chances, slopes) = out.split_at_mut(2 * nodes);
        let ((no, yes), (by_index, by_sigma)) =
            (chances.split_at_mut(nodes), slopes.split_at_mut(nodes));
        if self.tabulates(index, sigma) {
            outcomes_by_odds(index.exp(), &self.odds, no, yes, by_index);
        } else {
            outcomes(self.link, [index, sigma], self.effects, no, yes, by_index);
        }
        multiply(by_sigma, 1.0, by_index, self.effects);
        out
    }

    /// Writes the probability of an outcome seen `count.abs()` times (a failure when `count` is
    /// negative), and two derivatives by `index` of the log-likelihood of all those times.
    pub fn observe(&mut self, index: f64, sigma: f64, count: f64, out: [&mut [f64]; 3]) {
        let [value, slope, curvature] = out;
        let (line, effects) = ([index * count.signum(), sigma * count.signum()], self.effects);
        if self.link == Link::Probit {
            run(Probit { line, effects, value, derivatives: Some((count, slope, curvature)) });
        } else if self.tabulates(index, sigma) {
            observe_by_odds(index.exp(), count, &self.odds, value, slope, curvature);
        } else {
            observe_logit(line, count, effects, value, slope, curvature);
        }
    }
}

/// As `logit`, for a success or a failure, from the odds of a success.
#[inline(always)]
fn logit_by_odds(odds: f64, success: bool) -> (f64, f64, f64) {
    let no = 1.0 / (1.0 + odds);
    let yes = odds * no;
    if success {
        (yes, no, -yes * no)
    } else {
        (no, yes, -yes * no)
    }
}

#[inline(always)]
fn counted((value, slope, curvature): (f64, f64, f64), count: f64) -> (f64, f64, f64) {
    (value, flush(count * slope), flush(count.abs() * curvature))
}

#[inline(always)]
fn floored((no, yes, height): (f64, f64, f64)) -> (f64, f64, f64) {
    let floor = |x: f64| if x < 1e-70 { 0.0 } else { x };
    (floor(no), floor(yes), floor(height))
}

vectorised! {
    fn outcomes_by_odds(own: f64, odds: &[f64], no: &mut [f64], yes: &mut [f64], height: &mut [f64]) {
        for (((no, yes), height), odds) in no.iter_mut().zip(yes).zip(height).zip(odds) {
            let (success, failure, bend) = logit_by_odds(own * odds, true);
            (*no, *yes, *height) = floored((failure, success, -bend));
        }
    }

    fn outcomes(link: Link, line: [f64; 2], effects: &[f64], no: &mut [f64], yes: &mut [f64], height: &mut [f64]) {
        let nodes = no.iter_mut().zip(yes).zip(height).zip(effects);
        if link == Link::Logit {
            for (((no, yes), height), effect) in nodes {
                let (success, failure, bend) = logit(line[0] + line[1] * effect);
                (*no, *yes, *height) = floored((failure, success, -bend));
            }
        } else {
            for (((no, yes), height), effect) in nodes {
                let v = line[0] + line[1] * effect;
                let tail = density(v) * mills_ratio(v.abs());
                let (failure, success) = if v < 0.0 { (1.0 - tail, tail) } else { (tail, 1.0 - tail) };
                (*no, *yes, *height) = floored((failure, success, density(v)));
            }
        }
    }

    fn tabulate_odds(sigma: f64, effects: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(effects).for_each(|(out, effect)| *out = exp(sigma * effect));
    }

    fn probability_by_odds(own: f64, success: bool, odds: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(odds).for_each(|(out, odds)| *out = logit_by_odds(own * odds, success).0);
    }

    fn observe_by_odds(own: f64, count: f64, odds: &[f64], value: &mut [f64], slope: &mut [f64], curvature: &mut [f64]) {
        for (((f, a), b), odds) in value.iter_mut().zip(slope).zip(curvature).zip(odds) {
            (*f, *a, *b) = counted(logit_by_odds(own * odds, count > 0.0), count);
        }
    }

    fn logit_probability([index, sigma]: [f64; 2], effects: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(effects).for_each(|(out, e)| *out = logit(index + sigma * e).0);
    }

    fn observe_logit([index, sigma]: [f64; 2], count: f64, effects: &[f64], value: &mut [f64], slope: &mut [f64], curvature: &mut [f64]) {
        for (((f, a), b), e) in value.iter_mut().zip(slope).zip(curvature).zip(effects) {
            (*f, *a, *b) = counted(logit(index + sigma * e), count);
        }
    }
}

/// The probit along a `line`, its index and sigma. It is a long chain of dependent terms, which fusing halves.
struct Probit<'a> {
    line: [f64; 2],
    effects: &'a [f64],
    value: &'a mut [f64],
    /// The count, and room for the slope and the curvature.
    derivatives: Option<(f64, &'a mut [f64], &'a mut [f64])>,
}

impl Kernel for Probit<'_> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(self) {
        match H::FUSED {
            true => self.write::<true>(),
            false => self.write::<false>(),
        }
    }
}

impl Probit<'_> {
    #[inline(always)]
    fn write<const FUSED: bool>(self) {
        let Self { line: [index, sigma], effects, value, derivatives } = self;
        let Some((count, slope, curvature)) = derivatives else {
            for (f, e) in value.iter_mut().zip(effects) {
                *f = probit::<FUSED>(index + sigma * e).0;
            }
            return;
        };
        for (((f, a), b), e) in value.iter_mut().zip(slope).zip(curvature).zip(effects) {
            (*f, *a, *b) = counted(probit::<FUSED>(index + sigma * e), count);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_logit_curve_matches_the_closed_form_on_both_sides_of_the_tabulated_range() {
        let effects = [-7.0, -1.5, 0.0, 0.2, 7.0];
        let mut curve = Curve::new(Link::Logit, &effects);
        for (index, sigma) in
            [(0.3, 2.0), (-1.0, 2.0), (-40.0, 87.0), (-40.0, 88.0), (300.0, 200.0), (2.0, 0.0)]
        {
            for count in [-3.0, 1.0_f64] {
                let [mut alone, mut value, mut slope, mut curvature] = [[0.0; 5]; 4];
                curve.probability(index, sigma, count.signum(), &mut alone);
                curve.observe(index, sigma, count, [&mut value, &mut slope, &mut curvature]);
                assert_eq!(alone, value);
                for (j, effect) in effects.iter().enumerate() {
                    let v = count.signum() * (index + sigma * effect);
                    let (yes, no) = (1.0 / (1.0 + (-v).exp()), 1.0 / (1.0 + v.exp()));
                    assert!((value[j] - yes).abs() < 1e-12 * yes + 1e-299, "at {v}");
                    assert!((slope[j] - count * no).abs() < 1e-12 * no + 1e-40, "at {v}");
                    assert!(
                        (curvature[j] + count.abs() * yes * no).abs() < 1e-12 * yes * no + 1e-40,
                        "at {v}"
                    );
                }
            }
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for terms in [logit, probit::<false>, probit::<true>] {
            for v in [-30.0, -4.0, -0.3, 0.0, 0.7, 6.0] {
                let (h, (_, first, second)) = (1e-5, terms(v));
                let (up, down) = (terms(v + h), terms(v - h));
                assert!(((up.0 / down.0).ln() / (2.0 * h) - first).abs() < 1e-7, "at {v}");
                assert!(((up.1 - down.1) / (2.0 * h) - second).abs() < 1e-7, "at {v}");
            }
        }
    }
}
