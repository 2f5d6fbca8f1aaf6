//! The tensor perturbation h_ij of the Poisson gauge, to second order, from a slice in any gauge.
//!
//! The transverse and trace-free part (TT) of the metric will not do: it also holds the square of the coordinates'
//! displacement, which may be 10⁴ times the waves. The Weyl tensor is zero on the background, so a change of gauge only
//! adds products of that change with the small tide of the scalar perturbations, and these can be taken out.
//!
//! With Q_ij = E_ij + 4π S_ij^TF, let ∂_i ∂_j Φ be the scalar part of Q_ij, and ∂_i v_j that of K_ij^TF. Then Φ is the
//! Newtonian potential, and v_i is the velocity of the observers who have no shear. In their frame, on their slices and
//! in coordinates that make those conformally flat,
//!
//! ```text
//! curl Ā = ψ [B_ij + 2ψ ε_(i^kl v_|k| E_j)l]^TT        ḣ_ij = −2Ā_ij
//! k² h_ij/2 = H Ā_ij/ψ² + [Q_ij + Γ̄^k_ij ∂_k Φ + γ̄_ij ∇²Φ/3 + ∂_i Φ ∂_j (Φ − 2 ln ψ) + v_i (3H ∂_j Φ − 4π J_j)]^TT
//! ```
//!
//! The terms in v_i are the boost of the stress, and the change of the tide between the two slices.

use std::f64::consts::PI;

use cereus_fourier::{Coefficients, Complex64, PAIRS, Wave, is_resolved, wave_vector, wavenumber};
use cereus_framework::expressions::derivative;
use cereus_framework::ndarray::{Array3, Axis};
use cereus_framework::{Context, Expr, Grid, Result, Stencils};
use cereus_interfaces::curvature::{christoffel, weyl};
use cereus_interfaces::matter::{momentum, stress};
use cereus_interfaces::spacetime::{At, gt, gt_inv, psi};

use super::modes::{SCALAR, curl, laplacian, weight};

/// The places of v_i, ∂_i Φ and ∇²Φ among the arrays that take a Fourier transform to make.
const VELOCITY: usize = 0;
const GRADIENT: usize = 3;
const LAPLACIAN: usize = 6;
/// The number of arrays of the grid's size that the extraction holds, beside those of a transform.
pub(super) const ARRAYS: usize = 18;

/// A sum of terms. Each is an expression times some of the arrays v_i, ∂_i Φ and ∇²Φ, given by their places.
type Sum = Vec<(Expr, Vec<usize>)>;
/// The values on each of this process's blocks.
type Field = Vec<Array3<f64>>;

/// The tensor that has these components.
fn plain(components: [Expr; 6]) -> [Sum; 6] {
    components.map(|value| vec![(value, Vec::new())])
}

/// The products of a tensor with some `parts` of each wave's basis.
fn project<const N: usize>(
    context: &mut Context,
    tensor: &[Sum; 6],
    arrays: &[Field],
    parts: [usize; N],
) -> Result<[Coefficients; N]> {
    let grid = context.grid().clone();
    let mut products = parts.map(|_| Coefficients::zero(context));
    for (component, sum) in tensor.iter().enumerate() {
        let mut field = Field::new();
        for (n, block) in context.blocks_of(0).iter().enumerate() {
            let [nx, ny, nz] = block.extent();
            let mut total = Array3::zeros((nz, ny, nx));
            for (value, factors) in sum {
                let value = context.evaluate(&[*value], block)?.index_axis_move(Axis(0), 0);
                total += &factors.iter().fold(value, |term, &factor| term * &arrays[factor][n]);
            }
            field.push(total);
        }
        let coefficients = Coefficients::of_values(context, field);
        for (product, part) in products.iter_mut().zip(parts) {
            product.add(&coefficients, |wave| weight(&grid, wave, part, component));
        }
    }
    Ok(products)
}

/// v_i, ∂_i Φ and ∇²Φ, from the scalar parts of K_ij^TF and of Q_ij.
fn arrays(context: &Context, [shear, tide]: &[Coefficients; 2]) -> Vec<Field> {
    let grid = context.grid();
    // The Laplacian of a scalar part's potential is √3/2 times that part.
    let of_laplacian = |part: &Coefficients, operator: &(dyn Fn(Wave) -> Complex64 + Sync)| {
        let factor = |wave| if is_wave(grid, wave) { 0.75_f64.sqrt() * operator(wave) } else { 0.0.into() };
        part.clone().map(|wave, value| factor(wave) * value).into_values(context)
    };
    let gradient = |part: &Coefficients, axis: usize| {
        of_laplacian(part, &|wave| -Complex64::I * wave_vector(grid, wave)[axis] / wavenumber(grid, wave).powi(2))
    };
    let gradients = [shear, tide].map(|part| [0, 1, 2].map(|axis| gradient(part, axis)));
    gradients.into_iter().flatten().chain([of_laplacian(tide, &|_| 1.0.into())]).collect()
}

