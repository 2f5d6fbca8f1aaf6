//! Finds the horizon near a surface.
//!
//! The harmonics of the expansion are brought to zero by Newton's method. Far from a solution each step is an implicit
//! step of a flow that shrinks a surface where light leaves it and widens it where light is trapped (the
//! pseudo-transient continuation of Kelley and Keyes). So it ends on a horizon that is outermost nearby.
//!
//! - Horizons as series of harmonics: Gundlach, Phys. Rev. D 57, 863 (1998), gr-qc/9707050.
//! - Pseudo-transient continuation: Kelley and Keyes, SIAM J. Numer. Anal. 35, 508 (1998).
//! - Angular momentum for the coordinates' rotations: Campanelli et al., gr-qc/0612076.
//! - Mass of a horizon: Christodoulou, Phys. Rev. Lett. 25, 1596 (1970).

use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::PI;

use cereus_framework::ndarray::Axis;
use cereus_framework::{Context, Expr, Result};

use crate::expansion::{Element, Fields, Light, fields};
use crate::harmonics::{Jet, real};
use crate::sphere::{Vector, length, moved, quadrature};
use crate::spin::{self, Patch};
use crate::surface::Surface;

/// The degree of a shape's harmonics starts at this, and goes up and down by as much.
pub(crate) const DEGREES: usize = 4;
/// The degree goes up while the last harmonics are more than this share of the radius.
const NEGLIGIBLE: f64 = 2e-4;
/// The degree of the spin's rotations goes up while the last harmonics hold more than this share of their square. The
/// spin's error is of that order.
const NEGLIGIBLE_FOR_SPIN: f64 = 1e-5;
const MOST_ITERATIONS: usize = 40;
/// A step changes no radius by more than this share.
const LONGEST_STEP: f64 = 0.2;
/// A step of less than this share leaves an error of its square, and is the last.
const LAST_STEP: f64 = 3e-4;
/// The share of the radius over which the fields' radial derivatives are taken.
const RADIAL_STEP: f64 = 1e-3;

/// The harmonics of one degree, on enough directions for their products.
struct Basis {
    frames: Vec<[Vector; 3]>,
    weights: Vec<f64>,
    harmonics: Vec<Vec<Jet>>,
}

impl Basis {
    fn new(degree: usize) -> Basis {
        let nodes = quadrature(degree.next_multiple_of(2) + 4);
        Basis {
            frames: nodes.iter().map(|node| node.frame()).collect(),
            weights: nodes.iter().map(|node| node.weight).collect(),
            harmonics: nodes.iter().map(|node| real(degree, node)).collect(),
        }
    }
}

/// A horizon, with what is measured on it.
#[derive(Clone)]
pub(crate) struct Horizon {
    pub surface: Surface,
    /// Points on the horizon, each with its share of the area.
    pub points: Vec<(Vector, f64)>,
    pub area: f64,
    pub centroid: Vector,
    /// The size of the horizon's angular momentum.
    pub spin: f64,
    /// The angular momentum for the rotations of the coordinates about the centroid.
    pub coordinate_spin: Vector,
    /// The least and the greatest distance of the `points` from the centroid.
    pub radii: [f64; 2],
    /// The mean radius, in cells of the coarsest level that it passes through.
    pub cells: f64,
}

impl Horizon {
    fn new(surface: Surface, spacing: f64, spin: f64, elements: &[(Vector, f64, Element)]) -> Horizon {
        let area: f64 = elements.iter().map(|(_, weight, element)| 4.0 * PI * weight * element.area).sum();
        let share =
            |(place, weight, element): &(Vector, f64, Element)| (*place, 4.0 * PI * weight * element.area / area);
        let points: Vec<(Vector, f64)> = elements.iter().map(share).collect();
        let centroid = points.iter().fold([0.0; 3], |sum, &(place, share)| moved(sum, share, place));
        let mut coordinate_spin = [0.0; 3];
        let mut radii = [f64::INFINITY, 0.0];
        for (&(place, share), (_, _, Element { momentum, .. })) in points.iter().zip(elements) {
            let arm = moved(place, -1.0, centroid);
            let torque =
                from_fn(|i| arm[(i + 1) % 3] * momentum[(i + 2) % 3] - arm[(i + 2) % 3] * momentum[(i + 1) % 3]);
            coordinate_spin = moved(coordinate_spin, share * area / (8.0 * PI), torque);
            radii = [radii[0].min(length(arm)), f64::max(radii[1], length(arm))];
        }
        Horizon {
            cells: surface.mean_radius() / spacing,
            surface,
            points,
            area,
            centroid,
            spin,
            coordinate_spin,
            radii,
        }
    }

