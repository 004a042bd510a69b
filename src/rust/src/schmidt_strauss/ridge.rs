//! Residuals of a ridge regression, by Householder's reflections in blocks that stay in registers.
//!
//! Stack the ridge times an identity on the regressors. Reflection `j` is the first to touch row `j` of that identity,
//! and residuals need none of those rows. What is left of it takes from each later column a multiple of column `j`.

use crate::numeric::lane::{run, Held, Kernel, Lane, Strips, WIDTH};
use crate::numeric::vector::add_scaled_few;
use ndarray::Array2;

/// What a strip's reflections need beside the strip itself.
#[derive(Clone, Copy, Default)]
struct Panel {
    /// Reflection `j` adds to a column its product with reflector `j`, times this, times the reflector.
    scales: [f64; WIDTH],
    /// The products of each reflector with the earlier ones.
    overlaps: [Lane; WIDTH],
    /// The diagonal of the triangular factor.
    diagonal: [f64; WIDTH],
}

/// Replaces each column of `targets` by its residual in least squares on `regressors`, with the penalty
/// `ridge² |coefficients|²`. The number of rows is a multiple of four.
fn to_residuals(regressors: Strips, ridge: f64, targets: &mut Strips) {
    run(Regression::new(regressors, ridge, targets));
}

/// Some `rows` of those residuals, as the rows of a matrix, for the first `columns` of `targets`.
pub fn residuals_in(
    regressors: Strips,
    ridge: f64,
    mut targets: Strips,
    columns: usize,
    rows: &[usize],
) -> Array2<f64> {
    let shape = (rows.len(), columns);
    if (columns + rows.len()).div_ceil(WIDTH) >= 2 * columns.div_ceil(WIDTH) {
        to_residuals(regressors, ridge, &mut targets);
        return Array2::from_shape_fn(shape, |(k, j)| targets.get(rows[k], j));
    }
    // The way back is the transpose of the way there, so a few rows cost less if their indicators come along.
    targets.widen(columns + rows.len());
    rows.iter().enumerate().for_each(|(k, &row)| targets.set(row, columns + k, 1.0));
    run(Regression { back: false, ..Regression::new(regressors, ridge, &mut targets) });
    let mut residuals = Array2::zeros(shape);
    for (k, mut out) in residuals.outer_iter_mut().enumerate() {
        let products = products_with(&targets, &targets, columns + k);
        out.iter_mut().zip(products).for_each(|(out, product)| *out = product);
    }
    residuals
}

/// The product of each column of `matrix` with one `column` of `other`.
fn products_with<'a>(
    matrix: &'a Strips,
    other: &'a Strips,
    column: usize,
) -> impl Iterator<Item = f64> + 'a {
    let weights = &other.lanes[column / WIDTH * other.rows..];
    matrix.lanes.chunks_exact(matrix.rows).flat_map(move |strip| {
        let mut sums = [0.0; WIDTH];
        for (lane, weight) in strip.iter().zip(weights) {
            add_scaled_few(&mut sums, weight.0[column % WIDTH], &lane.0);
        }
        sums
    })
}

/// A finished regression, of which all residuals and the triangular factor are kept.
pub struct Factored {
    pub residuals: Strips,
    /// The factor, and then the rotated targets.
    triangle: Strips,
    ridge: f64,
}

impl Factored {
    pub fn new(regressors: Strips, ridge: f64, mut targets: Strips) -> Self {
        let [size, columns] = [&regressors, &targets].map(|own| own.lanes.len() / own.rows * WIDTH);
        let mut triangle = Strips::zeros(size, size + columns);
        run(Regression {
            triangle: Some(&mut triangle),
            ..Regression::new(regressors, ridge, &mut targets)
        });
        Self { residuals: targets, triangle, ridge }
    }

    /// A column for each target.
    pub fn coefficients(mut self) -> Strips {
        let rows = self.triangle.rows;
        let targets = Strips { rows, lanes: self.triangle.lanes.split_off(rows * rows / WIDTH) };
        run(Substitution { triangle: &self.triangle, targets })
    }

