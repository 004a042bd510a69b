//! Cells of unordered groups. Given the winner's error `e`, the outcome and every rival are
//! independent, so a cell is the integral over `e` of its density times one factor for each.
//!
//! The integrand is log-concave. The trapezoid rule starts near its peak and walks outwards until
//! nothing is left, so that an improbable cell is as accurate as a likely one.

use super::cell::{Terms, INDEX, RHO, SORTING};
use crate::numeric::bivariate_normal::BivariateNormal;
use crate::numeric::normal::{density, mills_ratio, DENSITY_AT_ZERO};
use crate::numeric::vector::{dot, exp_negative, multiply, vectorised};

const LANES: usize = 8;
type Block = [f64; LANES];

/// The share of the peak below which the integrand counts as zero.
const NEGLIGIBLE: f64 = 1e-15;
/// The integrand falls at least as fast as a normal density, so it is spent within this distance.
const FARTHEST: f64 = 16.0;

/// The argument `level + slope * e` of one normal distribution function in the integrand.
#[derive(Clone, Copy, Default)]
struct Line {
    level: f64,
    slope: f64,
}

vectorised! {
    /// The integrand at `nodes` as `scale * exp(exponent)`; appends each factor's hazard to `hazards`.
    fn factors(lines: &[Line], nodes: &Block, hazards: &mut [Vec<f64>]) -> (Block, Block) {
        let (mut scale, mut exponent) = ([1.0; LANES], nodes.map(|e| -0.5 * e * e));
        for (line, hazards) in lines.iter().zip(hazards) {
            let mut hazard = [0.0; LANES];
            for lane in 0..LANES {
                let x = line.level + line.slope * nodes[lane];
                let (height, ratio) = (density(x), mills_ratio(x.abs()));
                let (height, factor) =
                    if x < 0.0 { (DENSITY_AT_ZERO, DENSITY_AT_ZERO * ratio) } else { (height, 1.0 - height * ratio) };
                scale[lane] *= factor;
                exponent[lane] -= if x < 0.0 { 0.5 * x * x } else { 0.0 };
                // Products of smaller hazards would be slow subnormal numbers.
                hazard[lane] = if height < 1e-60 { 0.0 } else { height / factor };
            }
            hazards.extend_from_slice(&hazard);
        }
        (scale, exponent)
    }

    fn relative_masses(scale: &Block, exponent: &Block, reference: f64) -> Block {
        let mut masses = [0.0; LANES];
        for lane in 0..LANES {
            masses[lane] = scale[lane] * exp_negative(exponent[lane] - reference);
        }
        masses
    }
}

/// Where the exponent of `factors` is largest: Newton's method on a piecewise quadratic.
fn peak(lines: &[Line]) -> f64 {
    let mut e = 0.0;
    for _ in 0..20 {
        let binding = lines.iter().filter(|line| line.level + line.slope * e < 0.0);
        let (pull, stiffness) = binding.fold((0.0, 1.0), |(pull, stiffness), line| {
            (pull - line.level * line.slope, stiffness + line.slope * line.slope)
        });
        if pull / stiffness == e {
            break;
        }
        e = pull / stiffness;
    }
    e
}

pub struct Race {
    rho: f64,
    /// `1 / sqrt(1 - rho^2)`.
    steepness: f64,
    step: f64,
    winner: usize,
    outcome_of: usize,
    /// For the outcome in a group that lost: its law with that group's error, for an event and for none.
    with_loser: Option<[BivariateNormal; 2]>,
    /// The factor of each group. The winner has no rival's factor, so its place holds the outcome's.
    lines: Vec<Line>,
    nodes: Vec<f64>,
    masses: Vec<f64>,
    /// At each node, the derivative of the log integrand by each group's `level`, then by the
    /// correlation. For a loser's outcome, the winner's place holds the derivative by the index.
    slopes: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

impl Race {
    pub fn new(rho: f64, groups: usize, winner: usize, outcome_of: usize, refine: f64) -> Self {
        let steepness = 1.0 / ((1.0 - rho) * (1.0 + rho)).sqrt();
        let greatest_curvature = groups as f64 + (rho * steepness).powi(2);
        Self {
            rho,
            steepness,
            step: 0.7 / (refine * greatest_curvature.sqrt()),
            winner,
            outcome_of,
            with_loser: (winner != outcome_of).then(|| [-rho, rho].map(BivariateNormal::new)),
            lines: vec![Line::default(); groups],
            nodes: Vec::new(),
            masses: Vec::new(),
            slopes: vec![Vec::new(); groups + 1],
            scratch: Vec::new(),
        }
    }

