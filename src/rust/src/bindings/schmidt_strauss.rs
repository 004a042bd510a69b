//! The Schmidt-Strauss models.

use super::call::{in_parallel, respond};
use super::fields::{malformed, Fields};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::schmidt_strauss::design::{Block, Design};
use crate::schmidt_strauss::effects::Nodes;
use crate::schmidt_strauss::moments::Moments;
use crate::schmidt_strauss::spells::Spells;
use crate::schmidt_strauss::totals::{Part, Request};
use crate::schmidt_strauss::triangle::triangle_of;
use crate::schmidt_strauss::{
    appendix, count, dynamic_fixed, forecast, pooled, random, static_fixed,
};
use extendr_api::prelude::*;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

fn read_design<'a>(job: &Fields, blocks: &'a [Fields]) -> Fallible<Design<'a>> {
    let block = |block: &'a Fields| {
        let (x, at, offset) = (block.reals("x")?, block.integers("at")?, block.reals("offset")?);
        (x.len() == at.len() * offset.len())
            .then_some(Block { x, at, offset })
            .ok_or_else(|| malformed("x"))
    };
    Ok(Design::new(blocks.iter().map(block).collect::<Fallible<_>>()?, job.reals("parameters")?))
}

fn read_spells(job: &Fields) -> Fallible<Spells<'_>> {
    Ok(Spells {
        start: job.integers("start")?,
        row: job.integers("row")?,
        state: job.integers("state")?,
        initial: job.integers("initial")?,
    })
}

fn read_nodes(job: &Fields) -> Fallible<Nodes> {
    let loads = job.reals("loads")?.try_into().map_err(|_| malformed("loads"))?;
    Ok(Nodes::new(loads, job.count("periods")?, job.real("refine")?, job.count("max_nodes")?))
}

/// Which distinct spell each spell of the sample is, and its unit. Both count from zero.
struct Owners<'a> {
    spell: &'a [i32],
    unit: &'a [i32],
    weights: &'a [f64],
}

impl<'a> Owners<'a> {
    fn read(job: &'a Fields) -> Fallible<Self> {
        Ok(Self {
            spell: job.integers("spell")?,
            unit: job.integers("unit")?,
            weights: job.reals("weights")?,
        })
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.spell.iter().zip(self.unit).map(|(&spell, &unit)| (spell as usize, unit as usize))
    }

    fn spell_weights(&self, spells: usize) -> Vec<f64> {
        let mut weights = vec![0.0; spells];
        self.pairs().for_each(|(spell, unit)| weights[spell] += self.weights[unit]);
        weights
    }

    /// An R matrix with a row for each unit: the sum of its spells' rows.
    fn sums<'v>(&self, columns: usize, row: impl Fn(usize) -> &'v [f64]) -> Robj {
        let units = self.weights.len();
        let mut sums = RMatrix::<f64>::new(units, columns);
        if columns > 0 {
            let values = sums.data_mut();
            values.fill(0.0);
            for (spell, unit) in self.pairs() {
                row(spell)
                    .iter()
                    .enumerate()
                    .for_each(|(j, value)| values[j * units + unit] += value);
            }
        }
        sums.into()
    }
}

fn matrix(values: ArrayView2<f64>) -> Robj {
    RMatrix::new_matrix(values.nrows(), values.ncols(), |i, j| values[[i, j]]).into()
}

fn rows_matrix<const N: usize>(rows: &[[f64; N]]) -> Robj {
    RMatrix::new_matrix(rows.len(), N, |i, j| rows[i][j]).into()
}

fn by_unit(parts: &[Part], owners: &Owners, request: &Request, parameters: usize) -> List {
    let mut places = vec![(&parts[0], 0); request.weights.len()];
    let (mut gradient, mut hessian) =
        (vec![0.0; parameters], Array2::zeros((parameters, parameters)));
    for part in parts {
        part.spells.iter().enumerate().for_each(|(place, &spell)| places[spell] = (part, place));
        gradient.iter_mut().zip(&part.gradient).for_each(|(sum, term)| *sum += term);
        hessian += &part.hessian;
    }
    let mut loglik = vec![0.0; owners.weights.len()];
    let mut informative = vec![false; owners.weights.len()];
    for (spell, unit) in owners.pairs() {
        let (part, place) = places[spell];
        loglik[unit] += part.loglik[place];
        informative[unit] |= part.informative[place];
    }
    let score =
        |spell: usize| &places[spell].0.scores[places[spell].1 * parameters..][..parameters];
    list!(
        loglik = loglik,
        gradient = gradient,
        hessian = matrix(hessian.view()),
        scores = if request.scores { owners.sums(parameters, score) } else { ().into() },
        informative = if request.scores { informative.into() } else { Robj::from(()) }
    )
}

/// A likelihood, or the moments, with derivatives up to `order`.
#[extendr]
fn rust_ss_evaluate(job: List) -> List {
    respond(job, |job| {
        let blocks = job.lists("blocks")?;
        let (design, spells) = (&read_design(job, &blocks)?, &read_spells(job)?);
        let (owners, order) = (Owners::read(job)?, job.count("order")?);
        let weights = &owners.spell_weights(spells.count());
        let request = &Request {
            weights,
            gradient: order > 0,
            hessian: order > 1,
            scores: job.flag("scores")?,
        };
        let (kind, shared) = (job.text("kind")?, job.flag("shared")?);
        let nodes = (kind == "random").then(|| read_nodes(job)).transpose()?;
        let parts = in_parallel(job, |workers| match (kind, &nodes) {
            ("pooled", _) => pooled::likelihood(design, spells, request, workers),
            ("static", _) => static_fixed::likelihood(design, spells, shared, request, workers),
            ("dynamic", _) => dynamic_fixed::likelihood(design, spells, shared, request, workers),
            ("moments", _) => {
                Moments::new(design, spells, shared, weights, workers)?.evaluate(request, workers)
            }
            (_, Some(nodes)) => random::likelihood(design, spells, nodes, request, workers),
            _ => Err(malformed("kind")),
        })?;
        let (count, capped) = nodes.map_or((0, false), |nodes| (nodes.per_effect, nodes.capped));
        let point = by_unit(&parts, &owners, request, design.parameters);
        Ok(list!(point = point, nodes = count as i32, capped = capped).into())
    })
}

