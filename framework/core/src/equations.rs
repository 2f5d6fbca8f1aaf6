//! A block of equations: what it writes, in terms of what the variables hold before it.

use cereus_compiler::tensor::Tensor;

use crate::{Component, Declaration, Expr, Variable};

/// Equations in index notation, as a value for [`Setup::equations`](crate::Setup::equations).
///
/// | statement | meaning |
/// |---|---|
/// | `let a[^i, j] = …;` | a local tensor; `^` marks an upper index |
/// | `v[i] = …;` | writes a variable; later statements read the new value |
/// | `dt(v[i]) = …;` | the time derivative of a variable, which makes it evolved |
/// | `v[i] += …;`, `dt(v[i]) += …;` | adds to it, as any number of thorns may; `-=` subtracts |
///
/// | term | meaning |
/// |---|---|
/// | `a[i] * b[^i]` | an index that is once upper and once lower is summed over |
/// | `a[0]`, `b[^0]` | the x component; 1 and 2 are y and z |
/// | `x^2`, `PI`, `kronecker[i, j]` | a power, π, and δ with indices in any position |
/// | `levi_civita[i, j, k]` | the symbol that is 1 for x, y, z, with indices in any position |
/// | `d[i](f)`, `d[i, j](f)` | centred differences of any term; exact for a formula of the coordinates |
/// | `advect(v, f)` | v^k ∂_k f with lopsided stencils |
/// | `weno[j](F[^j], U, speed[^j])` | ∂_j F^j for the flux of a U that may have shocks, with waves up to `speed` |
/// | `weno[j](F[^j], U, speed[^j], D * V[^j], D)` | ∂_j F^j, limited wherever that keeps the density D positive |
/// | `dissipation(f)` | the run's Kreiss–Oliger term |
/// | `sym[i, j](…)` | the mean over both orders of two indices |
/// | `det(g)`, `inverse(g)[^i, ^j]`, `adjugate(g)[^i, ^j]` | of a tensor with two lower indices |
/// | `sum(f)`, `integral(f)`, `maximum(f)`, `minimum(f)` | over the whole grid; not in a right-hand side |
/// | `sqrt(x)`, `if_positive(x, a, b)`, … | the [`functions`](crate::functions), or any Rust function of [`Expr`]s |
///
/// A name is a local, a [`Variable`], or a Rust number, [`Expr`], [`Tensor`] or array of three scalars in scope.
/// Symmetries are found by the compiler, and need no declaring. A term whose free indices differ from the left side's
/// does not compile:
///
/// ```compile_fail
/// # cereus_core::variables! { #[doc = "A vector."] v[^i]; }
/// # use cereus_core::equations;
/// equations! { dt(v[^i]) = v[^j]; };
/// ```
///
/// Nor does a tensor with the wrong number or position of indices:
///
/// ```compile_fail,E0277
/// # cereus_core::variables! { #[doc = "A vector."] v[^i]; }
/// # use cereus_core::equations;
/// equations! { let speed = v[i] * v[^i]; };
/// ```
#[macro_export]
macro_rules! equations {
    ($($body:tt)*) => { $crate::__language::equations_in! { $crate $($body)* } };
}

/// What [`equations!`](crate::equations) gives.
#[derive(Default)]
#[must_use = "equations have no effect until they are given to `Setup::equations`"]
pub struct Equations {
    pub(crate) writes: Vec<Write>,
    pub(crate) mistakes: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Write {
    pub component: Component,
    /// Whether it is the component's time derivative that is written.
    pub rate: bool,
    /// Whether the value is added to what is there.
    pub adds: bool,
    pub value: Expr,
}

impl Write {
    /// The name of what is written.
    pub fn key(&self) -> &'static str {
        if self.rate { self.component.rate() } else { self.component.name() }
    }
}

impl Equations {
    /// Adds the equation `variable = value`, for a value built in Rust.
    pub fn with(mut self, variable: Variable<()>, value: Expr) -> Equations {
        self.__assign(variable.declaration(), false, false, &Tensor::<()>::build(|[]| value));
        self
    }

