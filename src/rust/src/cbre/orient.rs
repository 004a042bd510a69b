//! Which member of a pair comes first, where the copula does not care.
//!
//! A member who repeats is evaluated once as a first member and once as a second, so each should be only one of them.
//! In couples, wives then end on one side and husbands on the other.

/// Members that pairs connect, each with whether its side differs from that of its parent.
struct Forest(Vec<(usize, bool)>);

impl Forest {
    /// A member's root, and whether their sides differ.
    fn find(&mut self, mut member: usize) -> (usize, bool) {
        let mut differs = false;
        while self.0[member].0 != member {
            let (parent, own) = self.0[member];
            self.0[member] = (self.0[parent].0, own ^ self.0[parent].1);
            differs ^= self.0[member].1;
            member = self.0[member].0;
        }
        (member, differs)
    }
}

/// Puts the `members` of each cluster of two in order. Members are numbered from zero or one, and `start` delimits the
/// clusters.
pub fn orient_pairs(members: &mut [i32], start: &[i32]) {
    let count = members.iter().max().map_or(0, |&last| last as usize + 1);
    let mut forest = Forest((0..count).map(|member| (member, false)).collect());
    let pairs =
        || start.windows(2).filter(|ends| ends[1] - ends[0] == 2).map(|ends| ends[0] as usize);
    for slot in pairs() {
        let [(a, first), (b, second)] =
            [slot, slot + 1].map(|own| forest.find(members[own] as usize));
        if a != b {
            forest.0[a.max(b)] = (a.min(b), first == second);
        }
    }
    for slot in pairs() {
        let [first, second] =
            [slot, slot + 1].map(|own| (forest.find(members[own] as usize).1, members[own]));
        if first > second {
            members.swap(slot, slot + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_kinds_of_member_end_on_their_own_sides() {
        let mut members = [0, 1, 3, 2, 5, 4, 4, 3, 2, 1, 1, 0, 9, 8, 7, 5, 0];
        orient_pairs(&mut members, &[0, 2, 4, 6, 8, 10, 12, 15, 17]);
        assert_eq!(members, [0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0, 1, 9, 8, 7, 0, 5]);
    }

    #[test]
    fn a_pair_has_one_order_where_no_sides_exist() {
        let mut members = [0, 1, 1, 2, 2, 0, 0, 2, 1, 1];
        orient_pairs(&mut members, &[0, 2, 4, 6, 8, 10]);
        assert_eq!(members, [0, 1, 2, 1, 0, 2, 0, 2, 1, 1]);
    }
}
