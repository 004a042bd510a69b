//! The effects of changes in some columns of the design.

use super::chances::Values;
use super::point::{Chance, Means, Moves, Point, Terms};
use crate::failure::Fallible;
use crate::numeric::vector::{add_product, add_scaled};
use ndarray::Axis;

/// Columns of the sample, each with the column that holds its new value or its derivative.
pub type Replacements = Vec<(usize, usize)>;

pub enum Change {
    Slope(Replacements),
    Between([Replacements; 2]),
}

/// Beyond this many indices, their second derivatives would take too much memory to hold.
const MOST_SHARED_BENDS: usize = 8;

/// The step of a second derivative, in the units of an index.
const STEP: f64 = 1e-4;

/// How the chances and their slopes change along one index, and the derivatives of that in the mean.
struct Bend<'a> {
    chances: Vec<Chance<'a>>,
    means: Means,
}

struct Effects<'a> {
    point: &'a Point<'a>,
    chances: Vec<Chance<'a>>,
    /// By index, where several variables share them.
    bends: Vec<Option<Bend<'a>>>,
}

/// The means of each change in turn. With no change, those of the chances themselves.
pub fn mean_effects(point: &Point, changes: &[Change], advance: impl Fn()) -> Fallible<Means> {
    let smooth = changes.iter().any(|change| matches!(change, Change::Slope(_)));
    let mut effects = Effects {
        point,
        chances: point.chances(&[], 1.0, point.slopes || smooth)?,
        bends: Vec::new(),
    };
    if changes.is_empty() {
        return Ok(point.means(&effects.chances, &point.own_terms()));
    }
    effects.share_bends(changes)?;
    // The levels of a factor are all compared with the first.
    let (mut reference, mut parts): (Option<(&Replacements, Means)>, _) = (None, Vec::new());
    for change in changes {
        parts.push(match change {
            Change::Slope(rates) => effects.derivative(&effects.terms(rates))?,
            Change::Between([from, to]) => match effects.switched(from, to)? {
                Some(means) => means,
                None => {
                    let known = reference
                        .take()
                        .filter(|(other, _)| effects.terms(other) == effects.terms(from));
                    let base =
                        known.map_or_else(|| effects.replaced(from), |(_, means)| Ok(means))?;
                    effects.replaced(to)? - &reference.insert((from, base)).1
                }
            },
        });
        advance();
    }
    let views: Vec<_> = parts.iter().map(|part| part.view()).collect();
    Ok(ndarray::concatenate(Axis(1), &views).expect("equal heights"))
}

/// `rate * values`, added to `sum`.
fn add_rated(sum: &mut [f64], rate: &[f64], values: &[f64]) {
    match rate {
        [rate] => add_scaled(sum, *rate, values),
        _ => add_product(sum, rate, values),
    }
}

/// `(a - b) * scale`, for the value and every slope that `a` has.
fn difference<'a>(mut a: Vec<Chance<'a>>, b: &[Chance], scale: f64) -> Vec<Chance<'a>> {
    for (a, b) in a.iter_mut().zip(b).flat_map(|(a, b)| a.columns.iter_mut().zip(&b.columns)) {
        a.iter_mut().zip(b).for_each(|(a, b)| *a = (*a - b) * scale);
    }
    a
}

