//! What all Archimedean families share: `C(u) = psi(sum phi(u_i))`, with `psi` the Laplace
//! transform of a frailty `V`. Given `V`, `ln phi(u_i) + ln V` is the log of a unit exponential
//! (Pereda-Fernández 2019, equation 11).

use super::frailty::{Frailty, Spacing};
use super::independence::Independence;
use super::joint::{density_table, Density};
use super::table::{Table, Tabling};
use super::{conditional_masses, Copula, Demand, Factor, Node};
use crate::failure::Fallible;
use crate::numeric::jet::{constant, normalise, DualNum, Jet};

pub trait Archimedean: Density + Sync + Send {
    /// The parameter at which members are independent. There is no frailty below it.
    const INDEPENDENCE: f64;

    /// `ln phi(u)` and `ln -phi'(u)`.
    fn ln_generator(theta: Jet, node: &Node) -> (Jet, Jet);

    fn frailty(theta: Jet, spacing: &Spacing) -> Vec<Frailty>;

    /// A parameter with positive dependence whose density is at least as sharp.
    fn as_positive(theta: f64) -> f64 {
        theta
    }

    fn tail_dependence(_theta: f64) -> [f64; 2] {
        [0.0; 2]
    }
}

/// `-ln phi` at the normal score `z`, and its derivative in `z`.
fn position<A: Archimedean>(theta: f64, z: f64) -> (f64, f64) {
    let node = Node::new(z, 1.0);
    let (value, slope) = A::ln_generator(constant(theta), &node);
    (-value.re, (slope.re - value.re + node.ln_mass).exp())
}

impl<A: Archimedean> Copula for A {
    fn parameters(&self) -> usize {
        1
    }

    fn pair_table(&self, request: Tabling, second: &[Node]) -> Fallible<Option<Table>> {
        density_table::<A>(request, second)
    }

    fn factor(&self, theta: &[Jet], nodes: &[Node], demand: &Demand) -> Fallible<Option<Factor>> {
        let theta = theta[0];
        if theta.re < A::INDEPENDENCE + 1e-9 {
            return Ok(Independence
                .factor(&[], nodes, demand)?
                .filter(|_| theta.re >= A::INDEPENDENCE));
        }
        let frailty =
            A::frailty(theta, &Spacing { demand, position: &|z| position::<A>(theta.re, z) });
        let generator: Vec<_> = nodes.iter().map(|node| A::ln_generator(theta, node)).collect();
        let masses = conditional_masses(demand, frailty.len(), nodes.len(), |k, j| {
            let (ln_value, ln_slope) = generator[j];
            let ln_exponential = ln_value + frailty[k].ln_value;
            if ln_exponential.re > 300.0 {
                return constant(-1e200 * ln_exponential.re);
            }
            ln_slope - ln_exponential.exp() + nodes[j].ln_mass
        })?;
        let mut weights: Vec<Jet> = frailty.iter().map(|node| node.ln_mass).collect();
        normalise(&mut weights);
        Ok(Some(Factor { weights, members: vec![masses] }))
    }

    fn sharpness(&self, theta: &[f64], z: f64, cluster_size: usize) -> f64 {
        // The step in ln phi; the tails carry little mass and can take a longer one.
        let step =
            if cluster_size > 2 { 0.52 * (1.0 + z * z / 22.0) } else { 0.7 * (1.0 + z * z / 10.0) };
        position::<A>(A::as_positive(theta[0]), z).1 / step
    }

    fn tails(&self, theta: &[f64], opposite: bool) -> [f64; 2] {
        if opposite {
            [0.0; 2]
        } else {
            A::tail_dependence(theta[0])
        }
    }
}
