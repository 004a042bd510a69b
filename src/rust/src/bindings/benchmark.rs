//! Measurements of the installed core, for `inst/bench/`.

use super::call::respond;
use crate::benchmark::{bivariate_probit, matrix_product, peak, probit_curve};
use crate::numeric::vector::vector_bits;
use extendr_api::prelude::*;

/// The instruction set that the vector loops run in.
#[extendr]
fn rust_instruction_set(job: List) -> List {
    let name = match vector_bits() {
        Some(512) => "AVX-512",
        Some(_) => "AVX2",
        None => "portable",
    };
    respond(job, |_| Ok(name.into()))
}

/// Floating-point operations a second.
#[extendr]
fn rust_kernel_rates(job: List) -> List {
    respond(job, |_| {
        Ok(list!(
            peak = peak(),
            product = matrix_product(),
            probit = probit_curve(),
            bivariate = bivariate_probit()
        )
        .into())
    })
}

extendr_module! {
    mod benchmark;
    fn rust_instruction_set;
    fn rust_kernel_rates;
}
