//! Codes that follow the order of the values.

use super::column::Column;
use super::marks::{Marks, Seen};
use super::rows::Chosen;
use super::MISSING;
use crate::failure::Fallible;
use crate::numeric::distinct::mix;
use crate::numeric::parallel::{Workers, SPAN};
use crate::numeric::vector::vectorised;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

trait Value: Copy + PartialOrd + Into<f64> + Sync {
    fn is_missing(self) -> bool;
    /// The lowest and highest value that is not missing, or the lowest above the highest; `None` unless all are whole.
    fn whole_range(values: &[Self]) -> Option<(f64, f64)>;
    fn above(self, lowest: f64) -> usize;
}

impl Value for i32 {
    fn is_missing(self) -> bool {
        self == MISSING
    }

    fn whole_range(values: &[Self]) -> Option<(f64, f64)> {
        let (below, highest) = integer_range(values);
        Some((f64::from(below) + 1.0, f64::from(highest)))
    }

    fn above(self, lowest: f64) -> usize {
        (self - lowest as i32) as usize
    }
}

vectorised! {
    /// One less than the lowest value, by which the missing one wraps round to the largest; and the highest.
    fn integer_range(values: &[i32]) -> (i32, i32) {
        let (mut below, mut highest) = (i32::MAX, MISSING);
        for &value in values {
            (below, highest) = (below.min(value.wrapping_sub(1)), highest.max(value));
        }
        (below, highest)
    }
}

impl Value for f64 {
    fn is_missing(self) -> bool {
        self.is_nan()
    }

    fn whole_range(values: &[Self]) -> Option<(f64, f64)> {
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        for &value in values {
            if value != (value as i64) as f64 && !value.is_nan() {
                return None;
            }
            lowest = if value < lowest { value } else { lowest };
            highest = if value > highest { value } else { highest };
        }
        Some((lowest, highest))
    }

    fn above(self, lowest: f64) -> usize {
        (self - lowest) as i32 as usize
    }
}

/// Writes the code of each of `rows` of the column (by default of all), from `first` on, and returns for each level a
/// row that has it. A missing value has a missing code, and is no level.
pub fn encode(
    column: Column,
    rows: Option<&[i32]>,
    first: i32,
    codes: &mut [i32],
    workers: &Workers,
) -> Fallible<Vec<i32>> {
    let mut examples = match column {
        Column::Integer(values) => encode_values(Chosen { values, rows }, first, codes, workers),
        Column::Real(values) => encode_values(Chosen { values, rows }, first, codes, workers),
    }?;
    if let Some(rows) = rows {
        workers.fill(&mut examples, |_, own| {
            own.iter_mut().for_each(|place| *place = rows[*place as usize - 1])
        })?;
    }
    Ok(examples)
}

/// The number of levels, if the values are their own codes: all whole numbers from `first` to some last, none missing.
pub fn count_own_codes(values: &[i32], first: i32, workers: &Workers) -> Fallible<Option<usize>> {
    let is_code =
        |span: Range<usize>| values[span].iter().fold(true, |all, &value| all & (value >= first));
    if values.is_empty() || !workers.all_spans(values.len(), is_code)? {
        return Ok(None);
    }
    let levels = (largest(values, workers)? - first) as usize + 1;
    if levels > values.len() {
        return Ok(None);
    }
    let has_all = |values: &[i32]| -> Fallible<bool> {
        let seen = Seen::none(levels, workers)?;
        let raise = |&value: &i32| seen.raise((value - first) as usize);
        workers.over_spans(values.len(), |span| values[span].iter().for_each(raise))?;
        Ok(!seen.into_flags().contains(&false))
    };
    // A few levels nearly always show among the first values.
    let is_complete =
        (levels <= SPAN && has_all(&values[..SPAN.min(values.len())])?) || has_all(values)?;
    Ok(is_complete.then_some(levels))
}

/// Or zero, if that is larger.
pub fn largest(values: &[i32], workers: &Workers) -> Fallible<i32> {
    let tops = workers.over_spans(values.len(), |span| integer_range(&values[span]).1)?;
    Ok(tops.into_iter().fold(0, i32::max))
}

/// This and the three ways below return places in `codes`.
fn encode_values<T: Value>(
    chosen: Chosen<T>,
    first: i32,
    codes: &mut [i32],
    workers: &Workers,
) -> Fallible<Vec<i32>> {
    if let Some(examples) = encode_sorted(chosen, first, codes, workers)? {
        return Ok(examples);
    }
    let ranges = workers.over_spans(codes.len(), |span| T::whole_range(&chosen.span(span)))?;
    let range = ranges.into_iter().try_fold((f64::INFINITY, f64::NEG_INFINITY), |all, own| {
        own.map(|(lowest, highest)| (lowest.min(all.0), highest.max(all.1)))
    });
    // Whole numbers that lie close together index a table, which is several times quicker than hashing.
    let limit = (4.0 * chosen.values.len() as f64).min(f64::from(i32::MAX));
    match range.filter(|(lowest, highest)| (0.0..limit).contains(&(highest - lowest))) {
        Some(range) => encode_by_table(chosen, range, first, codes, workers),
        None => Ok(encode_by_hash(chosen, first, codes)),
    }
}

