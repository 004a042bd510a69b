//! The functions that R calls. Each takes one named list and returns a value or a failure.

mod allocate;
mod benchmark;
mod bivariate;
mod call;
mod cbre;
mod copula;
mod fields;
mod output;
mod panel;
mod pooled;
mod quantity;
mod schmidt_strauss;
mod switching;
mod tall;

extendr_api::extendr_module! {
    mod bindings;
    use benchmark;
    use bivariate;
    use cbre;
    use copula;
    use panel;
    use quantity;
    use schmidt_strauss;
    use switching;
    use tall;
}
