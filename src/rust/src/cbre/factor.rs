//! Clusters with a common factor: the likelihood is `sum_k w_k prod_i Q_ik`, with `Q_i = W P_i`.
//!
//! Given the factor the log-likelihood is a sum over members, so its derivatives are posterior
//! moments of sums, and nothing is computed for pairs of members.

use super::likelihood::{Problem, Weighted};
use super::member::{Moments, Profiles};
use super::rule::FactorRule;
use super::tally::Recorder;
use crate::copula::table::Table;
use crate::numeric::product::Product;
use crate::numeric::rows::{add_combination, padded, weighted_dots, Rows, LANES};
use crate::numeric::vector::{add_scaled, dot, multiply, row, scale_by, vectorised};
use ndarray::{s, Array2, ArrayView2};
use std::ops::Range;

/// Posterior masses below this add nothing to a derivative.
const NEGLIGIBLE: f64 = 1e-16;

vectorised! {
    fn invert(values: &[f64], out: &mut [f64]) {
        for (out, value) in out.iter_mut().zip(values) {
            *out = if *value > 1e-280 { 1.0 / value } else { 0.0 };
        }
    }

    /// Raises each element of `largest` to `a * b`.
    fn raise_to_product(largest: &mut [f64], a: &[f64], b: &[f64]) {
        for ((largest, a), b) in largest.iter_mut().zip(a).zip(b) {
            *largest = if a * b > *largest { a * b } else { *largest };
        }
    }
}

/// The whole lanes of nodes outside which the `largest` posterior mass is negligible.
fn window(largest: &[f64]) -> Range<usize> {
    let matters = |mass: &f64| *mass > NEGLIGIBLE;
    let (start, last) = (largest.iter().position(matters), largest.iter().rposition(matters));
    start.unwrap_or(0) / LANES * LANES..padded(last.unwrap_or(0) + 1)
}

/// The masses on some nodes of the factor and of the effect, less any padding.
fn part<'a>(
    masses: &'a Array2<f64>,
    factor: &Range<usize>,
    nodes: &Range<usize>,
) -> ArrayView2<'a, f64> {
    let (rows, columns) = masses.dim();
    masses.slice(s![factor.start..factor.end.min(rows), nodes.start..nodes.end.min(columns)])
}

/// The members of a batch that share a table. Ratios are over `Q`, on the factor's window.
struct Group<'a> {
    table: &'a Table,
    members: Vec<usize>,
    /// The place of each member's cluster in the batch.
    owners: Vec<usize>,
    profiles: Profiles<'a>,
    /// `Q`: each member's likelihood (row) given the factor.
    given: Rows,
    inverse: Rows,
    /// The factor's posterior over `Q`.
    shares: Rows,
    /// For each member, the rest of its cluster's likelihood as a function of its effect.
    others: Rows,
    /// The window of the effects.
    nodes: Range<usize>,
    /// For each of the table's slopes: the ratios of `dQ`, and at second order the derivative of `others`.
    slopes: Vec<[Rows; 2]>,
    curvatures: Vec<Rows>,
    /// The derivatives in each member's directions, and the ratios of `dQ` in them.
    stacked: Rows,
    directions: Rows,
}

impl<'a> Group<'a> {
    fn new(problem: &'a Problem<'a>, table: &'a Table) -> Self {
        let [given, inverse, shares, others, stacked, directions] = Default::default();
        Self {
            table,
            members: Vec::new(),
            owners: Vec::new(),
            profiles: Profiles::new(problem),
            given,
            inverse,
            shares,
            others,
            nodes: 0..0,
            slopes: table.slopes().map(|_| Default::default()).collect(),
            curvatures: table.second.iter().map(|_| Rows::default()).collect(),
            stacked,
            directions,
        }
    }

    fn differentiate(&mut self, posteriors: &Rows, factor: &Range<usize>, recorder: &Recorder) {
        let (count, table, order) = (self.members.len(), self.table, recorder.request.order);
        self.inverse.reshape(count, factor.len());
        self.shares.reshape(count, factor.len());
        for (i, &owner) in self.owners.iter().enumerate() {
            invert(&self.given.row(i)[factor.clone()], self.inverse.row_mut(i));
            let posterior = &posteriors.row(owner)[factor.clone()];
            multiply(self.shares.row_mut(i), 1.0, posterior, self.inverse.row(i));
        }
        let all = 0..padded(table.value.ncols());
        self.others.set_product(self.shares.view(), part(&table.value, factor, &all));
        let mut largest = vec![0.0; all.len()];
        for i in 0..count {
            raise_to_product(&mut largest, self.profiles.get(i).likelihood, self.others.row(i));
        }
        // The quantiles of a posterior need the neighbours of its nodes.
        self.nodes =
            if recorder.request.posterior_level.is_some() { all } else { window(&largest) };

        let nodes = &self.nodes;
        let ratios = |out: &mut Rows, masses: &Array2<f64>| {
            out.set_product(
                self.profiles.likelihoods().view().slice(s![.., nodes.clone()]),
                part(masses, factor, nodes).t(),
            );
            scale_by(out.rows_mut(0..count), self.inverse.rows(0..count));
        };
        for ([own, others], (_, masses)) in self.slopes.iter_mut().zip(table.slopes()) {
            ratios(own, masses);
            if order > 1 {
                others.set_product(self.shares.view(), part(masses, factor, nodes));
            }
        }
        self.curvatures
            .iter_mut()
            .zip(&table.second)
            .for_each(|(out, (_, masses))| ratios(out, masses));
        if order > 1 {
            self.profiles.stack_derivatives(nodes.clone(), &mut self.stacked);
            self.directions.set_product(self.stacked.view(), part(&table.value, factor, nodes).t());
            for i in 0..count {
                for u in self.profiles.get(i).directions() {
                    scale_by(self.directions.row_mut(u), self.inverse.row(i));
                }
            }
        }
    }
}

