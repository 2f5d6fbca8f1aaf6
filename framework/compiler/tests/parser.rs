//! Properties of the parser of formulas.

use cereus_compiler::{Expr, ParseError, parse};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// (t, x, y, z).
const EVENT: [f64; 4] = [0.75, 1.25, 0.0, 0.0];

fn read(text: &str) -> Result<Expr, ParseError> {
    parse(text, &mut |name| match name {
        "t" => Ok(Expr::time()),
        "x" => Ok(Expr::coordinate(0)),
        _ => Err(format!("unknown name `{name}`")),
    })
}

/// A formula with no more brackets than it needs, how tightly its outermost operator binds, and its value at `EVENT`.
#[derive(Clone, Debug)]
struct Sample {
    text: String,
    binding: u8,
    value: f64,
    /// Whether each part has a moderate value, so that rounding stays small.
    is_tame: bool,
}

const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const SIGN: u8 = 2;
const ATOM: u8 = 3;

impl Sample {
    fn new(text: String, binding: u8, value: f64, parts: &[&Sample]) -> Sample {
        let is_tame = (0.05..20.0).contains(&value.abs()) && parts.iter().all(|part| part.is_tame);
        Sample { text, binding, value, is_tame }
    }

    fn at_least(&self, binding: u8) -> String {
        if self.binding < binding { format!("({})", self.text) } else { self.text.clone() }
    }

    fn combined(a: &Sample, operator: usize, b: &Sample) -> Sample {
        let infix = |symbol: &str, binding: u8, value: f64| {
            (format!("{}{symbol}{}", a.at_least(binding), b.at_least(binding + 1)), binding, value)
        };
        let (text, binding, value) = match operator {
            0 => infix(" + ", SUM, a.value + b.value),
            1 => infix("-", SUM, a.value - b.value),
            2 => infix("*", PRODUCT, a.value * b.value),
            3 => infix(" /", PRODUCT, a.value / b.value),
            4 if a.value > 0.0 => (format!("{}^{}", a.at_least(ATOM), b.at_least(SIGN)), SIGN, a.value.powf(b.value)),
            5 => (format!("max({}, {})", a.text, b.text), ATOM, a.value.max(b.value)),
            6 => (format!("atan( {} )", a.text), ATOM, a.value.atan()),
            _ => (format!("-{}", a.at_least(SIGN)), SIGN, -a.value),
        };
        Sample::new(text, binding, value, &[a, b])
    }
}

fn samples() -> impl Strategy<Value = Sample> {
    let atoms =
        vec![("t", EVENT[0]), ("x", EVENT[1]), ("pi", std::f64::consts::PI), ("2", 2.0), (".5", 0.5), ("15.e-1", 1.5)];
    let atom = prop::sample::select(atoms).prop_map(|(text, value)| Sample::new(text.into(), ATOM, value, &[]));
    atom.prop_recursive(4, 16, 2, |part| {
        (part.clone(), 0..8_usize, part).prop_map(|(a, n, b)| Sample::combined(&a, n, &b))
    })
}

