//! Grids of a fixed effect on which a bias shows its largest value, to within a known factor.
//!
//! A bias `r` is a rational function of `exp(α)` whose poles are the roots of the logit's denominators. By the
//! Bernstein-Szegő inequality for rational functions (Borwein and Erdélyi 1995, section 7.1), `r = max|r| cos ψ`,
//! where `|ψ'|` is at most the sum over the poles `-exp(z)` of `1 / (2 cosh((α - z) / 2))`. The integral of that
//! sum is the phase. If nodes are at most `Δ` apart in phase, `max|r|` over the whole line, limits included, is at
//! most its largest value at a node divided by `cos(Δ / 2)`.

use crate::failure::{Failure, Fallible};

/// The width of the bins within which the phase's slope is replaced by an upper bound.
const BIN: f64 = 0.5;

/// How far the bins go beyond the poles. What is left of each pole's phase there is `exp(-REACH / 2)`.
const REACH: f64 = 16.0;

/// How far beyond the bins a node stands for the limit, to double precision.
const LIMIT: f64 = 24.0;

/// A pole that lies somewhere between two values of the effect. A complex one counts for more than one.
#[derive(Clone, Copy)]
pub struct Pole {
    pub between: [f64; 2],
    pub weight: f64,
}

/// The poles, in each effect, of the sum of `exp(exponents)` over some states. An absent state has minus infinity.
pub fn poles_of([e0, e1, e2, e3]: [f64; 4], shared: bool, mut add: impl FnMut(usize, Pole)) {
    let at = |place: f64, weight: f64| Pole { between: [place; 2], weight };
    if !shared {
        // The other effect moves a pole between its places at that outcome's two values.
        for (axis, [a, b]) in [[e0 - e2, e1 - e3], [e0 - e1, e2 - e3]].into_iter().enumerate() {
            let [a, b] = [if a.is_finite() { a } else { b }, if b.is_finite() { b } else { a }];
            if a.is_finite() {
                add(axis, Pole { between: [a.min(b), a.max(b)], weight: 1.0 });
            }
        }
        return;
    }
    let top = e1.max(e2);
    let middle = if top.is_finite() { top + (e1.min(e2) - top).exp().ln_1p() } else { top };
    if !(e0 + e3).is_finite() {
        return [e0 - middle, middle - e3]
            .into_iter()
            .filter(|z| z.is_finite())
            .for_each(|z| add(0, at(z, 1.0)));
    }
    let (centre, half_sum) = (0.5 * (e0 - e3), 0.5 * (middle - 0.5 * (e0 + e3)).exp());
    if half_sum >= 1.0 {
        [-1.0, 1.0].into_iter().for_each(|side| add(0, at(centre + side * half_sum.acosh(), 1.0)));
    } else {
        add(0, at(centre, 2.0 / (0.5 * (1.0 + half_sum)).sqrt()));
    }
}

/// An upper bound on the slope of the phase.
#[derive(Clone)]
pub struct Phase {
    start: f64,
    slopes: Vec<f64>,
    /// One pole's bound, by the number of bins from its own.
    kernel: Vec<f64>,
    weight: f64,
}

