//! Some marked places among many, and the two things that passes make of them: their list, and their running count.

use crate::failure::Fallible;
use crate::numeric::memory::{claim_pages, prefer_large_pages};
use crate::numeric::parallel::{Workers, SPAN};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Marks {
    flags: Vec<bool>,
    /// The number of marks before each span, and then of all.
    before: Vec<usize>,
}

fn lowered(count: usize, workers: &Workers) -> Fallible<Vec<bool>> {
    let mut flags = vec![false; count];
    prefer_large_pages(&mut flags);
    claim_pages(&mut flags, workers)?;
    Ok(flags)
}

/// Flags that any thread may raise, in any order.
pub struct Seen(Vec<AtomicBool>);

impl Seen {
    pub fn none(count: usize, workers: &Workers) -> Fallible<Self> {
        Ok(Self(lowered(count, workers)?.into_iter().map(AtomicBool::new).collect()))
    }

    /// A place beyond the flags is ignored.
    #[inline(always)]
    pub fn raise(&self, place: usize) {
        if let Some(flag) = self.0.get(place) {
            flag.store(true, Ordering::Relaxed);
        }
    }

    pub fn into_flags(self) -> Vec<bool> {
        self.0.into_iter().map(AtomicBool::into_inner).collect()
    }
}

impl Marks {
    /// `mark` gets each span of `0..count`, with flags that are false.
    pub fn new(
        count: usize,
        workers: &Workers,
        mark: impl Fn(Range<usize>, &mut [bool]) + Sync,
    ) -> Fallible<Self> {
        let mut flags = lowered(count, workers)?;
        workers.fill(&mut flags, mark)?;
        Self::of(flags, workers)
    }

    pub fn of(flags: Vec<bool>, workers: &Workers) -> Fallible<Self> {
        let within =
            |span: Range<usize>| flags[span].iter().map(|&flag| u16::from(flag)).sum::<u16>();
        let mut before = vec![0];
        for count in workers.over_spans(flags.len(), within)? {
            before.push(before[before.len() - 1] + usize::from(count));
        }
        Ok(Self { flags, before })
    }

    pub fn count(&self) -> usize {
        self.before[self.before.len() - 1]
    }

    /// Writes the marked places, from one.
    pub fn write_places(&self, mut out: &mut [i32], workers: &Workers) -> Fallible<()> {
        let mut shares = Vec::new();
        for (span, ends) in self.before.windows(2).enumerate() {
            let share;
            (share, out) = out.split_at_mut(ends[1] - ends[0]);
            shares.push((span * SPAN, share));
        }
        workers.each(shares, |(mut place, out)| {
            // Every place is written and only a marked one kept, which needs no branch.
            let mut kept = 0;
            while kept < out.len() {
                out[kept] = place as i32 + 1;
                kept += usize::from(self.flags[place]);
                place += 1;
            }
        })
    }

    /// Writes the number of marks up to each place, plus `shift`.
    pub fn write_counts(&self, shift: i32, out: &mut [i32], workers: &Workers) -> Fallible<()> {
        workers.fill(out, |span, out| {
            let mut count = self.before[span.start / SPAN] as i32 + shift;
            for (out, &flag) in out.iter_mut().zip(&self.flags[span]) {
                count += i32::from(flag);
                *out = count;
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_and_counts_run_across_spans() {
        let (count, workers) = (3 * SPAN + 5, &Workers::new(2));
        // The second span is full, and the third empty.
        let is_marked = |place: usize| [place % 7 == 3, true, false, place % 2 == 0][place / SPAN];
        let marks = Marks::new(count, workers, |span, flags| {
            span.zip(flags).for_each(|(i, flag)| *flag = is_marked(i))
        })
        .unwrap();
        let expected: Vec<i32> =
            (0..count).filter(|&i| is_marked(i)).map(|i| i as i32 + 1).collect();
        let (mut places, mut counts) = (vec![0; marks.count()], vec![0; count]);
        marks.write_places(&mut places, workers).unwrap();
        marks.write_counts(-1, &mut counts, workers).unwrap();
        assert_eq!(places, expected);
        assert!((0..count)
            .all(|i| counts[i] + 1
                == expected.partition_point(|&place| place <= i as i32 + 1) as i32));
    }
}
