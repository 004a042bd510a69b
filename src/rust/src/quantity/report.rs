//! From means and their derivatives to what R reports: each value's spread, and whether it is estimable.

use super::effects::{mean_effects, Change};
use super::point::{Means, Point, Question};
use super::sample::{Listing, Sample};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::product;
use ndarray::{s, Array1, Array2, ArrayView2, Axis};

/// What a fit knows of its coefficients. Every matrix has a column for each.
pub struct Knowledge<'a> {
    pub estimate: &'a [f64],
    /// Directions along which the likelihood is flat, because a column was dropped.
    pub aliases: ArrayView2<'a, f64>,
    /// A root of the covariance, with a column only for the coefficients that are `free`.
    pub root: Option<ArrayView2<'a, f64>>,
    pub free: Vec<usize>,
    pub draws: Option<ArrayView2<'a, f64>>,
}

pub struct Report {
    /// A column for each value, which is in the first row. The cross product of the other rows is the values'
    /// covariance, or those rows are their draws. A value that is not estimable has NaN throughout.
    pub values: Array2<f64>,
    /// For each alias, whether some value moves along it.
    pub needed: Vec<bool>,
}

impl Knowledge<'_> {
    fn at_estimate(
        &self,
        question: &Question,
        sample: &Sample,
        changes: &[Change],
        workers: &Workers,
    ) -> Fallible<Report> {
        let slopes = self.root.is_some() || self.aliases.nrows() > 0;
        let point = Point::new(question, sample, self.estimate, slopes, workers);
        let means = mean_effects(&point, changes, || {
            if self.draws.is_none() {
                workers.advance()
            }
        })?;
        let mut values = means.slice(s![..1, ..]).to_owned();
        if let Some(root) = self.root {
            let free = means.slice(s![1.., ..]).select(Axis(0), &self.free);
            values.append(Axis(0), product(root, free.view()).view()).expect("equal widths");
        }
        let needed = self
            .aliases
            .rows()
            .into_iter()
            .map(|alias| mark_unknown(&mut values, &means, alias.iter()))
            .collect();
        Ok(Report { values, needed })
    }

    /// Hands the quantity's values at each draw, in order, to `visit`.
    fn over_draws(
        &self,
        question: &Question,
        sample: &Sample,
        changes: &[Change],
        workers: &Workers,
        mut visit: impl FnMut(Means),
    ) -> Fallible<()> {
        let draws: Vec<_> =
            self.draws.iter().flat_map(|draws| draws.rows()).map(|draw| draw.to_vec()).collect();
        for draws in draws.chunks(64) {
            let at = |draw: &Vec<f64>| {
                let means = mean_effects(
                    &Point::new(question, sample, draw, false, workers),
                    changes,
                    || (),
                );
                workers.advance();
                means
            };
            workers.map(draws, at)?.into_iter().for_each(&mut visit);
        }
        Ok(())
    }

    /// The mean chances of each group or, given `changes`, their mean effects.
    pub fn averages(
        &self,
        question: &Question,
        sample: &Sample,
        changes: &[Change],
        workers: &Workers,
    ) -> Fallible<Report> {
        let mut report = self.at_estimate(question, sample, changes, workers)?;
        let unknown = &report.values.row(0) * 0.0;
        self.over_draws(question, sample, changes, workers, |draw| {
            report.values.push_row((&draw.row(0) + &unknown).view()).expect("equal widths");
        })?;
        Ok(report)
    }

    /// The chances of every case, output after output. The only other row is their standard errors.
    pub fn predictions(
        &self,
        question: &Question,
        listing: &Listing,
        workers: &Workers,
    ) -> Fallible<Report> {
        let (kinds, mut distinct) = (listing.kinds(workers)?, Vec::new());
        for (case, &kind) in kinds.iter().enumerate() {
            if kind as usize == distinct.len() {
                distinct.push((case, kind, 1.0));
            }
        }
        let outputs: usize = question.blocks.iter().map(|block| block.model.outputs()).sum();
        // Each case has a derivative by every coefficient, so they come in batches.
        let size = 1 + 1_000_000 / (outputs * (self.estimate.len() + 10));
        let (mut batches, mut needed) = (Vec::new(), vec![false; self.aliases.nrows()]);
        for batch in distinct.chunks(size) {
            let sample = listing.take(batch);
            let report = self.at_estimate(question, &sample, &[], workers)?;
            needed.iter_mut().zip(report.needed).for_each(|(needed, own)| *needed |= own);
            // Sums about the value at the posterior mean lose no digits, and no draw need be kept.
            let (centre, spread) = (report.values.row(0), report.values.slice(s![1.., ..]));
            let (mut sum, mut squares) =
                (Array1::zeros(centre.len()), spread.pow2().sum_axis(Axis(0)));
            self.over_draws(question, &sample, &[], workers, |draw| {
                let gap = &draw.row(0) - &centre;
                squares += &gap.pow2();
                sum += &gap;
            })?;
            let count = self.draws.map_or(1.0, |draws| draws.nrows() as f64);
            let variance = (squares - sum.pow2() / count) / (count - 1.0).max(1.0);
            batches.push([&centre + sum / count, variance.abs().sqrt()]);
        }
        let values = Array2::from_shape_fn((2, outputs * kinds.len()), |(part, place)| {
            let (output, kind) = (place / kinds.len(), kinds[place % kinds.len()] as usize);
            let own: &Array1<f64> = &batches[kind / size][part];
            own[output * own.len() / outputs + kind % size]
        });
        Ok(Report { values, needed })
    }
}

/// Marks the values whose derivative along `alias` is more than rounding, and says whether there are any.
fn mark_unknown<'a>(
    values: &mut Array2<f64>,
    means: &Means,
    alias: impl Iterator<Item = &'a f64>,
) -> bool {
    let (mut along, mut rounding) =
        (Array1::<f64>::zeros(means.ncols()), Array1::<f64>::zeros(means.ncols()));
    for (slopes, &by) in means.rows().into_iter().skip(1).zip(alias).filter(|(_, &by)| by != 0.0) {
        along.scaled_add(by, &slopes);
        rounding.scaled_add(by.abs(), &slopes.mapv(|slope| 1e-8 * slope.abs() + 1e-14));
    }
    let unknown = (0..along.len()).filter(|&place| along[place].abs() > rounding[place]);
    unknown.map(|place| values.column_mut(place).fill(f64::NAN)).count() > 0
}
