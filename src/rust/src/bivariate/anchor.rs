//! Small quadrature rules for one unit, which serve all parameters near those of an anchor.
//!
//! The unit's likelihood at a draw, over that at the anchor, is the mean of the ratio of the two
//! integrands under the effects' posterior at the anchor. A Gauss rule for that very posterior absorbs
//! its skewness, and moving the nodes with the draw leaves a ratio that is nearly constant.

use super::integrand::{normalise, Draw, Frame, Integrand};
use super::kernel::{Errors, Kernel, Order};
use super::marginal::{without_negative_part, Integrator};
use super::panel::{views, Indices, Panel, RESIDUAL, THETA};
use super::rule::{condensed, trapezoid, Rule};
use crate::numeric::vector::dot;
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::{PI, TAU};

/// Nodes in the frame of the Laplace approximation at the anchor, and their posterior probabilities.
#[derive(Default)]
struct Cloud {
    z: Indices,
    weights: Vec<f64>,
}

fn error_parameters(draw: &Draw) -> Vector2<f64> {
    Vector2::new(draw.at.shape[THETA], draw.at.shape[RESIDUAL])
}

/// The slope of the unit's log-likelihood in its effects, as a linear function that fits at the anchor.
#[derive(Default)]
struct Pull {
    mean_effect: Vector2<f64>,
    at_mean: Vector2<f64>,
    stiffness: Matrix2<f64>,
    /// How fast it shifts along the effects with each row's indices, and with the errors' parameters.
    by_row: Vec<Matrix2<f64>>,
    by_errors: Matrix2<f64>,
}

pub struct Nodes {
    z: Indices,
    /// The logarithm of each weight over the integrand at the anchor, times the integral there.
    offsets: Vec<f64>,
    weights: Vec<f64>,
}

impl Nodes {
    pub fn count(&self) -> usize {
        self.offsets.len()
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub loglik: f64,
    /// The share of the posterior that the draw moves between nodes, which grows with the rule's error.
    pub strain: f64,
}

pub struct Anchor<'a> {
    unit: &'a Panel<'a>,
    centre: &'a Draw,
    indices: Indices,
    integrand: Integrand,
    /// The fine rule is the trapezoid rule in this frame, with this spacing.
    laplace: Frame,
    spacing: f64,
    /// What the fine rule gives: the posterior of the first direction, and the log integral.
    margin: Rule,
    ln_integral: f64,
    pull: Pull,
    /// From the nodes to the standard units of `pulled_frame`.
    standardise: Frame,
}

impl<'a> Anchor<'a> {
    /// `unit` is a panel of one unit. The fine rule is as dense as a Gauss-Hermite rule of `fine` nodes.
    pub fn new(unit: &'a Panel<'a>, errors: Errors, centre: &'a Draw, fine: usize) -> Option<Self> {
        let mut anchor = Self::framed(unit, errors, centre, PI / (fine as f64).sqrt());
        anchor.integrate()?;
        anchor.pull = anchor.linearise(errors)?;
        anchor.standardise = anchor.pulled_frame(centre).inverse()?.after(&anchor.laplace);
        Some(anchor)
    }

    /// The log-likelihood at one draw, on ever denser trapezoid rules until two agree. They resolve the sharp
    /// edges of a wide prior's posterior, where Gauss-Hermite rules fail.
    pub fn settled(unit: &'a Panel<'a>, errors: Errors, draw: &'a Draw) -> Option<f64> {
        let mut anchor = Self::framed(unit, errors, draw, 0.8);
        // Two rules that both step over a binary outcome's edge can agree by chance.
        let reach = draw.loadings * anchor.laplace.root;
        let steepest = reach.rows(0, if errors.continuous { 1 } else { 2 }).amax();
        anchor.spacing = anchor.spacing.min(1.2 / steepest).max(0.02);
        let mut coarser = anchor.integrate()?;
        while anchor.spacing > 0.005 {
            anchor.spacing /= 1.6;
            let finer = anchor.integrate()?;
            if (finer - coarser).abs() < 2e-4 {
                return Some(finer - TAU.ln() + anchor.laplace.root.determinant().abs().ln());
            }
            coarser = finer;
        }
        None
    }

    fn framed(unit: &'a Panel<'a>, errors: Errors, centre: &'a Draw, spacing: f64) -> Self {
        let (mode, root) = Integrator::new(unit, errors, &centre.at, 1).laplace(0);
        let indices = unit.indices(&centre.at.slopes);
        Self {
            unit,
            centre,
            indices,
            integrand: Integrand::default(),
            laplace: Frame { centre: mode, root },
            spacing,
            margin: Rule::new(),
            ln_integral: 0.0,
            pull: Pull::default(),
            standardise: Frame::default(),
        }
    }

    fn integrate(&mut self) -> Option<f64> {
        (self.ln_integral, self.margin) = trapezoid(self.spacing, |firsts| {
            firsts.iter().map(|&first| Some(self.slice(first)?.0)).collect()
        })?;
        Some(self.ln_integral)
    }

    fn evaluate_at_anchor(&mut self, z: &Indices) {
        self.integrand.indices.clone_from(&self.indices);
        self.integrand.evaluate(self.unit, self.centre, &self.laplace, z);
    }

    /// The logarithm of the integral over the second direction, and its posterior, given the first.
    fn slice(&mut self, first: f64) -> Option<(f64, Rule)> {
        trapezoid(self.spacing, |seconds| {
            self.evaluate_at_anchor(&[vec![first; seconds.len()], seconds.to_vec()]);
            Some(self.integrand.ln_values.clone())
        })
    }

