//! Draws of the J statistic under the model, from simulated counts of the paths.

use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{dot, inner};
use rand::SeedableRng;
use rand_distr::{Binomial, Distribution, Gamma, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus as Stream;

/// Some of the standardised moments.
pub enum Noise<'a> {
    /// The paths of a class are multinomial, in batches of windows that have a size and a weight.
    Within { chances: &'a [f64], sizes: &'a [f64], weights: &'a [f64], scales: &'a [f64] },
    /// The classes are compound Poisson. Each moment is their product with a column of the `loadings`.
    Between { means: &'a [f64], mean_weight: f64, loadings: &'a [f64] },
}

impl Noise<'_> {
    fn draw(&self, stream: &mut Stream, out: &mut Vec<f64>) {
        match *self {
            Self::Within { chances, sizes, weights, scales } => {
                let first = out.len();
                out.resize(first + chances.len(), 0.0);
                for (&size, weight) in sizes.iter().zip(weights) {
                    let counts = multinomial(size as u64, chances, stream);
                    for (k, count) in counts.enumerate() {
                        out[first + k] += weight * scales[k] * (count as f64 - size * chances[k]);
                    }
                }
            }
            Self::Between { means, mean_weight, loadings } => {
                let gap = |&mean: &f64| weighted_count(mean, mean_weight, stream) - mean;
                let gaps: Vec<f64> = means.iter().map(gap).collect();
                out.extend(loadings.chunks_exact(means.len()).map(|column| inner(column, &gaps)));
            }
        }
    }
}

fn multinomial<'a>(
    mut size: u64,
    chances: &'a [f64],
    stream: &'a mut Stream,
) -> impl Iterator<Item = u64> + 'a {
    let mut rest = 1.0;
    chances.iter().enumerate().map(move |(k, &chance)| {
        let share = if k + 1 < chances.len() && chance < rest { chance / rest } else { 1.0 };
        let count = Binomial::new(size, share).map_or(0, |own| own.sample(stream));
        (size, rest) = (size - count, rest - chance);
        count
    })
}

/// The sum of a Poisson number of weights whose squares have the same mean as they do. That is about gamma.
fn weighted_count(mean: f64, mean_weight: f64, stream: &mut Stream) -> f64 {
    let count = Poisson::new(mean / mean_weight).map_or(mean, |own| own.sample(stream));
    let excess = 1.0 - mean_weight;
    let sum = (excess > 1e-6).then(|| Gamma::new(count * mean_weight / excess, excess).ok());
    sum.flatten().map_or(count, |own| own.sample(stream))
}

/// For each of `count` draws, the moments' sum of squares, less that along the orthonormal columns of `fitted`. A draw's
/// number is its seed, so a fit neither depends on the user's random numbers nor uses them up.
pub fn least_squares(
    noises: &[Noise],
    fitted: &[f64],
    count: u64,
    workers: &Workers,
) -> Fallible<Vec<f64>> {
    workers.map(&Vec::from_iter(0..count), |&seed| {
        let (mut stream, mut moments) = (Stream::seed_from_u64(seed), Vec::new());
        noises.iter().for_each(|noise| noise.draw(&mut stream, &mut moments));
        let along = fitted.chunks_exact(moments.len()).map(|column| dot(column, &moments).powi(2));
        Ok((dot(&moments, &moments) - along.sum::<f64>()).max(0.0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_square(noise: Noise, fitted: &[f64]) -> f64 {
        least_squares(&[noise], fitted, 40_000, &Workers::new(2)).unwrap().iter().sum::<f64>() / 4e4
    }

    /// Pearson's statistic has the mean `cells - 1` at any size, and each fitted direction takes one away.
    #[test]
    fn paths_have_the_multinomial_variance() {
        let chances = [0.5, 0.02, 0.18, 0.3];
        let across = [0.3f64.sqrt(), 0.0, 0.0, -0.5f64.sqrt()].map(|x| x / 0.8f64.sqrt());
        for (sizes, weights) in
            [([1.0, 1.0], [0.5, 2.0]), ([40.0, 3.0], [1.0; 2]), ([1e9; 2], [1.0; 2])]
        {
            let total: f64 = sizes.iter().zip(weights).map(|(size, w)| size * w * w).sum();
            let scales = &chances.map(|chance| 1.0 / (chance * total).sqrt());
            let noise =
                || Noise::Within { chances: &chances, sizes: &sizes, weights: &weights, scales };
            assert!((mean_square(noise(), &[]) - 3.0).abs() < 0.12);
            assert!((mean_square(noise(), &across) - 2.0).abs() < 0.12);
        }
    }

    #[test]
    fn a_class_has_its_mean_as_its_variance() {
        for (mean, mean_weight) in [(0.0, 1.0), (0.4, 1.0), (30.0, 1.0), (1e6, 1.0), (2.0, 0.6)] {
            let noise = Noise::Between { means: &[mean], mean_weight, loadings: &[1.0] };
            assert!((mean_square(noise, &[]) - mean).abs() <= 0.04 * mean);
        }
    }
}
