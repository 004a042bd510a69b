//! The functions that R calls. Each takes one named list and returns a value or a failure.

mod bivariate;
mod call;
mod cbre;
mod copula;
mod distinct;
mod fields;
mod schmidt_strauss;
mod switching;

extendr_api::extendr_module! {
    mod bindings;
    use bivariate;
    use cbre;
    use copula;
    use distinct;
    use schmidt_strauss;
    use switching;
}
