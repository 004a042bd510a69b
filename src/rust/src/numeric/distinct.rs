//! Numbering of repeated items from zero, in order of appearance, so that each is evaluated once.

use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Equal items share a number.
pub fn number<T: Hash + Eq>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut seen = FxHashMap::default();
    items
        .map(|item| {
            let next = seen.len();
            *seen.entry(item).or_insert(next)
        })
        .collect()
}

/// Adds a value to a hash. From one hash, different values give different results.
#[inline(always)]
pub fn mix(hash: u64, bits: u64) -> u64 {
    // Whole numbers as doubles differ only in their high bits, which the shift brings down.
    let mixed = (hash ^ bits).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mixed ^ (mixed >> 32)
}

/// `number` for items that are known by their places, and so need no copy.
pub fn number_by(
    hash: impl Fn(usize) -> u64,
    same: impl Fn(usize, usize) -> bool,
    out: &mut [i32],
) {
    let mut seen: FxHashMap<u64, (u32, i32)> = FxHashMap::default();
    for (item, out) in out.iter_mut().enumerate() {
        // Different items with one hash take the next free key.
        let mut key = hash(item);
        *out = loop {
            let next = seen.len() as i32;
            let (first, number) = *seen.entry(key).or_insert((item as u32, next));
            if number == next || same(first as usize, item) {
                break number;
            }
            key = key.wrapping_add(1);
        };
    }
}

/// The numbers of items that are known to differ.
pub fn number_in_turn(out: &mut [i32]) {
    out.iter_mut().zip(0..).for_each(|(out, number)| *out = number);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_items_share_a_number() {
        assert_eq!(number([7, 3, 7, 9, 3].iter()), [0, 1, 0, 2, 1]);
    }

    #[test]
    fn items_whose_hashes_collide_stay_apart() {
        let (items, mut out) = ([7, 3, 7, 8, 9, 3, 8], [0; 7]);
        number_by(|i| items[i] % 2, |i, j| items[i] == items[j], &mut out);
        assert_eq!(out, [0, 1, 0, 2, 3, 1, 2]);
    }
}
