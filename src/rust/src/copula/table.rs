//! Matrices of masses with their derivatives in the copula's parameters.

use super::{Copula, Demand, Node};
use crate::failure::Fallible;
use crate::numeric::jet::Jet;
use crate::numeric::parallel::Workers;
use ndarray::{Array1, Array2, Axis};

/// A derivative that is zero everywhere is `None`, and costs nothing to apply.
pub struct Table {
    pub value: Array2<f64>,
    pub first: Vec<Option<Array2<f64>>>,
    /// The non-zero second derivatives `(a, b)` with `a <= b`.
    pub second: Vec<((usize, usize), Array2<f64>)>,
}

impl Table {
    pub fn constant(value: Array2<f64>) -> Self {
        Self { value, first: Vec::new(), second: Vec::new() }
    }

    /// The non-zero first derivatives, each with its parameter.
    pub fn slopes(&self) -> impl Iterator<Item = (usize, &Array2<f64>)> + Clone {
        self.first.iter().enumerate().filter_map(|(a, slope)| Some((a, slope.as_ref()?)))
    }

    /// The same masses as the rows from `start` on of a table with `count` rows, or as its columns.
    pub fn embedded(self, axis: Axis, start: usize, count: usize) -> Self {
        let embed = |masses: Array2<f64>| {
            let mut shape = masses.raw_dim();
            shape[axis.index()] = count;
            let mut whole = Array2::zeros(shape);
            whole.slice_axis_mut(axis, (start..start + masses.len_of(axis)).into()).assign(&masses);
            whole
        };
        Self {
            value: embed(self.value),
            first: self.first.into_iter().map(|slope| slope.map(embed)).collect(),
            second: self.second.into_iter().map(|(ab, masses)| (ab, embed(masses))).collect(),
        }
    }
}

/// A request for tables at some parameters, with derivatives up to `order`.
#[derive(Clone, Copy)]
pub struct Tabling<'a> {
    pub theta: &'a [f64],
    pub nodes: &'a [Node],
    pub order: usize,
    pub workers: &'a Workers,
}

impl Tabling<'_> {
    pub fn factor(
        self,
        copula: &(impl Copula + ?Sized),
        demand: &Demand,
    ) -> Fallible<Option<Vec<Table>>> {
        tabulate(self, |theta| {
            Ok(copula.factor(theta, self.nodes, demand)?.map(|mut factor| {
                factor.members.push(Array1::from(factor.weights).insert_axis(Axis(0)));
                factor.members
            }))
        })
    }
}

/// Tabulates the matrices that `build` returns, in a pass for each pair of parameters.
pub(super) fn tabulate(
    Tabling { theta, order, workers, .. }: Tabling,
    build: impl Fn(&[Jet]) -> Fallible<Option<Vec<Array2<Jet>>>>,
) -> Fallible<Option<Vec<Table>>> {
    let count = if order == 0 { 0 } else { theta.len() };
    let mut passes: Vec<_> = (0..count).map(|a| Some((a, a))).collect();
    if order > 1 {
        passes.extend((0..count).flat_map(|b| (0..b).map(move |a| Some((a, b)))));
    }
    if passes.is_empty() {
        passes.push(None);
    }
    let mut tables: Vec<Table> = Vec::new();
    for pass in passes {
        workers.check()?;
        let seed = |i: usize| match pass {
            Some((a, b)) => Jet::new(theta[i], f64::from(i == a), f64::from(i == b), 0.0),
            None => Jet::from_re(theta[i]),
        };
        let Some(matrices) = build(&(0..theta.len()).map(seed).collect::<Vec<_>>())? else {
            return Ok(None);
        };
        if tables.is_empty() {
            tables = matrices.iter().map(|matrix| Table::constant(matrix.mapv(|x| x.re))).collect();
        }
        let Some((a, b)) = pass else { break };
        for (table, matrix) in tables.iter_mut().zip(&matrices) {
            let part = |pick: fn(Jet) -> f64| {
                matrix.iter().any(|&x| pick(x) != 0.0).then(|| matrix.mapv(pick))
            };
            if a == b {
                table.first.push(part(|x| x.eps1));
            }
            if order > 1 {
                table.second.extend(part(|x| x.eps1eps2).map(|second| ((a, b), second)));
            }
        }
    }
    Ok(Some(tables))
}
