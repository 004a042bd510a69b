//! Runs of rows that a likelihood or moment takes together. Equal ones are stored once.

use crate::numeric::distinct::number;

pub struct Spells<'a> {
    pub start: &'a [i32],
    pub row: &'a [i32],
    pub state: &'a [i32],
    pub initial: &'a [i32],
}

#[derive(Clone, Copy)]
pub struct Spell<'a> {
    pub rows: &'a [i32],
    pub states: &'a [i32],
    pub initial: usize,
}

impl Spells<'_> {
    pub fn count(&self) -> usize {
        self.initial.len()
    }

    pub fn get(&self, spell: usize) -> Spell<'_> {
        let entries = self.start[spell] as usize..self.start[spell + 1] as usize;
        Spell {
            rows: &self.row[entries.clone()],
            states: &self.state[entries],
            initial: self.initial[spell] as usize,
        }
    }

    /// The spells, gathered by a key.
    pub fn groups<'s, K: std::hash::Hash + Eq>(
        &'s self,
        key: impl Fn(Spell<'s>) -> K,
    ) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let numbers = number((0..self.count()).map(|spell| key(self.get(spell))));
        for (spell, group) in numbers.into_iter().enumerate() {
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(spell);
        }
        groups
    }
}

impl Spell<'_> {
    /// Each period's row, previous state and state.
    pub fn moves(&self) -> impl Iterator<Item = (usize, usize, usize)> + '_ {
        (0..self.rows.len()).map(|t| {
            let from = if t == 0 { self.initial } else { self.states[t - 1] as usize };
            (self.rows[t] as usize, from, self.states[t] as usize)
        })
    }
}
