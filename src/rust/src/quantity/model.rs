//! What a model supplies.

use super::chances::{Cases, Columns, Extent, Values};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;

#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// Linear indices, parameters and traits of the rows. Those that have slopes come first.
    pub arguments: &'a [Values<'a>],
    pub cases: Cases<'a>,
    pub slopes: bool,
    /// Whether this is a small step for a second derivative, which may just leave a parameter's range.
    pub shifted: bool,
    pub workers: &'a Workers,
}

impl Call<'_> {
    pub fn extent(&self, outputs: usize, sloped: usize) -> Extent {
        Extent { outputs, width: 1 + if self.slopes { sloped } else { 0 } }
    }
}

pub trait Model: Sync {
    fn outputs(&self) -> usize;

    /// The places of the arguments in which an output has slopes, if those differ between the outputs.
    fn sloped(&self, _output: usize) -> Option<Vec<usize>> {
        None
    }

    fn chances(&self, call: &Call) -> Fallible<Columns>;
}

/// The first argument itself.
pub struct Identity;

impl Model for Identity {
    fn outputs(&self) -> usize {
        1
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let mut columns = vec![call.arguments[0].over(0..call.cases.rows)];
        columns.extend(call.slopes.then(|| vec![1.0; call.cases.rows]));
        Ok(columns)
    }
}
