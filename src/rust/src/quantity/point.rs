//! A sample at one vector of coefficients: from them to the chances, and by the chain rule back.

use super::chances::{Columns, Values};
use super::model::{Call, Model};
use super::sample::Sample;
use super::sums::{add_columns, weighted_sums};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, row_mut};
use ndarray::Array2;
use std::borrow::Cow;

/// A sum of columns of the sample, each times a coefficient.
pub struct Index {
    pub columns: Vec<usize>,
    pub coefficients: Vec<usize>,
    /// A change over which the chances bend appreciably.
    pub unit: f64,
}

/// A model, and the indices that are its arguments.
pub struct Block<'a> {
    pub model: Box<dyn Model + 'a>,
    pub arguments: Vec<usize>,
}

/// The outputs of a question are those of its blocks in turn.
pub struct Question<'a> {
    pub indices: Vec<Index>,
    pub blocks: Vec<Block<'a>>,
}

/// One output: its value, and then its slopes in the `indices`.
#[derive(Clone)]
pub struct Chance<'a> {
    pub indices: Cow<'a, [usize]>,
    pub columns: Columns,
}

impl Chance<'_> {
    pub fn slopes(&self) -> impl Iterator<Item = (usize, &Vec<f64>)> {
        self.indices.iter().copied().zip(&self.columns[1..])
    }
}

/// For each of the sample's columns, what takes its place, if anything does.
pub type Terms<'a> = Vec<Option<&'a [f64]>>;

/// For each index, how far it moves on each row or on all, if it does.
pub type Moves = Vec<Option<Vec<f64>>>;

/// A column for each group of each output. The first row has the values, and any others their
/// derivatives by each coefficient.
pub type Means = Array2<f64>;

pub struct Point<'a> {
    pub question: &'a Question<'a>,
    pub sample: &'a Sample<'a>,
    /// Whether means come with their derivatives.
    pub slopes: bool,
    coefficients: &'a [f64],
    values: Vec<Vec<f64>>,
    pub workers: &'a Workers,
}

impl<'a> Point<'a> {
    pub fn new(
        question: &'a Question,
        sample: &'a Sample,
        coefficients: &'a [f64],
        slopes: bool,
        workers: &'a Workers,
    ) -> Self {
        let mut point =
            Self { question, sample, slopes, coefficients, values: Vec::new(), workers };
        let values = point.moves(&point.own_terms());
        point.values = values.into_iter().map(|values| values.unwrap_or(vec![0.0])).collect();
        point
    }

    pub fn own_terms(&self) -> Terms<'a> {
        self.sample.columns.iter().map(|column| Some(&column[..])).collect()
    }

    /// What the terms add to the indices.
    pub fn moves(&self, terms: &Terms) -> Moves {
        let of_index = |index: &Index| {
            let coefficients = index.coefficients.iter().map(|&place| self.coefficients[place]);
            let used = index.columns.iter().zip(coefficients).filter(|(_, by)| *by != 0.0);
            let (columns, coefficients): (Vec<_>, Vec<_>) =
                used.filter_map(|(&j, by)| Some((terms[j]?, by))).unzip();
            let mut sum = vec![0.0; columns.iter().map(|column| column.len()).max()?];
            add_columns(&columns, &coefficients, &mut sum);
            Some(sum)
        };
        self.question.indices.iter().map(of_index).collect()
    }

    /// The chances once the indices have made a `step` times their `moves`.
    pub fn chances(
        &self,
        moves: &[Option<Vec<f64>>],
        step: f64,
        slopes: bool,
    ) -> Fallible<Vec<Chance<'a>>> {
        let shift = |(own, by): (&Vec<f64>, &Option<Vec<f64>>)| {
            let mut sum = vec![0.0; own.len().max(by.as_ref()?.len())];
            add_columns(&[own, by.as_ref()?], &[1.0, step], &mut sum);
            Some(sum)
        };
        let moved: Moves = self.values.iter().zip(moves).map(shift).collect();
        let value =
            |&k: &usize| Values(moved.get(k).and_then(Option::as_ref).unwrap_or(&self.values[k]));
        let mut chances = Vec::new();
        for Block { model, arguments: indices } in &self.question.blocks {
            let arguments: &Vec<_> = &indices.iter().map(value).collect();
            let call = Call {
                arguments,
                cases: self.sample.cases(),
                slopes,
                shifted: step != 1.0,
                workers: self.workers,
            };
            let mut columns = self.workers.check().and_then(|()| model.chances(&call))?.into_iter();
            let width = columns.len() / model.outputs();
            for output in 0..model.outputs() {
                let (indices, width) = match model.sloped(output) {
                    Some(places) => {
                        let width = call.extent(1, places.len()).width;
                        (places.into_iter().map(|place| indices[place]).collect(), width)
                    }
                    None => (Cow::Borrowed(&indices[..]), width),
                };
                chances.push(Chance { indices, columns: columns.by_ref().take(width).collect() });
            }
        }
        Ok(chances)
    }

    /// The weighted sums of a column for each output, with room for their derivatives.
    pub fn sums<'v>(
        &self,
        values: impl ExactSizeIterator<Item = &'v Vec<f64>>,
        weights: &[f64],
    ) -> Means {
        let (ends, height) =
            (&self.sample.ends, 1 + if self.slopes { self.coefficients.len() } else { 0 });
        let mut means = Means::zeros((height, values.len() * ends.len()));
        let first = means.as_slice_mut().expect("standard layout");
        for (values, out) in values.zip(first.chunks_mut(ends.len())) {
            weighted_sums(&[&[1.0]], values, weights, ends, 0, out);
        }
        means
    }

    /// The chain rule: adds the derivatives that pass from the slopes of `chances` through the `terms`.
    pub fn add_slopes(
        &self,
        means: &mut Means,
        chances: &[Chance],
        terms: &Terms,
        weights: &[f64],
    ) {
        let (groups, mut sums) = (self.sample.ends.len(), Vec::new());
        for (output, chance) in chances.iter().enumerate().filter(|_| self.slopes) {
            for (index, slopes) in chance.slopes() {
                let Index { columns, coefficients, .. } = &self.question.indices[index];
                let used = columns
                    .iter()
                    .zip(coefficients)
                    .filter_map(|(&j, &place)| Some((terms[j]?, place)));
                let (columns, places): (Vec<_>, Vec<usize>) = used.unzip();
                if columns.is_empty() {
                    continue;
                }
                sums.resize(columns.len() * groups, 0.0);
                weighted_sums(&columns, slopes, weights, &self.sample.ends, groups, &mut sums);
                for (place, sums) in places.into_iter().zip(sums.chunks(groups)) {
                    add_scaled(&mut row_mut(means, 1 + place)[output * groups..], 1.0, sums);
                }
            }
        }
    }

    /// The mean of each output, where the sample's columns are the `terms`.
    pub fn means(&self, chances: &[Chance], terms: &Terms) -> Means {
        let mut means = self
            .sums(chances.iter().map(|chance| &chance.columns[0]), &self.sample.leading_weights());
        self.add_slopes(&mut means, chances, terms, &self.sample.weights);
        means
    }
}
