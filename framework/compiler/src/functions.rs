//! The functions that expressions can use.

pub use crate::expr::Function;
use crate::on_rows::{MAX_ARGUMENTS, on_rows, on_vectors};
use crate::{Definitions, Expr, ExprInternals, Op, Portable, math};

impl Function {
    /// A function with no known derivative. Unless its arguments are the same at all points, it cannot run on a GPU.
    pub const fn new(name: &'static str, value: fn(&[f64]) -> f64) -> Function {
        Function { name, value, on_rows: None, partial: None, definition: None }
    }

    /// The function `F` of a [`portable!`](crate::portable) block, which also runs on a GPU, with the same bits.
    pub const fn portable<F: Portable>(name: &'static str) -> Function {
        Function { name, value: F::value, on_rows: Some(on_rows::<F>), partial: None, definition: Some(F::define) }
    }

    /// The portable function `F`, made faster by trying `Usual` first, on whole vectors. `Usual` should have no branch.
    /// It must give either the value of `F` or NaN, and `F` is then called for the points that got NaN.
    pub const fn vectorised<Usual: Portable, F: Portable>(name: &'static str) -> Function {
        Function { on_rows: Some(on_vectors::<Usual, F>), ..Function::portable::<F>(name) }
    }

    /// Computes the function's values for a row of each argument.
    pub(crate) fn apply(&self, args: &[&[f64]], results: &mut [f64]) {
        if let Some(on_rows) = self.on_rows {
            return on_rows(args, results);
        }
        let mut point = [0.0; MAX_ARGUMENTS];
        for (n, result) in results.iter_mut().enumerate() {
            point.iter_mut().zip(args).for_each(|(arg, row)| *arg = row[n]);
            *result = (self.value)(&point[..args.len()]);
        }
    }

    /// Adds the derivative: `partial(arguments, n)` is that with respect to argument `n`.
    pub const fn with_partial(self, partial: fn(&[Expr], usize) -> Expr) -> Function {
        Function { partial: Some(partial), ..self }
    }

    /// The function's name in formulas and messages.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The function applied to between one and eight arguments.
    pub fn call(&'static self, args: &[Expr]) -> Expr {
        assert!((1..=MAX_ARGUMENTS).contains(&args.len()), "`{}` must have 1 to {MAX_ARGUMENTS} arguments", self.name);
        Expr::build(Op::Call(self), args)
    }

    pub(crate) fn slope(&self, args: &[Expr], n: usize) -> Expr {
        self.partial.map_or(Expr::from(f64::NAN), |partial| partial(args, n))
    }
}

impl Definitions {
    /// Adds a function if it is portable, and gives its name in C.
    pub fn add_function(&mut self, function: &Function) -> Option<String> {
        function.definition.map(|define| define(self))
    }
}

