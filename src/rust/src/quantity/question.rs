//! Conditional probabilities, and those of events in any period, from the chances that events always hold.

use super::chances::Columns;
use super::model::{Call, Model};
use crate::failure::{Failure, Fallible};
use crate::numeric::vector::add_scaled;

/// For each question in turn, `model` gives the chance that these hold in every period:
///
/// | | No condition | A condition |
/// |---|---|---|
/// | Every period | the event | both; the condition |
/// | `any` period | its opposite | its opposite; the condition's opposite; both opposites |
pub struct Questions<'a> {
    pub model: Box<dyn Model + 'a>,
    pub any: bool,
    pub conditional: bool,
    /// The least probable condition that the model resolves.
    pub least: f64,
    /// Whether a less probable one is refused. Otherwise its case has no value.
    pub strict: bool,
}

fn opposite(chance: &mut [Vec<f64>]) {
    chance.iter_mut().flatten().for_each(|value| *value = -*value);
    chance[0].iter_mut().for_each(|value| *value += 1.0);
}

impl Questions<'_> {
    fn parts(&self) -> usize {
        1 + usize::from(self.conditional) * (1 + usize::from(self.any))
    }

    fn divide(&self, joint: &mut [Vec<f64>], given: &[Vec<f64>]) -> Fallible<()> {
        if self.strict && given[0].iter().any(|&chance| chance < self.least) {
            let message = "`given` is too improbable in some units to condition on.";
            return Err(Failure::Refused("event", message));
        }
        let (ratio, slopes) = joint.split_first_mut().expect("there is a value");
        for (joint, &given) in ratio.iter_mut().zip(&given[0]) {
            *joint = if given < self.least { f64::NAN } else { (*joint / given).clamp(0.0, 1.0) };
        }
        for (slope, other) in slopes.iter_mut().zip(&given[1..]) {
            for (row, slope) in slope.iter_mut().enumerate() {
                *slope = (*slope - ratio[row] * other[row]) / given[0][row];
            }
        }
        Ok(())
    }
}

impl Model for Questions<'_> {
    fn outputs(&self) -> usize {
        self.model.outputs() / self.parts()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let (mut columns, mut answers) = (self.model.chances(call)?, Columns::new());
        let width = columns.len() / self.model.outputs();
        for question in columns.chunks_mut(self.parts() * width) {
            if self.any {
                question.chunks_mut(width).for_each(opposite);
            }
            let (joint, rest) = question.split_at_mut(width);
            if self.conditional {
                let (given, either) = rest.split_at(width);
                for ((joint, given), either) in joint.iter_mut().zip(given).zip(either) {
                    add_scaled(joint, 1.0, given);
                    add_scaled(joint, -1.0, either);
                }
                self.divide(joint, given)?;
            }
            answers.extend(joint.iter_mut().map(std::mem::take));
        }
        Ok(answers)
    }
}
