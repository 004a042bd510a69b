//! Rows and runs that repeat, numbered in order of appearance.

use super::column::Column;
use super::marks::Marks;
use super::rows::{are_sorted, Chosen};
use super::MISSING;
use crate::failure::Fallible;
use crate::numeric::distinct::{mix, number_by, number_in_turn};
use crate::numeric::parallel::{Workers, SPAN};

/// Numbers, from zero, the rows of a table that is stored by columns. A missing value equals itself.
pub fn number_rows(columns: &[Column], out: &mut [i32], workers: &Workers) -> Fallible<()> {
    if columns.first().is_some_and(|column| column.is_rising()) {
        number_in_turn(out);
        return Ok(());
    }
    let mut hashes = vec![0u64; out.len()];
    workers.fill(&mut hashes, |span, hashes| {
        for column in columns {
            for (hash, row) in hashes.iter_mut().zip(span.clone()) {
                *hash = mix(*hash, column.get(row).to_bits());
            }
        }
    })?;
    let same = |a: usize, b: usize| {
        columns.iter().all(|column| column.get(a).to_bits() == column.get(b).to_bits())
    };
    number_by(|row| hashes[row], same, out, workers)
}

/// Numbers, from zero, the runs of `values` that `start` delimits.
pub fn number_runs(
    values: &[i32],
    start: &[i32],
    out: &mut [i32],
    workers: &Workers,
) -> Fallible<()> {
    if Column::Integer(values).is_rising() && Column::Integer(start).is_rising() {
        number_in_turn(out);
        return Ok(());
    }
    let run = |run: usize| &values[start[run] as usize..start[run + 1] as usize];
    let hash = |a: usize| run(a).iter().fold(1, |hash, &value| mix(hash, value as u64));
    number_by(hash, |a, b| run(a).iter().eq(run(b)), out, workers)
}

/// Numbers, from one, the stretches of `rows` (by default of all) over which none of the codes changes.
pub fn number_stretches(
    codes: &[&[i32]],
    rows: Option<&[i32]>,
    out: &mut [i32],
    workers: &Workers,
) -> Fallible<()> {
    let changes = Marks::new(out.len(), workers, |span, flags| {
        for &values in codes {
            Chosen { values, rows }
                .with_previous(span.clone(), flags, |flag, before, own| *flag |= before != own);
        }
    })?;
    changes.write_counts(1, out, workers)
}

/// Writes where each positive number first appears, from one. `first` has a place for each up to the largest.
pub fn write_firsts(numbers: &[i32], first: &mut [i32], workers: &Workers) -> Fallible<()> {
    if numbers.first() == Some(&1) && first.len() > SPAN && are_sorted(&[numbers], false, workers)?
    {
        let changes = Marks::new(numbers.len(), workers, |span, flags| {
            flags[0] = true;
            Chosen { values: numbers, rows: None }.with_previous(
                span,
                flags,
                |flag, before, own| *flag = before != own,
            );
        })?;
        if changes.count() == first.len() && numbers[numbers.len() - 1] > 0 {
            return changes.write_places(first, workers);
        }
    }
    first.fill(MISSING);
    let mut unseen = first.len();
    for (place, &number) in numbers.iter().enumerate().filter(|(_, &number)| number > 0) {
        if first[number as usize - 1] == MISSING {
            first[number as usize - 1] = place as i32 + 1;
            unseen -= 1;
            if unseen == 0 {
                break;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_rows_and_runs_share_a_number() {
        let (mut out, workers) = ([0; 4], &Workers::alone());
        let columns = [Column::Real(&[0.0, -0.0, 0.0, 1.0]), Column::Integer(&[2, 2, 3, 2])];
        number_rows(&columns, &mut out, workers).unwrap();
        assert_eq!(out, [0, 0, 1, 2]);
        number_runs(&[5, 6, 5, 5, 6], &[0, 2, 3, 3, 5], &mut out, workers).unwrap();
        assert_eq!(out, [0, 1, 2, 0]);
        number_runs(&[5, 6], &[0, 0, 1, 2, 2], &mut out, workers).unwrap();
        assert_eq!(out, [0, 1, 2, 0]);
        number_stretches(&[&[1, 2, 1, 1], &[5, 5, 6, 5]], Some(&[1, 4, 3, 2]), &mut out, workers)
            .unwrap();
        assert_eq!(out, [1, 1, 2, 3]);
    }
}
