//! Events of two members, whose effects have a table of joint masses.

use super::row::{flushed, holding, multiply_mixture, restrict_alone, Row};
use super::{Case, Event, COPULA};
use crate::copula::table::Table;
use crate::numeric::vector::{dot, inner, multiply_inline, product, row, row_mut, vectorised};
use crate::quantity::chances::Sheet;
use ndarray::Array2;

/// In one period every event is a sum of the four cells, and many cases share each matrix product.
pub fn in_one_period(cases: &[Case], events: &[Event], table: &Table, sheet: &mut Sheet) {
    let [first, second] = [0, 1].map(|member| {
        let mut stacked = Array2::zeros((2 * cases.len(), table.value.nrows()));
        for place in 0..stacked.nrows() {
            let own = cases[place / 2].members[member].rows[0].outcome(place % 2);
            row_mut(&mut stacked, place).copy_from_slice(own);
        }
        stacked
    });
    let without_first = product(first.view(), table.value.view());
    let without_second = sheet.has_slopes().then(|| product(second.view(), table.value.t()));
    let by_copula: Vec<_> =
        table.slopes().map(|(k, masses)| (k, product(first.view(), masses.view()))).collect();
    for (i, case) in cases.iter().enumerate() {
        let rows = [0, 1].map(|member| &case.members[member].rows[0]);
        let cells = |without_first: &Array2<f64>| {
            [0, 1].map(|a| [0, 1].map(|b| dot(row(without_first, 2 * i + a), rows[1].outcome(b))))
        };
        let value = cells(&without_first);
        let moved: Vec<_> = by_copula.iter().map(|(k, product)| (k, cells(product))).collect();
        // For each member, the slopes of its success together with each outcome of the other.
        let slopes = without_second.as_ref().map(|without_second| {
            [(rows[0], without_second), (rows[1], &without_first)]
                .map(|(own, others)| [0, 1].map(|y| own.slopes(row(others, 2 * i + y))))
        });
        for (output, event) in events.iter().enumerate() {
            let holds = event.of_pair(rows);
            let total = |cells: &[[f64; 2]; 2]| inner(cells.as_flattened(), holds.as_flattened());
            sheet.set_value(case.rows.clone(), output, total(&value));
            let Some(slopes) = slopes else { continue };
            let gains =
                [[0, 1].map(|b| holds[1][b] - holds[0][b]), holds.map(|own| own[1] - own[0])];
            for member in 0..2 {
                let out = sheet.at(rows[member].number, output);
                for k in 0..2 {
                    out[1 + k] = (0..2).map(|y| gains[member][y] * slopes[member][y][k]).sum();
                }
            }
            for (k, cells) in &moved {
                sheet.at(case.rows.start, output)[COPULA + *k] = total(cells);
            }
        }
    }
}

/// A period that both members share: their rows, and the event by `[first][second]` outcome.
struct Shared<'a> {
    rows: [&'a Row; 2],
    holds: [[f64; 2]; 2],
}

impl Shared<'_> {
    /// At a node of the first member, the chance that the event holds after each outcome of the second.
    #[inline(always)]
    fn given(&self, node: usize) -> [f64; 2] {
        let (no, yes) = (self.rows[0].outcome(0)[node], self.rows[0].outcome(1)[node]);
        [
            self.holds[0][0] * no + self.holds[1][0] * yes,
            self.holds[0][1] * no + self.holds[1][1] * yes,
        ]
    }
}

/// Derivatives of a pair's probability.
struct Pulls {
    /// By each member's weight at each node.
    weights: [Vec<f64>; 2],
    /// By each member's probability of success in each shared period (rows) at each node.
    successes: [Array2<f64>; 2],
    copula: Vec<f64>,
}

