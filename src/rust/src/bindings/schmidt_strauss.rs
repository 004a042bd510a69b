//! The Schmidt-Strauss models.

use super::call::{in_parallel, in_parallel_if_large, respond};
use super::fields::{malformed, Fields};
use super::output::{filled, filled_matrix, matrix, vector};
use super::panel::{filled_in_pass, read_rows, tabulated};
use super::quantity::{read_memory, read_places};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::add_scaled_few;
use crate::quantity::model::Model;
use crate::schmidt_strauss::averages::{target::Term, Averages};
use crate::schmidt_strauss::design::{Block, Design};
use crate::schmidt_strauss::effects::Nodes;
use crate::schmidt_strauss::forecast::Forecast;
use crate::schmidt_strauss::measures::{Correlation, LaggedIndex};
use crate::schmidt_strauss::moments::{Jacobian, Projection};
use crate::schmidt_strauss::noise::{least_squares, Noise};
use crate::schmidt_strauss::owners::{Owners, Results};
use crate::schmidt_strauss::paths::Paths;
use crate::schmidt_strauss::runs::{windows, Runs};
use crate::schmidt_strauss::spells::Spells;
use crate::schmidt_strauss::totals::{Part, Request};
use crate::schmidt_strauss::triangle::triangle_of;
use crate::schmidt_strauss::{appendix, count, dynamic_fixed, pooled, random, static_fixed};
use extendr_api::prelude::*;
use ndarray::Array2;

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

fn read_owners(job: &Fields) -> Fallible<Owners<'_>> {
    let (spell, unit, weights) =
        (job.integers("spell")?, job.integers("unit")?, job.reals("weights")?);
    let in_order =
        unit.iter().zip(unit.iter().skip(1)).fold(true, |so_far, (a, b)| so_far & (a <= b));
    in_order.then_some(Owners { spell, unit, weights }).ok_or_else(|| malformed("unit"))
}

/// An R matrix with a row for each unit, to which `add` adds each of its spells.
fn unit_sums(
    job: &Fields,
    owners: &Owners,
    width: usize,
    add: impl Fn(usize, &mut [f64]) + Send + Sync,
) -> Fallible<Robj> {
    filled_matrix(owners.weights.len(), width, |out| {
        let operations = 10 * owners.spell.len() * width;
        in_parallel_if_large(job, operations, |workers| owners.write_sums(out, workers, add))
    })
}

fn totals(parts: &[Part], parameters: usize) -> Fallible<List> {
    let mut total = Part::new(parameters);
    for part in parts {
        total.value += part.value;
        add_scaled_few(&mut total.gradient, 1.0, &part.gradient);
        total.hessian += &part.hessian;
    }
    Ok(list!(
        value = total.value,
        gradient = total.gradient,
        hessian = matrix(total.hessian.view())?
    ))
}

/// Each unit's log-likelihood, and on request its scores and whether it has any information. Moments come with their
/// `outer` product over the windows.
fn by_unit(
    job: &Fields,
    parts: &[Part],
    owners: &Owners,
    design: &Design,
    spells: &Spells,
    weights: &[f64],
) -> Fallible<List> {
    let (results, width) = (Results::new(parts), design.parameters);
    let (loglik, informative) =
        filled(owners.weights.len(), |out| owners.write_loglik(&results, out))?;
    if !job.flag("scores")? {
        return Ok(list!(loglik = loglik));
    }
    let pooled = job.text("kind")? == "pooled";
    let scores = unit_sums(job, owners, width, |spell, out| match pooled {
        true => design.spread_all(out, spells.row[spell] as usize, results.scores(spell, 3)),
        false => add_scaled_few(out, 1.0, results.scores(spell, width)),
    })?;
    let informative: Vec<Rbool> = informative.into_iter().map(Rbool::from).collect();
    let outer = match job.text("kind")? {
        "moments" => matrix(results.outer_product(weights, width).view())?,
        _ => NULL.into(),
    };
    Ok(list!(loglik = loglik, scores = scores, informative = vector(&informative)?, outer = outer))
}

