//! Events of two members, whose effects have a table of joint masses.

use super::row::{holding, restrict_alone, Row};
use super::{Case, Event, COPULA};
use crate::copula::table::Table;
use crate::numeric::lanes::{add, in_lanes, times, total};
use crate::numeric::vector::{dot, flushed, inner, product, row, row_mut, vectorised};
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
            let of_event =
                |cells: &[[f64; 2]; 2]| inner(cells.as_flattened(), holds.as_flattened());
            sheet.set_value(case.rows.clone(), output, of_event(&value));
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
                sheet.at(case.rows.start, output)[COPULA + *k] = of_event(cells);
            }
        }
    }
}

type Lane = [f64; 4];

/// A period that both members share.
struct Shared<'a> {
    first: &'a Row,
    /// The second member's probabilities of failure and of success.
    second: [Vec<Lane>; 2],
    /// The event by `[first][second]` outcome.
    holds: [[f64; 2]; 2],
}

/// A table's masses and then their derivative by each copula parameter, with each row in lanes.
pub struct Masses(Vec<Vec<Vec<Lane>>>);

impl Masses {
    pub fn new(table: &Table) -> Self {
        let zeros = Array2::zeros(table.value.dim());
        let slopes = table.first.iter().map(|slope| slope.as_ref().unwrap_or(&zeros));
        let rows = |masses: &Array2<f64>| {
            (0..masses.nrows()).map(|a| in_lanes(row(masses, a), 0.0)).collect()
        };
        Self([&table.value].into_iter().chain(slopes).map(rows).collect())
    }
}

/// Derivatives of a pair's probability.
struct Pulls {
    /// By each member's weight at each node.
    weights: (Vec<f64>, Vec<Lane>),
    /// By each member's probability of success in each shared period at each node.
    successes: (Array2<f64>, Vec<Vec<Lane>>),
    copula: Vec<f64>,
}

#[inline(always)]
fn mixture(weights: [f64; 2], lanes: [Lane; 2]) -> Lane {
    let mut sum = times(lanes[0], [weights[0]; 4]);
    add(&mut sum, weights[1], lanes[1]);
    sum
}

#[inline(always)]
fn flushed_product(a: Lane, b: Lane) -> Lane {
    let mut product = times(a, b);
    product.iter_mut().for_each(|value| *value = flushed(*value));
    product
}

vectorised! {
    /// Sums over both members' nodes the masses, their `weights`, and the chance that the event holds in
    /// every shared period. Without `slopes`, only the derivative by the first member's weights is set.
    fn sum_over_nodes(masses: &Masses, weights: (&[f64], &[Lane]), shared: &[Shared], slopes: bool) -> Pulls {
        let (nodes, lanes) = (weights.0.len(), weights.1.len());
        let mut pulls = Pulls {
            weights: (vec![0.0; nodes], vec![[0.0; 4]; lanes]),
            successes: (Array2::zeros((shared.len(), nodes)), vec![vec![[0.0; 4]; lanes]; shared.len()]),
            copula: vec![0.0; masses.0.len() - 1],
        };
        // Products over the periods from each one on, and over those before the current one.
        let (mut later, mut earlier) = (vec![[1.0; 4]; (shared.len() + 1) * lanes], vec![[0.0; 4]; lanes]);
        for a in 0..nodes {
            // The chance that the event holds in a period after each outcome of the second member.
            let given = |period: &Shared| {
                let (no, yes, holds) = (period.first.outcome(0)[a], period.first.outcome(1)[a], period.holds);
                [holds[0][0] * no + holds[1][0] * yes, holds[0][1] * no + holds[1][1] * yes]
            };
            for (t, period) in shared.iter().enumerate().rev() {
                let ((own, next), given) = (later[t * lanes..].split_at_mut(lanes), given(period));
                for (((own, next), no), yes) in own.iter_mut().zip(&*next).zip(&period.second[0]).zip(&period.second[1]) {
                    *own = flushed_product(*next, mixture(given, [*no, *yes]));
                }
            }
            for (k, masses) in masses.0.iter().enumerate() {
                let mut sum = [0.0; 4];
                for ((mass, weight), all) in masses[a].iter().zip(weights.1).zip(&later) {
                    add(&mut sum, 1.0, times(times(*mass, *weight), *all));
                }
                match k {
                    0 => pulls.weights.0[a] = total(sum),
                    _ => pulls.copula[k - 1] += weights.0[a] * total(sum),
                }
            }
            if !slopes {
                continue;
            }
            let own = pulls.weights.1.iter_mut().zip(&mut earlier).zip(&masses.0[0][a]);
            for ((((pull, earlier), mass), weight), all) in own.zip(weights.1).zip(&later) {
                add(pull, weights.0[a], times(*mass, *all));
                *earlier = times(times(*mass, *weight), [weights.0[a]; 4]);
            }
            for (t, period) in shared.iter().enumerate() {
                let (given, holds, mut sum) = (given(period), period.holds, [0.0; 4]);
                let gains = [holds[1][0] - holds[0][0], holds[1][1] - holds[0][1]];
                let own = pulls.successes.1[t].iter_mut().zip(&mut earlier).zip(&later[(t + 1) * lanes..]);
                for ((((pull, earlier), later), no), yes) in own.zip(&period.second[0]).zip(&period.second[1]) {
                    let others = times(*earlier, *later);
                    add(pull, given[1] - given[0], others);
                    add(&mut sum, 1.0, times(others, mixture(gains, [*no, *yes])));
                    *earlier = flushed_product(*earlier, mixture(given, [*no, *yes]));
                }
                pulls.successes.0[[t, a]] = total(sum);
            }
        }
        pulls
    }
}

/// Given both effects the periods are independent, so the cost is linear in their number.
pub fn over_periods(case: &Case, events: &[Event], masses: &Masses, sheet: &mut Sheet) {
    let among = |size: usize| {
        [0, 1].map(|member| {
            let rows = case.members[member].rows.iter();
            rows.filter(|row| case.sizes[row.period] == size).collect::<Vec<_>>()
        })
    };
    let (alone, together, nodes) = (among(1), among(2), masses.0[0].len());
    for (output, event) in events.iter().enumerate() {
        let share = |(&first, &second): (&_, &&Row)| Shared {
            first,
            second: [0, 1].map(|y| in_lanes(second.outcome(y), 0.0)),
            holds: event.of_pair([first, second]),
        };
        let shared: Vec<_> = together[0].iter().zip(&together[1]).map(share).collect();
        let weights = alone.each_ref().map(|rows| holding(rows, event.alone(), &vec![1.0; nodes]));
        let pulls = sum_over_nodes(
            masses,
            (&weights[0], &in_lanes(&weights[1], 0.0)),
            &shared,
            sheet.has_slopes(),
        );
        let value = restrict_alone(&alone[0], event.alone(), &pulls.weights.0, sheet, output);
        sheet.set_value(case.rows.clone(), output, value);
        if sheet.has_slopes() {
            restrict_alone(
                &alone[1],
                event.alone(),
                &pulls.weights.1.as_flattened()[..nodes],
                sheet,
                output,
            );
            for (t, (first, second)) in together[0].iter().zip(&together[1]).enumerate() {
                first.record(row(&pulls.successes.0, t), 1.0, sheet, output);
                second.record(&pulls.successes.1[t].as_flattened()[..nodes], 1.0, sheet, output);
            }
            sheet.at(case.rows.start, output)[COPULA..].copy_from_slice(&pulls.copula);
        }
    }
}
