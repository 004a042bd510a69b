//! A log-likelihood that is a sum over rows, each a function of a few slots: its value and scores by unit, and its
//! Hessian. A slot is a linear index, a parameter or a constant.

use super::columns::{add_combination, add_products, scale, weigh, Column, MOST_AT_ONCE, ROWS};
use super::memory::fetch_ahead;
use super::parallel::Workers;
use crate::failure::Fallible;
use ndarray::Array2;
use std::ops::Range;

/// Each task keeps a Hessian of its own, so a part is split into at most this many.
const MOST_TASKS: usize = 16;

/// A column of a matrix that is stored in blocks of `ROWS` rows, each by columns. A block is then one stretch of
/// memory, which the processor fetches ahead.
#[derive(Clone, Copy)]
pub struct Regressor<'a> {
    matrix: &'a [f64],
    width: usize,
    column: usize,
}

impl<'a> Regressor<'a> {
    pub fn columns_of(matrix: &'a [f64], rows: usize) -> impl Iterator<Item = Self> {
        let width = matrix.len() / rows.max(1);
        (0..width).map(move |column| Self { matrix, width, column })
    }

    /// The values in the `rows` of one whole block.
    fn block(self, rows: Range<usize>) -> &'a [f64] {
        &self.matrix[rows.start * self.width + self.column * rows.len()..][..rows.len()]
    }
}

/// How a slot follows from the parameters: `offset + design * parameters[first..]`.
pub struct Slot<'a> {
    /// One value, or one for each row.
    pub offset: &'a [f64],
    /// Without regressors the slot is the parameter itself.
    pub design: Option<Vec<Regressor<'a>>>,
    /// `None` for a slot that has no parameter.
    pub first: Option<usize>,
}

impl Slot<'_> {
    fn width(&self) -> usize {
        self.first.map_or(0, |_| self.design.as_ref().map_or(1, Vec::len))
    }

    pub fn places(&self) -> Range<usize> {
        self.first.map_or(0..0, |first| first..first + self.width())
    }

    /// The value of a slot that is the same in every row.
    pub fn constant(&self, parameters: &[f64]) -> f64 {
        self.offset[0] + self.first.map_or(0.0, |first| parameters[first])
    }

    fn regressor(&self, column: usize, rows: Range<usize>) -> &[f64] {
        self.design.as_ref().map_or(&[1.0; ROWS][..rows.len()], |design| design[column].block(rows))
    }
}

/// The log-likelihoods of a block of rows, and their derivatives by the slots.
pub struct Block {
    pub value: Column,
    pub slopes: Vec<Column>,
    /// The lower triangle by rows, or nothing when no Hessian is wanted. See `pair`.
    pub bends: Vec<Column>,
    /// The most nodes that an integral took, if there was one.
    pub nodes: usize,
}

impl Block {
    pub fn new(slots: usize, curved: bool) -> Self {
        let columns = |count: usize| vec![Column::ZEROS; count];
        let bends = columns(if curved { pair(slots, 0) } else { 0 });
        Self { value: Column::ZEROS, slopes: columns(slots), bends, nodes: 0 }
    }
}

/// Where the second derivative by two slots is among the `bends`.
pub fn pair(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// What a model says of its rows.
pub trait RowModel: Sync {
    /// A function that fills a block, given its rows and the values of their slots. Only if `curved` does the block
    /// have `bends`.
    fn prepare(
        &self,
        slots: &[Slot],
        parameters: &[f64],
        curved: bool,
    ) -> impl FnMut(Range<usize>, &[Column], &mut Block);
}

/// Rows that share a model and its parameters.
pub struct Part<'a, M> {
    pub model: M,
    pub slots: Vec<Slot<'a>>,
    /// Each row's, counted from zero.
    pub unit: &'a [i32],
    /// How many rows each of these stands for, in a thinned sample.
    pub stands_for: f64,
}

pub struct Request<'a> {
    pub parameters: &'a [f64],
    pub weights: &'a [f64],
    pub scores: bool,
    pub hessian: bool,
}

/// What some rows of one part add. The sums are over the parameters of its slots end to end.
struct Share {
    loglik: Vec<f64>,
    /// For each slot with parameters, the rows' derivatives by it, if scores are wanted.
    slopes: Vec<Vec<f64>>,
    gradient: Vec<f64>,
    /// A square, in which only the lower triangle counts.
    hessian: Vec<f64>,
    nodes: usize,
}

