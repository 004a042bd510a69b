//! Numbering of repeated items from zero, in order of appearance, so that each is evaluated once.

use super::parallel::{Workers, SPAN};
use crate::failure::Fallible;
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
    hash: impl Fn(usize) -> u64 + Sync,
    same: impl Fn(usize, usize) -> bool + Sync,
    out: &mut [i32],
    workers: &Workers,
) -> Fallible<()> {
    const UNSEEN: i32 = -1;
    type Seen = FxHashMap<u64, (u32, i32)>;
    // The item's number, or else a free key for it. Different items with one hash take the next free key.
    let find = |seen: &Seen, item: usize| {
        let mut key = hash(item);
        loop {
            match seen.get(&key) {
                None => return Err(key),
                Some(&(first, number)) if same(first as usize, item) => return Ok(number),
                Some(_) => key = key.wrapping_add(1),
            }
        }
    };
    let settle = |seen: &mut Seen, item: usize| {
        find(seen, item).unwrap_or_else(|key| {
            let number = seen.len() as i32;
            seen.insert(key, (item as u32, number));
            number
        })
    };
    let mut seen = Seen::default();
    let (head, rest) = out.split_at_mut(out.len().min(SPAN));
    head.iter_mut().enumerate().for_each(|(item, out)| *out = settle(&mut seen, item));
    // Where items repeat, the first ones hold most kinds, and the threads can look up the others among those.
    let repeats = 2 * seen.len() < head.len();
    workers.fill(rest, |span, out| {
        for (item, out) in span.zip(out) {
            *out = if repeats { find(&seen, SPAN + item).unwrap_or(UNSEEN) } else { UNSEEN };
        }
    })?;
    for (item, out) in rest.iter_mut().enumerate().filter(|(_, out)| **out == UNSEEN) {
        *out = settle(&mut seen, SPAN + item);
    }
    Ok(())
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
    fn items_that_first_appear_late_are_numbered_in_their_turn() {
        for kinds in [7, 3 * SPAN] {
            let items: Vec<usize> =
                (0..4 * SPAN).map(|i| i * i % kinds + i / 9000 % 11 * 5).collect();
            let mut out = vec![0; items.len()];
            number_by(
                |i| mix(0, items[i] as u64 / 2),
                |i, j| items[i] == items[j],
                &mut out,
                &Workers::new(2),
            )
            .unwrap();
            assert!(number(items.iter()).into_iter().eq(out.iter().map(|&own| own as usize)));
        }
    }

    #[test]
    fn items_whose_hashes_collide_stay_apart() {
        let (items, mut out) = ([7, 3, 7, 8, 9, 3, 8], [0; 7]);
        number_by(|i| items[i] % 2, |i, j| items[i] == items[j], &mut out, &Workers::alone())
            .unwrap();
        assert_eq!(out, [0, 1, 0, 2, 3, 1, 2]);
    }
}
