//! The copula random-effects model.

use super::call::{in_parallel, respond};
use super::copula::read_copula;
use super::fields::{malformed, Fields};
use super::quantity::{as_list, read_cases, read_extent, read_indices};
use crate::cbre::events::{probabilities, Entries, Event, Truth};
use crate::cbre::grid::{Effects, Plan};
use crate::cbre::likelihood::{Design, Problem, Request};
use crate::cbre::panel::Panel;
use crate::cbre::rule::{Route, Rule};
use crate::cbre::simulate::draw;
use crate::failure::Fallible;
use crate::numeric::link::Link;
use crate::numeric::parallel::Workers;
use extendr_api::prelude::*;

fn read_link(job: &Fields) -> Fallible<Link> {
    match job.text("link")? {
        "logit" => Ok(Link::Logit),
        "probit" => Ok(Link::Probit),
        _ => Err(malformed("link")),
    }
}

fn read_plan(job: &Fields) -> Fallible<Plan> {
    Ok(Plan {
        link: read_link(job)?,
        effects: if job.text("effects")? == "laplace" { Effects::Laplace } else { Effects::Normal },
        sigma: job.real("largest_sigma")?,
        thresholds: job.reals("thresholds")?.try_into().map_err(|_| malformed("thresholds"))?,
        periods: job.count("periods")?,
        cluster_size: job.count("cluster_size")?,
        refine: job.real("refine")?,
        max_nodes: job.count("max_nodes")?,
    })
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
        slot_member: job.integers("slot_member")?,
        slot_role: job.integers("slot_role")?,
        cluster_start: job.integers("cluster_start")?,
    })
}

fn read_clusters(job: &Fields) -> Fallible<Vec<usize>> {
    Ok(job.integers("clusters")?.iter().map(|&cluster| cluster as usize).collect())
}

/// Log-likelihoods, scores and the Hessian of `clusters`; matrices come flattened, cluster by cluster.
#[extendr]
fn rust_cbre_likelihood(job: List) -> List {
    respond(job, |job| {
        let request = Request {
            order: job.count("order")?,
            copula_rows: job.flag("copula_rows")?,
            posterior_level: job.real("posterior_level").ok(),
        };
        let design = Design {
            slopes: job.transposed("slopes")?,
            scale: job.transposed("scale")?,
            log_scale: job.flag("log_scale")?,
        };
        let clusters: Vec<_> =
            read_clusters(job)?.into_iter().zip(job.reals("weights")?.iter().copied()).collect();
        let (panel, rule) = (read_panel(job)?, read_rule(job, request.order)?);
        let (tally, nodes, capped) = in_parallel(job, |workers| {
            let problem = Problem { panel, design, rule: rule(workers)?, request };
            Ok((
                problem.evaluate(&clusters, workers)?,
                problem.rule.effects.len(),
                problem.rule.capped,
            ))
        })?;
        Ok(list!(
            loglik = tally.loglik,
            scores = tally.scores,
            hessian = tally.hessian.iter().copied().collect_robj(),
            copula_rows = tally.copula_rows,
            posteriors = tally.posteriors.concat(),
            nodes = nodes as i32,
            capped = capped
        )
        .into())
    })
}

/// For each case, the probability that each of `events` holds in all its periods.
#[extendr]
fn rust_cbre_chances(job: List) -> List {
    respond(job, |job| {
        let (cases, [index, sigma]) = (read_cases(job)?, read_indices(job)?);
        let [member, period, role] = ["member", "period", "role"].map(|name| job.integers(name));
        let entries = Entries {
            link: read_link(job)?,
            index,
            sigma,
            member: member?,
            period: period?,
            role: role?,
        };
        let (named, sizes, mut events) = (job.count("named")?, job.integers("sizes")?, Vec::new());
        // An event has the table of each size in turn.
        let mut tables = job.integers("tables")?;
        while !tables.is_empty() {
            let mut take = |size: usize| {
                let table;
                (table, tables) =
                    tables.split_at_checked((size.checked_sub(named)? + 1) << named)?;
                Some((size, Truth { named, table }))
            };
            let truths: Option<Vec<_>> = sizes.iter().map(|&size| take(size as usize)).collect();
            events.push(truths.filter(|all| !all.is_empty()).ok_or_else(|| malformed("tables"))?);
        }
        // The paper's grid moves with the copula's parameter, so it has no derivative in that.
        let parameters = if job.has("quantiles") { 0 } else { job.reals("theta")?.len() };
        let extent = read_extent(job, events.len(), 2 + parameters)?;
        let rule = read_rule(job, usize::from(extent.width > 1))?;
        Ok(as_list(in_parallel(job, |workers| {
            let events: Vec<_> = events.into_iter().map(Event::new).collect();
            probabilities(&entries, cases, &events, &rule(workers)?, extent, workers)
        })?))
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
        Ok(effects.concat().into())
    })
}

/// The rule for one cluster as a factor form: its effects, weights, and masses for each role.
#[extendr]
fn rust_cbre_rule(job: List) -> List {
    respond(job, |job| {
        let rule = in_parallel(job, read_rule(job, 0)?)?;
        let flatten = |masses: &ndarray::Array2<f64>| masses.iter().copied().collect_robj();
        let (effects, marginal) = (rule.effects.clone(), rule.marginal.clone());
        Ok(match rule.route(job.count("cluster_size")?) {
            Route::Single => list!(effects = effects, marginal = marginal),
            Route::Pair(table) => {
                list!(effects = effects, marginal = marginal, pair = flatten(&table.value))
            }
            Route::Factor(factor) => list!(
                effects = effects,
                weights = flatten(&factor.weights.value),
                members =
                    List::from_values(factor.members.iter().map(|table| flatten(&table.value)))
            ),
        }
        .into())
    })
}

extendr_module! {
    mod cbre;
    fn rust_cbre_likelihood;
    fn rust_cbre_chances;
    fn rust_cbre_effects;
    fn rust_cbre_rule;
}
