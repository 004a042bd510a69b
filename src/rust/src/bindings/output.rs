//! Results that are written straight into R's memory.

use super::allocate::allocate;
use crate::failure::Fallible;
use crate::numeric::memory::prefer_large_pages;
use extendr_api::prelude::*;
use extendr_api::{AsTypedSlice, ToVectorValue};
use ndarray::ArrayView2;

/// A new R vector and what `fill` returns. `fill` must write every element before it reads it.
pub fn filled<T: ToVectorValue + 'static, R>(
    length: usize,
    fill: impl FnOnce(&mut [T]) -> R,
) -> Fallible<(Robj, R)>
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    let mut vector = allocate::<T>(length)?;
    let elements = vector.as_typed_slice_mut().expect("the vector has this type");
    prefer_large_pages(elements);
    let result = fill(elements);
    Ok((vector, result))
}

pub fn vector<T: ToVectorValue + Copy + 'static>(values: &[T]) -> Fallible<Robj>
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    Ok(filled(values.len(), |out| out.copy_from_slice(values))?.0)
}

/// Like `filled`, for a matrix whose `fill` can fail.
pub fn filled_matrix(
    rows: usize,
    columns: usize,
    fill: impl FnOnce(&mut [f64]) -> Fallible<()>,
) -> Fallible<Robj> {
    let (mut matrix, outcome) = filled(rows * columns, fill)?;
    outcome?;
    matrix.set_attrib(dim_symbol(), [rows as i32, columns as i32]).expect("the sizes agree");
    Ok(matrix)
}

pub fn matrix(values: ArrayView2<f64>) -> Fallible<Robj> {
    filled_matrix(values.nrows(), values.ncols(), |out| {
        out.iter_mut().zip(values.t()).for_each(|(out, value)| *out = *value);
        Ok(())
    })
}