/// Pieces of formulas in any order, which get further into the grammar than random characters do.
fn scraps() -> impl Strategy<Value = String> {
    let pieces =
        "( ( ) ) + - − * ** / ^ , . 0 1 64 1e308 1e-320 e E 1e t x pi π q sin( pow( sqrt( max( _ é ² \u{a0} \n \0";
    prop::collection::vec(prop::sample::select(pieces.split(' ').collect::<Vec<_>>()), 0..12)
        .prop_map(|all| all.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn formulas_mean_what_they_say(sample in samples()) {
        let value = read(&sample.text).unwrap().at(EVENT);
        prop_assert!(!sample.is_tame || (value / sample.value - 1.0).abs() < 1e-9, "{value}");
    }

    #[test]
    fn numbers_are_read_to_the_last_bit(bits in 0..f64::INFINITY.to_bits()) {
        let number = f64::from_bits(bits);
        for text in [format!("{number:e}"), format!("{number:E}"), format!("{number}")] {
            prop_assert_eq!(read(&text).unwrap().as_number(), Some(number));
        }
    }

    #[test]
    fn any_text_is_read_or_refused_at_a_place_inside_it(text in prop_oneof![4 => scraps(), 1 => any::<String>()]) {
        match read(&text) {
            Ok(formula) => prop_assert_eq!(read(&format!(" ({text}) ")), Ok(formula)),
            Err(error) => prop_assert!(text.get(error.range).is_some() && !error.message.is_empty()),
        }
    }
}

#[test]
fn nesting_is_refused_past_64_levels() {
    for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", ""), ("max(1, ", ")")] {
        let nested = |depth: usize| read(&format!("{}x{}", open.repeat(depth), close.repeat(depth)));
        assert!(nested(64).is_ok(), "{open}");
        for depth in [65, 8000] {
            assert!(nested(depth).unwrap_err().message.contains("more than 64 levels"), "{open}");
        }
    }
}

#[test]
fn a_long_formula_is_differentiated_without_recursion_up_to_its_limit() {
    let sum = |terms: usize| read(&vec!["x*t"; terms].join("+"));
    assert_eq!(sum(16_384).unwrap().partial(1).at(EVENT), 16_384.0 * EVENT[0]);
    assert!(sum(16_385).unwrap_err().message.contains("longer than 65536 bytes"));
}

#[test]
fn bessel_functions_have_their_tabulated_values_and_solve_their_equation() {
    let value = |text: &str| read(text).unwrap().at(EVENT);
    // Abramowitz and Stegun, tables 9.1 and 9.4.
    let table = [
        ("j0(1)", 0.765_197_686_6),
        ("J1(1)", 0.440_050_585_7),
        ("y0(1)", 0.088_256_964_2),
        ("y1(1)", -0.781_212_821_3),
    ];
    for (text, expected) in
        table.into_iter().chain([("besselj(2, 1)", 0.114_903_484_9), ("BesselY(-1, 1)", 0.781_212_821_3)])
    {
        assert!((value(text) - expected).abs() < 1e-10, "{text}");
    }
    for (text, order) in [("j0(x)", 0.0), ("y1(x)", 1.0), ("besselj(5, x)", 5.0), ("bessely(3, x)", 3.0)] {
        let f = read(text).unwrap();
        let x = EVENT[1];
        let [f, slope, bend] = [f, f.partial(1), f.partial(1).partial(1)].map(|it| it.at(EVENT));
        assert!((x * x * bend + x * slope + (x * x - order * order) * f).abs() < 1e-12 * f.abs(), "{text}");
    }
    assert_eq!(read("j1(x)").unwrap().partial(1).at([0.0; 4]), 0.5);
    for text in ["besselj(0.5, x)", "besselj(t, x)", "bessely(x)", "besselj(1e9, x)"] {
        assert!(read(text).unwrap_err().message.contains("whole order"), "{text}");
    }
}

#[test]
fn atan2_knows_the_quadrant() {
    let angle = read("atan2(3*sin(4*t), 3*cos(4*t))").unwrap();
    assert!((angle.at(EVENT) - 3.0).abs() < 1e-14 && (angle.partial(0).at(EVENT) - 4.0).abs() < 1e-14);
}

#[test]
fn a_condition_is_positive_where_it_holds() {
    let read = |text: &str| cereus_compiler::parse_condition(text, &mut |_| Ok(Expr::time()));
    let cases = [
        ("t > 0.5", true),
        ("t<0.5", false),
        ("2*t >= 1.5", true),
        ("2*t > 1.5", false),
        ("t ≤ 0.75", true),
        ("t - 1", false),
    ];
    for (text, holds) in cases {
        assert_eq!(read(text).unwrap().at(EVENT) > 0.0, holds, "{text}");
    }
    assert!(read("0 < t < 1").is_err() && read("t == 1").is_err());
}
