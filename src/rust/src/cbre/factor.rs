//! Clusters with a common factor: the likelihood is `sum_k w_k prod_i Q_ik`, with `Q_i = W P_i`.
//!
//! Given the factor the log-likelihood is a sum over members, so its derivatives are posterior
//! moments of sums, and nothing is computed for pairs of members.

use super::likelihood::Problem;
use super::member::{stack_derivatives, stack_likelihoods, Profile};
use super::rule::FactorRule;
use super::tally::Recorder;
use crate::copula::table::Table;
use crate::numeric::product::Product;
use crate::numeric::vector::{add_scaled, dot, multiply, product, row, row_mut};
use ndarray::{s, Array2};
use std::ops::Range;

/// The members of a batch that share a table.
struct Group<'a> {
    table: &'a Table,
    profiles: Vec<Profile<'a>>,
    /// The place of each member's cluster in the batch.
    owners: Vec<usize>,
    likelihoods: Array2<f64>,
    /// `Q`: each member's likelihood (row) given the factor.
    given: Array2<f64>,
}

/// A group's derivatives on the nodes of the factor that matter. Ratios are over `Q`.
struct Derivatives {
    /// For each member, the rest of its cluster's likelihood as a function of its effect.
    others: Array2<f64>,
    /// By copula parameter: the ratios of `dQ`, and at second order the derivative of `others`.
    slopes: Vec<(usize, Array2<f64>, Option<Array2<f64>>)>,
    curvatures: Vec<((usize, usize), Array2<f64>)>,
    /// The ratios of `dQ` in each member's directions, and each member's first row.
    directions: Option<(Array2<f64>, Vec<usize>)>,
}

fn reciprocal(x: &f64) -> f64 {
    if *x > 1e-280 {
        1.0 / x
    } else {
        0.0
    }
}

impl Group<'_> {
    fn derivatives(
        &self,
        posteriors: &[Vec<f64>],
        window: &Range<usize>,
        order: usize,
    ) -> Derivatives {
        let inverse = self.given.slice(s![.., window.clone()]).map(reciprocal);
        let mut shares = Array2::zeros(inverse.dim());
        for (i, &owner) in self.owners.iter().enumerate() {
            multiply(
                row_mut(&mut shares, i),
                1.0,
                &posteriors[owner][window.clone()],
                row(&inverse, i),
            );
        }
        let ratios = |masses: &Array2<f64>| {
            product(self.likelihoods.view(), masses.slice(s![window.clone(), ..]).t()) * &inverse
        };
        let others =
            |masses: &Array2<f64>| product(shares.view(), masses.slice(s![window.clone(), ..]));
        let directions = (order > 1).then(|| {
            let (stacked, starts) =
                stack_derivatives(self.profiles.iter(), self.likelihoods.ncols());
            let mut ratios =
                product(stacked.view(), self.table.value.slice(s![window.clone(), ..]).t());
            for (i, (profile, &start)) in self.profiles.iter().zip(&starts).enumerate() {
                let mut own = ratios.slice_mut(s![start..start + profile.directions(), ..]);
                own *= &inverse.row(i);
            }
            (ratios, starts)
        });
        Derivatives {
            others: others(&self.table.value),
            slopes: self
                .table
                .slopes()
                .map(|(a, slope)| (a, ratios(slope), (order > 1).then(|| others(slope))))
                .collect(),
            curvatures: self
                .table
                .second
                .iter()
                .map(|(ab, masses)| (*ab, ratios(masses)))
                .collect(),
            directions,
        }
    }
}

/// The groups of a batch, and for each cluster the group and place of each of its members.
type Members = Vec<Vec<(usize, usize)>>;