    /// A Gauss rule for the first direction, with one for the second at each of its nodes. The
    /// integrand is left evaluated there.
    fn condense(&mut self, counts: [usize; 2]) -> Option<Cloud> {
        let mut cloud = Cloud::default();
        for (first, weight) in condensed(&self.margin, counts[0])? {
            // Where little mass lies, fewer nodes give the same absolute error.
            let spared = (-weight.log10() / 1.5) as usize;
            let count = counts[1].saturating_sub(spared).max(2);
            for (second, share) in condensed(&self.slice(first)?.1, count)? {
                if weight * share > 1e-12 {
                    cloud.z[0].push(first);
                    cloud.z[1].push(second);
                    cloud.weights.push(weight * share);
                }
            }
        }
        self.evaluate_at_anchor(&cloud.z);
        Some(cloud)
    }

    fn linearise(&mut self, errors: Errors) -> Option<Pull> {
        let weights = self.condense([5, 5])?.weights;
        let kernel = Kernel::new(errors, &self.centre.at.shape, Order::Hessian);
        let mut pull = Pull {
            mean_effect: views(&self.integrand.effects).map(|values| dot(&weights, values)).into(),
            ..Pull::default()
        };
        let mut by_node = vec![Matrix2::zeros(); weights.len()];
        for row in 0..self.unit.rows() {
            self.integrand.evaluate_rows(self.unit, &kernel, row..row + 1);
            let terms = &self.integrand.terms;
            let curvature =
                |shift| Matrix2::from_fn(|i, j| dot(&weights, terms.curvature(i, j + shift)));
            pull.at_mean += Vector2::from_fn(|i, _| dot(&weights, terms.slope(i)));
            pull.by_row.push(curvature(0));
            pull.by_errors += curvature(2);
            for (node, stiffness) in by_node.iter_mut().enumerate() {
                *stiffness -= Matrix2::from_fn(|i, j| terms.curvature(i, j)[node]);
            }
        }
        // Under a wide prior the likelihood is flat but for an edge, which the nodes must follow. So the
        // stiffness counts where it is large: its mean is weighted by itself.
        by_node.iter_mut().for_each(|stiffness| *stiffness = without_negative_part(*stiffness));
        let weighted = || by_node.iter().zip(&weights);
        let mean: Matrix2<f64> = weighted().map(|(stiffness, &weight)| stiffness * weight).sum();
        let inverse = (mean + Matrix2::identity() * 1e-9 * (1.0 + mean.trace())).try_inverse()?;
        pull.stiffness =
            weighted().map(|(stiffness, &weight)| stiffness * inverse * stiffness * weight).sum();
        pull.by_row
            .iter_mut()
            .chain([&mut pull.by_errors])
            .for_each(|rate| *rate = inverse * *rate);
        // A change that all rows share moves the likelihood by exactly its opposite.
        let shortfall = -Matrix2::identity() - pull.by_row.iter().sum::<Matrix2<f64>>();
        pull.by_row.iter_mut().for_each(|rate| *rate += shortfall / self.unit.rows() as f64);
        Some(pull)
    }

    /// The posterior of the standardised effects if the pull were linear. The integrand's indices must be
    /// those of the draw.
    fn pulled_frame(&self, draw: &Draw) -> Frame {
        let (pull, now, then) = (&self.pull, error_parameters(draw), error_parameters(self.centre));
        let mut effect = pull.mean_effect + pull.by_errors * (now - then);
        for (row, rate) in pull.by_row.iter().enumerate() {
            let moved = |k: usize| self.integrand.indices[k][row] - self.indices[k][row];
            effect += rate * Vector2::new(moved(0), moved(1));
        }
        let by_residual = Matrix2::new(1.0, 0.0, 0.0, then.y / now.y);
        let (stiffness, c) = (by_residual * pull.stiffness * by_residual, draw.loadings);
        let precision = Matrix2::identity() + c.transpose() * stiffness * c;
        let tilt = precision.m21 / precision.m22;
        let first = (precision.m11 - tilt * precision.m21).sqrt().recip();
        let root = Matrix2::new(first, 0.0, -tilt * first, precision.m22.sqrt().recip());
        let force = c.transpose() * (pull.at_mean + stiffness * effect);
        Frame { centre: root * (root.transpose() * force), root }
    }

    /// A rule with at most `counts` nodes in the two directions; `None` if the fine rule cannot support it.
    pub fn nodes(&mut self, counts: [usize; 2]) -> Option<Nodes> {
        let cloud = self.condense(counts)?;
        let values = cloud.weights.iter().zip(&self.integrand.ln_values);
        Some(Nodes {
            offsets: values
                .map(|(weight, value)| self.ln_integral + (weight / TAU).ln() - value)
                .collect(),
            z: cloud.z,
            weights: cloud.weights,
        })
    }

    pub fn estimate(&mut self, nodes: &Nodes, draw: &Draw) -> Estimate {
        self.unit.write_indices(&draw.at.slopes, &mut self.integrand.indices);
        let frame = self.pulled_frame(draw).after(&self.standardise);
        self.integrand.evaluate(self.unit, draw, &frame, &nodes.z);
        let values = &mut self.integrand.ln_values;
        let loglik = normalise(values, &nodes.offsets) + frame.root.determinant().ln();
        let moved: f64 =
            values.iter().zip(&nodes.weights).map(|(share, weight)| (share - weight).abs()).sum();
        Estimate { loglik, strain: 0.5 * moved }
    }
}
