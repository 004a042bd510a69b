//! Numbering of repeated items, so that each is evaluated once.

use rustc_hash::FxHashMap;
use std::hash::Hash;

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
        assert_eq!(split(&[7, 3, 7, 9, 3]), (vec![7, 3, 9], vec![0, 1, 0, 2, 1]));
    }
}