fn gather<'a>(
    problem: &'a Problem,
    rule: &'a FactorRule,
    batch: &[(usize, f64)],
) -> (Vec<Group<'a>>, Members) {
    let (panel, mut profiler) = (&problem.panel, problem.profiler());
    let mut lists: Vec<(Vec<Profile>, Vec<usize>)> =
        rule.members.iter().map(|_| Default::default()).collect();
    let mut members = vec![Vec::new(); batch.len()];
    for (owner, &(cluster, _)) in batch.iter().enumerate() {
        for slot in panel.slots(cluster) {
            let group = rule.table_of(panel.role(slot));
            members[owner].push((group, lists[group].0.len()));
            lists[group].0.push(profiler.profile(panel.member(slot)));
            lists[group].1.push(owner);
        }
    }
    let group = |(table, (profiles, owners)): (&'a Table, (Vec<Profile<'a>>, Vec<usize>))| {
        let likelihoods = stack_likelihoods(profiles.iter(), problem.rule.effects.len());
        let given = product(likelihoods.view(), table.value.t());
        Group { table, profiles, owners, likelihoods, given }
    };
    (rule.members.iter().zip(lists).map(group).collect(), members)
}

/// A cluster's log-likelihood, and the posterior of its factor.
fn integrate(weights: &[f64], groups: &[Group], members: &[(usize, usize)]) -> (f64, Vec<f64>) {
    let mut joint = Product::ones(weights.len());
    joint.multiply(weights);
    members.iter().for_each(|&(group, i)| joint.multiply(row(&groups[group].given, i)));
    let mut posterior = vec![0.0; weights.len()];
    let log_scale = joint.finish(&mut posterior);
    let total: f64 = posterior.iter().sum();
    posterior.iter_mut().for_each(|mass| *mass /= total);
    let own_scales: f64 =
        members.iter().map(|&(group, i)| groups[group].profiles[i].log_scale).sum();
    (total.ln() + log_scale + own_scales, posterior)
}

/// The run of nodes outside which every posterior is negligible.
fn active_window(posteriors: &[Vec<f64>]) -> Range<usize> {
    let matters = |mass: &f64| *mass > 1e-16;
    let start = posteriors.iter().filter_map(|posterior| posterior.iter().position(matters)).min();
    let end = posteriors.iter().filter_map(|posterior| posterior.iter().rposition(matters)).max();
    start.unwrap_or(0)..end.unwrap_or(0) + 1
}

/// The sums over one cluster's members, at each node of the factor.
struct ClusterSums<'a> {
    posterior: &'a [f64],
    /// The gradient of `ln(w_k prod_i Q_ik)`, with a row for each parameter.
    gradient: Array2<f64>,
    weighted: Vec<f64>,
}