impl<M: RowModel> Part<'_, M> {
    fn places(&self) -> Vec<usize> {
        self.slots.iter().flat_map(Slot::places).collect()
    }

    /// Where each slot's parameters are among the `places`.
    fn spans(&self) -> Vec<Range<usize>> {
        let next =
            |end: &mut usize, slot: &Slot| Some(std::mem::replace(end, *end + slot.width())..*end);
        self.slots.iter().scan(0, next).collect()
    }

    fn share(&self, rows: Range<usize>, request: &Request, workers: &Workers) -> Fallible<Share> {
        let (size, spans) = (self.slots.len(), self.spans());
        let width = spans.last().map_or(0, |span| span.end);
        let curved = usize::from(request.hessian);
        let mut share = Share {
            loglik: Vec::with_capacity(rows.len()),
            slopes: vec![Vec::new(); size],
            gradient: vec![0.0; width],
            hessian: vec![0.0; curved * width * width],
            nodes: 0,
        };
        let columns = |count: usize| vec![Column::ZEROS; count];
        let (mut x, mut values, mut weights) = (columns(width), columns(size), Column::ZEROS);
        let mut block = Block::new(size, request.hessian);
        let mut evaluate = self.model.prepare(&self.slots, request.parameters, request.hessian);
        for start in rows.clone().step_by(ROWS) {
            workers.check()?;
            let own = start..rows.end.min(start + ROWS);
            let count = own.len();
            for ((slot, span), value) in self.slots.iter().zip(&spans).zip(&mut values) {
                match slot.offset {
                    &[offset] => value.fill(offset),
                    offsets => value.load(&offsets[own.clone()]),
                }
                let x = &mut x[span.clone()];
                x.iter_mut().enumerate().for_each(|(j, x)| x.load(slot.regressor(j, own.clone())));
                add_combination(x, &request.parameters[slot.places()], count, value);
            }
            evaluate(own.clone(), &values, &mut block);
            share.loglik.extend_from_slice(&block.value[..count]);
            for (a, span) in spans.iter().enumerate() {
                if request.scores && !span.is_empty() {
                    share.slopes[a].extend_from_slice(&block.slopes[a][..count]);
                }
            }
            for (weight, &unit) in weights.iter_mut().zip(&self.unit[own]) {
                *weight = self.stands_for * request.weights[unit as usize];
            }
            weights.end_at(count);
            let next = start + count..rows.end.min(start + count + ROWS);
            let regressors = self.slots.iter().flat_map(|slot| slot.design.iter().flatten());
            let mut ahead = regressors.map(|regressor| regressor.block(next.clone()));
            share.add(&x, &spans, &mut block, &weights, count, |columns| {
                ahead.by_ref().take(columns).for_each(fetch_ahead)
            });
            ahead.for_each(fetch_ahead);
        }
        Ok(Share { nodes: block.nodes, ..share })
    }
}

impl Share {
    /// The chain rule, from the slots of `count` rows to their parameters. Between its products, it has so many of the
    /// next rows' columns fetched.
    fn add(
        &mut self,
        x: &[Column],
        spans: &[Range<usize>],
        block: &mut Block,
        weights: &Column,
        count: usize,
        mut fetch: impl FnMut(usize),
    ) {
        let (width, mut scaled) = (x.len(), [Column::ZEROS; MOST_AT_ONCE]);
        let estimated = || spans.iter().enumerate().filter(|(_, span)| !span.is_empty());
        for (a, own) in estimated() {
            weigh(&mut block.slopes[a], weights, count);
            add_products(
                &block.slopes[a..=a],
                &x[own.clone()],
                count,
                &mut self.gradient[own.clone()],
                0,
            );
            if self.hessian.is_empty() {
                continue;
            }
            for (b, other) in estimated().take_while(|&(b, _)| b <= a) {
                let bend = &mut block.bends[pair(a, b)];
                weigh(bend, weights, count);
                for first in own.clone().step_by(MOST_AT_ONCE) {
                    let end = own.end.min(first + MOST_AT_ONCE);
                    fetch(MOST_AT_ONCE - 1);
                    scale(&x[first..end], bend, count, &mut scaled);
                    let (many, out) =
                        (&x[other.start..other.end.min(end)], first * width + other.start);
                    add_products(
                        &scaled[..end - first],
                        many,
                        count,
                        &mut self.hessian[out..],
                        width,
                    );
                }
            }
        }
    }
}

