//! The nodes of a unit whose binary outcome never changes, when its effect is large: lines in the second
//! standardised effect, each at a node of the first.

use super::edges::{Axis, Edge};
use super::marginal::{without_negative_part, Integrator, Nodes, Scratch};
use super::panel::{load, SIGMA};
use super::rule::{hermite, Rule};
use nalgebra::{Matrix2, Vector2};
use std::ops::Range;

/// Up to this sigma, Gauss-Hermite rules serve every unit.
const MILD_SIGMA: f64 = 1.5;

/// The number of Gauss-Hermite nodes that the usual density of a graded rule stands for.
const USUAL_NODES: f64 = 16.0;

impl Integrator<'_> {
    /// `None` unless the unit needs such nodes. `mode` is that of its standardised effects.
    pub(super) fn lopsided(
        &self,
        rows: &Range<usize>,
        mode: Vector2<f64>,
        scratch: &mut Scratch,
    ) -> Option<Nodes> {
        let (c, effects) = (self.loadings, load(self.loadings, mode.into()));
        let edges = [0, 1].map(|k| {
            let applies = self.shape[SIGMA[k]] > MILD_SIGMA && (k == 0 || !self.continuous);
            let outcomes = self.panel.outcomes(rows.clone())[k];
            applies
                .then(|| Edge::find(&self.indices[k][rows.clone()], outcomes, effects[k]))
                .flatten()
        });
        if edges.iter().all(Option::is_none) {
            return None;
        }
        // Away from its edge, an outcome that never changes says nothing of the effects.
        let stiffness = self.stiffness(rows, mode, scratch);
        let mut own = without_negative_part(stiffness);
        for k in (0..2).filter(|&k| edges[k].is_some()) {
            let other = own[(1 - k, 1 - k)] - own[(0, 1)].powi(2) / own[(k, k)].max(1e-300);
            own = Matrix2::zeros();
            own[(1 - k, 1 - k)] = other.max(0.0);
        }
        let loads = Matrix2::new(c[0], 0.0, c[1], c[2]);
        let covariance = (Matrix2::identity() + loads.tr_mul(&own) * loads).try_inverse()?;
        // A probit's curvature varies, so the nodes for one that has any must be closer and reach further.
        let normal = edges[0].is_some() && (self.continuous || edges[1].is_some());
        let (density, stretch) = self.grading();
        let (shrink, reach) = if normal { (1.0, 6.8) } else { (0.75, 12.0) };
        let mut outer = Axis::new(mode.x, shrink * covariance.m11.sqrt(), reach * stretch);
        if let Some(edge) = &edges[0] {
            outer = outer.with_edge(edge, 0.0, c[0], 0.0);
        }
        if let Some(edge) = &edges[1] {
            outer = outer.with_edge(edge, 0.0, c[1], c[2].max(1e-9));
        }
        let outer = outer.rule(density);
        let lines = match &edges[1] {
            Some(edge) => outer
                .iter()
                .map(|&(u, _)| graded_line(edge, c[1] * u, c[2], (density, stretch)))
                .collect(),
            None => self.normal_lines(rows, &outer, mode, scratch),
        };
        let mut nodes = Nodes::default();
        for (&(first, weight), line) in outer.iter().zip(lines) {
            for (second, own) in line {
                nodes.u[0].push(first);
                nodes.u[1].push(second);
                nodes.ln_weights.push((weight * own / std::f64::consts::TAU).ln());
            }
        }
        (!nodes.ln_weights.is_empty()).then_some(nodes)
    }

    /// How close the nodes are, and how far they reach, beside the usual. A graded rule gains digits much
    /// faster than the Gauss-Hermite rules of the other units, so it need not keep pace with them.
    fn grading(&self) -> (f64, f64) {
        let ratio = self.nodes as f64 / USUAL_NODES;
        (ratio.min((1.5 * ratio).sqrt()), ratio.powf(0.15))
    }

    /// Gauss-Hermite rules about the second effect's mode at each node of the first.
    fn normal_lines(
        &self,
        rows: &Range<usize>,
        outer: &Rule,
        mode: Vector2<f64>,
        scratch: &mut Scratch,
    ) -> Vec<Rule> {
        let c = self.loadings;
        // The search starts from the second effect of the joint mode.
        let start = |u: f64| (mode.y - c[1] * (u - mode.x) / c[2].max(1e-9)).clamp(-8.0, 8.0);
        let mut u = [outer.iter().map(|node| node.0).collect::<Vec<_>>(), Vec::new()];
        u[1] = u[0].iter().map(|&u| start(u)).collect();
        let mut precisions = vec![1.0; outer.len()];
        for _ in 0..12 {
            let mut slopes: Vec<f64> = u[1].iter().map(|u| -u).collect();
            precisions.fill(1.0);
            for row in rows.clone() {
                self.row_terms(&self.curvature, 0.0, row, &u, scratch);
                for n in 0..outer.len() {
                    slopes[n] += c[2] * scratch.terms.slope(1)[n];
                    precisions[n] += c[2] * c[2] * (-scratch.terms.curvature(1, 1)[n]).max(0.0);
                }
            }
            let mut longest = 0.0f64;
            for n in (0..outer.len()).filter(|&n| slopes[n].is_finite()) {
                u[1][n] += slopes[n] / precisions[n];
                longest = longest.max(slopes[n].abs() / precisions[n].sqrt());
            }
            if longest < 0.3 {
                break;
            }
        }
        let rule = hermite(if self.continuous { self.nodes.div_ceil(2) } else { self.nodes });
        let line = |(centre, precision): (&f64, f64)| {
            let spread = precision.sqrt().recip();
            let node = |&(z, weight): &(f64, f64)| {
                (
                    centre + spread * z,
                    weight * spread * (0.5 * z * z).exp() * std::f64::consts::TAU.sqrt(),
                )
            };
            rule.iter().map(node).collect()
        };
        u[1].iter().zip(precisions).map(line).collect()
    }
}

/// The rule for a standard normal variable that moves an effect with an edge.
fn graded_line(edge: &Edge, offset: f64, load: f64, (density, stretch): (f64, f64)) -> Rule {
    // An edge in the prior's tail takes the posterior with it.
    let place = edge.side * (edge.place - offset) * load / (1.0 + load * load);
    let axis = Axis::new(edge.side * place.max(0.0), 1.0, 6.8 * stretch);
    axis.with_edge(edge, offset, load, 0.0).rule(density)
}
