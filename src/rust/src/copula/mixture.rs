//! A finite mixture of copulas. Its parameters are the components', then all weights but the last.

use super::table::{Table, Tabling};
use super::{Copula, Demand, Node};
use crate::failure::Fallible;
use ndarray::{Array2, Axis};

pub struct Mixture(pub Vec<Box<dyn Copula>>);

impl Mixture {
    /// Each component with its own parameters and its weight.
    fn parts<'a>(&'a self, theta: &'a [f64]) -> Vec<(&'a dyn Copula, &'a [f64], f64)> {
        let (mut own, weights) = theta.split_at(theta.len() + 1 - self.0.len());
        let last = weights.iter().fold(1.0, |rest, weight| rest - weight);
        let part = |(copula, weight): (&'a dyn Copula, f64)| {
            let (taken, others) = own.split_at(copula.parameters());
            own = others;
            (copula, taken, weight.max(0.0))
        };
        self.0
            .iter()
            .map(Box::as_ref)
            .zip(weights.iter().copied().chain([last]))
            .map(part)
            .collect()
    }

    /// The sum of a table for each component, `weighted` or not, with derivatives in all the
    /// mixture's parameters.
    fn sum(&self, tables: &[Table], request: Tabling, weighted: bool) -> Table {
        let (last, parts) = (tables.len() - 1, self.parts(request.theta));
        let first_weight = request.theta.len() - last;
        let mut sum = Table::constant(Array2::zeros(tables[0].value.dim()));
        for (k, (table, &(_, _, weight))) in tables.iter().zip(&parts).enumerate() {
            let (weight, start) = (if weighted { weight } else { 1.0 }, sum.first.len());
            sum.value.scaled_add(weight, &table.value);
            sum.first
                .extend(table.first.iter().map(|slope| slope.as_ref().map(|own| own * weight)));
            let second = table.second.iter();
            sum.second.extend(second.map(|((a, b), own)| ((start + a, start + b), own * weight)));
            if weighted && request.order > 1 {
                // The last component has what the other weights leave.
                let (moving, sign) = if k < last { (k..k + 1, 1.0) } else { (0..last, -1.0) };
                for (a, slope) in table.slopes() {
                    let mixed = |j: usize| ((start + a, first_weight + j), slope * sign);
                    sum.second.extend(moving.clone().map(mixed));
                }
            }
        }
        if request.order > 0 {
            let gap = |table: &Table| weighted.then(|| &table.value - &tables[last].value);
            sum.first.extend(tables[..last].iter().map(gap));
        }
        sum
    }
}

impl Copula for Mixture {
    fn parameters(&self) -> usize {
        self.0.iter().map(|copula| copula.parameters() + 1).sum::<usize>() - 1
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        let parts = self.parts(request.theta).into_iter();
        let tables =
            parts.map(|(copula, theta, _)| copula.pair_table(Tabling { theta, ..request }, second));
        let tables = tables.collect::<Fallible<Option<Vec<_>>>>()?;
        Ok(tables.map(|tables| self.sum(&tables, request, true)))
    }

    /// The component is one more coordinate of the common factor.
    fn factor_tables(&self, request: Tabling, demand: &Demand) -> Fallible<Option<Vec<Table>>> {
        let mut forms = Vec::new();
        for (copula, theta, _) in self.parts(request.theta) {
            let tables = copula.factor_tables(Tabling { theta, ..request }, demand)?;
            match tables.and_then(|tables| <[Table; 2]>::try_from(tables).ok()) {
                Some(form) => forms.push(form),
                None => return Ok(None),
            }
        }
        let count = forms.iter().map(|[masses, _]| masses.value.nrows()).sum();
        let (mut start, mut members, mut weights) = (0, Vec::new(), Vec::new());
        for [masses, own] in forms {
            let end = start + masses.value.nrows();
            members.push(masses.embedded(Axis(0), start, count));
            weights.push(own.embedded(Axis(1), start, count));
            start = end;
        }
        Ok(Some(vec![self.sum(&members, request, false), self.sum(&weights, request, true)]))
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