    /// The coefficients of one `target` under a `wider` ridge. They are from the normal equations
    /// `wider² b = X' residual`, so their rounding grows with the inverse of `wider²`.
    pub fn coefficients_under(self, wider: f64, target: usize) -> Vec<f64> {
        // The triangle has the same products as the regressors, and its zeros save three quarters of the work.
        let (mut triangle, added) = (self.triangle, wider * wider - self.ridge * self.ridge);
        let size = triangle.rows;
        let mut residual = Strips::zeros(size, 1);
        (0..size).for_each(|row| residual.set(row, 0, triangle.get(row, size + target)));
        triangle.lanes.truncate(size * size / WIDTH);
        run(Regression {
            is_triangular: true,
            ..Regression::new(triangle.clone(), added.sqrt(), &mut residual)
        });
        products_with(&triangle, &residual, 0).map(|product| product / added).collect()
    }
}

/// Solves `triangle * solution = targets`.
struct Substitution<'a> {
    triangle: &'a Strips,
    targets: Strips,
}

impl Kernel for Substitution<'_> {
    type Output = Strips;

    #[inline(always)]
    fn work<H: Held>(mut self) -> Strips {
        let rows = self.triangle.rows;
        for strip in self.targets.lanes.chunks_exact_mut(rows) {
            for j in (0..rows).rev() {
                let column = &self.triangle.lanes[j / WIDTH * rows..][..=j];
                let own = H::load(&strip[j]).times(H::all(1.0 / column[j].0[j % WIDTH]));
                strip[j] = own.store();
                let own = own.times(H::all(-1.0));
                for (out, entry) in strip[..j].iter_mut().zip(column) {
                    *out = H::load(out).plus_product(own, H::all(entry.0[j % WIDTH])).store();
                }
            }
        }
        self.targets
    }
}

struct Regression<'a> {
    regressors: Strips,
    ridge: f64,
    targets: &'a mut Strips,
    /// Whether to undo the reflections in the end.
    back: bool,
    /// Whether the regressors are square, and zero below their diagonal.
    is_triangular: bool,
    /// Zeros, to become the triangular factor and then the rotated targets.
    triangle: Option<&'a mut Strips>,
}

impl<'a> Regression<'a> {
    fn new(regressors: Strips, ridge: f64, targets: &'a mut Strips) -> Self {
        Self { regressors, ridge, targets, back: true, is_triangular: false, triangle: None }
    }
}

/// The multiples of a strip's reflectors that were added to another strip.
type Amounts = [Lane; WIDTH];

impl Kernel for Regression<'_> {
    type Output = ();

    #[inline(always)]
    fn work<H: Held>(mut self) {
        let (Strips { rows, lanes: mut regressors }, ridge) = (self.regressors, self.ridge);
        assert!(rows % 4 == 0 && self.targets.rows == rows);
        let (targets, strips) = (&mut self.targets.lanes[..], regressors.len() / rows);
        let mut amounts = vec![Amounts::default(); strips + targets.len() / rows];
        let mut panels = Vec::with_capacity(strips);
        for number in 0..strips {
            let (own, later) = regressors[number * rows..].split_at_mut(rows);
            let used = if self.is_triangular { (number + 1) * WIDTH } else { rows };
            let panel = factor_strip::<H>(&mut own[..used], ridge);
            reflect::<H>(&own[..used], &panel, false, later, rows, &mut amounts[number + 1..]);
            reflect::<H>(&own[..used], &panel, false, targets, rows, &mut amounts[strips..]);
            if let Some(triangle) = &mut self.triangle {
                keep_rows(triangle, number, &panel, ridge, &amounts);
            }
            panels.push((panel, used));
        }
        if self.back {
            for (strip, (panel, used)) in regressors.chunks_exact(rows).zip(&panels).rev() {
                reflect::<H>(&strip[..*used], panel, true, targets, rows, &mut amounts);
            }
        }
    }
}

/// Writes the rows of the triangular factor that the reflections of strip `number` make.
#[inline(always)]
fn keep_rows(triangle: &mut Strips, number: usize, panel: &Panel, ridge: f64, amounts: &[Amounts]) {
    for (j, diagonal) in panel.diagonal.into_iter().enumerate() {
        let row = number * WIDTH + j;
        triangle.set(row, row, diagonal);
        for l in j + 1..WIDTH {
            triangle.set(row, number * WIDTH + l, panel.overlaps[j].0[l] / diagonal);
        }
        for (strip, amounts) in amounts.iter().enumerate().skip(number + 1) {
            let out = &mut triangle.lanes[strip * triangle.rows + row].0;
            add_scaled_few(out, -(diagonal + ridge), &amounts[j].0);
        }
    }
}

