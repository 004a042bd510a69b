//! Probabilities of states over one period or several, with the effects integrated out.

use super::design::{after, Design};
use super::effects::{chances, state_weights, Nodes};
use super::spells::Spell;
use crate::numeric::vector::{add_product, dot};

/// The probability of staying within the `allowed` states throughout a spell and ending in each.
pub fn final_states(design: &Design, spell: Spell, nodes: &Nodes, allowed: [bool; 4]) -> [f64; 4] {
    let mut mass: [Vec<f64>; 4] = Default::default();
    mass[spell.initial] = vec![1.0; nodes.count()];
    let mut chance = vec![0.0; nodes.count()];
    for &row in spell.rows {
        let index = design.indices(row as usize);
        let mut next = allowed.map(|allowed| vec![0.0; if allowed { nodes.count() } else { 0 }]);
        for from in (0..4).filter(|&from| !mass[from].is_empty()) {
            let weights = state_weights(after(&index, from));
            for to in (0..4).filter(|&to| allowed[to]) {
                chances(&mut chance, weights, &nodes.tilt, to);
                add_product(&mut next[to], &mass[from], &chance);
            }
        }
        mass = next;
    }
    mass.map(|mass| dot(&mass, &nodes.weight))
}
