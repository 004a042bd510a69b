//! The speed of the hottest kernels and of the core itself, measured in the code that users run.
//!
//! An operation is one addition, multiplication or division. Comparisons, selections and changes of
//! sign also take the core's time, but are not counted.

use crate::bivariate::kernel::{Errors, Family, Kernel, Order, Terms};
use crate::numeric::link::{Curve, Link};
use crate::numeric::rows::Rows;
use crate::numeric::tiles::Multiplier;
use ndarray::Array2;
use std::hint::black_box;
use std::time::Instant;

/// `exp_negative` takes 9 operations beside its polynomial's 26, and `density` 3 more.
const EXP: f64 = 35.0;
const DENSITY: f64 = EXP + 3.0;
/// `mills_ratio` takes 5 beside its polynomial's 42.
const MILLS: f64 = 47.0;

/// Operations a second in the best of many short runs.
fn rate(operations: f64, mut run: impl FnMut()) -> f64 {
    let repeats = (2e7 / operations).ceil();
    let seconds = (0..100).map(|_| {
        let clock = Instant::now();
        (0..repeats as usize).for_each(|_| run());
        clock.elapsed().as_secs_f64()
    });
    operations * repeats / seconds.fold(f64::INFINITY, f64::min)
}

/// Independent chains of multiply-adds that stay in the registers, fused where the core can.
#[rustversion::attr(
    since(1.89),
    multiversion::multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))
)]
#[rustversion::attr(before(1.89), multiversion::multiversion(targets("x86_64+avx2+fma")))]
fn multiply_add<const N: usize>(
    mut values: [f64; N],
    by: f64,
    plus: f64,
    steps: usize,
) -> [f64; N] {
    let fused =
        multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    for _ in 0..steps {
        for value in &mut values {
            *value = if fused { value.mul_add(by, plus) } else { *value * by + plus };
        }
    }
    values
}

/// The best rate among numbers of chains that suit each width of register.
pub fn peak() -> f64 {
    fn with_chains<const N: usize>() -> f64 {
        rate(2e4 * N as f64, || {
            black_box(multiply_add(
                black_box([1.0; N]),
                black_box(0.5),
                black_box(0.5),
                black_box(10_000),
            ));
        })
    }
    with_chains::<24>().max(with_chains::<48>()).max(with_chains::<96>())
}

/// A block of members with five directions each, times a copula's masses on 64 nodes.
pub fn matrix_product() -> f64 {
    let (members, masses) = (Array2::from_elem((320, 64), 0.5), Array2::from_elem((64, 64), 0.25));
    let (members, masses, mut out) =
        (Rows::copy_of(members.view()), Multiplier::new(masses.view()), Rows::default());
    rate(2.0 * 320.0 * 64.0 * 64.0, || masses.apply(black_box(&mut out), &members))
}

/// A probit and its two derivatives on 64 nodes.
pub fn probit_curve() -> f64 {
    let effects: Vec<f64> = (0..64).map(|node| f64::from(node) / 4.5 - 7.0).collect();
    let (mut curve, mut out) = (Curve::new(Link::Probit, &effects), [[0.0; 64]; 3]);
    rate(64.0 * (DENSITY + MILLS + 9.0), || {
        curve.observe(black_box(0.3), 2.0, 1.0, out.each_mut().map(|row| &mut row[..]));
        black_box(&mut out);
    })
}

/// The sampler's gradient of a bivariate probit on 4,000 rows. A correlation of 0.5 takes four angles.
pub fn bivariate_probit() -> f64 {
    let wave = |by: f64| (0..4000).map(|row| (by * f64::from(row)).sin()).collect::<Vec<_>>();
    let indices = [wave(1.0), wave(0.3)];
    let outcomes =
        [wave(0.7), wave(1.9)].map(|wave| wave.into_iter().map(f64::signum).collect::<Vec<_>>());
    let errors = Errors { family: Family::Gaussian, signs: [1.0; 2], continuous: false };
    let (kernel, mut terms) =
        (Kernel::new(errors, &[1.0, 1.0, 0.0, 0.5, 1.0], Order::Force), Terms::default());
    rate(4000.0 * (4.0 * (EXP + 9.0) + 4.0 * (DENSITY + MILLS + 3.0) + 26.0), || {
        kernel.evaluate(
            [&indices[0], &indices[1]],
            [&outcomes[0], &outcomes[1]],
            black_box(&mut terms),
        );
    })
}