    /// For each time derivative, the variable's name, the component and the value. The result is `None` if the
    /// equations write anything else.
    pub fn rates(&self) -> Option<Vec<(&'static str, Component, Expr)>> {
        let rate = |write: &Write| write.rate.then_some((write.component.variable.name, write.component, write.value));
        self.writes.iter().map(rate).collect()
    }

    #[doc(hidden)]
    pub fn __assign<I>(&mut self, variable: &'static Declaration, rate: bool, adds: bool, values: &Tensor<I>) {
        for index in variable.indices() {
            let mut write =
                Write { component: variable.component(&index), rate, adds, value: values.component(&index) };
            let mut mirror = index.clone();
            mirror[index.len().saturating_sub(2)..].reverse();
            if variable.canonical(&mirror) == index && values.component(&mirror) != write.value {
                self.mistakes.push(format!("`{}` is symmetric, but the value given to it is not", variable.name));
            }
            match self.writes.iter_mut().find(|earlier| earlier.key() == write.key()) {
                Some(earlier) if adds => earlier.value = earlier.value + write.value,
                Some(earlier) => std::mem::swap(earlier, &mut write),
                None => self.writes.push(write),
            }
        }
    }

    /// The component's value after the statements so far.
    fn read(&self, component: Component) -> Expr {
        match self.writes.iter().find(|write| !write.rate && write.component == component) {
            Some(write) if write.adds => component.value() + write.value,
            Some(write) => write.value,
            None => component.value(),
        }
    }
}

/// Something that a term can name, with the index positions `I`.
#[diagnostic::on_unimplemented(
    message = "this is not a tensor with the indices `{I}`",
    label = "it is a `{Self}`",
    note = "`^i` is an upper index and `i` a lower one; raise or lower an index with a metric"
)]
pub trait Operand<I> {
    /// One component, as it is after the statements `so_far`.
    fn component(&self, so_far: &Equations, index: &[usize]) -> Expr;
}

impl<I> Operand<I> for Variable<I> {
    fn component(&self, so_far: &Equations, index: &[usize]) -> Expr {
        so_far.read(self.declaration().component(index))
    }
}

impl<I> Operand<I> for Tensor<I> {
    fn component(&self, _: &Equations, index: &[usize]) -> Expr {
        Tensor::component(self, index)
    }
}

impl<I, T: Operand<I>> Operand<I> for &T {
    fn component(&self, so_far: &Equations, index: &[usize]) -> Expr {
        T::component(self, so_far, index)
    }
}

impl Operand<()> for Expr {
    fn component(&self, _: &Equations, _: &[usize]) -> Expr {
        *self
    }
}

macro_rules! number {
    ($($type:ty),*) => {$(
        impl Operand<()> for $type {
            fn component(&self, _: &Equations, _: &[usize]) -> Expr {
                Expr::from(*self as f64)
            }
        }
    )*};
}

number!(f64, usize, u64, i64);

/// Three numbers are the components of a vector, in whichever position the term gives its index.
impl<Position, T: Operand<()>> Operand<(Position,)> for [T; 3] {
    fn component(&self, so_far: &Equations, index: &[usize]) -> Expr {
        self[index[0]].component(so_far, &[])
    }
}

/// Something that a statement can write, with the index positions `I`.
#[diagnostic::on_unimplemented(
    message = "this is not a variable with the indices `{I}`",
    label = "it is a `{Self}`",
    note = "a local is made with `let`, and cannot be changed"
)]
pub trait Target<I> {
    /// The variable's declaration.
    fn declaration(&self) -> &'static Declaration;
}

impl<I> Target<I> for Variable<I> {
    fn declaration(&self) -> &'static Declaration {
        Variable::declaration(*self)
    }
}

/// a b.
pub fn multiply(a: Expr, b: Expr) -> Expr {
    a * b
}

/// a/b.
pub fn divide(a: Expr, b: Expr) -> Expr {
    a / b
}

/// −a.
pub fn negate(a: Expr) -> Expr {
    -a
}