    pub fn irreducible_mass(&self) -> f64 {
        (self.area / (16.0 * PI)).sqrt()
    }

    /// Christodoulou's mass, which includes the energy of the spin.
    pub fn mass(&self) -> f64 {
        self.irreducible_mass().hypot(self.spin / (2.0 * self.irreducible_mass()))
    }
}

pub(crate) struct Finder {
    /// The fields that the expansion needs.
    pub fields: Vec<Expr>,
    /// The fields that the expansion needs, followed by those that the spin needs.
    pub all_fields: Vec<Expr>,
    pub most_degree: usize,
    bases: BTreeMap<usize, Basis>,
}

impl Finder {
    pub fn new(most_degree: usize) -> Finder {
        Finder {
            fields: fields(),
            all_fields: [fields(), spin::fields()].concat(),
            most_degree,
            bases: BTreeMap::new(),
        }
    }

    /// The fields at some places. They are NaN beyond the grid.
    pub fn sample(fields: &[Expr], context: &mut Context, places: &[Vector]) -> Result<Vec<Fields>> {
        let values = context.interpolate_for_all(fields, places)?;
        Ok(values.columns().into_iter().map(|column| Fields(from_fn(|n| column[n]))).collect())
    }

    /// The horizon that a `guess` leads to, if it leads to any. All ranks must call this, and all get the same result.
    pub fn find(&mut self, context: &mut Context, guess: Surface, light: Light) -> Result<Option<Horizon>> {
        let widest = context.grid().whole().size().into_iter().fold(f64::INFINITY, f64::min) / 2.0;
        let degree = guess.degree().max(DEGREES).min(self.most_degree);
        let mut surface = guess.with_degree(degree);
        for _ in 0..MOST_ITERATIONS {
            if length(surface.offset()) > 0.01 * surface.mean_radius() {
                surface = surface.centred();
            }
            let basis = self.bases.entry(surface.degree()).or_insert_with_key(|&degree| Basis::new(degree));
            let jets: Vec<Jet> = basis.harmonics.iter().map(|harmonics| surface.jet(harmonics)).collect();
            let pair = |(jet, frame): (&Jet, &[Vector; 3])| {
                [1.0, 1.0 + RADIAL_STEP].map(|by| moved(surface.centre, by * jet[0], frame[0]))
            };
            let places: Vec<Vector> = jets.iter().zip(&basis.frames).flat_map(pair).collect();
            let samples = Finder::sample(&self.fields, context, &places)?;
            let samples = samples.as_chunks::<2>().0;
            if !jets.iter().zip(samples).all(|(jet, pair)| (pair[0].spacing() / 2.0..widest).contains(&jet[0])) {
                break;
            }
            let step = Surface { centre: surface.centre, coefficients: newton(basis, &jets, samples, light) };
            let changes: Vec<f64> =
                basis.harmonics.iter().zip(&jets).map(|(all, jet)| step.jet(all)[0] / jet[0]).collect();
            let size = changes.iter().map(|change| change.abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN);
            if !size.is_finite() {
                break;
            }
            let share = (LONGEST_STEP / size).min(1.0);
            surface.coefficients.iter_mut().zip(step.coefficients).for_each(|(own, change)| *own += share * change);

            // Harmonics that are shorter than a few cells would only fit the grid's own error.
            let spacing = samples.iter().map(|pair| pair[0].spacing()).fold(0.0, f64::max);
            let most = self.most_degree.min((2 * DEGREES).max((1.5 * surface.mean_radius() / spacing) as usize));
            let degree = surface.degree();
            if size < 0.02 && surface.detail(degree) > NEGLIGIBLE && degree < most {
                surface = surface.with_degree(self.most_degree.min(degree + DEGREES));
            } else if size < LAST_STEP {
                let element = |n: usize| {
                    let jet = surface.jet(&basis.harmonics[n]);
                    let frame = basis.frames[n];
                    let fields = samples[n][0].toward(&samples[n][1], changes[n] / RADIAL_STEP);
                    (moved(surface.centre, jet[0], frame[0]), basis.weights[n], fields.element(frame, jet, light))
                };
                let elements: Vec<_> = (0..jets.len()).map(element).collect();
                let is_too_fine = degree >= 2 * DEGREES && surface.detail(degree - DEGREES) < NEGLIGIBLE / 2.0;
                let surface = surface.with_degree(if is_too_fine { degree - DEGREES } else { degree });
                let spin = self.spin(context, &surface, most)?;
                return Ok(Some(Horizon::new(surface, spacing, spin, &elements)));
            }
        }
        Ok(None)
    }

