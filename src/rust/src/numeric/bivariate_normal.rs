//! The logarithm of the standard bivariate normal distribution function, and its derivatives.
//!
//! Large probabilities come from Plackett's (1954) integral over the correlation, which is quick but
//! has only absolute accuracy. The rest come from Owen's (1956) split of the quadrant into two
//! wedges, each integrated outwards from the corner with its exponential factor kept aside.

use super::normal::{density, far_mills_ratio, mills_ratio, DENSITY_AT_ZERO};
use super::quadrants::Quadrants;
use super::vector::{exp_negative, vectorised};
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

/// A Gauss-Legendre rule on the unit interval.
struct Rule<const N: usize> {
    nodes: [f64; N],
    weights: [f64; N],
}

impl<const N: usize> Rule<N> {
    fn new() -> Self {
        let (mut nodes, mut weights) = ([0.0; N], [0.0; N]);
        for i in 0..N {
            let mut x = (PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos();
            let mut slope = 0.0;
            for _ in 0..6 {
                let (lower, value) = (1..N).map(|n| n as f64).fold((1.0, x), |(lower, p), n| {
                    (p, ((2.0 * n + 1.0) * x * p - n * lower) / (n + 1.0))
                });
                slope = N as f64 * (lower - x * value) / (1.0 - x * x);
                x -= value / slope;
            }
            nodes[i] = 0.5 * (1.0 - x);
            weights[i] = 1.0 / ((1.0 - x * x) * slope * slope);
        }
        Self { nodes, weights }
    }
}

static RULE_8: LazyLock<Rule<8>> = LazyLock::new(Rule::new);
static RULE_12: LazyLock<Rule<12>> = LazyLock::new(Rule::new);
static RULE_24: LazyLock<Rule<24>> = LazyLock::new(Rule::new);
static RULE_32: LazyLock<Rule<32>> = LazyLock::new(Rule::new);

/// Below this, Plackett's integral would keep fewer than twelve digits.
const SMALLEST_BY_PLACKETT: f64 = 1e-4;

/// The nodes and weights of Plackett's integral; none where the correlation is too strong for it.
fn plackett_rule(rho: f64) -> (&'static [f64], &'static [f64]) {
    match rho.abs() {
        size if size < 0.45 => (&RULE_8.nodes, &RULE_8.weights),
        size if size < 0.72 => (&RULE_12.nodes, &RULE_12.weights),
        size if size < 0.95 => (&RULE_24.nodes, &RULE_24.weights),
        size if size < 0.975 => (&RULE_32.nodes, &RULE_32.weights),
        _ => (&[], &[]),
    }
}

/// The sum of a multiple of four terms, in an order that suits vector registers.
#[inline(always)]
fn total(terms: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    for four in terms.chunks_exact(4) {
        (0..4).for_each(|lane| sums[lane] += four[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[inline(always)]
fn quick_cdf(x: f64) -> f64 {
    let tail = density(x) * mills_ratio(x.abs());
    if x < 0.0 {
        tail
    } else {
        1.0 - tail
    }
}

/// Four nodes of Plackett's integral: `weight * exp(by_product * h k - by_squares * (h^2 + k^2))`.
#[derive(Clone, Copy, Debug, Default)]
struct Nodes {
    weight: [f64; 4],
    by_product: [f64; 4],
    by_squares: [f64; 4],
}

vectorised! {
    fn plackett(nodes: &[Nodes], h: f64, k: f64) -> f64 {
        let (product, squares) = (h * k, h * h + k * k);
        let mut sums = [0.0; 4];
        for four in nodes {
            for (lane, sum) in sums.iter_mut().enumerate() {
                let exponent = four.by_product[lane] * product - four.by_squares[lane] * squares;
                *sum += four.weight[lane] * exp_negative(exponent);
            }
        }
        quick_cdf(h) * quick_cdf(k) + total(&sums)
    }

    /// `exp((p^2 + q^2) / 2) * (T(p, infinity) - T(p, q / p))` for `p, q >= 0`, with Owen's `T`.
    fn wedge(p: f64, q: f64) -> f64 {
        if p * p + q * q > 6.25 {
            // The integrand falls to exp(-34) within this length.
            let length = 68.0 / (q + (q * q + 68.0).sqrt());
            let (rule, mut terms) = (&*RULE_24, [0.0; 24]);
            for ((term, node), weight) in terms.iter_mut().zip(&rule.nodes).zip(&rule.weights) {
                let t = length * node;
                *term = weight * exp_negative(-t * (q + 0.5 * t)) / (p * p + (q + t) * (q + t));
            }
            return total(&terms) * p * length / TAU;
        }
        // Near the origin that integrand has a pole close by. The wedges (p, q) and (q, p) make up a
        // right angle, and for one of them T is a short, smooth integral.
        let (long, short) = (p.max(q), p.min(q));
        let (rule, mut terms) = (&*RULE_12, [0.0; 12]);
        let slope = short / long;
        for ((term, node), weight) in terms.iter_mut().zip(&rule.nodes).zip(&rule.weights) {
            let (t, x) = (short * node, slope * node);
            *term = weight * exp_negative(-0.5 * t * t) / (1.0 + x * x);
        }
        let half_tail = 0.5 * DENSITY_AT_ZERO * mills_ratio(long);
        let wide = (half_tail - total(&terms) * slope / TAU) / exp_negative(-0.5 * short * short);
        if p >= q {
            wide
        } else {
            mills_ratio(p) * mills_ratio(q) / TAU - wide
        }
    }
}

/// `ln P(X < h, Y < k)` with its derivatives by `h`, `k` and the correlation, in that order.
#[derive(Clone, Copy, Debug)]
pub struct LnCdf {
    pub value: f64,
    pub gradient: [f64; 3],
    pub hessian: [[f64; 3]; 3],
}

/// A probability `scaled * exp(-distance / 2)`, where `distance` is a squared length.
struct Scaled {
    scaled: f64,
    distance: f64,
}

/// The distribution with one correlation, prepared for many finite limits.
#[derive(Clone, Debug)]
pub struct BivariateNormal {
    rho: f64,
    /// `1 / sqrt(1 - rho^2)`.
    steepness: f64,
    nodes: [Nodes; 8],
    /// How many of `nodes` are in use: none where the correlation is too strong for them.
    used: usize,
}

impl BivariateNormal {
    /// A correlation of 1 or -1 is moved just inside its range.
    pub fn new(rho: f64) -> Self {
        let rho = rho.clamp(-1.0 + f64::EPSILON, 1.0 - f64::EPSILON);
        let (points, weights) = plackett_rule(rho);
        let (angle, mut nodes) = (rho.asin(), [Nodes::default(); 8]);
        for (i, (point, weight)) in points.iter().zip(weights).enumerate() {
            let (sine, four) = ((angle * point).sin(), &mut nodes[i / 4]);
            let secant_squared = 1.0 / ((1.0 - sine) * (1.0 + sine));
            four.weight[i % 4] = weight * angle / TAU;
            four.by_product[i % 4] = sine * secant_squared;
            four.by_squares[i % 4] = 0.5 * secant_squared;
        }
        let steepness = 1.0 / ((1.0 - rho) * (1.0 + rho)).sqrt();
        Self { rho, steepness, nodes, used: points.len() / 4 }
    }

    /// The same integral, to the same accuracy, for blocks of rows; `None` where it does not apply.
    pub fn quadrants(&self) -> Option<Quadrants> {
        let (points, weights) = plackett_rule(self.rho);
        let rule = points.iter().copied().zip(weights.iter().copied());
        (self.used > 0).then(|| Quadrants::new(self.rho, rule, SMALLEST_BY_PLACKETT, 0.0))
    }

    /// The limit of each variable in standard units, given that the other is at its own limit.
    fn conditional_limits(&self, h: f64, k: f64) -> (f64, f64) {
        ((k - self.rho * h) * self.steepness, (h - self.rho * k) * self.steepness)
    }

    fn probability(&self, h: f64, k: f64) -> Scaled {
        if self.used > 0 && h.min(k) > -3.75 {
            let scaled = plackett(&self.nodes[..self.used], h, k);
            if scaled > SMALLEST_BY_PLACKETT {
                return Scaled { scaled, distance: 0.0 };
            }
        }
        let (u, v) = self.conditional_limits(h, k);
        let corner = h * h + u * u;
        if corner < 1e-100 {
            return Scaled { scaled: (-self.rho).acos() / TAU, distance: 0.0 };
        }
        // The quadrant's nearest point is the origin, lies on one of its edges, or is its corner.
        let holds_origin = h >= 0.0 && k >= 0.0;
        let distance = match () {
            () if holds_origin => 0.0,
            () if h < 0.0 && u > 0.0 => h * h,
            () if k < 0.0 && v > 0.0 => k * k,
            () => corner,
        };
        let relative = |squared: f64| exp_negative(0.5 * (distance - squared));
        let (mut tails, mut wedges) = (0.0, 0.0);
        for (limit, other) in [(h, u), (k, v)] {
            let sign = if limit < 0.0 { 1.0 } else { -1.0 };
            let part = sign * wedge(limit.abs(), other.abs());
            if other > 0.0 {
                tails += sign * far_mills_ratio(limit.abs()) * relative(limit * limit);
                wedges -= part;
            } else {
                wedges += part;
            }
        }
        let sum = DENSITY_AT_ZERO * tails + wedges * relative(corner);
        Scaled { scaled: f64::from(holds_origin) + sum, distance }
    }

    /// `ln P(X < h, Y < k)`.
    pub fn ln_cdf(&self, h: f64, k: f64) -> f64 {
        let Scaled { scaled, distance } = self.probability(h, k);
        scaled.ln() - 0.5 * distance
    }

    /// `ln_cdf` and its derivatives by `h`, `k` and the correlation.
    pub fn ln_cdf_gradient(&self, h: f64, k: f64) -> (f64, [f64; 3]) {
        let Scaled { scaled, distance } = self.probability(h, k);
        let (u, v) = self.conditional_limits(h, k);
        let relative = |squared: f64| exp_negative(0.5 * (distance - squared).min(0.0));
        let inverse = 1.0 / scaled;
        let corner = relative(h * h + u * u) * inverse / TAU;
        // density(limit) * cdf(other), over the probability.
        let edge = |limit: f64, other: f64| {
            let tail = corner * far_mills_ratio(other.abs());
            if other > 0.0 {
                DENSITY_AT_ZERO * relative(limit * limit) * inverse - tail
            } else {
                tail
            }
        };
        (scaled.ln() - 0.5 * distance, [edge(h, u), edge(k, v), corner * self.steepness])
    }

    /// `ln_cdf` with its first and second derivatives.
    pub fn ln_cdf_hessian(&self, h: f64, k: f64) -> LnCdf {
        let (value, gradient) = self.ln_cdf_gradient(h, k);
        let [by_h, by_k, by_rho] = gradient;
        let (u, v) = self.conditional_limits(h, k);
        let hh = -by_h * (h + by_h) - self.rho * by_rho;
        let kk = -by_k * (k + by_k) - self.rho * by_rho;
        let hk = by_rho - by_h * by_k;
        let hr = -by_rho * (v * self.steepness + by_h);
        let kr = -by_rho * (u * self.steepness + by_k);
        let rr = by_rho * ((self.rho + u * v) * self.steepness * self.steepness - by_rho);
        LnCdf { value, gradient, hessian: [[hh, hk, hr], [hk, kk, kr], [hr, kr, rr]] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Limits, correlation and log probability, from tools/make-bivariate-normal.py.
    fn reference() -> impl Iterator<Item = [f64; 4]> {
        include_str!("bivariate_normal.csv").lines().skip(1).map(|line| {
            let mut fields = line.split(',').map(|field| field.parse().unwrap());
            std::array::from_fn(|_| fields.next().unwrap())
        })
    }

    #[test]
    fn values_match_high_precision_quadrature() {
        assert!(reference().count() > 300);
        for [h, k, rho, expected] in reference() {
            let normal = BivariateNormal::new(rho);
            for value in [normal.ln_cdf(h, k), normal.ln_cdf(k, h)] {
                let error = (value - expected).abs();
                assert!(error < 2e-12 + 1e-13 * expected.abs(), "{error:e} at {h}, {k}, {rho}");
            }
        }
    }

    #[test]
    fn the_two_methods_agree_wherever_both_apply() {
        for rho in [-0.9749, -0.949, -0.719, -0.449, 0.0, 0.449, 0.719, 0.949, 0.9749] {
            let both = BivariateNormal::new(rho);
            let wedges = BivariateNormal { used: 0, ..both.clone() };
            for (i, j) in (-40..60).flat_map(|i| (-40..60).map(move |j| (i, j))) {
                let (h, k) = (0.1 * f64::from(i), 0.1 * f64::from(j));
                let error = (both.ln_cdf(h, k) - wedges.ln_cdf(h, k)).abs();
                assert!(error < 2e-12, "{error:e} at {h}, {k}, {rho}");
            }
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for [h, k, rho, _] in reference().filter(|case| case[2].abs() < 0.995) {
            let at = |axis: usize, by: f64| {
                let mut x = [h, k, rho];
                x[axis] += by;
                BivariateNormal::new(x[2]).ln_cdf_hessian(x[0], x[1])
            };
            let exact = at(0, 0.0);
            for (i, step) in [1e-5, 1e-5, 1e-5 * (1.0 - rho.abs())].into_iter().enumerate() {
                let (up, down) = (at(i, step), at(i, -step));
                let check = |up: f64, down: f64, exact: f64| {
                    let error = ((up - down) / (2.0 * step) - exact).abs();
                    let rounding = 1e-12 * (1.0 + up.abs()) / step;
                    assert!(error < 1e-5 * exact.abs() + rounding, "{i} at {h}, {k}, {rho}");
                };
                check(up.value, down.value, exact.gradient[i]);
                (0..3).for_each(|j| check(up.gradient[j], down.gradient[j], exact.hessian[i][j]));
            }
        }
    }

    #[test]
    fn extreme_arguments_give_finite_values() {
        let limits = [-1e4, -50.0, -1.0, 0.0, 1e-200, 1.0, 50.0, 1e4];
        for rho in [-1.0, -0.999_999, 0.0, 0.999_999, 1.0] {
            for (h, k) in limits.into_iter().flat_map(|h| limits.map(|k| (h, k))) {
                let (value, gradient) = BivariateNormal::new(rho).ln_cdf_gradient(h, k);
                assert!(value.is_finite() && value < 1e-15, "{value} at {h}, {k}, {rho}");
                assert!(gradient.iter().all(|g| g.is_finite()), "at {h}, {k}, {rho}");
            }
        }
    }
}
