//! The copula model as the verbs take it. Its arguments are the index, sigma, the copula's parameters, the
//! indices of any further variants, any loading of the effect, and each row's member, period and role. With
//! variants, the last says whether the event is asked of the row.

use super::paths::Paths;
use super::{probabilities, Entries, Event, COPULA};
use crate::cbre::grid::Plan;
use crate::cbre::rule::Rule;
use crate::cbre::ties::{parts, Link};
use crate::copula::Copula;
use crate::failure::{Failure, Fallible};
use crate::quantity::chain::{Memory, LONG_RUN_PERIODS};
use crate::quantity::chances::{Cases, Columns, Values};
use crate::quantity::model::{Call, Model};
use ndarray::Array2;

/// Covariates of dependence, which make the copula's first parameter a tie.
pub struct Ties {
    pub link: Link,
    pub strip: f64,
    pub range: [f64; 2],
}

pub struct Clusters<'a> {
    pub events: Vec<Event<'a>>,
    pub copula: Box<dyn Copula>,
    /// What depends on the arguments is set from them.
    pub plan: Plan,
    pub log_scale: bool,
    pub most_sigma: f64,
    pub ties: Option<Ties>,
    /// The paper's grid at the estimate and, if that is free, a `step` below and above it.
    pub quantiles: Vec<Array2<f64>>,
    pub step: f64,
    /// How many indices a row has: more than one if earlier outcomes are followed.
    pub variants: usize,
    pub memory: Memory,
    pub loaded: bool,
}

const BEYOND_RANGE: Failure = Failure::Refused(
    "range",
    "These covariates take `(sigma)` or `(rho)` beyond the range that can be integrated.",
);

impl Model for Clusters<'_> {
    fn outputs(&self) -> usize {
        self.events.len()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let own: Vec<f64> =
            call.arguments[1].0.iter().map(|x| if self.log_scale { x.exp() } else { *x }).collect();
        let (own, mut arguments) = (Values(&own), call.arguments.to_vec());
        let loading = if self.loaded { arguments.remove(self.sloped()) } else { Values(&[1.0]) };
        let sigma: Vec<f64> = (0..own.0.len().max(loading.0.len()))
            .map(|row| own.at(row) * loading.at(row))
            .collect();
        if !call.shifted && sigma.iter().any(|&sigma| sigma > self.most_sigma * (1.0 + 1e-6)) {
            return Err(BEYOND_RANGE);
        }
        arguments[1] = Values(&sigma);
        let call = &Call { arguments: &arguments, ..*call };
        let columns = match &self.ties {
            Some(ties) => self.over_ties(ties, call)?,
            None => self.at_one_copula(call)?,
        };
        if !call.slopes || !(self.log_scale || self.loaded) {
            return Ok(columns);
        }
        let times = |slopes: &[f64], rate: Values| -> Vec<f64> {
            slopes.iter().enumerate().map(|(row, slope)| slope * rate.at(row)).collect()
        };
        let (width, mut columns, mut chained) =
            (columns.len() / self.outputs(), columns.into_iter(), Vec::new());
        for _ in 0..self.outputs() {
            let mut output: Columns = columns.by_ref().take(width).collect();
            output.extend(self.loaded.then(|| times(&output[2], own)));
            output[2] = times(&output[2], if self.log_scale { arguments[1] } else { loading });
            chained.append(&mut output);
        }
        Ok(chained)
    }
}

