//! Rows and runs that repeat, numbered in order of appearance.

use super::column::Column;
use crate::numeric::distinct::{mix, number_by, number_in_turn};

/// Numbers, from zero, the rows of a table that is stored by columns. A missing value equals itself.
pub fn number_rows(columns: &[Column], rows: usize, out: &mut [i32]) {
    if columns.first().is_some_and(|column| column.is_rising()) {
        return number_in_turn(out);
    }
    let mut hashes = vec![0u64; rows];
    for column in columns {
        for (hash, value) in hashes.iter_mut().zip(column.values()) {
            *hash = mix(*hash, value.to_bits());
        }
    }
    let same = |a: usize, b: usize| {
        columns.iter().all(|column| column.get(a).to_bits() == column.get(b).to_bits())
    };
    number_by(|row| hashes[row], same, out);
}

/// Numbers, from zero, the runs of `values` that `start` delimits.
pub fn number_runs(values: &[i32], start: &[i32], out: &mut [i32]) {
    if Column::Integer(values).is_rising() && Column::Integer(start).is_rising() {
        return number_in_turn(out);
    }
    let run = |run: usize| &values[start[run] as usize..start[run + 1] as usize];
    let hash = |a: usize| run(a).iter().fold(1, |hash, &value| mix(hash, value as u64));
    number_by(hash, |a, b| run(a) == run(b), out);
}

/// Numbers, from one, the stretches of `rows` (by default of all) over which none of the codes changes.
pub fn number_stretches(codes: &[&[i32]], rows: Option<&[i32]>, out: &mut [i32]) {
    out.fill(0);
    for codes in codes {
        let later = out.iter_mut().skip(1);
        match rows {
            None => later
                .zip(codes.windows(2))
                .for_each(|(out, pair)| *out |= i32::from(pair[0] != pair[1])),
            Some(rows) => later.zip(rows.windows(2)).for_each(|(out, pair)| {
                *out |= i32::from(codes[pair[0] as usize - 1] != codes[pair[1] as usize - 1])
            }),
        }
    }
    let mut number = 1;
    for out in out {
        number += *out;
        *out = number;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_rows_and_runs_share_a_number() {
        let mut out = [0; 4];
        let columns = [Column::Real(&[0.0, -0.0, 0.0, 1.0]), Column::Integer(&[2, 2, 3, 2])];
        number_rows(&columns, 4, &mut out);
        assert_eq!(out, [0, 0, 1, 2]);
        number_runs(&[5, 6, 5, 5, 6], &[0, 2, 3, 3, 5], &mut out);
        assert_eq!(out, [0, 1, 2, 0]);
        number_runs(&[5, 6], &[0, 0, 1, 2, 2], &mut out);
        assert_eq!(out, [0, 1, 2, 0]);
        number_stretches(&[&[1, 2, 1, 1], &[5, 5, 6, 5]], Some(&[1, 4, 3, 2]), &mut out);
        assert_eq!(out, [1, 1, 2, 3]);
    }
}
