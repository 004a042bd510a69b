//! The cases that a quantity is taken over, with every repeated one stored once.

use super::chances::Cases;
use crate::failure::Fallible;
use crate::numeric::distinct::number;
use crate::numeric::parallel::Workers;
use crate::panel::column::Column;
use crate::panel::repeats::{number_rows, number_runs};
use std::borrow::Cow;

pub struct Sample<'a> {
    /// Each has a value for every row, or one for all. They include the columns that changes bring in.
    pub columns: Vec<Cow<'a, [f64]>>,
    pub start: Option<Cow<'a, [i32]>>,
    /// For each row, the weight of its case in its group's mean.
    pub weights: Vec<f64>,
    /// The rows are in order of their groups, and each group ends here.
    pub ends: Vec<i32>,
}

/// All the cases, as R gives them.
pub struct Listing<'a> {
    pub columns: Vec<&'a [f64]>,
    pub cases: Cases<'a>,
}

impl<'a> Listing<'a> {
    /// Numbers the distinct cases from zero, in order of appearance.
    pub fn kinds(&self, workers: &Workers) -> Fallible<Vec<i32>> {
        let rows = self.cases.rows;
        let mut varying: Vec<_> =
            self.columns.iter().filter(|column| column.len() == rows).collect();
        // Two equations often share their columns.
        varying.sort_by_key(|column| column.as_ptr());
        varying.dedup_by_key(|column| column.as_ptr());
        let (columns, mut kinds): (Vec<_>, _) =
            (varying.into_iter().map(|column| Column::Real(column)).collect(), vec![0; rows]);
        number_rows(&columns, &mut kinds, workers)?;
        let Some(start) = self.cases.start else { return Ok(kinds) };
        let mut runs = vec![0; self.cases.count()];
        number_runs(&kinds, start, &mut runs, workers)?;
        Ok(runs)
    }

    /// The given cases, each with its group and weight, in order of the groups.
    pub fn take(&self, chosen: &[(usize, i32, f64)]) -> Sample<'a> {
        let (mut rows, mut weights, mut start, mut ends) =
            (Vec::new(), Vec::new(), vec![0], Vec::new());
        for group in chosen.chunk_by(|a, b| a.1 == b.1) {
            for &(case, _, weight) in group {
                rows.extend(self.cases.rows_of(case));
                weights.resize(rows.len(), weight);
                start.push(rows.len() as i32);
            }
            ends.push(rows.len() as i32);
        }
        let in_place = rows.windows(2).all(|pair| pair[0] + 1 == pair[1]);
        let take = |&column: &&'a [f64]| match column {
            [_] => Cow::Borrowed(column),
            _ if in_place => Cow::Borrowed(&column[rows[0]..][..rows.len()]),
            _ => rows.iter().map(|&row| column[row]).collect(),
        };
        let columns = self.columns.iter().map(take).collect();
        Sample { columns, start: self.cases.start.map(|_| start.into()), weights, ends }
    }

    /// The distinct cases whose means are those of all the cases in each of the positive `groups`.
    pub fn averaged(
        &self,
        groups: &[i32],
        weights: &[f64],
        workers: &Workers,
    ) -> Fallible<Sample<'a>> {
        let mut chosen: Vec<(usize, i32, f64)> = Vec::new();
        for (case, kind) in
            number(self.kinds(workers)?.into_iter().zip(groups)).into_iter().enumerate()
        {
            if kind == chosen.len() {
                chosen.push((case, groups[case], 0.0));
            }
            chosen[kind].2 += weights[case];
        }
        chosen.retain(|case| case.1 > 0);
        chosen.sort_by_key(|case| case.1);
        for group in chosen.chunk_by_mut(|a, b| a.1 == b.1) {
            let total: f64 = group.iter().map(|case| case.2).sum();
            group.iter_mut().for_each(|case| case.2 /= total);
        }
        Ok(self.take(&chosen))
    }
}

impl Sample<'_> {
    pub fn cases(&self) -> Cases<'_> {
        Cases { rows: self.weights.len(), start: self.start.as_deref() }
    }

    /// The weights on each case's first row, and zero on its others.
    pub fn leading_weights(&self) -> Cow<'_, [f64]> {
        let Some(start) = &self.start else { return Cow::Borrowed(&self.weights) };
        let mut weights = vec![0.0; self.weights.len()];
        start[..start.len() - 1]
            .iter()
            .for_each(|&row| weights[row as usize] = self.weights[row as usize]);
        weights.into()
    }
}
