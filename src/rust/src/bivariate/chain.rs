//! Choosing a sampler and running it: chains in parallel, each on its own stream of random numbers.

use super::gibbs::{EffectStep, Gibbs};
use super::hmc::Hmc;
use super::laplace::Laplace;
use super::panel::Parameters;
use super::particles::{particles_needed, Pmmh};
use super::sampler::{Model, Random, Sampler, Settings};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use rand::SeedableRng;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Hmc,
    Particle,
    Pmmh,
    Augmented,
    Metropolis,
}

#[derive(Default)]
pub struct Chain {
    /// The slopes and the shape of each draw in turn.
    pub draws: Vec<f64>,
    pub effects: Vec<f64>,
    /// Means, and a count, over the iterations after warm-up.
    pub acceptance: f64,
    pub leapfrogs: f64,
    pub divergences: usize,
    /// Of warm-up, with the search for the mode, and of sampling.
    pub seconds: [f64; 2],
}

/// The chains, and the number of proposals that they used.
pub fn sample(
    model: &Model,
    start: &Parameters,
    method: Method,
    settings: &Settings,
    seeds: &[u64],
    workers: &Workers,
) -> Fallible<(Vec<Chain>, usize)> {
    let clock = Instant::now();
    let laplace = Laplace::new(model, start, workers)?;
    let proposals = match settings.proposals {
        Some(count) => count,
        None => particles_needed(model, &laplace, &mut Random::seed_from_u64(!seeds[0]), workers)?,
    };
    let preparation = clock.elapsed().as_secs_f64();
    let chains = workers.map(seeds, |&seed| {
        let random = &mut Random::seed_from_u64(seed);
        let mut gibbs = |step| Box::new(Gibbs::new(model, &laplace, step, settings, random));
        let mut sampler: Box<dyn Sampler> = match method {
            Method::Particle => gibbs(EffectStep::Particles(proposals)),
            Method::Metropolis => gibbs(EffectStep::Metropolis(proposals)),
            Method::Augmented => gibbs(EffectStep::Augmented),
            Method::Hmc => Box::new(Hmc::new(model, &laplace, settings, random)),
            Method::Pmmh => Box::new(Pmmh::new(model, &laplace, proposals, random)),
        };
        let mut chain = run(model, sampler.as_mut(), settings, random, workers)?;
        chain.seconds[0] += preparation;
        Ok(chain)
    })?;
    Ok((chains, proposals))
}

fn run(
    model: &Model,
    sampler: &mut dyn Sampler,
    settings: &Settings,
    random: &mut Random,
    workers: &Workers,
) -> Fallible<Chain> {
    let mut chain = Chain::default();
    for (phase, iterations) in [settings.warmup, settings.draws].into_iter().enumerate() {
        let (clock, warming) = (Instant::now(), phase == 0);
        for iteration in 0..iterations {
            workers.check()?;
            let report = sampler.advance(warming, random, workers)?;
            workers.advance();
            if warming {
                continue;
            }
            chain.acceptance += report.acceptance / iterations as f64;
            chain.leapfrogs += report.leapfrogs as f64 / iterations as f64;
            chain.divergences += usize::from(report.divergent);
            if iteration % settings.thin == 0 {
                let Parameters { slopes, shape } = model.prior.parameters(sampler.position());
                chain.draws.extend(slopes.iter().chain(&shape));
                if settings.keep_effects {
                    chain.effects.extend(sampler.effects().iter().flatten());
                }
            }
        }
        chain.seconds[phase] = clock.elapsed().as_secs_f64();
    }
    Ok(chain)
}
