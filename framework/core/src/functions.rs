//! The functions of the equation language, for expressions built in Rust.

pub use cereus_compiler::functions::{
    abs, acos, acosh, asin, asinh, atan, atan2, atanh, besselj, bessely, cbrt, cos, cosh, exp, if_positive, log, log10,
    max, min, pow, sin, sinh, sqrt, tan, tanh,
};
pub use cereus_compiler::tensor::{det, integral, inverse, maximum, minimum, sum};
