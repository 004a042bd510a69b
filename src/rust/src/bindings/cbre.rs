//! The copula random-effects model.

use super::call::{in_parallel, respond};
use super::copula::{describe, read_copula};
use super::fields::{malformed, Fields};
use super::output::{filled_matrix, matrix, vector};
use super::panel::in_pass;
use super::quantity::read_memory;
use crate::cbre::events::model::{Clusters, Ties};
use crate::cbre::events::{Event, Truth};
use crate::cbre::grid::{Effects, Plan};
use crate::cbre::likelihood::{Covariates, Design, Problem, Request};
use crate::cbre::orient::orient_pairs;
use crate::cbre::panel::Panel;
use crate::cbre::rule::{Route, Rule};
use crate::cbre::simulate::draw;
use crate::cbre::ties;
use crate::failure::Fallible;
use crate::numeric::columns::row_blocks;
use crate::numeric::link::Link;
use crate::numeric::parallel::Workers;
use extendr_api::prelude::*;
use ndarray::ArrayViewMut2;

fn read_link(job: &Fields) -> Fallible<Link> {
    match job.text("link")? {
        "logit" => Ok(Link::Logit),
        "probit" => Ok(Link::Probit),
        _ => Err(malformed("link")),
    }
}

fn read_plan(job: &Fields) -> Fallible<Plan> {
    let plan = Plan {
        link: read_link(job)?,
        effects: if job.text("effects")? == "laplace" { Effects::Laplace } else { Effects::Normal },
        sigma: 0.0,
        thresholds: [0.0; 2],
        periods: job.count("periods")?,
        cluster_size: job.count("cluster_size")?,
        refine: job.real("refine")?,
        max_nodes: job.count("max_nodes")?,
    };
    let plan = plan.spanning(read_range(job, "index_range")?, read_range(job, "sigma_range")?);
    Ok(Plan { sigma: job.optional("largest_sigma", Fields::real)?.unwrap_or(plan.sigma), ..plan })
}

fn read_range(job: &Fields, name: &str) -> Fallible<[f64; 2]> {
    job.reals(name)?.try_into().map_err(|_| malformed(name))
}

/// Reads what the rule needs now, so that it can be built off R's thread.
fn read_rule(
    job: &Fields,
    order: usize,
) -> Fallible<impl FnOnce(&Workers) -> Fallible<Rule> + Send + '_> {
    let (plan, pairs, (copula, theta)) = (read_plan(job)?, job.flag("pairs")?, read_copula(job)?);
    let quantiles = job.optional("quantiles", Fields::transposed)?;
    Ok(move |workers: &Workers| match quantiles {
        Some(scores) => Ok(Rule::from_quantiles(&scores.to_owned(), &plan)),
        None => Rule::new(copula.as_ref(), theta, &plan, pairs, order, workers),
    })
}

fn read_panel(job: &Fields) -> Fallible<Panel<'_>> {
    Ok(Panel {
        link: read_link(job)?,
        index: job.reals("index")?,
        entry_row: job.integers("entry_row")?,
        entry_code: job.integers("entry_code")?,
        member_start: job.integers("member_start")?,
        sigma: job.reals("sigma")?,
        first: job.optional("first", Fields::integers)?,
        loading: job.optional("loading", Fields::real)?.unwrap_or(1.0),
        slot_member: job.integers("slot_member")?,
        slot_role: job.integers("slot_role")?,
        cluster_start: job.integers("cluster_start")?,
    })
}

fn read_clusters(job: &Fields) -> Fallible<Vec<usize>> {
    Ok(job.integers("clusters")?.iter().map(|&cluster| cluster as usize).collect())
}

fn flatten(values: &ndarray::Array2<f64>) -> Fallible<Robj> {
    vector(&values.iter().copied().collect::<Vec<_>>())
}

/// A matrix that R holds with a column for each row of covariates.
fn read_covariates<'a>(job: &'a Fields, name: &str) -> Fallible<Covariates<'a>> {
    Ok(Covariates { values: job.reals(name)?, width: job.transposed(name)?.ncols() })
}

/// A matrix with the given `rows` of values that lie row by row. Rows are counted from one, and a
/// missing one gets zeros.
fn chosen_rows(job: &Fields, values: &[f64], count: usize, rows: &[i32]) -> Fallible<Robj> {
    let width = values.len() / count.max(1);
    filled_matrix(rows.len(), width, |out| {
        let write = |(first, mut block): (usize, ArrayViewMut2<f64>)| {
            for (j, mut column) in block.outer_iter_mut().enumerate() {
                for (out, &row) in column.iter_mut().zip(&rows[first..]) {
                    *out = if row > 0 { values[(row as usize - 1) * width + j] } else { 0.0 };
                }
            }
        };
        in_pass(job, out.len(), |workers| workers.each(row_blocks(out, rows.len(), 256), write))
    })
}

