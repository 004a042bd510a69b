//! The stationary distribution of a finite Markov chain, and what each state is worth to a long-run mean.

/// Keeps every state in reach, so that the stationary distribution exists.
const LEAST_MOVE: f64 = 1e-60;

/// What is measured against a rarer state than this loses digits.
const RARE: f64 = 1e-6;

#[derive(Default)]
pub struct Stationary {
    pub shares: Vec<f64>,
    /// What starting in each state adds to the total of the rewards, up to a constant.
    pub gains: Vec<f64>,
    order: Vec<usize>,
    reduced: Vec<f64>,
    leaving: Vec<f64>,
}

impl Stationary {
    /// `moves` has a row for each state that is left. Its diagonal is not used.
    pub fn settle(&mut self, moves: &[f64], states: usize) {
        self.order.clear();
        self.order.extend(0..states);
        self.eliminate(moves);
        if self.shares[0] < RARE {
            let commonest = (0..states).max_by(|&a, &b| self.shares[a].total_cmp(&self.shares[b]));
            self.order.swap(0, commonest.unwrap_or(0));
            self.eliminate(moves);
        }
    }

    /// Eliminates states without subtracting (Grassmann, Taksar and Heyman 1985), which stays accurate when
    /// a state is almost never left.
    fn eliminate(&mut self, moves: &[f64]) {
        let Self { shares, order, reduced, leaving, .. } = self;
        let states = order.len();
        reduced.clear();
        for &from in order.iter() {
            reduced.extend(order.iter().map(|&to| moves[from * states + to] + LEAST_MOVE));
        }
        leaving.resize(states, 1.0);
        for last in (1..states).rev() {
            let (earlier, own) = reduced.split_at_mut(last * states);
            leaving[last] = own[..last].iter().sum();
            for row in earlier.chunks_exact_mut(states) {
                let through = row[last] / leaving[last];
                row[last] = through;
                row.iter_mut().zip(&own[..last]).for_each(|(sum, own)| *sum += through * own);
            }
        }
        shares.resize(states, 0.0);
        shares[order[0]] = 1.0;
        for to in 1..states {
            shares[order[to]] = (0..to).map(|k| shares[order[k]] * reduced[k * states + to]).sum();
        }
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }

    pub fn mean(&self, rewards: &[f64]) -> f64 {
        self.shares.iter().zip(rewards).map(|(share, reward)| share * reward).sum()
    }

    /// Solves Poisson's equation for the `gains`, by the steps of the elimination.
    pub fn value(&mut self, rewards: &[f64]) {
        let Self { shares, gains, order, reduced, leaving } = self;
        let states = order.len();
        let excess =
            |own: f64| shares.iter().zip(rewards).map(|(share, r)| share * (own - r)).sum();
        gains.clear();
        gains.extend(rewards.iter().map(|&own| -> f64 { excess(own) }));
        for last in (1..states).rev() {
            let own = gains[order[last]];
            (0..last).for_each(|from| gains[order[from]] += reduced[from * states + last] * own);
        }
        gains[order[0]] = 0.0;
        for from in 1..states {
            let onward: f64 =
                (0..from).map(|to| reduced[from * states + to] * gains[order[to]]).sum();
            gains[order[from]] = (gains[order[from]] + onward) / leaving[from];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gains_keep_their_digits_when_the_first_state_is_rare() {
        // The other two states swap with the chances 0.2 and 0.3.
        let moves = [0.0, 0.5, 0.5, 1e-40, 0.8, 0.2, 1e-40, 0.3, 0.7];
        let (mut chain, rewards) = (Stationary::default(), [0.0, 1.0, 0.0]);
        chain.settle(&moves, 3);
        chain.value(&rewards);
        assert!((chain.mean(&rewards) - 0.6).abs() < 1e-14);
        assert!((chain.gains[1] - chain.gains[2] - 2.0).abs() < 1e-13);
    }
}