/// For the windows `chosen`, each path's probability at the nodes and its working derivatives.
#[extendr]
fn rust_ss_path_tables(job: List) -> List {
    respond(job, |job| {
        let blocks = job.lists("blocks")?;
        let (design, spells) = (&read_design(job, &blocks)?, &read_spells(job)?);
        let weights = Owners::read(job)?.spell_weights(spells.count());
        let (shared, chosen) = (job.flag("shared")?, job.integers("chosen")?);
        let tables = in_parallel(job, |workers| {
            let moments = Moments::new(design, spells, shared, &weights, workers)?;
            workers.map(chosen, |&window| Ok(moments.tables(window as usize)))
        })?;
        let convert = |(paths, slopes): &(Array2<f64>, Array2<f64>)| {
            list!(paths = matrix(paths.view()), slopes = matrix(slopes.t()))
        };
        Ok(List::from_values(tables.iter().map(convert)).into())
    })
}

fn for_each_spell<const N: usize>(
    job: &Fields,
    task: impl Fn(&Design, &Spells, usize) -> [f64; N] + Sync,
) -> Fallible<Robj> {
    let blocks = job.lists("blocks")?;
    let (design, spells) = (read_design(job, &blocks)?, read_spells(job)?);
    let all: Vec<usize> = (0..spells.count()).collect();
    let work = |workers: &Workers| workers.map(&all, |&spell| Ok(task(&design, &spells, spell)));
    Ok(rows_matrix(&in_parallel(job, work)?))
}

/// For each distinct window, the intercepts and the slopes of the Appendix's moments.
#[extendr]
fn rust_ss_appendix(job: List) -> List {
    respond(job, |job| {
        let averaged = job.flag("averaged")?;
        for_each_spell(job, |design, spells, number| {
            let spell = spells.get(number);
            appendix::moments(&design.indices(spell.rows[0] as usize), spell, averaged)
        })
    })
}

/// For each distinct spell, the probability of keeping to the `allowed` states and ending in each.
#[extendr]
fn rust_ss_forecast(job: List) -> List {
    respond(job, |job| {
        let allowed: [i32; 4] =
            job.integers("allowed")?.try_into().map_err(|_| malformed("allowed"))?;
        let nodes = if job.has("loads") { read_nodes(job)? } else { Nodes::none() };
        for_each_spell(job, |design, spells, spell| {
            forecast::final_states(design, spells.get(spell), &nodes, allowed.map(|flag| flag != 0))
        })
    })
}

/// For each distinct spell, the first two posterior moments of the standardised effects.
#[extendr]
fn rust_ss_posterior(job: List) -> List {
    respond(job, |job| {
        let nodes = read_nodes(job)?;
        for_each_spell(job, |design, spells, spell| {
            random::posterior_moments(design, spells.get(spell), &nodes)
        })
    })
}

/// Sums by unit of `values`, which has a column for each distinct spell.
#[extendr]
fn rust_ss_unit_sums(job: List) -> List {
    respond(job, |job| {
        let (values, width) = (job.reals("values")?, job.transposed("values")?.ncols());
        Ok(Owners::read(job)?.sums(width, |spell| &values[spell * width..][..width]))
    })
}

/// The transpose of `x %*% loadings`, so that each row of data is contiguous.
#[extendr]
fn rust_ss_working_rows(job: List) -> List {
    respond(job, |job| {
        let (x, loadings) = (job.transposed("x")?.reversed_axes(), job.transposed("loadings")?);
        let mut rows = RMatrix::<f64>::new(loadings.nrows(), x.nrows());
        let out = ArrayViewMut2::from_shape((x.nrows(), loadings.nrows()), rows.data_mut());
        general_mat_mul(1.0, &x, &loadings.t(), 0.0, &mut out.map_err(|_| malformed("x"))?);
        Ok(rows.into())
    })
}

/// The triangular factor in the QR decomposition of `x`, without pivoting.
#[extendr]
fn rust_ss_triangle(job: List) -> List {
    respond(job, |job| Ok(matrix(triangle_of(job.transposed("x")?).view())))
}

#[extendr]
fn rust_ss_count_moments(job: List) -> List {
    respond(job, |job| {
        let model = count::Model {
            periods: job.count("periods")?,
            shared: job.flag("shared")?,
            covariates: job.flag("covariates")?,
        };
        let counts = in_parallel(job, |workers| model.count(workers))?;
        Ok(counts.into_iter().map(|count| count as i32).collect_robj())
    })
}

extendr_module! {
    mod schmidt_strauss;
    fn rust_ss_evaluate;
    fn rust_ss_path_tables;
    fn rust_ss_appendix;
    fn rust_ss_forecast;
    fn rust_ss_posterior;
    fn rust_ss_unit_sums;
    fn rust_ss_working_rows;
    fn rust_ss_triangle;
    fn rust_ss_count_moments;
}
