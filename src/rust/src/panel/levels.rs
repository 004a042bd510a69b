//! Codes that follow the order of the values.

use super::column::Column;
use super::MISSING;
use crate::numeric::distinct::mix;
use rustc_hash::FxHashMap;

/// Writes the code of each of `rows` of the column (by default of all), and returns for each level a
/// place in `codes` where it occurs. A missing value has a missing code, and is no level.
pub fn encode(column: Column, rows: Option<&[i32]>, codes: &mut [i32]) -> Vec<i32> {
    // Whole numbers that lie close together index a table, which is several times quicker than hashing.
    let limit = (4.0 * column.len() as f64).min(f64::from(i32::MAX));
    let Some((lowest, highest)) = whole_range(column).filter(|(low, high)| high - low < limit)
    else {
        return encode_by_hash(column, rows, codes);
    };
    match column {
        Column::Integer(values) => gather(values, rows, codes, |value| match value {
            MISSING => MISSING,
            _ => value - lowest as i32,
        }),
        Column::Real(values) => gather(values, rows, codes, |value| match value.is_nan() {
            true => MISSING,
            false => (value - lowest) as i32,
        }),
    }
    let mut table = vec![0; (highest - lowest) as usize + 1];
    for (place, &slot) in codes.iter().enumerate() {
        if slot != MISSING {
            table[slot as usize] = place as i32 + 1;
        }
    }
    let mut examples = Vec::new();
    for entry in table.iter_mut().filter(|place| **place > 0) {
        examples.push(*entry);
        *entry = examples.len() as i32;
    }
    translate(codes, &table);
    examples
}

fn gather<T: Copy>(
    values: &[T],
    rows: Option<&[i32]>,
    out: &mut [i32],
    mut slot: impl FnMut(T) -> i32,
) {
    match rows {
        None => out.iter_mut().zip(values).for_each(|(out, &value)| *out = slot(value)),
        Some(rows) => {
            out.iter_mut().zip(rows).for_each(|(out, &row)| *out = slot(values[row as usize - 1]))
        }
    }
}

fn translate(slots: &mut [i32], codes: &[i32]) {
    slots
        .iter_mut()
        .filter(|slot| **slot != MISSING)
        .for_each(|slot| *slot = codes[*slot as usize]);
}

/// The lowest and highest value, if there is any and all are whole.
fn whole_range(column: Column) -> Option<(f64, f64)> {
    let (lowest, highest) = match column {
        Column::Integer(values) => {
            // One less than the missing value wraps round to the largest.
            let below = values.iter().fold(i32::MAX, |low, value| low.min(value.wrapping_sub(1)));
            (
                f64::from(below) + 1.0,
                f64::from(values.iter().fold(MISSING, |high, &value| high.max(value))),
            )
        }
        Column::Real(values) => {
            let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
            for &value in values {
                if value != (value as i64) as f64 && !value.is_nan() {
                    return None;
                }
                lowest = if value < lowest { value } else { lowest };
                highest = if value > highest { value } else { highest };
            }
            (lowest, highest)
        }
    };
    (lowest <= highest).then_some((lowest, highest))
}

fn encode_by_hash(column: Column, rows: Option<&[i32]>, codes: &mut [i32]) -> Vec<i32> {
    let (mut slots, mut levels) = (FxHashMap::default(), Vec::new());
    let mut last = (f64::NAN, MISSING);
    for (place, slot) in codes.iter_mut().enumerate() {
        let value = column.get(rows.map_or(place, |rows| rows[place] as usize - 1));
        if value.is_nan() {
            last = (value, MISSING);
        } else if value != last.0 {
            let new = || {
                levels.push((value, levels.len(), place as i32 + 1));
                levels.len() as i32 - 1
            };
            last = (value, *slots.entry(mix(0, value.to_bits())).or_insert_with(new));
        }
        *slot = last.1;
    }
    levels.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0; levels.len()];
    levels.iter().zip(1..).for_each(|(&(_, slot, _), rank)| ranks[slot] = rank);
    translate(codes, &ranks);
    levels.into_iter().map(|(_, _, place)| place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coded(column: Column) -> ([i32; 6], Vec<f64>) {
        let (rows, mut codes) = ([1, 2, 3, 4, 4, 6], [0; 6]);
        let examples = encode(column, Some(&rows), &mut codes);
        (
            codes,
            examples
                .iter()
                .map(|&place| column.get(rows[place as usize - 1] as usize - 1))
                .collect(),
        )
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