/// Turns the columns of a strip into reflectors.
#[inline(always)]
fn factor_strip<H: Held>(strip: &mut [Lane], ridge: f64) -> Panel {
    let (mut panel, mut amounts) = (Panel::default(), Lane::default());
    for j in 0..WIDTH {
        // One pass applies the last reflection, and takes the products of what that leaves of this column.
        let (last, mut sums) = (j.saturating_sub(1), [H::all(0.0); 4]);
        let (all_amounts, own_amount) = (H::load(&amounts), H::all(amounts.0[j]));
        for rows in strip.chunks_exact_mut(4) {
            for i in 0..4 {
                let reflector = H::all(rows[i].0[last]);
                let own = H::all(rows[i].0[j]).plus_product(reflector, own_amount);
                let row = H::load(&rows[i]).plus_product(reflector, all_amounts);
                sums[i] = sums[i].plus_product(own, row);
                rows[i] = row.store();
            }
        }
        let products = H::sum(sums).store();
        let diagonal = (ridge * ridge + products.0[j]).sqrt();
        panel.diagonal[j] = diagonal;
        (panel.overlaps[j], panel.scales[j]) = (products, -1.0 / (diagonal * (diagonal + ridge)));
        amounts = H::load(&products).times(H::all(panel.scales[j])).store();
        amounts.0[..=j].fill(0.0);
    }
    panel
}

/// Applies a strip's reflections to the strips of `targets`, which have `rows` lanes each, and notes the `amounts` for
/// each. The tiles suit the registers, and change no result.
#[inline(always)]
fn reflect<H: Held>(
    reflectors: &[Lane],
    panel: &Panel,
    backwards: bool,
    targets: &mut [Lane],
    rows: usize,
    amounts: &mut [Amounts],
) {
    let (used, at_once) = (reflectors.len(), if H::ROOMY { 2 } else { 1 });
    for (strips, amounts) in targets.chunks_mut(at_once * rows).zip(amounts.chunks_mut(at_once)) {
        if !H::ROOMY {
            reflect_tile::<H, 1, 4>(reflectors, panel, backwards, [&mut strips[..used]], amounts);
        } else if strips.len() == rows {
            reflect_tile::<H, 1, WIDTH>(
                reflectors,
                panel,
                backwards,
                [&mut strips[..used]],
                amounts,
            );
        } else {
            let (first, second) = strips.split_at_mut(rows);
            let strips = [&mut first[..used], &mut second[..used]];
            reflect_tile::<H, 2, WIDTH>(reflectors, panel, backwards, strips, amounts);
        }
    }
}