pub struct Evaluation<'p, 'a, M> {
    pub loglik: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Empty unless it was requested.
    pub hessian: Array2<f64>,
    pub nodes: usize,
    shares: Vec<(Task<'p, 'a, M>, Share)>,
}

type Task<'p, 'a, M> = (&'p Part<'a, M>, Range<usize>);

pub fn evaluate<'p, 'a, M: RowModel>(
    parts: &'p [Part<'a, M>],
    request: &Request,
    workers: &Workers,
) -> Fallible<Evaluation<'p, 'a, M>> {
    let split = |part: &'p Part<'a, M>| {
        let rows = part.unit.len();
        let length = rows.div_ceil(MOST_TASKS).next_multiple_of(ROWS).max(2 * ROWS);
        (0..rows).step_by(length).map(move |start| (part, start..rows.min(start + length)))
    };
    let tasks: Vec<_> = parts.iter().flat_map(split).collect();
    let shares = workers.map(&tasks, |(part, rows)| part.share(rows.clone(), request, workers))?;

    let count = request.parameters.len();
    let mut total = Evaluation {
        loglik: vec![0.0; request.weights.len()],
        gradient: vec![0.0; count],
        hessian: Array2::zeros(if request.hessian { (count, count) } else { (0, 0) }),
        nodes: shares.iter().map(|share| share.nodes).max().unwrap_or(0),
        shares: tasks.into_iter().zip(shares).collect(),
    };
    for ((part, rows), share) in &total.shares {
        for (unit, value) in part.unit[rows.clone()].iter().zip(&share.loglik) {
            total.loglik[*unit as usize] += part.stands_for * value;
        }
        let places = part.places();
        places.iter().zip(&share.gradient).for_each(|(&place, sum)| total.gradient[place] += sum);
        for (i, sums) in share.hessian.chunks_exact(places.len().max(1)).enumerate() {
            total.hessian[[places[i], places[i]]] += sums[i];
            for (&place, sum) in places[..i].iter().zip(sums) {
                total.hessian[[places[i], place]] += sum;
                total.hessian[[place, places[i]]] += sum;
            }
        }
    }
    Ok(total)
}

impl<M: RowModel> Evaluation<'_, '_, M> {
    /// Writes the scores to a matrix that is stored by columns, with a row for each unit.
    pub fn write_scores(&self, out: &mut [f64], workers: &Workers) -> Fallible<()> {
        let units = self.loglik.len().max(1);
        workers.each(out.chunks_mut(TOGETHER * units).enumerate().collect(), |(number, out)| {
            out.fill(0.0);
            let places = TOGETHER * number..TOGETHER * number + out.len() / units;
            for ((part, rows), share) in &self.shares {
                for (slot, slopes) in part.slots.iter().zip(&share.slopes) {
                    let (first, own) = (slot.places().start, slot.places());
                    let own = own.start.max(places.start)..own.end.min(places.end);
                    for (start, slopes) in rows.clone().step_by(ROWS).zip(slopes.chunks(ROWS)) {
                        let block = start..start + slopes.len();
                        let x = |place: usize| slot.regressor(place - first, block.clone());
                        let rows = (&part.unit[block.clone()], slopes, part.stands_for);
                        if own.len() == TOGETHER {
                            add_scores::<TOGETHER>(
                                out,
                                rows,
                                std::array::from_fn(|j| x(own.start + j)),
                            );
                            continue;
                        }
                        for place in own.clone() {
                            add_scores(
                                &mut out[(place - places.start) * units..][..units],
                                rows,
                                [x(place)],
                            );
                        }
                    }
                }
            }
        })
    }
}

/// Columns of scores that are summed in one pass. A unit's next row has to wait for the sum of its last.
const TOGETHER: usize = 4;

