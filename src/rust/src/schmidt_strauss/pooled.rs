//! The likelihood without effects (equations 2 and 4). Spell `i` is the single row `row[i]`.

use super::design::{cells, covariance, exponents, means, Design, OUTCOMES};
use super::spells::Spells;
use super::totals::{in_batches, Part, Request};
use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use crate::numeric::vector::{add_scaled, product, row_mut};
use ndarray::{Array2, ArrayView2};

/// Rows taken at once, so that their regressors stay in the cache.
const ROWS: usize = 256;

pub fn likelihood(
    design: &Design,
    spells: &Spells,
    request: &Request,
    workers: &Workers,
) -> Fallible<Vec<Part>> {
    let firsts: Vec<usize> = (0..spells.count()).step_by(ROWS).collect();
    in_batches(workers, &firsts, 1, design.parameters, |&first, part| {
        let range = first..spells.count().min(first + ROWS);
        // Without scores to keep, the gradient comes from the products that give the Hessian.
        let by_rows = request.gradient && (request.scores || !request.hessian);
        let mut score = vec![0.0; if by_rows { design.parameters } else { 0 }];
        let mut terms = Vec::with_capacity(ROWS);
        for spell in range.clone() {
            let (row, state) = (spells.row[spell] as usize, spells.state[spell] as usize);
            let [first, second, rho, ..] = design.indices(row);
            let (p, log_total) = cells([first, second, rho]);
            let residuals = [0, 1, 2].map(|a| OUTCOMES[state][a] - means(p)[a]);
            if by_rows {
                score.fill(0.0);
                design.spread_all(&mut score, row, &residuals);
            }
            let loglik = exponents([first, second, rho])[state] - log_total;
            part.push(request, spell, loglik, &score, true);
            let weight = request.weights[spell];
            terms.push(Terms {
                slope: residuals.map(|residual| if by_rows { 0.0 } else { weight * residual }),
                curvature: covariance(p).map(|row| row.map(|value| -weight * value)),
            });
        }
        if request.hessian {
            add_derivatives(design, &spells.row[range], &terms, part);
        }
        Ok(())
    })
}

/// A row's weighted derivatives in its three indices.
struct Terms {
    slope: [f64; 3],
    curvature: [[f64; 3]; 3],
}

/// One matrix product for each block: its regressors against the weighted regressors of itself and
/// of the later blocks, and against the slopes.
fn add_derivatives(design: &Design, rows: &[i32], terms: &[Terms], part: &mut Part) {
    for (a, block) in design.blocks.iter().enumerate() {
        let later: Vec<usize> =
            design.blocks[a..].iter().flat_map(|block| block.at).map(|&at| at as usize).collect();
        let mut own = Vec::with_capacity(rows.len() * block.at.len());
        let mut weighted = Array2::zeros((rows.len(), later.len() + 1));
        for (i, (&row, terms)) in rows.iter().zip(terms).enumerate() {
            own.extend_from_slice(block.row(row as usize));
            let (out, mut place) = (row_mut(&mut weighted, i), 0);
            for (other, &curvature) in design.blocks.iter().zip(&terms.curvature[a]).skip(a) {
                add_scaled(&mut out[place..], curvature, other.row(row as usize));
                place += other.at.len();
            }
            out[place] = terms.slope[a];
        }
        let own = ArrayView2::from_shape((rows.len(), block.at.len()), &own).expect("equal rows");
        for ((i, j), &value) in product(own.t(), weighted.view()).indexed_iter() {
            let Some(&other) = later.get(j) else {
                part.gradient[later[i]] += value;
                continue;
            };
            part.hessian[[later[i], other]] += value;
            if j >= block.at.len() {
                part.hessian[[other, later[i]]] += value;
            }
        }
    }
}
