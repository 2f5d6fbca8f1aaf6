//! A closed surface, as its distance from a centre in each direction.

use serde::{Deserialize, Serialize};

use crate::harmonics::{Jet, real};
use crate::sphere::{Node, Vector, moved};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Surface {
    pub centre: Vector,
    /// The coefficients of the real harmonics, up to some degree of at least 1.
    pub coefficients: Vec<f64>,
}

impl Surface {
    pub fn sphere(centre: Vector, radius: f64) -> Surface {
        Surface { centre, coefficients: vec![radius, 0.0, 0.0, 0.0] }
    }

    pub fn degree(&self) -> usize {
        self.coefficients.len().isqrt() - 1
    }

    #[must_use]
    pub fn with_degree(mut self, degree: usize) -> Surface {
        self.coefficients.resize((degree + 1).pow(2), 0.0);
        self
    }

    pub fn mean_radius(&self) -> f64 {
        self.coefficients[0]
    }

    /// The distance with its derivatives, from the harmonics of one direction.
    pub fn jet(&self, harmonics: &[Jet]) -> Jet {
        let add = |sum: Jet, (factor, jet): (&f64, &Jet)| std::array::from_fn(|n| sum[n] + factor * jet[n]);
        self.coefficients.iter().zip(harmonics).fold([0.0; 6], add)
    }

    /// The distance from the centre to the surface, in a `direction`.
    pub fn radius(&self, direction: Vector) -> f64 {
        self.jet(&real(self.degree(), &Node::toward(direction)))[0]
    }

    /// The displacement of the surface's middle from its centre, to first order.
    pub fn offset(&self) -> Vector {
        [3, 1, 2].map(|place| 3.0_f64.sqrt() * self.coefficients[place])
    }

    /// Nearly the same surface, about its own middle.
    #[must_use]
    pub fn centred(mut self) -> Surface {
        self.centre = moved(self.centre, 1.0, self.offset());
        self.coefficients[1..4].fill(0.0);
        self
    }

    /// The rms of the harmonics of one `degree` and the one before, over the mean radius.
    pub fn detail(&self, degree: usize) -> f64 {
        let last = &self.coefficients[(degree - 1).pow(2)..(degree + 1).pow(2)];
        last.iter().map(|part| part * part).sum::<f64>().sqrt() / self.mean_radius()
    }
}