/// `reflect` for `S` strips, with `K` reflectors in each pass over them.
#[inline(always)]
fn reflect_tile<H: Held, const S: usize, const K: usize>(
    reflectors: &[Lane],
    panel: &Panel,
    backwards: bool,
    strips: [&mut [Lane]; S],
    noted: &mut [Amounts],
) {
    let mut amounts = [[H::all(0.0); S]; WIDTH];
    for strip in &strips {
        assert_eq!(strip.len(), reflectors.len());
    }
    for pass in 0..WIDTH / K {
        let mut sums = [[H::all(0.0); S]; K];
        for (i, reflector) in reflectors.iter().enumerate() {
            for (k, sums) in sums.iter_mut().enumerate() {
                let value = H::all(reflector.0[pass * K + k]);
                for s in 0..S {
                    sums[s] = sums[s].plus_product(value, H::load(&strips[s][i]));
                }
            }
        }
        amounts[pass * K..][..K].copy_from_slice(&sums);
        // In memory, these leave the registers to the next pass.
        std::hint::black_box(&mut amounts);
    }
    // Each reflection meets what those before it have left.
    for turn in 0..WIDTH {
        let j = if backwards { WIDTH - 1 - turn } else { turn };
        let mut sums = amounts[j];
        for i in if backwards { j + 1..WIDTH } else { 0..j } {
            let overlap = H::all(panel.overlaps[i.max(j)].0[i.min(j)]);
            for s in 0..S {
                sums[s] = sums[s].plus_product(overlap, amounts[i][s]);
            }
        }
        for s in 0..S {
            amounts[j][s] = sums[s].times(H::all(panel.scales[j]));
            noted[s][j] = amounts[j][s].store();
        }
    }
    for pass in 0..WIDTH / K {
        std::hint::black_box(&mut amounts);
        let own: [[H; S]; K] = amounts[pass * K..][..K].try_into().expect("K reflectors");
        for (i, reflector) in reflectors.iter().enumerate() {
            let mut rows = [H::all(0.0); S];
            for s in 0..S {
                rows[s] = H::load(&strips[s][i]);
            }
            for (k, own) in own.iter().enumerate() {
                let value = H::all(reflector.0[pass * K + k]);
                for s in 0..S {
                    rows[s] = rows[s].plus_product(value, own[s]);
                }
            }
            for s in 0..S {
                strips[s][i] = rows[s].store();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DMatrix;

    fn strips_of(matrix: &DMatrix<f64>) -> Strips {
        let mut strips = Strips::zeros(matrix.nrows(), matrix.ncols());
        for (i, j) in (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j))) {
            strips.set(i, j, matrix[(i, j)]);
        }
        strips
    }

    fn waves(rows: usize, columns: usize, by: f64) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |i, j| (by * ((i + 1) * (i + 3 * j + 2)) as f64).sin())
    }

    #[test]
    fn coefficients_solve_the_normal_equations() {
        for (rows, columns, wanted) in [(64, 19, 3), (64, 40, 8), (16, 30, 15)] {
            let (x, targets) = (waves(rows, columns, 0.7), waves(rows, wanted, 2.1));
            // The normal equations themselves would lose half the digits.
            let mut stacked = x.clone().resize_vertically(rows + columns, 0.0);
            stacked.rows_mut(rows, columns).fill_diagonal(1e-3);
            let (q, r) = stacked.qr().unpack();
            let expected =
                r.solve_upper_triangular(&(q.rows(0, rows).transpose() * &targets)).unwrap();
            let under = |ridge: f64| Factored::new(strips_of(&x), ridge, strips_of(&targets));
            let (all, one) = (under(1e-3).coefficients(), under(1e-4).coefficients_under(1e-3, 2));
            for i in 0..columns {
                assert!((0..wanted).all(|j| (all.get(i, j) - expected[(i, j)]).abs() < 1e-7));
                assert!((one[i] - expected[(i, 2)]).abs() < 1e-7);
            }
            let mut plain = strips_of(&targets);
            to_residuals(strips_of(&x), 1e-4, &mut plain);
            assert_eq!(under(1e-4).residuals.to_array(wanted), plain.to_array(wanted));
        }
    }

    /// With singular values `s` and left vectors `u`, the fit keeps `s² / (s² + ridge²)` of each `u`.
    #[test]
    fn residuals_follow_the_singular_values_on_both_sides_of_the_ridge() {
        for (rows, columns, rank, wanted) in
            [(4, 3, 3, 1), (64, 19, 19, 9), (64, 43, 25, 20), (16, 30, 12, 8)]
        {
            let (left, right) =
                (waves(rows, rank, 0.7).qr().q(), waves(columns, rank, 1.3).qr().q());
            let values = nalgebra::DVector::from_fn(rank, |k, _| 0.3f64.powi(k as i32));
            let x = &left * DMatrix::from_diagonal(&values) * right.transpose();
            for (ridge, tolerance) in [(0.5, 1e-13), (1e-8, 1e-6)] {
                let kept = DMatrix::from_diagonal(&values.map(|s| s * s / (s * s + ridge * ridge)));
                let targets = waves(rows, wanted, 2.1);
                let expected = strips_of(&(&targets - &left * kept * left.transpose() * &targets));
                let (mut found, mut plain) = (strips_of(&targets), strips_of(&targets));
                to_residuals(strips_of(&x), ridge, &mut found);
                Regression::new(strips_of(&x), ridge, &mut plain).work::<Lane>();
                #[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
                {
                    let targets = &mut strips_of(&targets);
                    crate::numeric::lane::x86::run_narrow(Regression::new(
                        strips_of(&x),
                        ridge,
                        targets,
                    ));
                    assert_eq!(targets.to_array(wanted), found.to_array(wanted));
                }
                for chosen in [&[2][..], &[3, 0, 1]] {
                    let some =
                        residuals_in(strips_of(&x), ridge, strips_of(&targets), wanted, chosen);
                    let is_near = |((k, j), value): ((usize, usize), &f64)| {
                        (value - expected.get(chosen[k], j)).abs() < tolerance
                    };
                    assert!(some.indexed_iter().all(is_near));
                }
                for own in [found, plain] {
                    let gaps = own.to_array(wanted) - expected.to_array(wanted);
                    assert!(gaps.iter().all(|gap| gap.abs() < tolerance));
                }
            }
        }
    }
}