    pub fn evaluate(&mut self, sign: f64, slots: &[f64], curved: bool, terms: &mut Terms) {
        let utilities = &slots[SORTING..];
        for (line, utility) in self.lines.iter_mut().zip(utilities) {
            *line = Line { level: utilities[self.winner] - utility, slope: 1.0 };
        }
        self.nodes.clear();
        self.masses.clear();
        self.slopes.iter_mut().for_each(Vec::clear);
        let by_index = if self.with_loser.is_some() {
            terms.value = self.integrate_for_loser(sign, slots[INDEX]);
            sign
        } else {
            terms.value = self.integrate_for_winner(sign, slots[INDEX]);
            sign * self.steepness
        };
        terms.nodes = self.nodes.len();

        let groups = self.lines.len();
        for (i, slopes) in self.slopes.iter().enumerate() {
            terms.gradient[self.slot_of(i)] = dot(&self.masses, slopes);
        }
        if curved && self.with_loser.is_none() {
            self.curvature(slots[INDEX], sign, terms);
        }
        // From levels to slots: the winner's utility raises every lead, and a rival's lowers its own.
        let (size, winner) = (SORTING + groups, SORTING + self.winner);
        let to_slots = |values: &mut [f64], stride: usize| {
            values[INDEX * stride] *= by_index;
            values[winner * stride] = 0.0;
            for rival in (SORTING..size).filter(|&slot| slot != winner) {
                values[winner * stride] += values[rival * stride];
                values[rival * stride] *= -1.0;
            }
        };
        to_slots(&mut terms.gradient, 1);
        if curved {
            terms.hessian.chunks_exact_mut(size).for_each(|row| to_slots(row, 1));
            (0..size).for_each(|column| to_slots(&mut terms.hessian[column..], size));
        }
    }

    fn slot_of(&self, slope: usize) -> usize {
        match slope {
            _ if slope == self.winner => INDEX,
            _ if slope == self.lines.len() => RHO,
            _ => SORTING + slope,
        }
    }

    /// Sums the integrand of `block` outwards from `centre`. Returns the log of the integral, and
    /// leaves each node's share of it in `masses`.
    fn walk(
        &mut self,
        centre: f64,
        mut block: impl FnMut(&mut Self, &Block) -> (Block, Block),
    ) -> f64 {
        let (mut reference, mut highest) = (None, 0.0_f64);
        for stride in [self.step, -self.step] {
            for first in (0..(FARTHEST / self.step) as usize).step_by(LANES) {
                let nodes: Block =
                    std::array::from_fn(|lane| centre + stride * ((first + lane) as f64 + 0.5));
                let (scale, exponent) = block(self, &nodes);
                let reference = *reference.get_or_insert(exponent[0]);
                let masses = relative_masses(&scale, &exponent, reference);
                self.nodes.extend_from_slice(&nodes);
                self.masses.extend_from_slice(&masses);
                highest = masses.into_iter().fold(highest, f64::max);
                if masses[LANES - 1] < NEGLIGIBLE * highest {
                    break;
                }
            }
        }
        let total: f64 = self.masses.iter().sum();
        for mass in &mut self.masses {
            *mass = if *mass < 1e-60 * total { 0.0 } else { *mass / total };
        }
        (total * self.step * DENSITY_AT_ZERO).ln() + reference.unwrap_or(f64::NAN)
    }

