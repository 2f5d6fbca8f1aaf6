//! Functions that are written once, in Rust, and that a GPU's kernels get in C.

/// Declares Rust functions that also run on a GPU, with the same bits.
/// [`Function::portable`](crate::Function::portable) makes one of them usable in equations, if it takes and gives only
/// `f64`.
///
/// ```
/// # use cereus_compiler::{Expr, Function, portable};
/// portable! {
///     /// The root E of Kepler's equation M = E − e sin E.
///     fn anomaly(mean: f64, eccentricity: f64) -> f64 {
///         let mut angle = mean;
///         for _ in 0..50 {
///             let change = (angle - eccentricity * angle.sin() - mean) / (1.0 - eccentricity * angle.cos());
///             angle -= change;
///             if change.abs() < 1e-14 {
///                 return angle;
///             }
///         }
///         f64::NAN
///     }
/// }
///
/// static ANOMALY: Function = Function::portable::<anomaly>("anomaly");
/// let angle = ANOMALY.call(&[Expr::time(), 0.3.into()]).at([1.0, 0.0, 0.0, 0.0]);
/// assert!((angle - 0.3 * angle.sin() - 1.0).abs() < 1e-15);
/// ```
///
/// Such a function may hold what follows. Anything else does not compile.
///
/// - The types `f64`, `bool`, `u64`, the pair `[f64; 2]`, and `&[f64]` for a constant table of at most 12 numbers. A
///   local that is no `f64` states its type, and every whole number is a `u64`.
/// - `let`, assignments, `if`, `while`, `for` over `a..b`, `break` and `return`.
/// - Numbers, constants, `const` blocks, the operators other than `%`, `if` with `else`, indices, `as f64`, and calls
///   of other portable functions, without recursion.
/// - The exact methods `abs`, `copysign`, `floor`, `is_finite`, `is_nan`, `len`, `mul_add`, `sqrt`, `to_bits`,
///   `wrapping_add` and `wrapping_sub`, and `f64::from_bits`.
/// - The methods `exp`, `ln`, `log10`, `powf`, `cbrt` and `atan2`, and the circular and hyperbolic functions with their
///   inverses. They stand for those of the equation language.
///
/// For example, this function does not compile, since it has a signed integer:
///
/// ```compile_fail
/// # use cereus_compiler::portable;
/// portable! {
///     fn half(x: f64) -> f64 {
///         (1 - 2_i32) as f64 * x
///     }
/// }
/// ```
#[macro_export]
macro_rules! portable {
    ($($functions:tt)*) => { $crate::portable_in! { $crate $($functions)* } };
}

/// A function of numbers that [`portable!`](crate::portable) has declared. Only that macro implements this trait.
pub trait Portable: Translated {}

/// The two forms of a portable function, in Rust and in C, as `portable!` writes them.
pub trait Translated {
    /// How many arguments the function takes.
    const ARGUMENTS: usize;

    /// Calls the Rust function.
    fn value(args: &[f64]) -> f64;

    /// Adds the C function and all that it calls, and gives its name.
    fn define(definitions: &mut Definitions) -> String;
}

/// Some portable functions in C, each after those that it calls.
#[derive(Default)]
pub struct Definitions(Vec<(String, String)>);

/// The most numbers in a constant table.
const TABLE: usize = 12;

impl Definitions {
    /// Adds a function's text, unless it is there, and gives the function's name in C. In the `template`, `$` stands
    /// for that name, and each `@` for the next of the `insertions`.
    pub fn add(&mut self, name: &str, template: &str, insertions: &[String]) -> String {
        let insertions = insertions.iter().map(String::as_str).chain([""]);
        let text: String = template.split('@').zip(insertions).flat_map(<[&str; 2]>::from).collect();
        if let Some((known, _)) = self.0.iter().find(|known| known.1 == text) {
            return known.clone();
        }
        let name = format!("{}_{}", name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"), self.0.len());
        self.0.push((name.clone(), text));
        name
    }

    /// The text of all the functions. What comes before it must define `FUNCTION`, `u64`, `to_bits` and `from_bits`.
    pub fn text(&self) -> String {
        let entries: Vec<String> = (0..TABLE).map(|n| format!("a{n}")).collect();
        let parameters = entries.join(", double ");
        let entries = entries.join(", ");
        let prelude = format!(
            "typedef struct {{ double at[2]; }} Pair;
typedef struct {{ u64 length; double at[{TABLE}]; }} Table;
FUNCTION Pair pair(double a, double b) {{ Pair it = {{{{a, b}}}}; return it; }}
FUNCTION Table table(u64 length, double {parameters}) {{ Table it = {{length, {{{entries}}}}}; return it; }}
FUNCTION bool is_nan(double x) {{ return x != x; }}
FUNCTION bool is_finite(double x) {{ return fabs(x) <= {:e}; }}
#define length_of(table) ((table).length)
#define wrapping_add(a, b) ((a) + (b))
#define wrapping_sub(a, b) ((a) - (b))
",
            f64::MAX
        );
        self.0.iter().fold(prelude, |all, (name, text)| all + &text.replace('$', name))
    }
}

/// A constant that can be written in C.
pub trait Literal {
    /// The constant in C, with exactly this value.
    fn in_c(&self) -> String;

    /// The identity. A call of it makes the Rust compiler check that a value's type is a `Literal`.
    #[inline(always)]
    fn itself(self) -> Self
    where
        Self: Sized,
    {
        self
    }
}

impl Literal for f64 {
    fn in_c(&self) -> String {
        if self.is_finite() { format!("({self:e})") } else { format!("from_bits({})", self.to_bits().in_c()) }
    }
}

impl Literal for u64 {
    fn in_c(&self) -> String {
        format!("((u64){self}UL)")
    }
}

impl Literal for bool {
    fn in_c(&self) -> String {
        self.to_string()
    }
}

impl<const N: usize> Literal for &[f64; N] {
    fn in_c(&self) -> String {
        const { assert!(N <= TABLE, "a portable function's table has at most 12 numbers") };
        let entries: Vec<String> = (0..TABLE).map(|n| self.get(n).unwrap_or(&0.0).in_c()).collect();
        format!("table({N}, {})", entries.join(", "))
    }
}