    /// The spin of a horizon, with harmonics of no more than the `most` degree.
    fn spin(&mut self, context: &mut Context, surface: &Surface, most: usize) -> Result<f64> {
        let mut degree = surface.degree();
        loop {
            let basis = self.bases.entry(degree).or_insert_with(|| Basis::new(degree));
            let jets: Vec<Jet> = basis.harmonics.iter().map(|harmonics| surface.jet(harmonics)).collect();
            let place = |(jet, frame): (&Jet, &[Vector; 3])| moved(surface.centre, jet[0], frame[0]);
            let places: Vec<Vector> = jets.iter().zip(&basis.frames).map(place).collect();
            let values = context.interpolate_for_all(&self.all_fields, &places)?;
            let patch = |n: usize| {
                let (own, metric) = values.column(n).split_at(Axis(0), self.fields.len());
                let element = Fields(from_fn(|m| own[m])).element(basis.frames[n], jets[n], Light::Outgoing);
                Patch::new(basis.frames[n], basis.weights[n], jets[n], metric, element.momentum)
            };
            let (spin, detail) = spin::measure(&(0..jets.len()).map(patch).collect::<Vec<_>>(), &basis.harmonics);
            if detail < NEGLIGIBLE_FOR_SPIN || degree >= most {
                return Ok(spin);
            }
            degree = self.most_degree.min(degree + DEGREES);
        }
    }
}

/// The change of the coefficients, from the fields on the surface and a little outside it.
fn newton(basis: &Basis, jets: &[Jet], samples: &[[Fields; 2]], light: Light) -> Vec<f64> {
    const JACOBIAN_STEP: f64 = 1e-7;
    let count = basis.harmonics[0].len();
    // Each row ends in its residual.
    let mut rows = vec![vec![0.0; count + 1]; count];
    let mut radius = 0.0;
    for (n, (&jet, [here, beyond])) in jets.iter().zip(samples).enumerate() {
        let residual = here.element(basis.frames[n], jet, light).residual;
        let slopes: Jet = from_fn(|part| {
            let fields = if part == 0 { here.toward(beyond, JACOBIAN_STEP / RADIAL_STEP) } else { *here };
            let nudged = from_fn(|other| jet[other] + f64::from(other == part) * JACOBIAN_STEP * jet[0]);
            (fields.element(basis.frames[n], nudged, light).residual - residual) / (JACOBIAN_STEP * jet[0])
        });
        let response = |harmonic: &Jet| harmonic.iter().zip(slopes).map(|(part, slope)| part * slope).sum();
        let responses: Vec<f64> = basis.harmonics[n].iter().map(response).chain([residual]).collect();
        for (row, harmonic) in rows.iter_mut().zip(&basis.harmonics[n]) {
            let weight = basis.weights[n] * harmonic[0];
            row.iter_mut().zip(&responses).for_each(|(entry, response)| *entry += weight * response);
        }
        radius += basis.weights[n] * jet[0];
    }
    // A cosmological horizon repels the flow, so for ingoing light the nearest solution is taken.
    if light == Light::Outgoing {
        let inertia = 3.0 * rows.iter().map(|row| row[count] * row[count]).sum::<f64>().sqrt() / radius;
        rows.iter_mut().enumerate().for_each(|(n, row)| row[n] += inertia);
    }
    let matrix: Vec<f64> = rows.iter().flat_map(|row| &row[..count]).copied().collect();
    cereus_dense::solve(&matrix, &rows.iter().map(|row| -row[count]).collect::<Vec<_>>())
}
