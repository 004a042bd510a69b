//! Finding the distinct spells, or windows, among the runs of a sample's entries.

use crate::numeric::distinct::{mix, number_by, number_in_turn};

/// Runs may overlap. Rows, entries and places count from one.
pub struct Runs<'a> {
    pub row: &'a [i32],
    pub state: &'a [i32],
    /// The entries in the order in which runs take them, if not in their own.
    pub order: Option<&'a [i32]>,
    /// Each run's first place in that order.
    pub first: &'a [i32],
    /// For each run, or one for all.
    pub length: &'a [i32],
    pub initial: &'a [i32],
}

/// The contents of `Spells`.
#[derive(Default)]
pub struct Distinct {
    pub start: Vec<i32>,
    pub row: Vec<i32>,
    pub state: Vec<i32>,
    pub initial: Vec<i32>,
}

fn recycled(values: &[i32], run: usize) -> i32 {
    values[run.min(values.len() - 1)]
}

impl Runs<'_> {
    fn entries(&self, run: usize) -> impl Iterator<Item = (i32, i32)> + '_ {
        let first = self.first[run] as usize - 1;
        (first..first + recycled(self.length, run) as usize).map(|place| {
            let entry = self.order.map_or(place, |order| order[place] as usize - 1);
            (self.row[entry], self.state[entry])
        })
    }

    /// The distinct runs; writes which of them each run is, from zero.
    pub fn distinct(&self, numbers: &mut [i32]) -> Distinct {
        let initial = |run: usize| recycled(self.initial, run);
        let first_row = |run: usize| self.entries(run).next().map(|(row, _)| row);
        if (1..self.first.len()).all(|run| first_row(run - 1) < first_row(run)) {
            number_in_turn(numbers);
        } else {
            let add =
                |hash: u64, (row, state): (i32, i32)| mix(hash, 4 * row as u64 + state as u64);
            let hash = |run: usize| self.entries(run).fold(mix(0, initial(run) as u64), add);
            let same = |a: usize, b: usize| {
                initial(a) == initial(b) && self.entries(a).eq(self.entries(b))
            };
            number_by(hash, same, numbers);
        }
        let mut distinct = Distinct { start: vec![0], ..Distinct::default() };
        for (run, &number) in numbers.iter().enumerate() {
            if number as usize == distinct.initial.len() {
                for (row, state) in self.entries(run) {
                    distinct.row.push(row - 1);
                    distinct.state.push(state);
                }
                distinct.start.push(distinct.row.len() as i32);
                distinct.initial.push(initial(run));
            }
        }
        distinct
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_equal_only_in_rows_states_and_initial_state() {
        let runs = Runs {
            row: &[1, 2, 1, 2, 1, 2, 1, 2],
            state: &[0, 3, 0, 3, 0, 3, 0, 2],
            order: Some(&[1, 2, 3, 4, 5, 6, 7, 8, 2, 1]),
            first: &[1, 3, 5, 7, 9],
            length: &[2],
            initial: &[1, 1, 0, 1, 1],
        };
        let mut numbers = [0; 5];
        let distinct = runs.distinct(&mut numbers);
        assert_eq!((numbers, distinct.start), ([0, 0, 1, 2, 3], vec![0, 2, 4, 6, 8]));
        assert_eq!(distinct.row, [0, 1, 0, 1, 0, 1, 1, 0]);
        assert_eq!(
            (distinct.state, distinct.initial),
            (vec![0, 3, 0, 3, 0, 2, 3, 0], vec![1, 0, 1, 1])
        );
    }
}
