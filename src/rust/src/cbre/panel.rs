//! Clusters of members, and members of entries, with every repeated one stored once.

use crate::numeric::link::Link;
use std::ops::Range;

/// All indices count from zero, and each `*_start` ends with the total.
pub struct Panel<'a> {
    pub link: Link,
    /// The linear index, without the effect, of each distinct row of regressors.
    pub index: &'a [f64],
    pub entry_row: &'a [i32],
    /// The number of successes, or minus that of failures.
    pub entry_code: &'a [i32],
    pub member_start: &'a [i32],
    pub sigma: &'a [f64],
    /// In Heckman's model, whether each distinct row is a first period, where the effect has a `loading`.
    pub first: Option<&'a [i32]>,
    pub loading: f64,
    pub slot_member: &'a [i32],
    pub slot_role: &'a [i32],
    pub cluster_start: &'a [i32],
}

fn span(starts: &[i32], item: usize) -> Range<usize> {
    starts[item] as usize..starts[item + 1] as usize
}

impl Panel<'_> {
    pub fn slots(&self, cluster: usize) -> Range<usize> {
        span(self.cluster_start, cluster)
    }

    pub fn is_first(&self, row: usize) -> bool {
        self.first.is_some_and(|first| first[row] != 0)
    }

    pub fn member(&self, slot: usize) -> usize {
        self.slot_member[slot] as usize
    }

    pub fn role(&self, slot: usize) -> usize {
        self.slot_role[slot] as usize
    }

    /// The row and the code of each of a member's entries.
    pub fn entries(&self, member: usize) -> impl ExactSizeIterator<Item = (usize, i32)> + '_ {
        span(self.member_start, member)
            .map(|entry| (self.entry_row[entry] as usize, self.entry_code[entry]))
    }
}
