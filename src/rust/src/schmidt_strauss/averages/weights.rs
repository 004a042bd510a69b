//! One window's path weights: for each output, a function of the path whose mean is nearly the output at every
//! value of the effects.

use super::phase::{poles_of, Phase, Pole};
use super::target::Term;
use super::tree::{tilt, Tilt, Tree, Walk};
use super::Averages;
use crate::failure::Fallible;
use crate::numeric::vector::{add_product, dot, product, row, row_mut};
use crate::schmidt_strauss::design::{after, exponents, Indices, INDICES, OUTCOMES};
use crate::schmidt_strauss::triangle::Stacked;
use ndarray::{Array1, Array2, Axis};

/// An estimate without bias may have an interval this many times as long as the shortest.
const UNBIASED_ALLOWANCE: f64 = 1.5;

/// How many nodes of the bound's net are in the cache at once.
const NET_BLOCK: usize = 256;

type Poles = [Vec<Pole>; 2];

pub struct Window<'a> {
    pub model: &'a Averages,
    pub tree: Tree,
    /// For each period, all the model's indices.
    pub arguments: Vec<Vec<f64>>,
    /// The weight of each period in the outputs.
    pub shares: Vec<f64>,
}

pub struct Weights {
    /// A row for each output and a column for each final branch.
    pub values: Array2<f64>,
    pub bounds: Vec<f64>,
    tilt: Tilt,
    walk: Walk,
    rewards: Vec<Array2<f64>>,
    /// The regression of each ridge, and which of them each output took.
    solvers: Vec<Stacked>,
    chosen: Vec<usize>,
    /// The root of each final branch's probability, with the effects uniform on the nodes.
    roots: Array1<f64>,
}

