//! Distribution functions of a pair of normal scores, for outcomes that are seen only in part.

use crate::numeric::taylor::Taylor;

/// A family's formulas at the normal scores `x` of `U` and `y` of `V`. They do not branch, so that
/// loops over them are vectorised.
pub trait Conditional {
    /// `ln P(U <= u | V = v)`, with relative accuracy also where it is close to zero.
    fn ln_below<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N>;

    /// `ln P(U <= u | V = v)` if `below`, else `ln P(U > u | V = v)`.
    #[inline(always)]
    fn ln_side<const N: usize>(
        theta: Taylor<N>,
        x: Taylor<N>,
        y: Taylor<N>,
        below: bool,
    ) -> Taylor<N> {
        let ln_below = Self::ln_below(theta, x.clamp(-REACH, REACH), y.clamp(-REACH, REACH));
        Taylor::select(below, ln_below, ln_below.ln_one_minus_exp())
    }
}

/// A family whose distribution function has a closed form.
pub trait Joint {
    /// `P(U <= u, V <= v)`, for scores within `REACH`.
    fn cdf<const N: usize>(theta: Taylor<N>, x: Taylor<N>, y: Taylor<N>) -> Taylor<N>;
}

/// Scores count as no further out than this, where a rank is 1e-89 and its cube still a number.
pub const REACH: f64 = 20.0;

/// Moves a parameter off zero, where a formula has a removable singularity, and keeps its derivatives.
#[inline(always)]
pub(super) fn off_zero<const N: usize>(theta: Taylor<N>, gap: f64) -> Taylor<N> {
    Taylor { value: if theta.value.abs() < gap { gap } else { theta.value }, ..theta }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::copula::joint::Density;
    use crate::copula::{Amh, Clayton, Frank, Gumbel, Joe, Node};
    use crate::numeric::normal::density;

    /// The conditional is the derivative of the joint, and the density is that of the conditional.
    fn check<C: Conditional + Joint + Density>(thetas: &[f64]) {
        for &theta in thetas {
            for (x, y) in [(-2.5, -1.0), (-0.3, 0.4), (1.0, -1.5), (2.0, 2.2)] {
                let (at, step) = (Taylor::<0>::constant, 1e-4);
                let joint = |y| C::cdf(at(theta), at(x), at(y)).value;
                let side = |below| {
                    let fixed = Taylor::<1>::constant;
                    C::ln_side(fixed(theta), Taylor::variable(x, 0), fixed(y), below).exp()
                };
                let slope = (joint(y + step) - joint(y - step)) / (2.0 * step * density(y));
                assert!((side(true).value - slope).abs() < 1e-5, "{theta} at {x}, {y}");
                assert!((side(true).value + side(false).value - 1.0).abs() < 1e-14);
                let exact = C::ln_density(at(theta), &Node::new(x, 1.0), &Node::new(y, 1.0));
                let ours = side(true).gradient[0] / density(x);
                assert!((ours.ln() - exact.value).abs() < 1e-7, "{theta} at {x}, {y}");
            }
        }
    }

    #[test]
    fn joint_conditional_and_density_agree() {
        check::<Clayton>(&[0.0, 0.4, 9.0]);
        check::<Gumbel>(&[1.0, 1.6, 6.0]);
        check::<Frank>(&[-20.0, -1.0, 0.0, 3.0, 30.0]);
        check::<Joe>(&[1.0, 1.6, 6.0]);
        check::<Amh>(&[-1.0, 0.0, 0.95]);
    }
}
