//! A column of numbers in either of R's types.

use super::MISSING;
use std::ops::Range;

#[derive(Clone, Copy)]
pub enum Column<'a> {
    Real(&'a [f64]),
    Integer(&'a [i32]),
}

impl<'a> Column<'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Integer(values) => values.len(),
        }
    }

    /// A missing value is NaN, and the two zeros are one.
    #[inline(always)]
    pub fn get(self, place: usize) -> f64 {
        match self {
            Self::Real(values) => values[place] + 0.0,
            Self::Integer(values) if values[place] == MISSING => f64::NAN,
            Self::Integer(values) => f64::from(values[place]),
        }
    }

    pub fn values(self) -> impl ExactSizeIterator<Item = f64> + Clone + 'a {
        (0..self.len()).map(move |place| self.get(place))
    }

    /// The columns of a matrix with this many rows.
    pub fn split(self, rows: usize) -> Vec<Self> {
        match self {
            Self::Real(values) => values.chunks_exact(rows.max(1)).map(Self::Real).collect(),
            Self::Integer(values) => values.chunks_exact(rows.max(1)).map(Self::Integer).collect(),
        }
    }

    /// Writes the values in a span as doubles. A single value stands for all.
    pub fn write(self, span: Range<usize>, out: &mut [f64]) {
        match self {
            Self::Real(&[value]) => out.fill(value),
            Self::Real(values) => out.copy_from_slice(&values[span]),
            Self::Integer(_) => span.zip(out).for_each(|(place, out)| *out = self.get(place)),
        }
    }

    pub fn is_complete(self, span: Range<usize>) -> bool {
        match self {
            Self::Real(values) => {
                values[span].iter().fold(true, |all, value| all & !value.is_nan())
            }
            Self::Integer(values) => {
                values[span].iter().fold(true, |all, &own| all & (own != MISSING))
            }
        }
    }

    pub fn is_rising(self) -> bool {
        (1..self.len()).all(|place| self.get(place - 1) < self.get(place))
    }
}