impl Window<'_> {
    fn own(&self) -> Vec<Indices> {
        self.arguments.iter().map(|all| std::array::from_fn(|k| all[k])).collect()
    }

    fn of_term(&self, term: &Term, period: usize) -> Indices {
        term.arguments.map(|place| self.arguments[period][place])
    }

    fn counted(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.tree.origins().filter(|&(t, _)| self.shares[t] > 0.0)
    }

    /// The poles of the paths' probabilities, and the further ones of each output.
    fn poles(&self) -> (Poles, Vec<Poles>) {
        let of = |denominators: &[[f64; 4]]| {
            let mut poles = Poles::default();
            denominators.iter().for_each(|&own| {
                poles_of(own, self.tree.shared, |axis, pole| poles[axis].push(pole))
            });
            poles
        };
        let (own, mut periods) = (self.own(), vec![Vec::new(); self.tree.periods]);
        self.tree.origins().for_each(|(t, from)| periods[t].push(exponents(after(&own[t], from))));
        let mut further: Vec<Vec<[f64; 4]>> = Vec::new();
        for terms in &self.model.outputs {
            let mut new = Vec::new();
            for (term, (t, from)) in
                terms.iter().flat_map(|term| self.counted().map(move |origin| (term, origin)))
            {
                let denominator = term.exponents(&self.of_term(term, t), from);
                if !periods[t].contains(&denominator) && !new.contains(&denominator) {
                    new.push(denominator);
                }
            }
            if !further.contains(&new) {
                further.push(new);
            }
        }
        (of(&periods.concat()), further.iter().map(|new| of(new)).collect())
    }

    /// Each output's part in each period after each state, and their means with a row for each output.
    fn targets(&self, walk: &Walk, tilt: &Tilt) -> (Vec<Array2<f64>>, Array2<f64>) {
        let mut means = Array2::zeros((self.model.outputs.len(), tilt[0].len()));
        let rewards_of = |(output, terms): (usize, &Vec<Term>)| {
            let mut rewards = Array2::zeros((4 * self.tree.periods, tilt[0].len()));
            for (t, from) in self.counted() {
                let reward = row_mut(&mut rewards, 4 * t + from);
                terms.iter().for_each(|term| {
                    term.add_values(&self.of_term(term, t), from, self.shares[t], tilt, reward)
                });
                add_product(row_mut(&mut means, output), reward, walk.visits(t, from));
            }
            rewards
        };
        (self.model.outputs.iter().enumerate().map(rewards_of).collect(), means)
    }

    pub fn weights(&self, thorough: bool) -> Fallible<Weights> {
        let (own, further) = self.poles();
        let axes = if self.tree.shared { 1 } else { 2 };
        let (mut nodes, mut nets, mut factor) = (Vec::new(), Vec::new(), 1.0);
        for axis in 0..axes {
            let all = [&own].into_iter().chain(&further).flat_map(|poles| &poles[axis]);
            let paths = Phase::around(all)?.with(&own[axis]);
            let outputs = further.iter().map(|poles| paths.clone().with(&poles[axis]));
            // The paths' probabilities have one more dimension than poles.
            let dimension = self.tree.origins().count() * (3 - axes) + 1;
            nodes.push(paths.nodes(dimension + if self.tree.shared { 2 } else { 0 }));
            let spacing = [0.5, 0.75][axes - 1] * if thorough { 1.0 } else { 1.7 };
            let (net, own) = outputs.fold(paths.clone(), Phase::or).net(spacing);
            nets.push(net);
            factor *= own;
        }
        let on = |nodes: &[Vec<f64>]| tilt(&nodes[0], nodes.get(1).map(Vec::as_slice));
        let mut weights = self.solve(on(&nodes), thorough);
        weights.bounds = self.largest_biases(&weights.values, &on(&nets));
        weights.bounds.iter_mut().for_each(|bound| *bound *= factor);
        Ok(weights)
    }

    /// Ridge regression of the outputs on the branches' probabilities, which trades bias for variance. Its
    /// penalty is that of the shortest interval.
    fn solve(&self, tilt: Tilt, thorough: bool) -> Weights {
        let walk = Walk::new(self.tree, &self.own(), &tilt);
        let (rewards, targets) = self.targets(&walk, &tilt);
        let roots =
            walk.ends().mean_axis(Axis(1)).expect("there are nodes").mapv(|p| p.max(1e-300).sqrt());
        let basis = walk.ends().t().as_standard_layout().into_owned() / &roots;
        // The constant is not shrunk, so probabilities that add up to one have weights that do.
        let centres = targets.mean_axis(Axis(1)).expect("there are nodes").insert_axis(Axis(1));
        let (centred, root_size) = (&targets - &centres, self.model.size.sqrt());
        let attempt = |ridge: f64, allowance: f64| {
            let solver = Stacked::ridge(basis.clone(), ridge * (basis.nrows() as f64).sqrt());
            let (mut scaled, mut lengths) =
                (Array2::zeros((targets.nrows(), roots.len())), Vec::new());
            for output in 0..targets.nrows() {
                let (own, target) = (row_mut(&mut scaled, output), row(&centred, output));
                solver.least_solution(target, own);
                let bias = (0..basis.nrows())
                    .fold(0.0, |most, q| (dot(row(&basis, q), own) - target[q]).abs().max(most));
                lengths.push((bias * root_size + 2.0 * dot(own, own).sqrt()) / allowance);
            }
            (lengths, solver, scaled)
        };
        let shares: &[f64] = if thorough { &[0.3, 1.0, 0.1] } else { &[0.3] };
        let slight: &[f64] = match (thorough, self.tree.shared) {
            (true, _) => &[1e-8, 1e-5],
            (false, true) => &[1e-5],
            (false, false) => &[],
        };
        let unbiased = slight.iter().map(|&ridge| attempt(ridge, UNBIASED_ALLOWANCE));
        let attempts: Vec<_> =
            shares.iter().map(|share| attempt(share / root_size, 1.0)).chain(unbiased).collect();
        // Probabilities share a ridge, so as to add up. An effect has its own, whatever else is asked for.
        let choose = |output: usize| {
            let is_effect = self.model.outputs[output].len() > 1;
            let length = |k: &usize| {
                if is_effect {
                    attempts[*k].0[output]
                } else {
                    attempts[*k].0.iter().sum()
                }
            };
            (0..attempts.len())
                .min_by(|a, b| length(a).total_cmp(&length(b)))
                .expect("there is a ridge")
        };
        let chosen: Vec<usize> = (0..targets.nrows()).map(choose).collect();
        let scaled =
            Array2::from_shape_fn((chosen.len(), roots.len()), |at| attempts[chosen[at.0]].2[at]);
        Weights {
            values: scaled / &roots + centres,
            bounds: Vec::new(),
            tilt,
            walk,
            rewards,
            solvers: attempts.into_iter().map(|attempt| attempt.1).collect(),
            chosen,
            roots,
        }
    }

    fn largest_biases(&self, weights: &Array2<f64>, net: &Tilt) -> Vec<f64> {
        let (own, mut largest) = (self.own(), vec![0.0f64; weights.nrows()]);
        for start in (0..net[0].len()).step_by(NET_BLOCK) {
            let block =
                net.each_ref().map(|tilt| tilt[start..tilt.len().min(start + NET_BLOCK)].to_vec());
            let walk = Walk::new(self.tree, &own, &block);
            let biases =
                product(weights.view(), walk.ends().view()) - self.targets(&walk, &block).1;
            for (largest, biases) in largest.iter_mut().zip(biases.rows()) {
                *largest = biases.fold(*largest, |most, bias| {
                    if bias.abs() > most || bias.is_nan() {
                        bias.abs()
                    } else {
                        most
                    }
                });
            }
        }
        largest
    }

    /// Calls `add(output, period, argument, slopes)` with the derivative of the mean weight by an argument, as each
    /// of the final `branches` estimates it.
    ///
    /// The weights' mean is the output at any parameters. So the mean of their derivative is the output's own
    /// derivative, less that of the paths' probabilities against the weights. That is again a function of the
    /// effects, which the same regression estimates.
    pub fn slopes(
        &self,
        weights: &Weights,
        branches: &[usize],
        mut add: impl FnMut(usize, usize, usize, &[f64], f64),
    ) {
        let nodes = weights.tilt[0].len();
        let masses_of = |solver: &Stacked, branch: usize| {
            let mut seen = vec![0.0; weights.roots.len()];
            seen[branch] = 1.0 / weights.roots[branch];
            let masses = solver.coefficients(seen);
            let rest = (1.0 - masses.iter().sum::<f64>()) / nodes as f64;
            masses.into_iter().map(|mass| mass + rest).collect::<Vec<_>>()
        };
        let (mut masses, mut means) =
            (vec![Vec::new(); weights.solvers.len()], vec![0.0; branches.len()]);
        for &k in &weights.chosen {
            if masses[k].is_empty() {
                masses[k]
                    .extend(branches.iter().map(|&branch| masses_of(&weights.solvers[k], branch)));
            }
        }
        let mut record = |output: usize,
                          t: usize,
                          from: usize,
                          places: [usize; INDICES],
                          k: usize,
                          slopes: &[f64],
                          scale: f64| {
            means
                .iter_mut()
                .zip(&masses[weights.chosen[output]])
                .for_each(|(mean, masses)| *mean = dot(masses, slopes));
            add(output, t, places[k], &means, scale);
            for lag in (0..2).filter(|&lag| k < 2 && OUTCOMES[from][lag] > 0.0) {
                add(output, t, places[3 + 2 * k + lag], &means, scale);
            }
        };
        let mut own = [(); 3].map(|()| vec![0.0; nodes]);
        for (output, terms) in self.model.outputs.iter().enumerate() {
            let through_paths =
                weights.walk.slopes(row(&weights.values, output), &weights.rewards[output]);
            for ((t, from), k) in
                self.tree.origins().flat_map(|origin| (0..3).map(move |k| (origin, k)))
            {
                record(
                    output,
                    t,
                    from,
                    std::array::from_fn(|k| k),
                    k,
                    row(&through_paths, 12 * t + 3 * from + k),
                    -1.0,
                );
            }
            for (term, (t, from)) in
                terms.iter().flat_map(|term| self.counted().map(move |origin| (term, origin)))
            {
                term.slopes(
                    &self.of_term(term, t),
                    from,
                    &weights.tilt,
                    weights.walk.visits(t, from),
                    &mut own,
                );
                (0..3).for_each(|k| {
                    record(
                        output,
                        t,
                        term.previous[from],
                        term.arguments,
                        k,
                        &own[k],
                        self.shares[t],
                    )
                });
            }
        }
    }
}