impl Clusters<'_> {
    /// The number of arguments that have slopes, apart from a loading.
    fn sloped(&self) -> usize {
        1 + self.copula.parameters() + self.variants
    }

    fn at_one_copula(&self, call: &Call) -> Fallible<Columns> {
        let (cases, (theta, rest)) =
            (call.cases, call.arguments[2..].split_at(self.copula.parameters()));
        let (others, traits) = rest.split_at(self.variants - 1);
        let (index, sigma, member, period) =
            (call.arguments[0], call.arguments[1], traits[0], traits[1]);
        let entries =
            Entries { link: self.plan.link, index, sigma, member, period, role: traits[2] };
        let size = |case: usize| member.at(cases.rows_of(case).end - 1) as usize + 1;
        let ends: Vec<f64> =
            [&index].into_iter().chain(others).flat_map(|index| index.extremes()).collect();
        let periods =
            if self.memory.long_run { LONG_RUN_PERIODS } else { period.extremes()[1] as usize + 2 };
        let plan = Plan {
            cluster_size: member.extremes()[1] as usize + 1,
            periods: cases.start.map_or(1, |_| periods),
            ..self.plan.spanning(Values(&ends).extremes(), sigma.extremes())
        };
        let on = |rule: &Rule, call: &Call| {
            let extent = call.extent(self.outputs(), 2 + rule.parameters + others.len());
            if !others.is_empty() {
                let (events, counted, memory) = (&self.events[..], traits[3], self.memory);
                let paths = Paths { entries: &entries, others, counted, memory, events, rule };
                return paths.probabilities(cases, extent, call.workers);
            }
            probabilities(&entries, cases, &self.events, rule, extent, call.workers)
        };
        let Some((own, sides)) = self.quantiles.split_first() else {
            let theta: Vec<f64> = theta.iter().map(|theta| theta.at(0)).collect();
            let pairs = (0..cases.count()).any(|case| size(case) == 2);
            return on(
                &Rule::new(
                    self.copula.as_ref(),
                    &theta,
                    &plan,
                    pairs,
                    usize::from(call.slopes),
                    call.workers,
                )?,
                call,
            );
        };
        let mut columns = on(&Rule::from_quantiles(own, &plan), call)?;
        // The paper's nodes move with the parameter, so its derivative is a difference, as in the likelihood.
        if let ([below, above], true) = (sides, call.slopes) {
            let [below, above] = [below, above].map(|side| {
                on(&Rule::from_quantiles(side, &plan), &Call { slopes: false, ..*call })
            });
            for (output, (below, above)) in below?.iter().zip(above?).enumerate() {
                let mut slope = vec![0.0; cases.rows];
                for row in (0..cases.count()).map(|case| cases.rows_of(case).start) {
                    slope[row] = (above[row] - below[row]) / (2.0 * self.step);
                }
                columns.insert(output * (COPULA + 1) + COPULA, slope);
            }
        }
        Ok(columns)
    }

    fn over_ties(&self, ties: &Ties, call: &Call) -> Fallible<Columns> {
        let cases = call.cases;
        let own: Vec<f64> = (0..cases.count())
            .map(|case| call.arguments[2].at(cases.rows_of(case).start))
            .collect();
        let [low, high] = Values(&own).extremes().map(|tie| ties.link.at(tie).0);
        if !call.shifted && (low < ties.range[0] - 1e-6 || high > ties.range[1] + 1e-6) {
            return Err(BEYOND_RANGE);
        }
        let width = call.extent(1, self.sloped()).width;
        let mut totals = vec![vec![0.0; cases.rows]; self.outputs() * width];
        for part in parts(&own, ties.strip, self.plan.refine) {
            // Each of the part's rows, with its share and the derivative of its parameter by its tie.
            let (mut rows, mut start) = (Vec::new(), vec![0]);
            for (&case, &share) in part.places.iter().zip(&part.shares) {
                rows.extend(cases.rows_of(case).map(|row| (row, share, ties.link.at(own[case]).1)));
                start.push(rows.len() as i32);
            }
            let take =
                |values: &Values| rows.iter().map(|row| values.at(row.0)).collect::<Vec<_>>();
            let mut taken: Vec<_> = call.arguments.iter().map(take).collect();
            taken[2] = vec![ties.link.at(part.tie).0];
            let arguments: &Vec<_> = &taken.iter().map(|values| Values(values)).collect();
            let cases = Cases { rows: rows.len(), start: Some(&start) };
            let columns = self.at_one_copula(&Call { arguments, cases, ..*call })?;
            for (place, (total, column)) in totals.iter_mut().zip(columns).enumerate() {
                for (&(row, share, rate), value) in rows.iter().zip(column) {
                    total[row] += share * value * if place % width == COPULA { rate } else { 1.0 };
                }
            }
        }
        Ok(totals)
    }
}