/// Adds `scale * slopes * x` to the `units` in each of the `N` columns of `out`.
fn add_scores<const N: usize>(
    out: &mut [f64],
    (units, slopes, scale): (&[i32], &[f64], f64),
    x: [&[f64]; N],
) {
    let (length, x) = (out.len() / N, x.map(|x| &x[..slopes.len()]));
    for (i, (&unit, slope)) in units.iter().zip(slopes).enumerate() {
        for (j, x) in x.iter().enumerate() {
            out[j * length + unit as usize] += scale * slope * x[i];
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// `sin(a) * b * c`, for three slots.
    pub struct Wave;

    impl RowModel for Wave {
        fn prepare(
            &self,
            _: &[Slot],
            _: &[f64],
            _: bool,
        ) -> impl FnMut(Range<usize>, &[Column], &mut Block) {
            |rows: Range<usize>, slots: &[Column], block: &mut Block| {
                for i in 0..rows.len() {
                    let ((sin, cos), b, c) = (slots[0][i].sin_cos(), slots[1][i], slots[2][i]);
                    block.value[i] = sin * b * c;
                    let slopes = block.slopes.iter_mut().zip([cos * b * c, sin * c, sin * b]);
                    let bends = [-sin * b * c, cos * c, 0.0, cos * b, sin, 0.0];
                    slopes
                        .chain(block.bends.iter_mut().zip(bends))
                        .for_each(|(out, value)| out[i] = value);
                }
            }
        }
    }

    #[test]
    fn derivatives_match_differences_of_the_plain_sum() {
        let rows = 5 * ROWS + 3;
        let x: Vec<Vec<f64>> =
            (1..=13).map(|j| (0..rows).map(|i| ((i * j) as f64).sin()).collect()).collect();
        let unit: Vec<i32> = (0..rows as i32).map(|i| i / 3).collect();
        let weights: Vec<f64> = (0..=rows / 3).map(|i| (i % 4) as f64).collect();
        let in_blocks = |columns: &[Vec<f64>]| -> Vec<f64> {
            let block = |start: usize| {
                columns.iter().flat_map(move |own| own.iter().skip(start).take(ROWS))
            };
            (0..rows).step_by(ROWS).flat_map(block).copied().collect()
        };
        let (wide, narrow) = (in_blocks(&x[0..7]), in_blocks(&x[7..12]));
        let design = |matrix| Some(Regressor::columns_of(matrix, rows).collect());
        // The first two slots share a parameter.
        let slots = vec![
            Slot { offset: &x[12], design: design(&wide), first: Some(4) },
            Slot { offset: &[0.5], design: design(&narrow), first: Some(0) },
            Slot { offset: &[0.0], design: None, first: Some(11) },
        ];
        let (parts, workers) =
            ([Part { model: Wave, slots, unit: &unit, stands_for: 2.0 }], Workers::alone());
        let at = |parameters: &[f64]| {
            let request = Request { parameters, weights: &weights, scores: true, hessian: true };
            evaluate(&parts, &request, &workers).unwrap()
        };
        let plain = |p: &[f64]| {
            let mut units = vec![0.0; weights.len()];
            for i in 0..rows {
                let a = x[12][i] + (0..7).map(|j| x[j][i] * p[4 + j]).sum::<f64>();
                let b = 0.5 + (0..5).map(|j| x[7 + j][i] * p[j]).sum::<f64>();
                units[i / 3] += 2.0 * a.sin() * b * p[11];
            }
            units
        };
        let point: Vec<f64> = (0..12).map(|j| 0.5 * f64::from(j).cos()).collect();
        let (exact, mut scores) = (at(&point), vec![f64::NAN; 12 * weights.len()]);
        exact.write_scores(&mut scores, &workers).unwrap();
        assert!(exact.loglik.iter().zip(plain(&point)).all(|(a, b)| (a - b).abs() < 1e-13));
        for (j, scores) in scores.chunks(weights.len()).enumerate() {
            let [up, down] = [1e-5, -1e-5].map(|by| {
                let mut moved = point.clone();
                moved[j] += by;
                (plain(&moved), at(&moved).gradient)
            });
            let close = |up: f64, down: f64, exact: f64| ((up - down) / 2e-5 - exact).abs() < 1e-6;
            assert!((0..weights.len()).all(|i| close(up.0[i], down.0[i], scores[i])));
            let total: f64 =
                scores.iter().zip(&weights).map(|(score, weight)| score * weight).sum();
            assert!((total - exact.gradient[j]).abs() < 1e-9);
            assert!((0..12).all(|k| close(up.1[k], down.1[k], exact.hessian[[j, k]])));
        }
    }
}
