//! The probability that an event holds in every period of a case (equation 3), with its derivatives by
//! each row's index and sigma and then by the copula's parameters.
//!
//! A case is a cluster in one period or in several. Its rows are sorted by member and period.

mod automaton;
mod group;
pub mod model;
mod pair;
mod paths;
mod row;

pub use automaton::Truth;

use super::rule::{Route, Rule};
use crate::failure::Fallible;
use crate::numeric::link::{Curve, Link};
use crate::numeric::parallel::Workers;
use crate::quantity::chances::{fill, Cases, Columns, Extent, Values};
use automaton::Step;
use row::{restrict_alone, Row};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// The place of the first copula parameter in a row's results.
const COPULA: usize = 3;

/// An event by the number of members in a period.
pub struct Event<'a>(FxHashMap<usize, (Truth<'a>, Vec<Vec<Step>>)>);

impl<'a> Event<'a> {
    pub fn new(truths: Vec<(usize, Truth<'a>)>) -> Self {
        let with_automaton = |(size, truth): (usize, Truth<'a>)| {
            let automaton = truth.automaton(size);
            (size, (truth, automaton))
        };
        Self(truths.into_iter().map(with_automaton).collect())
    }

    /// Whether it holds after a failure and after a success of a member who is alone.
    fn alone(&self) -> [f64; 2] {
        self.0.get(&1).map_or([0.0; 2], |(truth, _)| [0, 1].map(|y| f64::from(truth.table[y])))
    }

    /// Whether it holds by the outcomes of the two members who are present, as `[first][second]`.
    fn of_pair(&self, rows: [&Row; 2]) -> [[f64; 2]; 2] {
        let truth = &self.0[&2].0;
        let strides = rows.map(|row| truth.stride(row.position));
        [0, 1].map(|a| [0, 1].map(|b| f64::from(truth.table[a * strides[0] + b * strides[1]])))
    }
}

/// What is known of each row.
struct Entries<'a> {
    link: Link,
    index: Values<'a>,
    sigma: Values<'a>,
    /// Both count from zero within the case.
    member: Values<'a>,
    period: Values<'a>,
    role: Values<'a>,
}

struct Member {
    role: usize,
    rows: Vec<Row>,
}

/// The members of a case, and how many of them are present in each period.
struct Case {
    rows: std::ops::Range<usize>,
    members: Vec<Member>,
    sizes: Vec<usize>,
}

impl Entries<'_> {
    fn case(&self, rows: std::ops::Range<usize>, curve: &mut Curve) -> Case {
        let (mut members, mut sizes) = (Vec::new(), Vec::new());
        for number in rows.clone() {
            if number == rows.start || self.member.at(number) != self.member.at(number - 1) {
                members.push(Member { role: self.role.at(number) as usize, rows: Vec::new() });
            }
            let period = self.period.at(number) as usize;
            sizes.resize(sizes.len().max(period + 1), 0);
            let line = [self.index.at(number), self.sigma.at(number)];
            let row = Row::new(number, period, sizes[period], curve, line);
            sizes[period] += 1;
            members.last_mut().expect("one was pushed").rows.push(row);
        }
        Case { rows, members, sizes }
    }
}

fn probabilities(
    entries: &Entries,
    cases: Cases,
    events: &[Event],
    rule: &Rule,
    extent: Extent,
    workers: &Workers,
) -> Fallible<Columns> {
    let (masses, batch) = (OnceLock::new(), (128 * cases.count() / cases.rows.max(1)).max(1));
    fill(cases, extent, batch, workers, |batch, sheet| {
        let (mut curve, mut brief_pairs) = (Curve::new(entries.link, &rule.effects), Vec::new());
        for number in batch {
            let mut case = entries.case(cases.rows_of(number), &mut curve);
            match rule.route(case.members.len()) {
                Route::Single => {
                    let rows: Vec<&Row> = case.members[0].rows.iter().collect();
                    for (output, event) in events.iter().enumerate() {
                        let value =
                            restrict_alone(&rows, event.alone(), &rule.marginal, sheet, output);
                        sheet.set_value(case.rows.clone(), output, value);
                    }
                }
                Route::Pair(table) => {
                    case.members.sort_by_key(|member| member.role);
                    if case.sizes == [2] {
                        brief_pairs.push(case);
                    } else {
                        let masses = masses.get_or_init(|| pair::Masses::new(table));
                        pair::over_periods(&case, events, masses, sheet);
                    }
                }
                Route::Factor(factor) => group::evaluate(&case, events, factor, sheet, workers)?,
            }
        }
        if let Some(Route::Pair(table)) = brief_pairs.first().map(|_| rule.route(2)) {
            pair::in_one_period(&brief_pairs, events, table, sheet);
        }
        Ok(())
    })
}
