//! How many moment conditions a model has (Table 9).
//!
//! These are ranks of tables of path probabilities, which floating point gets wrong from three
//! periods on. They are taken exactly, modulo a prime, at arbitrary values of the odds.

use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::vectorised;

const PRIME: u64 = (1 << 31) - 1;
/// A column falls in a smaller span by chance about once in ten million draws. This many in a row
/// show that the span is complete.
const PATIENCE: usize = 3;

fn inverse(value: u64) -> u64 {
    (0..31).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        if (PRIME - 2) >> bit & 1 == 1 {
            square * value % PRIME
        } else {
            square
        }
    })
}

vectorised! {
    /// `out += scale * values`, modulo the prime.
    fn add_multiple(out: &mut [u32], scale: u32, values: &[u32]) {
        for (out, &value) in out.iter_mut().zip(values) {
            let sum = u64::from(*out) + u64::from(scale) * u64::from(value);
            let folded = ((sum & PRIME) + (sum >> 31)) as u32;
            *out = folded.min(folded.wrapping_sub(PRIME as u32));
        }
    }
}

/// A fixed sequence of residues without algebraic relations (SplitMix64), so the count is repeatable.
struct Residues(u64);

impl Residues {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        1 + (mixed ^ (mixed >> 31)) % (PRIME - 1)
    }
}

pub struct Model {
    pub periods: usize,
    pub shared: bool,
    pub covariates: bool,
}

/// The exponentials of the parameters.
#[derive(Clone)]
struct Odds {
    lags: [u64; 4],
    kappa: u64,
    rho: u64,
    regressors: Vec<[u64; 2]>,
}

impl Model {
    fn odds(&self, residues: &mut Residues) -> Odds {
        let mut draw = |free: bool| if free { residues.next() } else { 1 };
        Odds {
            lags: [true; 4].map(&mut draw),
            kappa: draw(true),
            rho: draw(true),
            regressors: (0..self.periods).map(|_| [self.covariates; 2].map(&mut draw)).collect(),
        }
    }

    /// The probability of every path from the state zero, at new effects.
    fn column(&self, odds: &Odds, residues: &mut Residues) -> Vec<u32> {
        let alpha = residues.next();
        let effects =
            [alpha, if self.shared { alpha * odds.kappa % PRIME } else { residues.next() }];
        odds.regressors.iter().fold(vec![1], |paths, regressors| {
            let moves = [0, 1, 2, 3].map(|from| {
                let [first, second] = [0, 1].map(|a| {
                    let lag =
                        |j: usize| if from >> (1 - j) & 1 == 1 { odds.lags[2 * a + j] } else { 1 };
                    [regressors[a], lag(0), lag(1)]
                        .iter()
                        .fold(effects[a], |all, one| all * one % PRIME)
                });
                let weights = [1, second, first, first * second % PRIME * odds.rho % PRIME];
                let scale = inverse(weights.iter().sum::<u64>() % PRIME);
                weights.map(|weight| weight * scale % PRIME)
            });
            let extend = |(path, &chance): (usize, &u32)| {
                moves[path % 4].map(|next| (next * u64::from(chance) % PRIME) as u32)
            };
            paths.iter().enumerate().flat_map(extend).collect()
        })
    }

    /// All moments, those that depend on some parameter, and those that depend on ρ.
    pub fn count(&self, workers: &Workers) -> Fallible<[usize; 3]> {
        let residues = &mut Residues(0);
        let odds = self.odds(residues);
        let mut span = Span::default();
        let rank = span.fill(workers, || self.column(&odds, residues))?;
        let over_rho = span.fill(workers, || {
            self.column(&Odds { rho: residues.next(), ..odds.clone() }, residues)
        })?;
        let over_all = span.fill(workers, || self.column(&self.odds(residues), residues))?;
        Ok([(1 << (2 * self.periods)) - rank, over_all - rank, over_rho - rank])
    }
}

/// Columns in echelon form: where each has its leading one, and its values from there on.
#[derive(Default)]
struct Span(Vec<(usize, Vec<u32>)>);

impl Span {
    /// Adds columns until they bring nothing new, and returns the rank.
    fn fill(&mut self, workers: &Workers, mut draw: impl FnMut() -> Vec<u32>) -> Fallible<usize> {
        let mut misses = 0;
        while misses < PATIENCE {
            workers.check()?;
            let mut column = draw();
            for (lead, known) in &self.0 {
                let scale = PRIME as u32 - column[*lead];
                add_multiple(&mut column[*lead..], scale, known);
            }
            misses += 1;
            if let Some(lead) = column.iter().position(|&value| value != 0) {
                let mut scaled = vec![0; column.len() - lead];
                add_multiple(&mut scaled, inverse(column[lead].into()) as u32, &column[lead..]);
                self.0.push((lead, scaled));
                misses = 0;
            }
        }
        Ok(self.0.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_periods_match_table_9() {
        let count = |shared, covariates| {
            Model { periods: 3, shared, covariates }.count(&Workers::new(2)).unwrap()
        };
        assert_eq!([count(false, false), count(true, false)], [[24, 21, 0], [45, 42, 6]]);
        assert_eq!([count(false, true), count(true, true)], [[4, 4, 0], [45, 45, 16]]);
    }
}