impl Phase {
    /// Of no pole yet, with room for all of `poles`.
    pub fn around<'a>(poles: impl Iterator<Item = &'a Pole>) -> Fallible<Self> {
        let ends = [f64::INFINITY, f64::NEG_INFINITY];
        let [low, high] = poles
            .fold(ends, |[low, high], pole| [low.min(pole.between[0]), high.max(pole.between[1])]);
        if !(0.0..200.0).contains(&(high - low)) {
            let message = "A unit's indices differ by more than 200 between periods or values, which is too much \
                for averages under fixed effects. Look for an outlier, or for an infinite estimate.";
            return Err(Failure::Refused("limit", message));
        }
        let count = ((high - low + 2.0 * REACH) / BIN).ceil() as usize;
        let step = (-0.5 * BIN).exp();
        let decays =
            [1.0].into_iter().chain(std::iter::successors(Some(1.0), |decay| Some(decay * step)));
        let kernel = decays.take(count).map(|decay: f64| decay / (1.0 + decay * decay)).collect();
        Ok(Self { start: low - REACH, slopes: vec![0.0; count], kernel, weight: 0.0 })
    }

    pub fn with(mut self, poles: &[Pole]) -> Self {
        for pole in poles {
            let [first, last] = pole.between.map(|place| ((place - self.start) / BIN) as usize);
            let (below, rest) = self.slopes.split_at_mut(first);
            let (within, above) = rest.split_at_mut(last + 1 - first);
            let add = |(slope, kernel): (&mut f64, &f64)| *slope += pole.weight * kernel;
            below.iter_mut().rev().zip(&self.kernel[1..]).for_each(add);
            within.iter_mut().for_each(|slope| *slope += 0.5 * pole.weight);
            above.iter_mut().zip(&self.kernel[1..]).for_each(add);
            self.weight += pole.weight;
        }
        self
    }

    /// A bound on both.
    pub fn or(mut self, other: Self) -> Self {
        self.slopes.iter_mut().zip(other.slopes).for_each(|(own, other)| *own = own.max(other));
        self.weight = self.weight.max(other.weight);
        self
    }

    fn total(&self) -> f64 {
        BIN * self.slopes.iter().sum::<f64>()
    }

    /// The two limits, and the nodes that divide the phase between them into equal `parts`.
    pub fn nodes(&self, parts: usize) -> Vec<f64> {
        let (step, mut passed) = (self.total() / parts as f64, 0.0);
        let mut nodes = vec![self.start - LIMIT];
        for (bin, &slope) in self.slopes.iter().enumerate() {
            while nodes.len() < parts && nodes.len() as f64 * step <= passed + slope * BIN {
                nodes.push(
                    self.start + bin as f64 * BIN + (nodes.len() as f64 * step - passed) / slope,
                );
            }
            passed += slope * BIN;
        }
        nodes.push(self.start + self.slopes.len() as f64 * BIN + LIMIT);
        nodes
    }

    /// Nodes about `spacing` apart in phase, and the factor from the largest value at them to that on the line.
    pub fn net(&self, spacing: f64) -> (Vec<f64>, f64) {
        let parts = (self.total() / spacing).ceil().max(1.0);
        let widest = self.total() / parts + 2.0 * self.weight * (-0.5 * REACH).exp();
        (self.nodes(parts as usize), 1.0 / (0.5 * widest).cos())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schmidt_strauss::design::{cells, exponents};
    use rand::{Rng, SeedableRng};

    /// The Chebyshev function of these poles, which attains the inequality, is a worst case.
    #[test]
    fn the_net_catches_the_most_oscillating_function() {
        let places = [-6.0, -1.0, -0.9, 0.0, 0.3, 4.0, 4.0];
        let poles = places.map(|place| Pole { between: [place; 2], weight: 1.0 });
        let phase = |effect: f64| {
            places.iter().map(|z| 2.0 * (0.5 * (effect - z)).exp().atan()).sum::<f64>()
        };
        let (nodes, factor) = Phase::around(poles.iter()).unwrap().with(&poles).net(1.0);
        let widest =
            nodes.windows(2).map(|pair| phase(pair[1]) - phase(pair[0])).fold(0.0, f64::max);
        assert!(factor * (0.5 * widest).cos() >= 1.0 && widest > 0.7);
    }

    #[test]
    fn random_combinations_of_probabilities_stay_within_the_bound() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let mut draw = |size: f64| random.random_range(-size..size);
            let terms: Vec<_> = (0..3)
                .map(|_| ([draw(3.0), draw(3.0), draw(6.0)], [(); 4].map(|()| draw(1.0))))
                .collect();
            let mut poles = Vec::new();
            terms
                .iter()
                .for_each(|term| poles_of(exponents(term.0), true, |_, pole| poles.push(pole)));
            let size = |effect: f64| {
                let term = |&([a, b, rho], weights): &([f64; 3], [f64; 4])| -> f64 {
                    cells([a + effect, b + effect, rho])
                        .0
                        .iter()
                        .zip(weights)
                        .map(|(p, w)| p * w)
                        .sum()
                };
                terms.iter().map(term).sum::<f64>().abs()
            };
            let (nodes, factor) = Phase::around(poles.iter()).unwrap().with(&poles).net(2.0);
            let bound = factor * nodes.into_iter().map(size).fold(0.0, f64::max);
            assert!((-1500..1500).all(|k| size(f64::from(k) / 50.0) <= bound + 1e-12));
        }
    }
}
