//! The likelihood with random effects (equation 10). The last three parameters are the loads of
//! the effects, and the entries of a spell are sorted by row.

use super::design::{covariance, means, Design, OUTCOMES};
use super::effects::{chances, state_weights, Nodes};
use super::spells::{Spell, Spells};
use super::totals::{one_by_one, Part, Request};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::product::Product;
use crate::numeric::vector::{add_product, add_scaled, dot, multiply, product, row, row_mut};
use ndarray::Array2;

/// Nodes with a smaller posterior probability do not enter the derivatives.
const NEGLIGIBLE: f64 = 1e-14;
/// For each load, the index that it moves and the standard normal variable that it multiplies.
const LOADS: [(usize, usize); 3] = [(0, 0), (1, 0), (1, 1)];

/// A row of the design, and how often a spell is in each state there.
struct Entry {
    row: usize,
    weights: [f64; 4],
    counts: [usize; 4],
}

fn entries(design: &Design, spell: Spell) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    for (row, _, state) in spell.moves() {
        if entries.last().map(|entry| entry.row) != Some(row) {
            let [first, second, rho, ..] = design.indices(row);
            entries.push(Entry {
                row,
                weights: state_weights([first, second, rho]),
                counts: [0; 4],
            });
        }
        entries.last_mut().expect("just added").counts[state] += 1;
    }
    entries
}

/// The posterior probability of each node, and the log-likelihood.
fn posterior(entries: &[Entry], nodes: &Nodes) -> (Vec<f64>, f64) {
    let mut joint = Product::ones(nodes.count());
    joint.multiply(&nodes.weight);
    let mut factor = vec![0.0; nodes.count()];
    for entry in entries {
        for state in (0..4).filter(|&state| entry.counts[state] > 0) {
            chances(&mut factor, entry.weights, &nodes.tilt, state);
            (0..entry.counts[state]).for_each(|_| joint.multiply(&factor));
        }
    }
    let mut shares = vec![0.0; nodes.count()];
    let log_scale = joint.finish(&mut shares);
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
    (shares, log_scale + total.ln())
}

pub fn likelihood(
    design: &Design,
    spells: &Spells,
    nodes: &Nodes,
    request: &Request,
    workers: &Workers,
) -> Fallible<Vec<Part>> {
    let all: Vec<usize> = (0..spells.count()).collect();
    one_by_one(workers, &all, 8, design.parameters, |&spell, part| {
        let entries = entries(design, spells.get(spell));
        let (shares, loglik) = posterior(&entries, nodes);
        let mut score = vec![0.0; design.parameters];
        if request.gradient {
            let (gradient, hessian) = derivatives(&entries, nodes, &shares, request.hessian);
            let mut slopes = Array2::zeros((gradient.len(), design.parameters));
            for local in 0..3 * entries.len() {
                design.spread(row_mut(&mut slopes, local), local % 3, entries[local / 3].row, 1.0);
            }
            (1..=3)
                .for_each(|back| slopes[[gradient.len() - back, design.parameters - back]] = 1.0);
            score = ndarray::aview1(&gradient).dot(&slopes).to_vec();
            if request.hessian {
                part.add_curvature(request.weights[spell], hessian.view(), slopes.view());
            }
        }
        part.push(request, spell, loglik, &score, true);
        Ok(())
    })
}

/// In the three indices of each entry and then the loads: the posterior mean of the score, and the
/// posterior mean of the Hessian plus the posterior variance of the score (Louis 1982).
fn derivatives(
    entries: &[Entry],
    nodes: &Nodes,
    shares: &[f64],
    second: bool,
) -> (Vec<f64>, Array2<f64>) {
    let kept: Vec<usize> = (0..shares.len()).filter(|&q| shares[q] > NEGLIGIBLE).collect();
    let pick = |values: &[f64]| kept.iter().map(|&q| values[q]).collect::<Vec<f64>>();
    let (shares, z) = (pick(shares), [pick(&nodes.z[0]), pick(&nodes.z[1])]);
    let tilt = [0, 1, 2, 3].map(|state| pick(&nodes.tilt[state]));
    let (count, loads) = (kept.len(), 3 * entries.len());
    let mut scores = Array2::zeros((loads + 3, count));
    let mut hessian = Array2::zeros((loads + 3, loads + 3));
    let mut p: [Vec<f64>; 4] = std::array::from_fn(|_| vec![0.0; count]);
    let (mut own, mut curvature) = (vec![0.0; count], vec![0.0; count]);
    for (number, entry) in entries.iter().enumerate() {
        (0..4).for_each(|state| chances(&mut p[state], entry.weights, &tilt, state));
        let periods = entry.counts.iter().sum::<usize>() as f64;
        for a in 0..3 {
            let observed: f64 = (0..4).map(|c| entry.counts[c] as f64 * OUTCOMES[c][a]).sum();
            at_nodes(&mut own, &p, |p| observed - periods * means(p)[a]);
            row_mut(&mut scores, 3 * number + a).copy_from_slice(&own);
            for (load, &(_, variable)) in LOADS.iter().enumerate().filter(|(_, l)| l.0 == a) {
                add_product(row_mut(&mut scores, loads + load), &own, &z[variable]);
            }
            for b in (0..3).filter(|_| second) {
                at_nodes(&mut own, &p, |p| covariance(p)[a][b]);
                multiply(&mut curvature, -periods, &own, &shares);
                hessian[[3 * number + a, 3 * number + b]] = dot(&own, &shares) * -periods;
                for (load, &(_, variable)) in LOADS.iter().enumerate().filter(|(_, l)| l.0 == b) {
                    let cross = dot(&curvature, &z[variable]);
                    hessian[[3 * number + a, loads + load]] = cross;
                    hessian[[loads + load, 3 * number + a]] = cross;
                    multiply(&mut own, 1.0, &curvature, &z[variable]);
                    for (other, &(_, its)) in LOADS.iter().enumerate().filter(|(_, l)| l.0 == a) {
                        hessian[[loads + other, loads + load]] += dot(&own, &z[its]);
                    }
                }
            }
        }
    }
    let gradient: Vec<f64> =
        (0..loads + 3).map(|local| dot(row(&scores, local), &shares)).collect();
    if second {
        let roots: Vec<f64> = shares.iter().map(|share| share.sqrt()).collect();
        for (local, mean) in gradient.iter().enumerate() {
            multiply(&mut own, 1.0, row(&scores, local), &roots);
            add_scaled(&mut own, -mean, &roots);
            row_mut(&mut scores, local).copy_from_slice(&own);
        }
        hessian += &product(scores.view(), scores.t());
    }
    (gradient, hessian)
}

#[inline(always)]
fn at_nodes(out: &mut [f64], p: &[Vec<f64>; 4], value: impl Fn([f64; 4]) -> f64) {
    for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(&p[0]).zip(&p[1]).zip(&p[2]).zip(&p[3]) {
        *out = value([a, b, c, d]);
    }
}

/// The posterior means of `z1` and `z2`, then those of `z1²`, `z1 z2` and `z2²`.
pub fn posterior_moments(design: &Design, spell: Spell, nodes: &Nodes) -> [f64; 5] {
    let (shares, _) = posterior(&entries(design, spell), nodes);
    let mut sums = [0.0; 5];
    for ((&share, &a), &b) in shares.iter().zip(&nodes.z[0]).zip(&nodes.z[1]) {
        add_scaled(&mut sums, share, &[a, b, a * a, a * b, b * b]);
    }
    sums
}