impl ClusterSums<'_> {
    /// Adds one factor of the product, given the ratios of its derivatives in the copula's parameters.
    fn add_copula_terms<'a>(
        &mut self,
        slopes: &[(usize, &[f64])],
        curvatures: impl Iterator<Item = ((usize, usize), &'a [f64])>,
        recorder: &mut Recorder,
    ) {
        for (n, &(a, ratio)) in slopes.iter().enumerate() {
            recorder.score[recorder.coefficients + a] += dot(self.posterior, ratio);
            if recorder.request.order > 1 {
                add_scaled(row_mut(&mut self.gradient, recorder.coefficients + a), 1.0, ratio);
                multiply(&mut self.weighted, -1.0, self.posterior, ratio);
                slopes[n..].iter().for_each(|&(b, other)| {
                    recorder.add_copula_second((a, b), dot(&self.weighted, other))
                });
            }
        }
        curvatures
            .for_each(|(ab, ratio)| recorder.add_copula_second(ab, dot(self.posterior, ratio)));
    }

    fn add_member(
        &mut self,
        profile: &Profile,
        derivatives: &Derivatives,
        i: usize,
        recorder: &mut Recorder,
    ) {
        let mut weights = vec![0.0; profile.likelihood().len()];
        multiply(&mut weights, 1.0, profile.likelihood(), row(&derivatives.others, i));
        recorder.add_member(profile, &weights);
        let slopes: Vec<_> =
            derivatives.slopes.iter().map(|(a, ratios, _)| (*a, row(ratios, i))).collect();
        self.add_copula_terms(
            &slopes,
            derivatives.curvatures.iter().map(|(ab, ratios)| (*ab, row(ratios, i))),
            recorder,
        );
        let Some((ratios, starts)) = &derivatives.directions else { return };

        // The Hessian of ln Q is the ratio of its second derivatives less the product of first ratios.
        let (mut block, size) = (Vec::new(), profile.directions());
        profile.second_moments(&weights, &mut block);
        for u in 0..size {
            let ratio = row(ratios, starts[i] + u);
            multiply(&mut self.weighted, 1.0, self.posterior, ratio);
            for v in u..size {
                block[u * size + v] -= dot(&self.weighted, row(ratios, starts[i] + v));
                block[v * size + u] = block[u * size + v];
            }
            for &(a, slope) in &slopes {
                let mixed = recorder.second_row(recorder.coefficients + a);
                add_scaled(mixed, -2.0 * dot(&self.weighted, slope), row(&profile.loading, u));
            }
            for (j, &loading) in
                row(&profile.loading, u).iter().enumerate().filter(|(_, &x)| x != 0.0)
            {
                add_scaled(row_mut(&mut self.gradient, j), loading, ratio);
            }
        }
        recorder.add_blocks(profile, &[(&block, profile)]);
        for (a, _, others) in &derivatives.slopes {
            let others = others.as_ref().expect("made at second order");
            multiply(&mut weights, 2.0, profile.likelihood(), row(others, i));
            recorder.add_mixed(profile, *a, &weights);
        }
    }

    fn add_outer_product(&mut self, recorder: &mut Recorder) {
        for a in 0..self.gradient.nrows() {
            multiply(&mut self.weighted, 1.0, self.posterior, row(&self.gradient, a));
            let second = recorder.second_row(a);
            second[a] += dot(&self.weighted, row(&self.gradient, a));
            (0..a).for_each(|b| second[b] += 2.0 * dot(&self.weighted, row(&self.gradient, b)));
        }
    }
}

pub fn evaluate(
    problem: &Problem,
    rule: &FactorRule,
    batch: &[(usize, f64)],
    recorder: &mut Recorder,
) {
    let (order, weights) = (recorder.request.order, row(&rule.weights.value, 0));
    let (groups, members) = gather(problem, rule, batch);
    let (logliks, posteriors): (Vec<f64>, Vec<Vec<f64>>) =
        members.iter().map(|members| integrate(weights, &groups, members)).unzip();
    if order == 0 {
        return logliks.iter().for_each(|&loglik| recorder.close_cluster(loglik, 0.0));
    }
    let window = active_window(&posteriors);
    let derivatives: Vec<_> =
        groups.iter().map(|group| group.derivatives(&posteriors, &window, order)).collect();
    let over_weights = |masses: &Array2<f64>| {
        window.clone().map(|k| masses[[0, k]] * reciprocal(&weights[k])).collect::<Vec<_>>()
    };
    let weight_slopes: Vec<_> =
        rule.weights.slopes().map(|(a, slope)| (a, over_weights(slope))).collect();
    let weight_slopes: Vec<_> = weight_slopes.iter().map(|(a, ratio)| (*a, &ratio[..])).collect();
    let weight_curvatures: Vec<_> =
        rule.weights.second.iter().map(|(ab, masses)| (*ab, over_weights(masses))).collect();

    for (owner, &(_, weight)) in batch.iter().enumerate() {
        let mut sums = ClusterSums {
            posterior: &posteriors[owner][window.clone()],
            gradient: Array2::zeros((
                if order > 1 { recorder.score.len() } else { 0 },
                window.len(),
            )),
            weighted: vec![0.0; window.len()],
        };
        sums.add_copula_terms(
            &weight_slopes,
            weight_curvatures.iter().map(|(ab, ratio)| (*ab, &ratio[..])),
            recorder,
        );
        for &(group, i) in &members[owner] {
            sums.add_member(&groups[group].profiles[i], &derivatives[group], i, recorder);
        }
        sums.add_outer_product(recorder);
        recorder.close_cluster(logliks[owner], weight);
    }
}
