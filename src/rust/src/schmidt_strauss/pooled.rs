//! The likelihood without effects (equations 2 and 4). Spell `i` is the single row `row[i]`.
//!
//! A spell's scores are kept as its three residuals, which `Design::spread_all` turns into the rest.

use super::design::{covariance, exponents, means, Block, Design, OUTCOMES};
use super::spells::Spells;
use super::totals::{in_batches, Part, Request};
use crate::failure::Fallible;
use crate::numeric::linear::{add_indices, Derivatives, Regressors, Sums, BLOCK};
use crate::numeric::parallel::Workers;
use crate::numeric::taylor::ln;
use crate::numeric::vector::{exp_negative, vectorised};

type Lane = [f64; BLOCK];

vectorised! {
    /// `design::cells` for a block of rows.
    fn block_cells(indices: &[Lane; 3], p: &mut [Lane; 4], log_total: &mut Lane) {
        for i in 0..BLOCK {
            let [_, b, c, d] = exponents([indices[0][i], indices[1][i], indices[2][i]]);
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            let top = larger(larger(0.0, b), larger(c, d));
            let (a, b) = (exp_negative(-top), exp_negative(b - top));
            let (c, d) = (exp_negative(c - top), exp_negative(d - top));
            let total = (a + b) + (c + d);
            let share = 1.0 / total;
            (p[0][i], p[1][i], p[2][i], p[3][i]) = (a * share, b * share, c * share, d * share);
            log_total[i] = top + ln(total);
        }
    }
}

/// A block's regressors on `rows`: in place where those are consecutive, and else copied to `spare`.
fn gather<'a>(block: &'a Block, rows: &[i32], spare: &'a mut Vec<f64>) -> &'a [f64] {
    if rows.windows(2).all(|pair| pair[1] == pair[0] + 1) {
        return &block.x[rows[0] as usize * block.at.len()..][..rows.len() * block.at.len()];
    }
    spare.clear();
    rows.iter().for_each(|&row| spare.extend_from_slice(block.row(row as usize)));
    spare
}

pub fn likelihood(
    design: &Design,
    spells: &Spells,
    request: &Request,
    workers: &Workers,
) -> Fallible<Vec<Part>> {
    let places: Vec<usize> =
        design.blocks.iter().flat_map(|block| block.at).map(|&at| at as usize).collect();
    let firsts: Vec<usize> = (0..spells.count()).step_by(BLOCK).collect();
    in_batches(workers, &firsts, 8, design.parameters, |firsts, part| {
        let mut sums = Sums::new(request.hessian);
        let mut spare: [Vec<f64>; 3] = Default::default();
        let (mut indices, mut p, mut log_total) =
            ([[0.0; BLOCK]; 3], [[0.0; BLOCK]; 4], [0.0; BLOCK]);
        let (mut slopes, mut bends) = ([[0.0; 3]; BLOCK], [[[0.0; 3]; 3]; BLOCK]);
        for &first in firsts {
            workers.check()?;
            let rows = &spells.row[first..spells.count().min(first + BLOCK)];
            let mut regressors = Vec::with_capacity(3);
            for (place, (block, spare)) in design.blocks.iter().zip(&mut spare).enumerate() {
                let x =
                    Regressors { values: gather(block, rows, spare), width: block.at.len(), place };
                let index = &mut indices[place][..rows.len()];
                index
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(index, &row)| *index = block.offset[row as usize]);
                add_indices(x, &design.values[place], index);
                regressors.extend((x.width > 0).then_some(x));
            }
            block_cells(&indices, &mut p, &mut log_total);
            for (i, spell) in (first..first + rows.len()).enumerate() {
                let (state, weight) = (spells.state[spell] as usize, request.weights[spell]);
                let p = [p[0][i], p[1][i], p[2][i], p[3][i]];
                let (seen, mean) = (OUTCOMES[state], means(p));
                let residuals = [seen[0] - mean[0], seen[1] - mean[1], seen[2] - mean[2]];
                let exponent = exponents([indices[0][i], indices[1][i], indices[2][i]])[state];
                part.keep(request, spell, exponent - log_total[i], &residuals, true);
                (slopes[i], bends[i]) = (residuals, covariance(p));
                slopes[i].iter_mut().for_each(|slope| *slope *= weight);
                bends[i].as_flattened_mut().iter_mut().for_each(|bend| *bend *= -weight);
            }
            if request.gradient {
                let (slopes, bends) =
                    (slopes[..rows.len()].as_flattened(), bends.as_flattened().as_flattened());
                sums.add(&regressors, &Derivatives { size: 3, slopes, bends });
            }
        }
        sums.scatter(&places, &mut part.gradient, &mut part.hessian);
        Ok(())
    })
}