impl<'a> Effects<'a> {
    fn terms(&self, replacements: &Replacements) -> Terms<'a> {
        let columns = &self.point.sample.columns;
        let mut terms = vec![None; columns.len()];
        replacements.iter().for_each(|&(own, other)| terms[own] = Some(&columns[other][..]));
        terms
    }

    /// The chances once `shift(k, row)` is added to the `k`th replaced column, and those shifts by column.
    fn shifted(
        &self,
        replacements: &Replacements,
        shift: impl Fn(usize, usize) -> f64,
    ) -> Fallible<(Vec<Chance<'a>>, Moves)> {
        let sample = self.point.sample;
        let mut shifts = vec![None; sample.columns.len()];
        for (k, &(own, _)) in replacements.iter().enumerate() {
            shifts[own] =
                Some((0..sample.weights.len()).map(|row| shift(k, row)).collect::<Vec<_>>());
        }
        let moves = self.point.moves(&shifts.iter().map(Option::as_deref).collect());
        Ok((self.point.chances(&moves, 1.0, self.point.slopes)?, shifts))
    }

    /// A replaced column and its replacement.
    fn pairs(&self, replacements: &Replacements) -> Vec<[Values<'a>; 2]> {
        let column = |j: usize| Values(&self.point.sample.columns[j]);
        replacements.iter().map(|&(own, other)| [column(own), column(other)]).collect()
    }

    fn replaced(&self, replacements: &Replacements) -> Fallible<Means> {
        let pairs = self.pairs(replacements);
        let (chances, _) =
            self.shifted(replacements, |k, row| pairs[k][1].at(row) - pairs[k][0].at(row))?;
        let terms = self.terms(replacements).into_iter().zip(self.point.own_terms());
        Ok(self.point.means(&chances, &terms.map(|(new, own)| new.or(own)).collect()))
    }

    /// Where every row is a case that has one of the two values already, as with a 0/1 variable, only the
    /// other value needs evaluating.
    fn switched(&self, from: &Replacements, to: &Replacements) -> Fallible<Option<Means>> {
        let (point, sides) = (self.point, [from, to].map(|side| self.pairs(side)));
        let sign = |row: usize| {
            let [at_from, at_to] = sides
                .each_ref()
                .map(|side| side.iter().all(|[own, new]| own.at(row) == new.at(row)));
            (at_from || at_to).then(|| f64::from(at_from) - f64::from(at_to))
        };
        let signs: Option<Vec<f64>> = (0..point.sample.weights.len()).map(sign).collect();
        let Some(signs) = signs.filter(|_| point.sample.start.is_none()) else { return Ok(None) };
        let (other, shifts) = self
            .shifted(to, |k, row| signs[row] * (sides[1][k][1].at(row) - sides[0][k][1].at(row)))?;
        let weights: Vec<f64> =
            signs.iter().zip(&point.sample.weights).map(|(a, b)| a * b).collect();
        let mut direct = point.sums(other.iter().map(|chance| &chance.columns[0]), &weights);
        direct.row_mut(0).fill(0.0);
        point.add_slopes(
            &mut direct,
            &other,
            &shifts.iter().map(Option::as_deref).collect(),
            &weights,
        );
        let gains = difference(other, &self.chances, 1.0);
        point.add_slopes(&mut direct, &gains, &point.own_terms(), &weights);
        Ok(Some(direct + point.sums(gains.iter().map(|gain| &gain.columns[0]), &weights)))
    }

    /// A central difference of the model's exact slopes gives the second derivatives in a direction.
    /// Each case takes a step of its own, since their rates may differ by many orders of magnitude.
    fn bend(&self, direction: &Moves) -> Fallible<Vec<Chance<'a>>> {
        let cases = self.point.sample.cases();
        let mut lengths = vec![1e-100; direction.iter().flatten().map(Vec::len).max().unwrap_or(1)];
        for (rates, index) in direction.iter().zip(&self.point.question.indices) {
            let Some(rates) = rates else { continue };
            for (row, length) in lengths.iter_mut().enumerate() {
                *length = f64::max(*length, Values(rates).at(row).abs() / index.unit);
            }
        }
        if lengths.len() > 1 {
            for rows in (0..cases.count()).map(|case| cases.rows_of(case)) {
                let longest = Values(&lengths[rows.clone()]).extremes()[1];
                lengths[rows].fill(longest);
            }
        }
        let scaled = |rates: &Vec<f64>| match rates[..] {
            [0.0] => vec![0.0],
            _ => (0..lengths.len()).map(|row| Values(rates).at(row) / lengths[row]).collect(),
        };
        let unit: Moves = direction.iter().map(|rates| rates.as_ref().map(scaled)).collect();
        let [up, down] = [STEP, -STEP].map(|step| self.point.chances(&unit, step, true));
        let mut bends = difference(up?, &down?, 0.5 / STEP);
        for column in bends.iter_mut().flat_map(|chance| &mut chance.columns) {
            column.iter_mut().enumerate().for_each(|(row, x)| *x *= Values(&lengths).at(row));
        }
        Ok(bends)
    }

    /// Where there are more variables than indices that they move, one bend along each index serves them all.
    fn share_bends(&mut self, changes: &[Change]) -> Fallible<()> {
        let (point, count) = (self.point, self.point.question.indices.len());
        let (mut moved, mut served) = (vec![false; count], 0);
        for change in changes.iter().filter(|_| point.slopes) {
            let Change::Slope(rates) = change else { continue };
            let direction = point.moves(&self.terms(rates));
            if self.adds_up(&direction) {
                moved.iter_mut().zip(direction).for_each(|(moved, rate)| *moved |= rate.is_some());
                served += 1;
            }
        }
        if moved.iter().filter(|&&moved| moved).count() < served.min(MOST_SHARED_BENDS + 1) {
            let along = |index: usize| {
                let chances =
                    self.bend(&(0..count).map(|k| (k == index).then(|| vec![1.0])).collect())?;
                Ok(Bend { means: point.means(&chances, &point.own_terms()), chances })
            };
            self.bends = (0..count)
                .map(|k| moved[k].then(|| along(k)).transpose())
                .collect::<Fallible<_>>()?;
        }
        Ok(())
    }

    /// Whether a direction moves all the rows of a case alike, and so is a sum of those along the indices.
    fn adds_up(&self, direction: &Moves) -> bool {
        self.point.sample.start.is_none() || direction.iter().flatten().all(|rate| rate.len() == 1)
    }

    /// The mean derivative in a variable, from the `rates` at which it moves the columns.
    fn derivative(&self, rates: &Terms) -> Fallible<Means> {
        let (point, weights, direction) =
            (self.point, &self.point.sample.weights, self.point.moves(rates));
        let along = |chance: &Chance| {
            let mut sum = vec![0.0; weights.len()];
            for (index, slopes) in chance.slopes() {
                direction[index].iter().for_each(|rate| add_rated(&mut sum, rate, slopes));
            }
            sum
        };
        let mut means =
            point.sums(self.chances.iter().map(along).collect::<Vec<_>>().iter(), weights);
        if !point.slopes {
            return Ok(means);
        }
        point.add_slopes(&mut means, &self.chances, rates, weights);
        if self.bends.is_empty() || !self.adds_up(&direction) {
            if direction.iter().any(Option::is_some) {
                point.add_slopes(&mut means, &self.bend(&direction)?, &point.own_terms(), weights);
            }
            return Ok(means);
        }
        for (rate, bend) in
            direction.iter().zip(&self.bends).filter_map(|(a, b)| a.as_ref().zip(b.as_ref()))
        {
            if let [rate] = rate[..] {
                let slopes = ndarray::s![1.., ..];
                means.slice_mut(slopes).scaled_add(rate, &bend.means.slice(slopes));
            } else {
                let weights: Vec<f64> = weights.iter().zip(rate).map(|(a, b)| a * b).collect();
                point.add_slopes(&mut means, &bend.chances, &point.own_terms(), &weights);
            }
        }
        Ok(means)
    }
}
