//! Tensors of expressions, and the operators that the `equations!` macro expands to.

use std::marker::PhantomData;

use crate::functions::abs;
use crate::{Difference, Expr, Op, Reduction};

// Each takes one byte, so that the size of a tuple of them is its rank.
/// An upper index, in the type of a tensor.
pub struct Up(#[allow(dead_code)] u8);
/// A lower index, in the type of a tensor.
pub struct Down(#[allow(dead_code)] u8);

/// The components of a spatial tensor whose index positions are the tuple `I`, the last index varying fastest.
pub struct Tensor<I> {
    components: Vec<Expr>,
    indices: PhantomData<I>,
}

impl<I> Clone for Tensor<I> {
    fn clone(&self) -> Tensor<I> {
        Tensor { components: self.components.clone(), indices: PhantomData }
    }
}

impl<I> Tensor<I> {
    /// Evaluates every component. One that is algebraically equal to an earlier one is replaced by it.
    pub fn build<const N: usize>(component: impl Fn([usize; N]) -> Expr) -> Tensor<I> {
        const { assert!(size_of::<I>() == N, "the closure must take as many indices as the tensor has") };
        let mut components: Vec<Expr> = Vec::new();
        for index in index_values() {
            let value = component(index).rounded();
            let earlier = components.iter().find(|earlier| earlier.fingerprint() == value.fingerprint());
            components.push(earlier.copied().unwrap_or(value));
        }
        Tensor { components, indices: PhantomData }
    }

    /// One component.
    pub fn component(&self, index: &[usize]) -> Expr {
        let fits = 3_usize.pow(index.len() as u32) == self.components.len() && index.iter().all(|&i| i < 3);
        assert!(fits, "the tensor has no component {index:?}");
        self.components[index.iter().fold(0, |flat, &i| 3 * flat + i)]
    }
}

fn index_values<const N: usize>() -> impl Iterator<Item = [usize; N]> {
    (0..3_usize.pow(N as u32)).map(|flat| std::array::from_fn(|n| flat / 3_usize.pow((N - 1 - n) as u32) % 3))
}

/// `start` plus the sum of `term` over N dummy indices. Terms that come twice, by symmetry, are computed once.
pub fn contract<const N: usize>(start: Expr, term: impl Fn([usize; N]) -> Expr) -> Expr {
    let mut once = Vec::new();
    let mut twice = Vec::new();
    for value in index_values().map(term) {
        match once.iter().position(|&earlier| earlier == value) {
            Some(earlier) => twice.push(once.remove(earlier)),
            None => once.push(value),
        }
    }
    once.into_iter().fold(start, |total, value| total + value) + 2.0 * twice.into_iter().sum::<Expr>()
}

pub(crate) fn difference(kind: Difference, axis: usize, f: Expr) -> Expr {
    Expr::build(Op::Difference(kind, axis as u8), &[f])
}

/// ∂_i f or ∂_i ∂_j f.
pub fn derivative(axes: &[usize], f: Expr) -> Expr {
    match *axes {
        [i] => difference(Difference::First, i, f),
        [i, j] if i == j => difference(Difference::Second, i, f),
        [i, j] => derivative(&[i.min(j)], derivative(&[i.max(j)], f)),
        _ => panic!("only first and second derivatives have stencils"),
    }
}

/// f at the point that lies `distance` further along `axis`.
pub fn neighbour(f: Expr, axis: usize, distance: i8) -> Expr {
    if distance == 0 { f } else { difference(Difference::Neighbour(distance), axis, f) }
}

/// v^k ∂_k f, with stencils that lean toward v.
pub fn advect(velocity: impl Fn(usize) -> Expr, f: Expr) -> Expr {
    (0..3).fold(Expr::from(0.0), |total, k| {
        let (mean, gap) = (difference(Difference::UpwindMean, k, f), difference(Difference::UpwindGap, k, f));
        total + velocity(k) * mean + abs(velocity(k)) * gap
    })
}

/// The Kreiss–Oliger term for f, which is zero unless the run asks for dissipation.
pub fn dissipation(f: Expr) -> Expr {
    (0..3).map(|k| difference(Difference::Dissipation, k, f)).sum()
}

/// The part of f that the grid can hardly hold: of a wave along an axis, the share sin(kΔ/2) to the stencils' order.
/// That is close to the share by which the stencils get the wave's derivatives wrong.
pub fn roughness(f: Expr) -> Expr {
    (0..3).map(|k| difference(Difference::Roughness, k, f)).sum()
}

/// The determinant times the component (i, j) of the inverse.
pub fn adjugate(matrix: impl Fn(usize, usize) -> Expr, i: usize, j: usize) -> Expr {
    let (a, b, c, d) = ((j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3);
    let symmetric = (0..3).all(|k| matrix(k, (k + 1) % 3) == matrix((k + 1) % 3, k));
    let (a, b, c, d) = if symmetric && i > j { (c, d, a, b) } else { (a, b, c, d) };
    (matrix(a, c) * matrix(b, d) - matrix(a, d) * matrix(b, c)).rounded()
}

/// The determinant.
pub fn det(matrix: impl Fn(usize, usize) -> Expr) -> Expr {
    (0..3).map(|k| matrix(0, k) * adjugate(&matrix, k, 0)).sum()
}

/// The component (i, j) of the inverse.
pub fn inverse(matrix: impl Fn(usize, usize) -> Expr, i: usize, j: usize) -> Expr {
    adjugate(&matrix, i, j) / det(&matrix)
}

/// The sum of f over the grid's points. With refinement, each counts by its share of a base cell, and a spacing in f is
/// that of the base.
pub fn sum(f: Expr) -> Expr {
    Expr::build(Op::Reduce(Reduction::Sum), &[f])
}

/// The sum of f Δx Δy Δz over the grid's points.
pub fn integral(f: Expr) -> Expr {
    sum(f * (Expr::spacing(0) * Expr::spacing(1) * Expr::spacing(2)))
}

/// The name of the input that holds [`subcycles`].
pub const SUBCYCLES: &str = "2^level";

/// The steps that a point's level takes in one of the base level, whose spacing is larger by as much.
pub fn subcycles() -> Expr {
    Expr::build(Op::Input(SUBCYCLES), &[])
}

/// The greatest value of f on the grid.
pub fn maximum(f: Expr) -> Expr {
    Expr::build(Op::Reduce(Reduction::Maximum), &[f])
}

/// The least value of f on the grid.
pub fn minimum(f: Expr) -> Expr {
    -maximum(-f)
}

/// The mean of `term` over the two orders of a pair of indices.
pub fn symmetrise(i: usize, j: usize, term: impl Fn(usize, usize) -> Expr) -> Expr {
    if i == j { term(i, i) } else { 0.5 * (term(i, j) + term(j, i)) }
}

/// δ_ij.
pub fn kronecker(i: usize, j: usize) -> Expr {
    Expr::from(f64::from(i == j))
}

/// The symbol ε_ijk, which is 1 for x, y, z.
pub fn levi_civita(i: usize, j: usize, k: usize) -> Expr {
    let [i, j, k] = [i, j, k].map(|axis| axis as f64);
    Expr::from((j - i) * (k - i) * (k - j) / 2.0)
}