/// A function of one argument, with its name.
pub(crate) type Unary = (&'static str, fn(Expr) -> Expr);

macro_rules! elementary {
    (@function $name:ident $own:ident) => { Function::portable::<math::$own>(stringify!($name)) };
    (@function $name:ident ($usual:ident, $own:ident)) => {
        Function::vectorised::<math::$usual, math::$own>(stringify!($name))
    };
    ($($(#[$doc:meta])* $name:ident = $method:tt, |$x:ident| $slope:expr;)*) => {
        $(
            $(#[$doc])*
            pub fn $name(x: Expr) -> Expr {
                static FUNCTION: Function =
                    elementary!(@function $name $method).with_partial(|args, _| {
                        let $x = args[0];
                        $slope
                    });
                FUNCTION.call(&[x])
            }
        )*

        pub(crate) const UNARY: &[Unary] = &[
            ("sqrt", sqrt),
            ("abs", abs),
            ("ln", log),
            $((stringify!($name), $name),)*
            ("j0", |x| besselj(0, x)),
            ("j1", |x| besselj(1, x)),
            ("y0", |x| bessely(0, x)),
            ("y1", |x| bessely(1, x)),
        ];
    };
}

elementary! {
    /// eˣ.
    exp = (usual_exp, exp), |x| exp(x);
    /// The natural logarithm.
    log = (usual_ln, ln), |x| 1.0 / x;
    /// The logarithm to base 10.
    log10 = log10, |x| std::f64::consts::LOG10_E / x;
    /// The real cube root.
    cbrt = (usual_cbrt, cbrt), |x| 1.0 / (3.0 * cbrt(x) * cbrt(x));
    /// The sine.
    sin = (usual_sin, sin), |x| cos(x);
    /// The cosine.
    cos = (usual_cos, cos), |x| -sin(x);
    /// The tangent.
    tan = tan, |x| 1.0 + tan(x) * tan(x);
    /// The inverse sine.
    asin = asin, |x| 1.0 / sqrt(1.0 - x * x);
    /// The inverse cosine.
    acos = acos, |x| -1.0 / sqrt(1.0 - x * x);
    /// The inverse tangent.
    atan = atan, |x| 1.0 / (1.0 + x * x);
    /// The hyperbolic sine.
    sinh = sinh, |x| cosh(x);
    /// The hyperbolic cosine.
    cosh = cosh, |x| sinh(x);
    /// The hyperbolic tangent.
    tanh = tanh, |x| sech(x) * sech(x);
    /// The inverse hyperbolic sine.
    asinh = asinh, |x| 1.0 / sqrt(x * x + 1.0);
    /// The inverse hyperbolic cosine.
    acosh = acosh, |x| 1.0 / sqrt(x * x - 1.0);
    /// The inverse hyperbolic tangent.
    atanh = atanh, |x| 1.0 / (1.0 - x * x);
}

/// 1/cosh x, whose derivatives do not overflow where cosh x does.
pub fn sech(x: Expr) -> Expr {
    static SECANT: Function =
        Function::portable::<math::sech>("sech").with_partial(|args, _| -sech(args[0]) * tanh(args[0]));
    SECANT.call(&[x])
}

/// The angle of the point (x, y), from −π to π.
pub fn atan2(y: Expr, x: Expr) -> Expr {
    static ANGLE: Function = Function::portable::<math::atan2>("atan2")
        .with_partial(|args, n| [args[1], -args[0]][n] / (args[0] * args[0] + args[1] * args[1]));
    ANGLE.call(&[y, x])
}

/// Bessel's function of the first kind, of a whole order.
pub fn besselj(order: i32, x: Expr) -> Expr {
    static FIRST: Function = Function::new("besselj", |args| libm::jn(args[0] as i32, args[1]))
        .with_partial(|args, _| bessel_slope(&FIRST, args));
    FIRST.call(&[f64::from(order).into(), x])
}

/// Bessel's function of the second kind, of a whole order, for x > 0.
pub fn bessely(order: i32, x: Expr) -> Expr {
    static SECOND: Function = Function::new("bessely", |args| libm::yn(args[0] as i32, args[1]))
        .with_partial(|args, _| bessel_slope(&SECOND, args));
    SECOND.call(&[f64::from(order).into(), x])
}

/// The derivative of a Bessel function. Unlike the recurrence with n/x, this one holds at x = 0 too.
fn bessel_slope(function: &'static Function, args: &[Expr]) -> Expr {
    0.5 * (function.call(&[args[0] - 1.0, args[1]]) - function.call(&[args[0] + 1.0, args[1]]))
}

/// √x.
pub fn sqrt(x: Expr) -> Expr {
    Expr::build(Op::Sqrt, &[x])
}

/// `yes` where `test` > 0, and `no` elsewhere (also where `test` is NaN).
pub fn if_positive(test: Expr, yes: Expr, no: Expr) -> Expr {
    Expr::build(Op::Select, &[test, yes, no])
}

/// |x|.
pub fn abs(x: Expr) -> Expr {
    let (_, x) = x.unsigned();
    if_positive(x, x, -x)
}

/// The greater of two values; `a` if either is NaN.
pub fn max(a: Expr, b: Expr) -> Expr {
    if_positive(b - a, b, a)
}

/// The lesser of two values; `a` if either is NaN.
pub fn min(a: Expr, b: Expr) -> Expr {
    if_positive(a - b, b, a)
}

/// `base` to the power `exponent`. Small whole and half-integer powers become products, which are far cheaper.
pub fn pow(base: Expr, exponent: impl Into<Expr>) -> Expr {
    static POWER: Function =
        Function::vectorised::<math::usual_powf, math::powf>("pow").with_partial(|args, n| match n {
            0 => args[1] * pow(args[0], args[1] - 1.0),
            _ => log(args[0]) * pow(args[0], args[1]),
        });
    let exponent = exponent.into();
    match exponent.as_number() {
        Some(n) if base.as_number().is_none() && n.abs() <= 64.0 && (2.0 * n).fract() == 0.0 => {
            let base = if n < 0.0 { 1.0 / base } else { base };
            let whole = whole_power(base, n.abs() as u32);
            if n.fract() == 0.0 { whole } else { whole * sqrt(base) }
        }
        _ => POWER.call(&[base, exponent]),
    }
}

fn whole_power(base: Expr, n: u32) -> Expr {
    match n {
        0 => Expr::from(1.0),
        _ if n % 2 == 1 => base * whole_power(base, n - 1),
        _ => {
            let root = whole_power(base, n / 2);
            root * root
        }
    }
}
