//! What every sampler is given, what it must do, and the random decisions that they share.

use super::kernel::Errors;
use super::panel::Panel;
use super::prior::Prior;
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use rand::Rng;
use rand_distr::StandardNormal;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// The Metropolis decision; an undefined ratio is a refusal.
pub fn accepts(ln_ratio: f64, random: &mut Random) -> bool {
    ln_ratio >= 0.0 || random.random::<f64>() < ln_ratio.exp()
}

pub fn acceptance(ln_ratio: f64) -> f64 {
    if ln_ratio.is_nan() {
        0.0
    } else {
        ln_ratio.min(0.0).exp()
    }
}

/// A trajectory whose energy rises by more than this has diverged, as in Stan.
pub const DIVERGENCE: f64 = 1000.0;

pub struct Model<'a> {
    pub panel: Panel<'a>,
    pub errors: Errors,
    pub prior: Prior,
}

pub struct Settings {
    pub warmup: usize,
    pub draws: usize,
    pub thin: usize,
    /// Particles, or Metropolis updates, for each unit; `None` chooses them for PMMH.
    pub proposals: Option<usize>,
    pub target_acceptance: f64,
    pub keep_effects: bool,
}

/// What one iteration did.
#[derive(Default)]
pub struct Report {
    pub acceptance: f64,
    pub divergent: bool,
    pub leapfrogs: usize,
}

pub trait Sampler {
    fn advance(
        &mut self,
        warming: bool,
        random: &mut Random,
        workers: &Workers,
    ) -> Fallible<Report>;

    fn position(&self) -> &[f64];

    fn effects(&self) -> &[[f64; 2]];
}