/// The sums over one cluster's members, on the factor's window.
#[derive(Default)]
struct ClusterSums {
    /// The gradient of `ln(w_k prod_i Q_ik)`, with a row for each parameter.
    gradient: Rows,
    weighted: Rows,
    moments: Moments,
    local: Vec<f64>,
}

impl ClusterSums {
    /// Adds one factor of the product, given the ratios of its derivatives in the copula's parameters.
    fn add_copula_terms<'a>(
        &mut self,
        posterior: &[f64],
        slopes: impl Iterator<Item = (usize, &'a [f64])> + Clone,
        curvatures: impl Iterator<Item = ((usize, usize), &'a [f64])>,
        recorder: &mut Recorder,
    ) {
        for (n, (a, ratio)) in slopes.clone().enumerate() {
            recorder.add_copula_score(a, dot(posterior, ratio));
            if recorder.request.order > 1 {
                add_scaled(self.gradient.row_mut(recorder.coefficients + a), 1.0, ratio);
                self.weighted.reshape(1, posterior.len());
                multiply(self.weighted.row_mut(0), -1.0, posterior, ratio);
                for (b, other) in slopes.clone().skip(n) {
                    recorder.add_copula_second((a, b), dot(self.weighted.row(0), other));
                }
            }
        }
        curvatures.for_each(|(ab, ratio)| recorder.add_copula_second(ab, dot(posterior, ratio)));
    }

    fn add_member(
        &mut self,
        (group, i): (&Group, usize),
        posterior: &[f64],
        weight: f64,
        recorder: &mut Recorder,
    ) {
        let (table, profile) = (group.table, group.profiles.within(i, group.nodes.clone()));
        let others = &group.others.row(i)[group.nodes.clone()];
        recorder.add_member(profile, 1.0, others);
        let slopes = table.slopes().map(|(a, _)| a).zip(&group.slopes);
        self.add_copula_terms(
            posterior,
            slopes.clone().map(|(a, [ratios, _])| (a, ratios.row(i))),
            table
                .second
                .iter()
                .zip(&group.curvatures)
                .map(|((ab, _), ratios)| (*ab, ratios.row(i))),
            recorder,
        );
        if recorder.request.order < 2 {
            return;
        }

        // The Hessian of ln Q is the ratio of its second derivatives less the product of first ratios.
        self.weighted.reshape(1, others.len());
        multiply(self.weighted.row_mut(0), 1.0, profile.likelihood, others);
        profile.second_moments(self.weighted.lanes_of(0..1), &mut self.moments);
        let block = &mut self.moments.block;
        let (start, size) = (profile.directions().start, profile.directions().len());
        let ratios_from = |u: usize| group.directions.corner(start + u, 0);
        self.local.resize(size, 0.0);
        for u in 0..size {
            let ratio = group.directions.row(start + u);
            weighted_dots(posterior, ratio, ratios_from(u), &mut self.local[u..]);
            for v in u..size {
                block[u * size + v] -= self.local[v];
                block[v * size + u] = block[u * size + v];
            }
        }
        recorder.add_block(profile, block, profile, weight);
        for (a, [ratios, others]) in slopes {
            recorder.add_mixed(profile, a, others.row(i));
            weighted_dots(posterior, ratios.row(i), ratios_from(0), &mut self.local);
            profile.add_loaded(recorder.second_row(recorder.coefficients + a), -2.0, &self.local);
        }
        for j in 0..recorder.coefficients {
            self.local.iter_mut().enumerate().for_each(|(u, value)| *value = profile.loading(u)[j]);
            add_combination(self.gradient.row_mut(j), 1.0, &self.local, ratios_from(0));
        }
    }

    fn add_outer_product(&mut self, posterior: &[f64], recorder: &mut Recorder) {
        for a in 0..recorder.parameters {
            self.local.resize(a + 1, 0.0);
            weighted_dots(
                posterior,
                self.gradient.row(a),
                self.gradient.corner(0, 0),
                &mut self.local,
            );
            for (b, (second, value)) in
                recorder.second_row(a).iter_mut().zip(&self.local).enumerate()
            {
                *second += if a == b { *value } else { 2.0 * value };
            }
        }
    }
}

pub struct Clusters<'a> {
    problem: &'a Problem<'a>,
    rule: &'a FactorRule,
    groups: Vec<Group<'a>>,
    /// The group and the place in it of each member, cluster after cluster.
    members: Vec<(usize, usize)>,
    /// The factor's weights; then the ratios to them of their slopes and second derivatives.
    weights: Rows,
    /// The posterior of each cluster's factor.
    posteriors: Rows,
    sums: ClusterSums,
}

