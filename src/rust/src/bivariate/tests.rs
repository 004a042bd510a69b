//! Derivatives against differences, for every model.

use super::kernel::{Errors, Family, Kernel, Order, Terms};
use super::laplace::Laplace;
use super::panel::{Equation, Panel, Parameters};
use super::prior::{Prior, Span, Wishart};
use super::sampler::{normal, Model, Random};
use super::standardised::Standardised;
use crate::numeric::bivariate_normal::BivariateNormal;
use crate::numeric::parallel::Workers;
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;

const MODELS: [(Family, bool, f64); 7] = [
    (Family::Gaussian, false, -0.6),
    (Family::Gaussian, true, 0.5),
    (Family::Clayton, true, 0.9),
    (Family::Frank, true, 0.0),
    (Family::Gumbel, true, 1.7),
    (Family::Joe, true, 1.7),
    (Family::Amh, true, 0.5),
];

fn one_row(errors: Errors, at: [f64; 4], outcomes: [f64; 2], order: Order) -> Terms {
    let mut terms = Terms::default();
    let kernel = Kernel::new(errors, &[0.0, 0.0, 0.0, at[2], at[3]], order);
    kernel.evaluate([&at[..1], &at[1..2]], [&outcomes[..1], &outcomes[1..]], &mut terms);
    terms
}

#[test]
fn the_kernel_has_exact_derivatives() {
    for (family, continuous, theta) in MODELS {
        let errors =
            Errors { family, continuous, signs: [if continuous { -1.0 } else { 1.0 }, 1.0] };
        for (outcomes, first) in
            [([1.0, 1.0], -0.4), ([-1.0, 1.0], 0.8), ([1.0, -1.0], -3.0), ([1.0, 1.0], -7.0)]
        {
            let at = [first, 0.3, theta, 1.3];
            let exact = one_row(errors, at, outcomes, Order::Hessian);
            for i in 0..4 {
                let shifted =
                    |by: f64| std::array::from_fn(|j| at[j] + if i == j { by } else { 0.0 });
                let [up, down] =
                    [1e-5, -1e-5].map(|by| one_row(errors, shifted(by), outcomes, Order::Gradient));
                let close = |exact: &[f64], up: &[f64], down: &[f64]| {
                    (exact[0] - (up[0] - down[0]) / 2e-5).abs() < 1e-5 * (1.0 + exact[0].abs())
                };
                assert!(
                    close(exact.slope(i), up.value(), down.value()),
                    "{family:?} {i} at {first}"
                );
                for j in 0..4 {
                    assert!(
                        close(exact.curvature(i, j), up.slope(j), down.slope(j)),
                        "{family:?} {i} {j} at {first}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_vectorised_probit_matches_the_careful_one() {
    let errors = Errors { family: Family::Gaussian, continuous: false, signs: [1.0; 2] };
    for rho in [-0.9999, -0.995, -0.9, -0.5, -0.05, 0.0, 1e-4, 0.01, 0.1, 0.3, 0.75, 0.97, 0.998] {
        for (h, k) in (-30..=30)
            .flat_map(|i| (-30..=30).map(move |j| (0.3 * f64::from(i), 0.29 * f64::from(j))))
        {
            let ours = one_row(errors, [h, k, rho, 1.0], [1.0; 2], Order::Value).value()[0];
            let gap = ours - BivariateNormal::new(rho).ln_cdf(h, k);
            assert!(gap.abs() < 1e-8, "{gap} at {h}, {k}, {rho}");
        }
    }
}

#[test]
fn the_force_is_the_gradient_of_the_standardised_posterior() {
    let random = &mut Random::seed_from_u64(1);
    let mut column = || (0..9).map(|_| normal(random)).collect::<Vec<_>>();
    let (x, offset, level) = (column(), column(), column());
    let signs = [column(), column()]
        .map(|values| values.iter().map(|value| value.signum()).collect::<Vec<_>>());
    for (number, (family, continuous, theta)) in MODELS.into_iter().enumerate() {
        let equation = |outcome| Equation { columns: vec![&x], offset: &offset, outcome };
        let equations =
            [equation(&signs[0]), equation(if continuous { &level } else { &signs[1] })];
        let shape = [1.2, 0.7, 0.3, theta, 1.0];
        let prior = Prior {
            mean: DVector::from_element(2, 0.1),
            precision: DMatrix::identity(2, 2),
            scales: [1.5; 5],
            df: 3.0,
            concentration: 2.0,
            wishart: (number % 2 == 1).then_some(Wishart { df: 5.0, scale: [0.5, 2.0] }),
            copula: Span {
                limits: [theta - 0.3, theta + 0.3],
                warp: (number > 1).then_some([-1.0, 2.0]),
            },
            free: (0..4 + usize::from(continuous)).collect(),
            held: shape,
        };
        let errors = Errors { family, continuous, signs: [1.0; 2] };
        let model =
            Model { panel: Panel { equations, units: vec![0..1, 1..4, 4..9] }, errors, prior };
        let laplace =
            Laplace::new(&model, &Parameters { slopes: vec![0.0; 2], shape }, &Workers::new(2))
                .unwrap();
        let mut target = Standardised::new(&model, &laplace);
        let point: Vec<f64> = (0..model.prior.size() + 6).map(|_| 0.5 * normal(random)).collect();
        let mut force = point.clone();
        target.force(&point, &mut force);
        let mut gradient = point.clone();
        target.ln_density(&point, &mut gradient);
        for (j, (force, gradient)) in force.iter().zip(gradient).enumerate() {
            let [up, down] = [1e-5, -1e-5].map(|by| {
                let mut point = point.clone();
                point[j] += by;
                target.ln_density(&point, &mut point.clone())
            });
            assert!((force - (up - down) / 2e-5).abs() < 1e-4, "{family:?} {j}");
            assert!((gradient - (up - down) / 2e-5).abs() < 1e-6, "{family:?} {j}");
        }
    }
}
