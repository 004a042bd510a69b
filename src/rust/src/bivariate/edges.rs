//! Rules for an effect whose posterior has a sharp edge.
//!
//! If a binary outcome never changes, its likelihood rises from zero to one over a unit of the effect, and is
//! flat beyond. With a large sigma no Gauss-Hermite rule resolves that. A trapezoid rule does, in a variable
//! whose steps are short at the edge and grow in proportion to the distance from it.

use super::rule::Rule;

/// Nodes for each factor of e in the distance from an edge. The error falls as `exp(-5 NODES_PER_FOLD)`.
const NODES_PER_FOLD: f64 = 3.2;

/// The distance from an edge within which the steps are about equal, in units of the error.
const WIDTH: f64 = 1.5;

/// What the integrand may fall by, in logarithms, before the nodes end.
const NEGLIGIBLE: f64 = 24.0;

/// Where an outcome that never changes is likely, in its effect.
#[derive(Clone, Copy)]
pub struct Edge {
    /// 1 if it is likely above the edge, else -1.
    pub side: f64,
    pub place: f64,
    /// Beyond this, on the other side, the posterior has no mass.
    pub end: f64,
}

impl Edge {
    /// From a unit's indices without the effect, and the effect's posterior `mode`.
    pub fn find(indices: &[f64], outcomes: &[f64], mode: f64) -> Option<Self> {
        let side = outcomes[0];
        if outcomes.iter().any(|&outcome| outcome != side) {
            return None;
        }
        // The log-likelihood is about minus this, and below it in the tail.
        let loss = |effect: f64, margin: f64| -> f64 {
            indices
                .iter()
                .map(|index| 0.5 * (side * (index + effect) - margin).min(0.0).powi(2))
                .sum()
        };
        let worst = indices.iter().fold(f64::NEG_INFINITY, |worst, index| worst.max(-side * index));
        let walk = |margin: f64, limit: f64| {
            let mut steps = (0..4000).map(|k| side * (worst + margin - 0.25 * f64::from(k)));
            steps.find(|&effect| loss(effect, margin) >= limit).unwrap_or(mode)
        };
        Some(Self { side, place: walk(1.0, 1.5), end: walk(0.0, NEGLIGIBLE + loss(mode, 1.0)) })
    }
}

/// A variable in which the integrand is normal, but for some edges.
pub struct Axis {
    ends: [f64; 2],
    spread: f64,
    /// The place, width and number of nodes per fold of each edge.
    edges: Vec<[f64; 3]>,
}

impl Axis {
    /// The integrand is negligible beyond `reach` times its `spread` from the `centre`.
    pub fn new(centre: f64, spread: f64, reach: f64) -> Self {
        Self { ends: [centre - reach * spread, centre + reach * spread], spread, edges: Vec::new() }
    }

    /// Adds the edge of an effect that is `offset + load * x`, plus a normal part whose standard deviation is `blur`.
    pub fn with_edge(mut self, edge: &Edge, offset: f64, load: f64, blur: f64) -> Self {
        let width = WIDTH * blur.hypot(1.0) / load.abs();
        if width < 1e3 * self.spread {
            let nodes = NODES_PER_FOLD / (1.0 + (0.4 * width / self.spread).powi(2));
            self.edges.push([(edge.place - offset) / load, width, nodes]);
        }
        let end = (edge.end - offset) / load;
        if blur == 0.0 && load * edge.side > 0.0 {
            self.ends[0] = self.ends[0].max(end);
        } else if blur == 0.0 && load * edge.side < 0.0 {
            self.ends[1] = self.ends[1].min(end);
        }
        self
    }

    /// The variable in which the nodes are equally spaced, and its derivative.
    fn stretched(&self, x: f64) -> (f64, f64) {
        let base = 1.0 / self.spread;
        self.edges.iter().fold((x * base, base), |(value, slope), &[place, width, nodes]| {
            let gap = (x - place) / width;
            let root = (1.0 + gap * gap).sqrt();
            (value + nodes * (gap.abs() + root).ln().copysign(gap), slope + nodes / (width * root))
        })
    }

    /// Nodes with their weights for an integral over the line, `density` times as close as usual.
    pub fn rule(&self, density: f64) -> Rule {
        let (mut x, mut rule) = (self.ends[0], Rule::new());
        let (mut target, mut slope) = self.stretched(x);
        while x < self.ends[1] && rule.len() < 2000 {
            rule.push((x, 1.0 / (density * slope)));
            target += 1.0 / density;
            let mut bracket = [x, x + self.spread / density];
            x += 1.0 / (density * slope);
            for _ in 0..40 {
                let value;
                (value, slope) = self.stretched(x);
                bracket[usize::from(value > target)] = x;
                if (value - target).abs() < 1e-10 {
                    break;
                }
                let newton = x - (value - target) / slope;
                let inside = bracket[0] <= newton && newton <= bracket[1];
                x = if inside { newton } else { 0.5 * (bracket[0] + bracket[1]) };
            }
        }
        rule
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal::density;
    use crate::numeric::taylor::normal_cdf;

    #[test]
    fn a_sharp_edge_is_integrated_with_few_nodes() {
        let cdf = |x: f64| normal_cdf(x, density(x));
        for (side, sigma) in [(1.0, 3.0), (-1.0, 15.0), (1.0, 50.0)] {
            let edge = Edge::find(&[2.0], &[side], 0.0).unwrap();
            let rule = Axis::new(0.0, 1.0, 7.0).with_edge(&edge, 0.0, sigma, 0.0).rule(1.0);
            let total: f64 =
                rule.iter().map(|&(u, w)| w * density(u) * cdf(side * (2.0 + sigma * u))).sum();
            assert!(rule.len() < 40);
            assert!((total - cdf(side * 2.0 / sigma.hypot(1.0))).abs() < 1e-7);
        }
    }
}