fn is_wave(grid: &Grid, wave: Wave) -> bool {
    wave != [0; 3] && is_resolved(grid, wave)
}

/// The products of some tensors with the two polarisations, and two scalars, from which the stencils' errors follow.
pub(super) struct Waves {
    /// h_ij.
    pub strain: [Coefficients; 2],
    /// Ā_ij.
    pub shear: [Coefficients; 2],
    /// v_i v_j.
    pub velocities: [Coefficients; 2],
    /// The scalar parts of K_ij^TF and of Q_ij.
    pub scalars: [Coefficients; 2],
}

/// The tensors of the two equations.
pub(super) struct Poisson {
    /// K_ij^TF and Q_ij.
    shear: [Sum; 6],
    tide: [Sum; 6],
    /// The brackets of the first equation and of the second.
    magnetic: [Sum; 6],
    electric: [Sum; 6],
}

impl Poisson {
    pub fn new(hubble: Expr) -> Poisson {
        let [electric, magnetic] = weyl();
        let symbols = christoffel();
        let factor = psi.value();
        let trace: Expr = (0..9).map(|n| gt_inv.at(&[n / 3, n % 3]) * stress.at(&[n / 3, n % 3])).sum();
        let tide = |i, j| electric.component(&[i, j]) + 4.0 * PI * (stress.at(&[i, j]) - gt.at(&[i, j]) * trace / 3.0);
        // Each of these is half of its terms, and is added to its transpose.
        let boost = |i: usize, j: usize| -> Sum {
            let term = |sign: f64, k: usize, l: usize| {
                (sign * factor * factor * electric.component(&[j, l % 3]), vec![VELOCITY + k % 3])
            };
            vec![term(1.0, i + 1, i + 2), term(-1.0, i + 2, i + 1)]
        };
        let products = |i: usize, j: usize| -> Sum {
            vec![
                (0.5.into(), vec![GRADIENT + i, GRADIENT + j]),
                (-derivative(&[j], factor) / factor, vec![GRADIENT + i]),
                (1.5 * hubble, vec![VELOCITY + i, GRADIENT + j]),
                (-2.0 * PI * momentum.at(&[j]), vec![VELOCITY + i]),
            ]
        };
        let of_coordinates = |i: usize, j: usize| -> Sum {
            let connection = (0..3).map(|k| (symbols.component(&[k, i, j]), vec![GRADIENT + k]));
            connection.chain([(gt.at(&[i, j]) / 3.0, vec![LAPLACIAN])]).collect()
        };
        let alone = |value: Expr| vec![(value, Vec::new())];
        Poisson {
            shear: plain(PAIRS.map(|(i, j)| At.at(&[i, j]) / (factor * factor))),
            tide: plain(PAIRS.map(|(i, j)| tide(i, j))),
            magnetic: PAIRS
                .map(|(i, j)| [alone(factor * magnetic.component(&[i, j])), boost(i, j), boost(j, i)].concat()),
            electric: PAIRS
                .map(|(i, j)| [alone(tide(i, j)), of_coordinates(i, j), products(i, j), products(j, i)].concat()),
        }
    }

    pub fn reads(&self) -> Vec<Expr> {
        let sums = [&self.shear, &self.tide, &self.magnetic, &self.electric].into_iter().flatten();
        sums.flatten().map(|&(value, _)| value).chain([1.0.into()]).collect()
    }

    /// Extracts the waves from the present slice. `drag` is H/ψ².
    pub fn waves(&self, context: &mut Context, stencils: Stencils, drag: f64) -> Result<Waves> {
        let [of_shear] = project(context, &self.shear, &[], [SCALAR])?;
        let [of_tide] = project(context, &self.tide, &[], [SCALAR])?;
        let scalars = [of_shear, of_tide];
        let grid = context.grid().clone();
        let arrays = arrays(context, &scalars);
        let is_wave = |wave: Wave| is_wave(&grid, wave);
        let [plus, cross] = project(context, &self.magnetic, &arrays, [0, 1])?;
        let shear = [(cross, -Complex64::I), (plus, Complex64::I)].map(|(part, turn)| {
            part.map(|wave, value| if is_wave(wave) { turn * value / curl(&grid, stencils, wave) } else { 0.0.into() })
        });
        let mut strain = project(context, &self.electric, &arrays, [0, 1])?;
        strain.iter_mut().zip(&shear).for_each(|(strain, shear)| strain.add(shear, |_| drag));
        let solve =
            |wave, value: Complex64| if is_wave(wave) { 2.0 * value / laplacian(&grid, stencils, wave) } else { value };
        let square = PAIRS.map(|(i, j)| vec![(1.0.into(), vec![VELOCITY + i, VELOCITY + j])]);
        let velocities = project(context, &square, &arrays, [0, 1])?;
        Ok(Waves { strain: strain.map(|part| part.map(solve)), shear, velocities, scalars })
    }
}
