//! Step sizes that tune themselves during warm-up.

use super::sampler::{accepts, normal, Random};

/// Dual averaging of a leapfrog step (Hoffman and Gelman 2014, algorithm 6).
pub struct DualAveraging {
    target: f64,
    anchor: f64,
    count: f64,
    shortfall: f64,
    current: f64,
    average: f64,
}

impl DualAveraging {
    pub fn new(step: f64, target: f64) -> Self {
        let current = step.ln();
        Self {
            target,
            anchor: current + std::f64::consts::LN_2,
            count: 0.0,
            shortfall: 0.0,
            current,
            average: current,
        }
    }

    pub fn step(&self, warming: bool) -> f64 {
        if warming { self.current } else { self.average }.exp()
    }

    pub fn learn(&mut self, acceptance: f64) {
        self.count += 1.0;
        self.shortfall += (self.target - acceptance - self.shortfall) / (self.count + 10.0);
        self.current = self.anchor - self.count.sqrt() * self.shortfall / 0.15;
        self.average += (self.current - self.average) * self.count.powf(-0.75);
    }
}

/// A normal random walk on one coordinate, scaled by the Robbins-Monro search of Garthwaite, Fan
/// and Sisson (2016) to accept three proposals in ten.
pub struct RandomWalk {
    scale: f64,
    count: f64,
}

impl RandomWalk {
    const TARGET: f64 = 0.3;

    pub fn new(scale: f64) -> Self {
        Self { scale, count: 5.0 / (Self::TARGET * (1.0 - Self::TARGET)) }
    }

    /// Moves `position[j]`, where the log density is `current`, and returns the log density after.
    pub fn update(
        &mut self,
        position: &mut [f64],
        j: usize,
        current: f64,
        warming: bool,
        random: &mut Random,
        mut ln_density: impl FnMut(&[f64]) -> f64,
    ) -> f64 {
        let before = position[j];
        position[j] += self.scale * normal(random);
        let proposed = ln_density(position);
        let accepted = accepts(proposed - current, random);
        if warming {
            let gain = 1.0 / (Self::TARGET * (1.0 - Self::TARGET) * self.count);
            self.scale *= 1.0 + gain * (f64::from(u8::from(accepted)) - Self::TARGET);
            self.count += 1.0;
        }
        if accepted {
            return proposed;
        }
        position[j] = before;
        current
    }
}