/// `None` unless the values are in order, and none is missing.
fn encode_sorted<T: Value>(
    chosen: Chosen<T>,
    first: i32,
    codes: &mut [i32],
    workers: &Workers,
) -> Fallible<Option<Vec<i32>>> {
    let rises = |values: &[T]| {
        !values[0].is_missing()
            && values.iter().zip(&values[1..]).fold(true, |all, (a, b)| all & (a <= b))
    };
    if codes.is_empty() {
        return Ok(Some(Vec::new()));
    }
    if !rises(&chosen.span(0..codes.len().min(SPAN))) {
        return Ok(None);
    }
    let in_order = AtomicBool::new(true);
    let marks = Marks::new(codes.len(), workers, |span, flags| {
        let values = chosen.span(span.start.saturating_sub(1)..span.end);
        if !rises(&values) {
            in_order.store(false, Ordering::Relaxed);
        }
        flags[0] = true;
        let later = &mut flags[usize::from(span.start == 0)..];
        later
            .iter_mut()
            .zip(values.iter().zip(&values[1..]))
            .for_each(|(flag, (a, b))| *flag = a != b);
    })?;
    if !in_order.into_inner() {
        return Ok(None);
    }
    let mut examples = vec![0; marks.count()];
    marks.write_places(&mut examples, workers)?;
    marks.write_counts(first - 1, codes, workers)?;
    Ok(Some(examples))
}

fn encode_by_table<T: Value>(
    chosen: Chosen<T>,
    (lowest, highest): (f64, f64),
    first: i32,
    codes: &mut [i32],
    workers: &Workers,
) -> Fallible<Vec<i32>> {
    let mut table = vec![0; (highest - lowest) as usize + 1];
    for start in (0..codes.len()).step_by(SPAN) {
        let values = chosen.span(start..codes.len().min(start + SPAN));
        for (place, value) in values.iter().enumerate().filter(|(_, value)| !value.is_missing()) {
            table[value.above(lowest)] = (start + place) as i32 + 1;
        }
        // Periods and outcomes soon show all their values.
        if table.len() <= SPAN && table.iter().all(|&place| place > 0) {
            break;
        }
    }
    let mut examples = Vec::new();
    for entry in table.iter_mut().filter(|place| **place > 0) {
        examples.push(*entry);
        *entry = examples.len() as i32 - 1 + first;
    }
    workers.fill(codes, |span, codes| {
        let (table, lowest) = (&table[..], lowest);
        for (code, value) in codes.iter_mut().zip(chosen.span(span).iter()) {
            *code = if value.is_missing() { MISSING } else { table[value.above(lowest)] };
        }
    })?;
    Ok(examples)
}

fn encode_by_hash<T: Value>(chosen: Chosen<T>, first: i32, codes: &mut [i32]) -> Vec<i32> {
    let (mut slots, mut levels) = (FxHashMap::default(), Vec::new());
    let mut last = (f64::NAN, MISSING);
    for (start, own_slots) in (0..).step_by(SPAN).zip(codes.chunks_mut(SPAN)) {
        let values = chosen.span(start..start + own_slots.len());
        for ((slot, &given), place) in own_slots.iter_mut().zip(values.iter()).zip(start..) {
            // Adding zero makes the two zeros one.
            let value = given.into() + 0.0;
            if given.is_missing() {
                last = (f64::NAN, MISSING);
            } else if value != last.0 {
                let new = || {
                    levels.push((value, levels.len(), place as i32 + 1));
                    levels.len() as i32 - 1
                };
                last = (value, *slots.entry(mix(0, value.to_bits())).or_insert_with(new));
            }
            *slot = last.1;
        }
    }
    levels.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0; levels.len()];
    levels.iter().zip(first..).for_each(|(&(_, slot, _), rank)| ranks[slot] = rank);
    codes
        .iter_mut()
        .filter(|slot| **slot != MISSING)
        .for_each(|slot| *slot = ranks[*slot as usize]);
    levels.into_iter().map(|(_, _, place)| place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coded(column: Column) -> ([i32; 6], Vec<f64>) {
        let (rows, mut codes) = ([1, 2, 3, 4, 4, 6], [0; 6]);
        let examples = encode(column, Some(&rows), 1, &mut codes, &Workers::alone()).unwrap();
        (codes, examples.iter().map(|&row| column.get(row as usize - 1)).collect())
    }

    #[test]
    fn close_and_scattered_values_get_the_same_codes() {
        for scale in [1.0, 0.1, 1e14, f64::MAX] {
            let values = [3.0, -1.0, f64::NAN, 3.0, 2.0, -0.0].map(|value| value * scale);
            assert_eq!(
                coded(Column::Real(&values)),
                ([3, 1, MISSING, 3, 3, 2], vec![-scale, 0.0, 3.0 * scale])
            );
        }
        for top in [3, i32::MAX] {
            let levels = vec![-f64::from(top), 0.0, f64::from(top)];
            assert_eq!(
                coded(Column::Integer(&[top, -top, MISSING, top, 2, 0])),
                ([3, 1, MISSING, 3, 3, 2], levels)
            );
        }
        assert_eq!(coded(Column::Integer(&[MISSING; 6])), ([MISSING; 6], vec![]));
    }
}