    fn integrate_for_winner(&mut self, sign: f64, index: f64) -> f64 {
        let (rho, scale) = (self.rho, sign * self.steepness);
        self.lines[self.winner] = Line { level: scale * index, slope: scale * rho };
        let value = self
            .walk(peak(&self.lines), |race, nodes| factors(&race.lines, nodes, &mut race.slopes));
        let (hazards, by_rho) = self.slopes.split_at_mut(self.lines.len());
        let at_nodes = hazards[self.winner].iter().zip(&self.nodes);
        by_rho[0].extend(at_nodes.map(|(hazard, e)| hazard * scale.powi(3) * (e + rho * index)));
        value
    }

    /// The loser's outcome and its defeat share its own error, so they form one bivariate factor.
    fn integrate_for_loser(&mut self, sign: f64, index: f64) -> f64 {
        const CERTAIN: Line = Line { level: 40.0, slope: 0.0 };
        let (loser, lead) = (self.outcome_of, self.lines[self.outcome_of].level);
        (self.lines[self.winner], self.lines[loser]) = (CERTAIN, CERTAIN);
        let normal =
            self.with_loser.as_ref().expect("a loser's outcome")[usize::from(sign < 0.0)].clone();
        let pull = |e: f64| {
            let rivals =
                self.lines.iter().map(|line| (line.level + line.slope * e).min(0.0) * line.slope);
            normal.ln_cdf_gradient(sign * index, lead + e).1[1] - e - rivals.sum::<f64>()
        };
        // Every factor rises with `e`, so the peak is above zero, and no farther than the pull there.
        let (mut low, mut high) = (0.0, pull(0.0));
        while high - low > 1.0 + 1e-9 * high {
            let middle = 0.5 * (low + high);
            *(if pull(middle) > 0.0 { &mut low } else { &mut high }) = middle;
        }
        let centre = 0.5 * (low + high);
        self.walk(centre, |race, nodes| {
            let (scale, mut exponent) = factors(&race.lines, nodes, &mut race.slopes);
            for (lane, e) in nodes.iter().enumerate() {
                let (value, [by_index, by_lead, by_rho]) =
                    normal.ln_cdf_gradient(sign * index, lead + e);
                exponent[lane] += value;
                race.slopes[race.winner][race.nodes.len() + lane] = by_index;
                race.slopes[loser][race.nodes.len() + lane] = by_lead;
                race.slopes[race.lines.len()].push(-sign * by_rho);
            }
            (scale, exponent)
        })
    }

    /// Second derivatives by the levels and the correlation, given the first in `terms`.
    fn curvature(&mut self, index: f64, sign: f64, terms: &mut Terms) {
        let (size, rho) = (terms.gradient.len(), self.rho);
        let mut set = |a: usize, b: usize, moment: f64| {
            let value = moment - terms.gradient[a] * terms.gradient[b];
            (terms.hessian[a * size + b], terms.hessian[b * size + a]) = (value, value);
        };
        self.scratch.resize(self.nodes.len(), 0.0);
        let groups = self.lines.len();
        for (i, line) in self.lines.iter().enumerate() {
            multiply(&mut self.scratch, 1.0, &self.masses, &self.slopes[i]);
            let (mean, by_node) =
                (dot(&self.masses, &self.slopes[i]), dot(&self.scratch, &self.nodes));
            set(self.slot_of(i), self.slot_of(i), -line.level * mean - line.slope * by_node);
            for j in (i + 1..=groups).filter(|&j| (i, j) != (self.winner, groups)) {
                set(self.slot_of(i), self.slot_of(j), dot(&self.scratch, &self.slopes[j]));
            }
        }
        // The outcome's factor alone depends on both the index and the correlation.
        let (own, squared) = (self.lines[self.winner], self.steepness.powi(2));
        let cubed = sign * self.steepness * squared;
        let (mut mixed, mut twice) = (0.0, 0.0);
        for ((mass, hazard), e) in
            self.masses.iter().zip(&self.slopes[self.winner]).zip(&self.nodes)
        {
            let (x, by_rho) = (own.level + own.slope * e, cubed * (e + rho * index));
            mixed += mass * hazard * (rho * squared - x * by_rho);
            twice += mass * hazard * (cubed * index + by_rho * (3.0 * rho * squared - x * by_rho));
        }
        set(INDEX, RHO, mixed);
        set(RHO, RHO, twice);
    }
}
