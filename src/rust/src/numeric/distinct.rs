//! Numbering of repeated items, so that each is evaluated once.

use rustc_hash::FxHashMap;
use std::hash::{Hash, Hasher};

/// Numbers the items from zero in order of first appearance; equal items share a number.
pub fn number<T: Hash + Eq>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut seen = FxHashMap::default();
    items
        .map(|item| {
            let next = seen.len();
            *seen.entry(item).or_insert(next)
        })
        .collect()
}

/// A row of a table that is stored by columns, with its hash.
struct Row<'a> {
    columns: &'a [&'a [f64]],
    index: usize,
    hash: u64,
}

/// Adding zero makes the two zeros equal; comparing bits makes a missing value equal itself.
fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

impl Hash for Row<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl PartialEq for Row<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash
            && self
                .columns
                .iter()
                .all(|column| bits(column[self.index]) == bits(column[other.index]))
    }
}

impl Eq for Row<'_> {}

/// `number` for the rows of a table that is stored by columns, without copying it.
pub fn number_rows(columns: &[&[f64]], rows: usize) -> Vec<usize> {
    let mut hashes = vec![0u64; rows];
    for column in columns {
        for (hash, &value) in hashes.iter_mut().zip(*column) {
            // Whole numbers differ only in their high bits, which the shift brings down.
            let mixed = (*hash ^ bits(value)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            *hash = mixed ^ (mixed >> 32);
        }
    }
    number(hashes.into_iter().enumerate().map(|(index, hash)| Row { columns, index, hash }))
}

/// The distinct items in order of first appearance, and each item's place among them.
pub fn split(items: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let places = number(items.iter());
    let mut distinct = Vec::new();
    for (&item, &place) in items.iter().zip(&places) {
        if place == distinct.len() {
            distinct.push(item);
        }
    }
    (distinct, places)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_items_share_a_place() {
        assert_eq!(number_rows(&[&[0.0, -0.0, 0.0, 1.0], &[2.0, 2.0, 3.0, 2.0]], 4), [0, 0, 1, 2]);
        assert_eq!(split(&[7, 3, 7, 9, 3]), (vec![7, 3, 9], vec![0, 1, 0, 2, 1]));
    }
}
