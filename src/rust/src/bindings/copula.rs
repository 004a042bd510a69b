//! Copulas as R describes them, and their measures of dependence.

use super::call::{in_parallel, respond};
use super::fields::{malformed, Fields};
use crate::copula::concordance::tau_and_spearman;
use crate::copula::{family, Bernstein, Copula, Mixture, Rotated, Unstructured};
use crate::failure::Fallible;
use extendr_api::prelude::*;

pub fn describe(spec: &Fields) -> Fallible<Box<dyn Copula>> {
    let name = spec.text("name")?;
    Ok(match name {
        "mixture" => Box::new(Mixture(
            spec.lists("components")?.iter().map(describe).collect::<Fallible<_>>()?,
        )),
        "bernstein" => Box::new(Bernstein { order: spec.count("order")? }),
        _ if spec.text("structure")? == "unstructured" => {
            Box::new(Unstructured { student: name == "t" })
        }
        _ => Box::new(Rotated::new(
            family(name).ok_or_else(|| malformed("name"))?,
            spec.count("rotation")?,
        )),
    })
}

/// The fields `copula` and `theta`.
pub fn read_copula(job: &Fields) -> Fallible<(Box<dyn Copula>, &[f64])> {
    let (copula, theta) = (describe(&job.list("copula")?)?, job.reals("theta")?);
    if copula.parameters() != theta.len() || theta.iter().any(|value| !value.is_finite()) {
        return Err(malformed("theta"));
    }
    Ok((copula, theta))
}

/// Kendall's tau, Spearman's rho, and the lower and upper tail dependence.
#[extendr]
fn rust_copula_dependence(job: List) -> List {
    respond(job, |job| {
        let (copula, theta) = read_copula(job)?;
        let measures = in_parallel(job, |_| {
            let concordance =
                tau_and_spearman(copula.as_ref(), theta).ok_or_else(|| malformed("copula"))?;
            Ok([concordance, copula.tails(theta, false)].concat())
        })?;
        Ok(measures.into())
    })
}

extendr_module! {
    mod copula;
    fn rust_copula_dependence;
}
