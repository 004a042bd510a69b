//! A finite mixture of copulas. Its parameters are the components', then all weights but the last.

use super::{Copula, Demand, Factor, Node};
use crate::numeric::jet::{DualNum, Jet};
use ndarray::{Array2, Axis};

pub struct Mixture(pub Vec<Box<dyn Copula>>);

impl Mixture {
    /// Each component with its own parameters and its weight.
    fn parts<'a, T: DualNum<f64> + Copy>(
        &'a self,
        theta: &'a [T],
    ) -> Vec<(&'a dyn Copula, &'a [T], T)> {
        let (mut own, weights) = theta.split_at(theta.len() + 1 - self.0.len());
        let last = weights.iter().fold(T::one(), |rest, &weight| rest - weight);
        let part = |(copula, weight): (&'a dyn Copula, T)| {
            let (taken, others) = own.split_at(copula.parameters());
            own = others;
            (copula, taken, if weight.re() < 0.0 { weight - weight.re() } else { weight })
        };
        self.0
            .iter()
            .map(Box::as_ref)
            .zip(weights.iter().copied().chain([last]))
            .map(part)
            .collect()
    }
}

impl Copula for Mixture {
    fn parameters(&self) -> usize {
        self.0.iter().map(|copula| copula.parameters() + 1).sum::<usize>() - 1
    }

    fn pair(&self, theta: &[Jet], first: &[Node], second: &[Node]) -> Option<Array2<Jet>> {
        let mut total = Array2::<Jet>::zeros((first.len(), second.len()));
        for (copula, theta, weight) in self.parts(theta) {
            total.zip_mut_with(&copula.pair(theta, first, second)?, |total, &mass| {
                *total += mass * weight
            });
        }
        Some(total)
    }

    /// The component is one more coordinate of the common factor.
    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Option<Factor> {
        let (mut weights, mut masses) = (Vec::new(), Array2::<Jet>::zeros((0, nodes.len())));
        for (copula, theta, weight) in self.parts(theta) {
            let factor =
                copula.factor(theta, nodes, demand).filter(|factor| factor.members.len() == 1)?;
            weights.extend(factor.weights.iter().map(|&own| own * weight));
            masses.append(Axis(0), factor.members[0].view()).ok()?;
        }
        Some(Factor { weights, members: vec![masses] })
    }

    fn sharpness(&self, theta: &[f64], z: f64, cluster_size: usize) -> f64 {
        let parts = self.parts(theta);
        parts.iter().fold(0.0, |all, (copula, theta, _)| {
            all.hypot(copula.sharpness(theta, z, cluster_size))
        })
    }

    fn tails(&self, theta: &[f64], opposite: bool) -> [f64; 2] {
        self.parts(theta).iter().fold([0.0; 2], |sum, (copula, theta, weight)| {
            let [lower, upper] = copula.tails(theta, opposite);
            [sum[0] + weight * lower, sum[1] + weight * upper]
        })
    }
}