impl<'a> Clusters<'a> {
    pub fn new(problem: &'a Problem<'a>, rule: &'a FactorRule) -> Self {
        let table = &rule.weights;
        let (value, count) = (row(&table.value, 0), table.value.ncols());
        let derivatives =
            table.slopes().map(|slope| slope.1).chain(table.second.iter().map(|second| &second.1));
        let derivatives: Vec<_> = derivatives.collect();
        let mut weights = Rows::zeros(1 + derivatives.len(), count);
        weights.row_mut(0)[..count].copy_from_slice(value);
        for (n, masses) in derivatives.into_iter().enumerate() {
            invert(value, weights.row_mut(1 + n));
            scale_by(weights.row_mut(1 + n), row(masses, 0));
        }
        let groups = rule.members.iter().map(|table| Group::new(problem, table)).collect();
        let (members, posteriors, sums) = Default::default();
        Self { problem, rule, groups, members, weights, posteriors, sums }
    }

    /// Evaluates the members of a batch, and gives each cluster's places in `members`.
    fn gather(&mut self, batch: &[Weighted]) -> Vec<Range<usize>> {
        let panel = &self.problem.panel;
        self.members.clear();
        for group in &mut self.groups {
            group.members.clear();
            group.owners.clear();
        }
        let mut spans = Vec::with_capacity(batch.len());
        for (owner, &(cluster, _)) in batch.iter().enumerate() {
            let start = self.members.len();
            for slot in panel.slots(cluster) {
                let number = self.rule.table_of(panel.role(slot));
                let group = &mut self.groups[number];
                self.members.push((number, group.members.len()));
                group.members.push(panel.member(slot));
                group.owners.push(owner);
            }
            spans.push(start..self.members.len());
        }
        for group in &mut self.groups {
            group.profiles.fill(group.members.iter().copied());
            let likelihoods = group.profiles.likelihoods().view();
            group.given.set_product(likelihoods, group.table.value.t());
        }
        spans
    }

    /// Each cluster's log-likelihood, and the posterior of its factor.
    fn integrate(&mut self, spans: &[Range<usize>]) -> Vec<f64> {
        let mut joint = Product::ones(self.weights.width());
        self.posteriors.reshape(spans.len(), self.weights.width());
        let integrate = |(owner, span): (usize, &Range<usize>)| {
            let mut log_scale = 0.0;
            joint.multiply(self.weights.row(0));
            for &(group, i) in &self.members[span.clone()] {
                joint.multiply(self.groups[group].given.row(i));
                log_scale += self.groups[group].profiles.get(i).log_scale();
            }
            let posterior = self.posteriors.row_mut(owner);
            log_scale += joint.finish(posterior);
            let total: f64 = posterior.iter().sum();
            posterior.iter_mut().for_each(|mass| *mass /= total);
            total.ln() + log_scale
        };
        spans.iter().enumerate().map(integrate).collect()
    }

    pub fn evaluate(&mut self, batch: &[Weighted], recorder: &mut Recorder) {
        let spans = self.gather(batch);
        let (logliks, order) = (self.integrate(&spans), recorder.request.order);
        if order == 0 {
            return logliks.iter().for_each(|&loglik| recorder.close_cluster(loglik, 0.0));
        }
        let (mut largest, ones) =
            (vec![0.0; self.weights.width()], vec![1.0; self.weights.width()]);
        (0..batch.len())
            .for_each(|i| raise_to_product(&mut largest, self.posteriors.row(i), &ones));
        let factor = window(&largest);
        for group in self.groups.iter_mut().filter(|group| !group.members.is_empty()) {
            group.differentiate(&self.posteriors, &factor, recorder);
        }
        let (table, ratio) =
            (&self.rule.weights, |n: usize| &self.weights.row(1 + n)[factor.clone()]);
        let slopes: Vec<_> = table.slopes().enumerate().map(|(n, (a, _))| (a, ratio(n))).collect();
        for (owner, (span, &(_, weight))) in spans.into_iter().zip(batch).enumerate() {
            let posterior = &self.posteriors.row(owner)[factor.clone()];
            if order > 1 {
                self.sums.gradient.reshape_to_zeros(recorder.parameters, factor.len());
            }
            let curvatures =
                table.second.iter().enumerate().map(|(n, (ab, _))| (*ab, ratio(slopes.len() + n)));
            self.sums.add_copula_terms(posterior, slopes.iter().copied(), curvatures, recorder);
            for &(group, i) in &self.members[span] {
                self.sums.add_member((&self.groups[group], i), posterior, weight, recorder);
            }
            if order > 1 {
                self.sums.add_outer_product(posterior, recorder);
            }
            recorder.close_cluster(logliks[owner], weight);
        }
    }
}