/// A likelihood, or the moments, with derivatives up to `order`.
#[extendr]
fn rust_ss_evaluate(job: List) -> List {
    respond(job, |job| {
        let blocks = job.lists("blocks")?;
        let (design, spells) = (&read_design(job, &blocks)?, &read_spells(job)?);
        let (owners, order) = (read_owners(job)?, job.count("order")?);
        let weights = &owners.spell_weights(spells.count());
        let request = &Request {
            weights,
            gradient: order > 0,
            hessian: order > 1,
            by_spell: job.flag("by_unit")?,
            scores: job.flag("scores")?,
        };
        let (kind, shared) = (job.text("kind")?, job.flag("shared")?);
        let is_observed = job.has("observed") && job.flag("observed")?;
        let jacobian = if is_observed { Jacobian::Observed } else { Jacobian::Expected };
        let nodes = (kind == "random").then(|| read_nodes(job)).transpose()?;
        let parts = in_parallel(job, |workers| match (kind, &nodes) {
            ("pooled", _) => pooled::likelihood(design, spells, request, workers),
            ("static", _) => static_fixed::likelihood(design, spells, shared, request, workers),
            ("dynamic", _) => dynamic_fixed::likelihood(design, spells, shared, request, workers),
            ("moments", _) => Projection::new(design, spells, shared, jacobian, weights, workers)?
                .evaluate(request, workers),
            (_, Some(nodes)) => random::likelihood(design, spells, nodes, request, workers),
            _ => Err(malformed("kind")),
        })?;
        let (count, capped) = nodes.map_or((0, false), |nodes| (nodes.per_effect, nodes.capped));
        let units = if request.by_spell {
            by_unit(job, &parts, &owners, design, spells, weights)?
        } else {
            list!()
        };
        let totals = totals(&parts, design.parameters)?;
        Ok(list!(totals = totals, units = units, nodes = count as i32, capped = capped).into())
    })
}

/// For the windows `chosen`, each path's probability at the nodes and its working derivatives.
#[extendr]
fn rust_ss_path_tables(job: List) -> List {
    respond(job, |job| {
        let blocks = job.lists("blocks")?;
        let (design, spells) = (&read_design(job, &blocks)?, &read_spells(job)?);
        let weights = read_owners(job)?.spell_weights(spells.count());
        let (shared, chosen) = (job.flag("shared")?, job.integers("chosen")?);
        let tables = in_parallel(job, |workers| {
            let moments =
                Projection::new(design, spells, shared, Jacobian::Expected, &weights, workers)?;
            workers.map(chosen, |&window| Ok(moments.tables(window as usize)))
        })?;
        let convert = |(paths, slopes): &(Array2<f64>, Array2<f64>)| {
            Ok(list!(paths = matrix(paths.view())?, slopes = matrix(slopes.view())?))
        };
        Ok(List::from_values(tables.iter().map(convert).collect::<Fallible<Vec<_>>>()?).into())
    })
}

fn read_noise(own: &Fields) -> Fallible<Noise<'_>> {
    Ok(match own.optional("chances", Fields::reals)? {
        Some(chances) => Noise::Within {
            chances,
            sizes: own.reals("sizes")?,
            weights: own.reals("weights")?,
            scales: own.reals("scales")?,
        },
        None => Noise::Between {
            means: own.reals("means")?,
            mean_weight: own.real("mean_weight")?,
            loadings: own.reals("loadings")?,
        },
    })
}

