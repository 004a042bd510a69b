//! Typed access, without copies, to the elements of a named R list.

use crate::failure::{Failure, Fallible};
use extendr_api::prelude::*;
use ndarray::ArrayView2;

pub struct Fields(Vec<(String, Robj)>);

pub fn malformed(name: &str) -> Failure {
    Failure::Internal(format!("the field `{name}` is missing or malformed"))
}

impl Fields {
    pub fn new(list: List) -> Self {
        let names = list.names().into_iter().flatten().map(String::from);
        Self(names.zip(list.values()).filter(|(_, value)| !value.is_null()).collect())
    }

    fn find(&self, name: &str) -> Option<&Robj> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    fn read<'a, T>(
        &'a self,
        name: &str,
        convert: impl FnOnce(&'a Robj) -> Option<T>,
    ) -> Fallible<T> {
        self.find(name).and_then(convert).ok_or_else(|| malformed(name))
    }

    /// Whether the field is there and not `NULL`.
    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn reals(&self, name: &str) -> Fallible<&[f64]> {
        // R gives empty vectors a pointer that a slice may not hold.
        self.read(
            name,
            |value| if value.len() == 0 { Some(&[][..]) } else { value.as_real_slice() },
        )
    }

    pub fn integers(&self, name: &str) -> Fallible<&[i32]> {
        self.read(
            name,
            |value| if value.len() == 0 { Some(&[][..]) } else { value.as_integer_slice() },
        )
    }

    pub fn real(&self, name: &str) -> Fallible<f64> {
        self.read(name, |value| value.as_real().or_else(|| value.as_integer().map(f64::from)))
    }

    pub fn count(&self, name: &str) -> Fallible<usize> {
        Ok(self.real(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Fallible<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn text(&self, name: &str) -> Fallible<&str> {
        self.read(name, Robj::as_str)
    }

    pub fn list(&self, name: &str) -> Fallible<Self> {
        self.read(name, Robj::as_list).map(Self::new)
    }

    /// An unnamed list of named lists.
    pub fn lists(&self, name: &str) -> Fallible<Vec<Self>> {
        self.read(name, |value| {
            value.as_list()?.values().map(|item| item.as_list().map(Self::new)).collect()
        })
    }

    /// An R matrix whose columns become the rows here.
    pub fn transposed(&self, name: &str) -> Fallible<ArrayView2<'_, f64>> {
        let values = self.reals(name)?;
        self.read(name, |value| match value.get_attrib("dim")?.as_integer_slice()? {
            &[rows, columns] => {
                ArrayView2::from_shape((columns as usize, rows as usize), values).ok()
            }
            _ => None,
        })
    }
}
