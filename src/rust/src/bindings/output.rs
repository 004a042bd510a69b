//! Results that are written straight into R's memory.

use crate::failure::Fallible;
use extendr_api::prelude::*;
use extendr_api::{AsTypedSlice, ToVectorValue};
use ndarray::ArrayView2;

/// A new R vector and what `fill` returns. `fill` must write every element before it reads it.
pub fn filled<T: ToVectorValue + 'static, R>(
    length: usize,
    fill: impl FnOnce(&mut [T]) -> R,
) -> (Robj, R)
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    let mut vector = Robj::alloc_vector(T::sexptype(), length);
    let result = fill(vector.as_typed_slice_mut().expect("the vector has this type"));
    (vector, result)
}

/// Like `filled`, for a matrix whose `fill` can fail.
pub fn filled_matrix(
    rows: usize,
    columns: usize,
    fill: impl FnOnce(&mut [f64]) -> Fallible<()>,
) -> Fallible<Robj> {
    let mut matrix = RMatrix::<f64>::new(rows, columns);
    fill(matrix.data_mut())?;
    Ok(matrix.into())
}

pub fn matrix(values: ArrayView2<f64>) -> Robj {
    RMatrix::new_matrix(values.nrows(), values.ncols(), |i, j| values[[i, j]]).into()
}
