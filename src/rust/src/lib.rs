//! The numerical core of jointpanel. Only `bindings` knows about R.

mod benchmark;
mod bindings;
mod bivariate;
mod cbre;
mod copula;
mod failure;
mod numeric;
mod panel;
mod quantity;
mod schmidt_strauss;
mod switching;

extendr_api::extendr_module! {
    mod jointpanel;
    use bindings;
}