vectorised! {
    /// Sums over both members' nodes the masses, their `weights`, and the chance that the event holds in
    /// every shared period. Without `slopes`, only the derivative by the first member's weights is set.
    fn sum_over_nodes(table: &Table, weights: &[Vec<f64>; 2], shared: &[Shared], slopes: bool) -> Pulls {
        let nodes = weights[0].len();
        let mut pulls = Pulls {
            weights: [vec![0.0; nodes], vec![0.0; nodes]],
            successes: [Array2::zeros((shared.len(), nodes)), Array2::zeros((shared.len(), nodes))],
            copula: vec![0.0; table.first.len()],
        };
        // The product over the later periods, for each period, and then over the earlier ones.
        let mut later = vec![1.0; (shared.len() + 1) * nodes];
        let (mut earlier, mut others) = (vec![0.0; nodes], vec![0.0; nodes]);
        for a in 0..nodes {
            let masses = row(&table.value, a);
            for (t, period) in shared.iter().enumerate().rev() {
                let (own, next) = later[t * nodes..].split_at_mut(nodes);
                let given = period.given(a);
                for (((own, next), no), yes) in own.iter_mut().zip(&*next).zip(period.rows[1].outcome(0)).zip(period.rows[1].outcome(1)) {
                    *own = flushed(next * (given[0] * no + given[1] * yes));
                }
            }
            multiply_inline(&mut others, 1.0, &later, &weights[1]);
            pulls.weights[0][a] = inner(&others, masses);
            if !slopes {
                continue;
            }
            for (pull, slope) in pulls.copula.iter_mut().zip(&table.first) {
                if let Some(slope) = slope {
                    *pull += weights[0][a] * inner(&others, row(slope, a));
                }
            }
            for ((pull, mass), all) in pulls.weights[1].iter_mut().zip(masses).zip(&later) {
                *pull += weights[0][a] * mass * all;
            }
            multiply_inline(&mut earlier, weights[0][a], masses, &weights[1]);
            for (t, period) in shared.iter().enumerate() {
                let (given, second) = (period.given(a), period.rows[1]);
                let pull = row_mut(&mut pulls.successes[1], t);
                for (((others, pull), earlier), later) in others.iter_mut().zip(pull).zip(&earlier).zip(&later[(t + 1) * nodes..]) {
                    *others = flushed(earlier * later);
                    *pull += *others * (given[1] - given[0]);
                }
                for y in 0..2 {
                    let gain = period.holds[1][y] - period.holds[0][y];
                    if gain != 0.0 {
                        pulls.successes[0][[t, a]] += gain * inner(&others, second.outcome(y));
                    }
                }
                multiply_mixture(&mut earlier, given, second);
            }
        }
        pulls
    }
}

/// Given both effects the periods are independent, so the cost is linear in their number.
pub fn over_periods(case: &Case, events: &[Event], table: &Table, sheet: &mut Sheet) {
    let among = |size: usize| {
        [0, 1].map(|member| {
            let rows = case.members[member].rows.iter();
            rows.filter(|row| case.sizes[row.period] == size).collect::<Vec<_>>()
        })
    };
    let (alone, together, ones) = (among(1), among(2), vec![1.0; table.value.nrows()]);
    for (output, event) in events.iter().enumerate() {
        let both = together[0].iter().zip(&together[1]);
        let shared: Vec<_> =
            both.map(|(&a, &b)| Shared { rows: [a, b], holds: event.of_pair([a, b]) }).collect();
        let weights = alone.each_ref().map(|rows| holding(rows, event.alone(), &ones));
        let pulls = sum_over_nodes(table, &weights, &shared, sheet.has_slopes());
        let value = restrict_alone(&alone[0], event.alone(), &pulls.weights[0], sheet, output);
        sheet.set_value(case.rows.clone(), output, value);
        if sheet.has_slopes() {
            restrict_alone(&alone[1], event.alone(), &pulls.weights[1], sheet, output);
            for (rows, pulls) in together.iter().zip(&pulls.successes) {
                for (t, own) in rows.iter().enumerate() {
                    own.record(row(pulls, t), 1.0, sheet, output);
                }
            }
            sheet.at(case.rows.start, output)[COPULA..].copy_from_slice(&pulls.copula);
        }
    }
}