/// The Hessian of `clusters`, and the log-likelihoods and scores of those among them that `rows` names.
#[extendr]
fn rust_cbre_likelihood(job: List) -> List {
    respond(job, |job| {
        let request = Request {
            order: job.count("order")?,
            copula_rows: job.flag("copula_rows")?,
            posterior_level: job.real("posterior_level").ok(),
        };
        let design = Design {
            slopes: read_covariates(job, "slopes")?,
            scale: read_covariates(job, "scale")?,
            log_scale: job.flag("log_scale")?,
            loaded: job.has("first"),
        };
        let clusters: Vec<_> =
            read_clusters(job)?.into_iter().zip(job.reals("weights")?.iter().copied()).collect();
        let (panel, rule) = (read_panel(job)?, read_rule(job, request.order)?);
        let (tally, nodes, capped) = in_parallel(job, |workers| {
            let rule = rule(workers)?;
            let tally = Problem::new(panel, design, &rule, request).evaluate(&clusters, workers)?;
            Ok((tally, rule.effects.len(), rule.capped))
        })?;
        let rows = job.optional("rows", Fields::integers)?.unwrap_or_default();
        Ok(list!(
            loglik = chosen_rows(job, &tally.loglik, clusters.len(), rows)?,
            scores = chosen_rows(job, &tally.scores, clusters.len(), rows)?,
            hessian = matrix(tally.hessian.view())?,
            copula_rows = chosen_rows(job, &tally.copula_rows, clusters.len(), rows)?,
            posteriors = vector(&tally.posteriors.concat())?,
            nodes = nodes as i32,
            capped = capped
        )
        .into())
    })
}

fn read_ties(job: &Fields, name: &str) -> Fallible<Ties> {
    let ties = job.list(name)?;
    let link = match ties.text("name")? {
        "rho" => ties::Link::Identity,
        "atanh(rho)" => ties::Link::Tanh,
        "logit(rho)" => ties::Link::Logistic,
        "log(rho)" => ties::Link::Above(0.0),
        "log(rho - 1)" => ties::Link::Above(1.0),
        _ => return Err(malformed("name")),
    };
    Ok(Ties { link, strip: ties.real("strip")?, range: read_range(&ties, "range")? })
}

/// The field `tables` has, for each event in turn, its table for each of the `sizes` of a period.
pub fn read_clusters_model(block: &Fields) -> Fallible<Clusters<'_>> {
    let (named, sizes, mut events) = (block.count("named")?, block.integers("sizes")?, Vec::new());
    let mut tables = block.integers("tables")?;
    while !tables.is_empty() {
        let mut take = |size: usize| {
            let table;
            (table, tables) = tables.split_at_checked((size.checked_sub(named)? + 1) << named)?;
            Some((size, Truth { named, table }))
        };
        let truths: Option<Vec<_>> = sizes.iter().map(|&size| take(size as usize)).collect();
        events.push(Event::new(
            truths.filter(|all| !all.is_empty()).ok_or_else(|| malformed("tables"))?,
        ));
    }
    let grids = ["quantiles", "below", "above"].into_iter().filter(|name| block.has(name));
    Ok(Clusters {
        events,
        copula: describe(&block.list("copula")?)?,
        plan: read_plan(block)?,
        log_scale: block.flag("log_scale")?,
        most_sigma: block.real("most_sigma")?,
        ties: block.optional("ties", read_ties)?,
        quantiles: grids
            .map(|name| Ok(block.transposed(name)?.to_owned()))
            .collect::<Fallible<_>>()?,
        step: block.real("step")?,
        variants: block.count("variants")?,
        memory: read_memory(block)?,
        loaded: block.flag("loaded")?,
    })
}

/// The `members` of the clusters that `start` delimits, with each pair in the order that costs least.
#[extendr]
fn rust_orient_pairs(job: List) -> List {
    respond(job, |job| {
        let mut members = job.integers("members")?.to_vec();
        orient_pairs(&mut members, job.integers("start")?);
        vector(&members)
    })
}

/// The parts over which clusters with the given `ties` are evaluated, with `places` counted from one.
#[extendr]
fn rust_cbre_parts(job: List) -> List {
    respond(job, |job| {
        let parts = ties::parts(job.reals("ties")?, job.real("strip")?, job.real("refine")?);
        let convert = |part: ties::Part| {
            let places = part.places.iter().map(|&place| place as i32 + 1).collect_robj();
            list!(tie = part.tie, places = places, shares = part.shares)
        };
        Ok(List::from_values(parts.into_iter().map(convert).collect::<Vec<_>>()).into())
    })
}

/// Standardised effects of the clusters that `cluster_start` delimits, from the given uniforms.
#[extendr]
fn rust_cbre_effects(job: List) -> List {
    respond(job, |job| {
        let (rule, starts, roles) =
            (read_rule(job, 0)?, job.integers("cluster_start")?, job.integers("slot_role")?);
        let (common, own) = (job.reals("common")?, job.reals("own")?);
        let clusters: Vec<_> =
            starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize).zip(common).collect();
        let effects = in_parallel(job, |workers| {
            let rule = rule(workers)?;
            workers.map(&clusters, |(slots, &common)| {
                Ok(draw(&rule, &roles[slots.clone()], common, &own[slots.clone()]))
            })
        })?;
        vector(&effects.concat())
    })
}

/// The rule for one cluster as a factor form: its effects, weights, and masses for each role.
#[extendr]
fn rust_cbre_rule(job: List) -> List {
    respond(job, |job| {
        let rule = in_parallel(job, read_rule(job, 0)?)?;
        let (effects, marginal) = (rule.effects.clone(), rule.marginal.clone());
        Ok(match rule.route(job.count("cluster_size")?) {
            Route::Single => list!(effects = effects, marginal = marginal),
            Route::Pair(table) => {
                list!(effects = effects, marginal = marginal, pair = flatten(&table.value)?)
            }
            Route::Factor(factor) => list!(
                effects = effects,
                weights = flatten(&factor.weights.value)?,
                members = List::from_values(
                    factor
                        .members
                        .iter()
                        .map(|table| flatten(&table.value))
                        .collect::<Fallible<Vec<_>>>()?
                )
            ),
        }
        .into())
    })
}

extendr_module! {
    mod cbre;
    fn rust_cbre_likelihood;
    fn rust_orient_pairs;
    fn rust_cbre_parts;
    fn rust_cbre_effects;
    fn rust_cbre_rule;
}
