//! An event in one period, as the smallest machine that reads the members' outcomes in turn.

use std::collections::HashMap;

/// The truth of an event in a period with a given number of members.
pub struct Truth<'a> {
    /// The first members, whom the event names. It knows only the count of the others.
    pub named: usize,
    /// Indexed by the named outcomes as bits, plus `2^named` times the others' successes.
    pub table: &'a [i32],
}

/// The next state after a failure and after a success; `None` once the event cannot hold.
pub type Step = [Option<usize>; 2];

impl Truth<'_> {
    /// What a success of the member in this position adds to the index of `table`.
    pub fn stride(&self, position: usize) -> usize {
        1 << position.min(self.named)
    }

    /// For each member, the step from each live state. The first and last layers have one state;
    /// an impossible event has none.
    pub fn automaton(&self, size: usize) -> Vec<Vec<Step>> {
        let mut classes: Vec<Option<usize>> =
            self.table.iter().map(|&holds| (holds != 0).then_some(0)).collect();
        let mut layers = vec![Vec::new(); size];
        // Histories with the same future share a state, which keeps a count's states linear in size.
        for (position, layer) in layers.iter_mut().enumerate().rev() {
            let stride = self.stride(position);
            let mut known = HashMap::new();
            let classify = |history: usize| {
                let step = [classes[history], classes[history + stride]];
                (step != [None, None]).then(|| {
                    *known.entry(step).or_insert_with(|| {
                        layer.push(step);
                        layer.len() - 1
                    })
                })
            };
            classes = (0..classes.len() - stride).map(classify).collect();
        }
        layers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_least_twenty_of_thirty_needs_eleven_states() {
        let table: Vec<i32> = (0..=30).map(|count| i32::from(count >= 20)).collect();
        let layers = Truth { named: 0, table: &table }.automaton(30);
        assert_eq!(layers.iter().map(Vec::len).max(), Some(11));
    }
}