/// Draws of the J statistic under the model.
#[extendr]
fn rust_ss_j_draws(job: List) -> List {
    respond(job, |job| {
        let (lists, fitted, count) =
            (job.lists("noises")?, job.reals("fitted")?, job.count("count")?);
        let noises = lists.iter().map(read_noise).collect::<Fallible<Vec<_>>>()?;
        vector(&in_parallel(job, |workers| least_squares(&noises, fitted, count as u64, workers))?)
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
    matrix(ndarray::aview2(&in_parallel(job, work)?))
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

fn read_averages(block: &Fields) -> Fallible<Averages> {
    let read_term = |term: &Fields| {
        let states = |name: &str| match *term.integers(name)? {
            [a, b, c, d] => Ok([a, b, c, d].map(|holds| holds > 0)),
            _ => Err(malformed(name)),
        };
        Ok(Term {
            scale: term.real("scale")?,
            arguments: read_places(term, "arguments")?
                .try_into()
                .map_err(|_| malformed("arguments"))?,
            previous: read_places(term, "previous")?
                .try_into()
                .map_err(|_| malformed("previous"))?,
            event: states("event")?,
            among: states("among")?,
        })
    };
    let read_output = |output: &Fields| output.lists("terms")?.iter().map(read_term).collect();
    Ok(Averages {
        outputs: block.lists("outputs")?.iter().map(read_output).collect::<Fallible<_>>()?,
        dynamic: block.flag("dynamic")?,
        shared: block.flag("shared")?,
        size: block.real("size")?,
    })
}

/// The field `tables` marks, for each output in turn, the states to keep to.
pub fn read_model(name: &str, block: &Fields) -> Fallible<Box<dyn Model>> {
    if name == "lagged index" {
        return Ok(Box::new(LaggedIndex));
    }
    if name == "path weights" {
        return Ok(Box::new(read_averages(block)?));
    }
    let load_slopes = block.optional("load_slopes", Fields::reals)?.unwrap_or_default();
    let forecast = Forecast {
        nodes: if block.has("loads") { read_nodes(block)? } else { Nodes::none() },
        indices: block.count("indices")?,
        allowed: block
            .integers("tables")?
            .chunks_exact(4)
            .map(|own| [0, 1, 2, 3].map(|k| f64::from(own[k])))
            .collect(),
        load_slopes: load_slopes.chunks_exact(3).map(|own| [own[0], own[1], own[2]]).collect(),
    };
    match name {
        "states" => Ok(Box::new(forecast)),
        "paths" => Ok(Box::new(Paths {
            forecast,
            variants: block.flag("variants")?,
            memory: read_memory(block)?,
        })),
        "correlation" => Ok(Box::new(Correlation(forecast))),
        _ => Err(malformed("model")),
    }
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
        unit_sums(job, &read_owners(job)?, width, |spell, out| {
            add_scaled_few(out, 1.0, &values[spell * width..])
        })
    })
}

/// Twice the `first` outcome plus the `second`.
#[extendr]
fn rust_ss_states(job: List) -> List {
    respond(job, |job| {
        let (first, second) = (job.integers("first")?, job.integers("second")?);
        tabulated(job, first.len(), move |row| 2 * first[row] + second[row])
    })
}

/// The `first` place of each window, and whether it is `disjoint`.
#[extendr]
fn rust_ss_windows(job: List) -> List {
    respond(job, |job| {
        let (openings, count, width) =
            (job.integers("openings")?, job.count("count")?, job.count("width")?);
        let length = windows(openings, count, width).count();
        let (first, disjoint) = filled(length, |first: &mut [i32]| {
            filled(length, |disjoint: &mut [Rbool]| {
                windows(openings, count, width)
                    .enumerate()
                    .for_each(|(k, own)| (first[k], disjoint[k]) = (own.0, own.1.into()))
            })
        })?;
        Ok(list!(first = first, disjoint = disjoint?.0).into())
    })
}

/// The distinct runs of a sample's entries, and which `spell` each run is and of which `unit`.
#[extendr]
fn rust_ss_distinct_spells(job: List) -> List {
    respond(job, |job| {
        let (row, person) = (job.integers("row")?, job.integers("person")?);
        let runs = Runs {
            row,
            state: job.integers("state")?,
            previous: job.optional("previous", Fields::integers)?,
            order: read_rows(job, "order", row.len())?.0,
            first: job.integers("first")?,
            length: job.optional("length", Fields::count)?,
        };
        let (spell, kept) = filled_in_pass(job, runs.first.len(), |numbers, workers| {
            runs.distinct(numbers, workers)
        })?;
        Ok(list!(
            start = vector(&kept.start)?,
            row = vector(&kept.row)?,
            state = vector(&kept.state)?,
            initial = vector(&kept.initial)?,
            spell = spell,
            unit = tabulated(job, runs.first.len(), |run| person[runs.first_entry(run)] - 1)?
        )
        .into())
    })
}

/// The triangular factor in the QR decomposition of `x`, without pivoting.
#[extendr]
fn rust_ss_triangle(job: List) -> List {
    respond(job, |job| matrix(triangle_of(job.transposed("x")?).view()))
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
    fn rust_ss_j_draws;
    fn rust_ss_appendix;
    fn rust_ss_posterior;
    fn rust_ss_unit_sums;
    fn rust_ss_states;
    fn rust_ss_windows;
    fn rust_ss_distinct_spells;
    fn rust_ss_triangle;
    fn rust_ss_count_moments;
}
