//! Writes a kernel in the C that CUDA and OpenCL share.

use std::collections::BTreeSet;
use std::fmt::Write;

use cereus_compiler::select::Action;
use cereus_compiler::{Definitions, Literal};
use cereus_core::driver::Bound;
use rustc_hash::FxHashSet;

use super::graph::{Access, Array, Graph, Node, Operation};
use crate::device::THREADS;

/// How many whole numbers a kernel's arguments begin with. Its uniform values follow.
pub(crate) const NUMBERS: usize = 17;
/// Threads spread the maximum over so many words, so that they seldom wait for each other.
pub(crate) const MAXIMA: usize = 32 * THREADS;

/// The distances within the arrays that a kernel is compiled for, in words.
#[derive(Clone, Copy)]
pub(crate) struct Strides {
    /// The distance from an array's start to its first ghost point.
    pub lead: usize,
    /// The distance from one slot of a row to the next.
    pub slot: usize,
    /// The distance from one row to the next, in the running sum.
    pub sum_row: usize,
    /// The distance from one row to the next, in the other arrays.
    pub row: usize,
    /// For a row that wraps: the index of its first own point, counted from its first ghost point, and the number of
    /// its own points.
    pub own: [usize; 2],
    /// How many points at either end of a row a stage also writes beyond the other end. It may be none.
    pub wrap: usize,
}

/// What every kernel begins with.
pub(crate) fn prelude() -> String {
    format!("#define THREADS {THREADS}\n{}", include_str!("prelude.h"))
}

/// The text of one of a graph's kernels. `kept` is the number of values of a point that pass between the kernels.
///
/// # Panics
/// If the kernel calls a function that is not portable.
pub(crate) fn kernel(graph: &Graph, list: &[Node], kept: usize, strides: Strides) -> String {
    let mut writer = Writer {
        list,
        strides,
        definitions: Definitions::default(),
        body: String::new(),
        loaded: FxHashSet::default(),
        planes: BTreeSet::new(),
        round: 0,
        wrapped: &graph.wrapped,
    };
    (0..list.len()).for_each(|place| writer.instruction(place));
    let Strides { lead, sum_row, row, own: [first, width], wrap, .. } = strides;
    let definitions = writer.definitions.text();
    let body = writer.body;
    let locate = include_str!("locate.h");
    format!(
        "{}{definitions}
typedef struct {{
    i64 first_group, corner[3], extent[3], tiles[3], tile_bits[3], rows, axis, points, zero;
    double uniforms[{}];
}} Arguments;

KERNEL(GLOBAL const double *ONLY state, GLOBAL const double *ONLY start, GLOBAL double *ONLY sum,
       GLOBAL double *ONLY out, GLOBAL double *ONLY kept, GLOBAL double *ONLY results, GLOBAL const double *ONLY axes,
       GLOBAL u64 *tally, ARGUMENTS) {{
{locate}const i64 at = {lead} + (i64)row * {row} + x, plane = given.rows * {row};
state += at, start += at, out += at;
sum += {lead} + (i64)row * {sum_row} + x;
kept += (i64)GROUP * ({kept} * THREADS) + THREAD;
results += (k * given.extent[1] + j) * given.extent[0] + i;
const int image = x < {first} + {wrap} ? {width} : x >= {first} + {width} - {wrap} ? -{width} : 0;
bool is_sound = true;
{body}/* The first point has the greatest number. */
if (!is_sound) raise_at(tally + {MAXIMA}, ~(u64)at);
}}
",
        prelude(),
        graph.uniforms.len().max(1)
    )
}

struct Writer<'a> {
    list: &'a [Node],
    strides: Strides,
    definitions: Definitions,
    body: String,
    /// What has been loaded in the present round, and the planes of the state that it has a pointer to.
    loaded: FxHashSet<Access>,
    planes: BTreeSet<i8>,
    round: usize,
    wrapped: &'a [usize],
}

impl Writer<'_> {
    fn line(&mut self, line: std::fmt::Arguments) {
        writeln!(self.body, "{line}").expect("a string takes any text");
    }

    fn name(&self, place: usize) -> String {
        match self.list[place].operation {
            Operation::Number(value) => value.in_c(),
            Operation::Uniform(n) => format!("given.uniforms[{n}]"),
            _ => format!("v{place}"),
        }
    }

    /// The address of a value, as a pointer and the words beyond that.
    fn address(&mut self, Access { array, slot, offset: [x, y, z] }: Access) -> (String, isize) {
        let Strides { slot: pitch, row, .. } = self.strides;
        let offset = (slot * pitch) as isize + isize::from(y) * row as isize + isize::from(x);
        let plane = format!("state_{}_{}", self.round, i16::from(z) + 128);
        if array == Array::State && self.planes.insert(z) {
            self.line(format_args!("GLOBAL const double *{plane} = state + {z} * plane;"));
        }
        match array {
            Array::State => (plane, offset),
            Array::Start => ("start".into(), offset),
            Array::Sum => ("sum".into(), offset),
            Array::Out => ("out".into(), offset),
            Array::Kept => ("kept".into(), (slot * THREADS) as isize),
            Array::Results => (format!("(results + {slot} * given.points)"), 0),
        }
    }

    /// Writes a load. The device's compiler would keep a value that is loaded twice, and then spill it. So a second
    /// load begins a new round, whose pointers have moved by a number that the compiler does not know to be zero.
    fn load(&mut self, place: usize, access: Access) {
        if !self.loaded.insert(access) {
            self.line(format_args!("state += given.zero, start += given.zero, kept += given.zero, out += given.zero;"));
            self.loaded = FxHashSet::from_iter([access]);
            self.planes.clear();
            self.round += 1;
        }
        let (pointer, words) = self.address(access);
        match access.array {
            Array::State | Array::Start => {
                self.line(format_args!("double v{place}; load_into(v{place}, {pointer}, {words});"))
            }
            _ => self.line(format_args!("const double v{place} = {pointer}[{words}];")),
        }
    }

    fn instruction(&mut self, place: usize) {
        let operands: Vec<String> = self.list[place].operands.iter().map(|&operand| self.name(operand)).collect();
        let value = match self.list[place].operation {
            Operation::Number(_) | Operation::Uniform(_) => return,
            Operation::Coordinate(axis) => {
                format!("axes[{axis} * given.axis + {}]", ["x", "y", "z"][usize::from(axis)])
            }
            Operation::Load(access) => return self.load(place, access),
            Operation::Compute(action) => self.arithmetic(action, &operands),
            Operation::Write(array, slot) => {
                let (pointer, words) = self.address(Access { array, slot, offset: [0; 3] });
                let value = &operands[0];
                if array == Array::Out && self.wrapped.contains(&slot) {
                    self.line(format_args!("if (image) ({pointer} + image)[{words}] = {value};"));
                }
                return self.line(format_args!("{pointer}[{words}] = {value};"));
            }
            Operation::Check(bound) => {
                let value = &operands[0];
                let most = f64::MAX.in_c();
                let test = match bound {
                    Bound::None => format!("fabs({value}) <= {most}"),
                    Bound::Positive => format!("({value} > 0.0) & ({value} <= {most})"),
                    Bound::NonNegative => format!("({value} >= 0.0) & ({value} <= {most})"),
                };
                return self.line(format_args!("is_sound &= {test};"));
            }
            Operation::Greatest => {
                let word = format!("GROUP % {} * THREADS + THREAD", MAXIMA / THREADS);
                let value = &operands[0];
                return self.line(format_args!("raise_at(tally + ({word}), rank_of({value}));"));
            }
        };
        self.line(format_args!("const double v{place} = {value};"));
    }

    /// The C for one operation. Its comparisons treat NaN and signed zeros as those of the host do.
    fn arithmetic(&mut self, action: Action, operands: &[String]) -> String {
        let sign = |is_negative: bool| if is_negative { "-" } else { "" };
        match (action, operands) {
            (Action::Add, [a, b]) => format!("{a} + {b}"),
            (Action::Sub, [a, b]) => format!("{a} - {b}"),
            (Action::Mul, [a, b]) => format!("{a} * {b}"),
            (Action::Div, [a, b]) => format!("{a} / {b}"),
            (Action::Sqrt, [a]) => format!("sqrt({a})"),
            (Action::Max, [a, b]) => format!("{a} > {b} ? {a} : {b}"),
            (Action::Min, [a, b]) => format!("{a} < {b} ? {a} : {b}"),
            (Action::Select, [a, b, yes, no]) => format!("{a} > {b} ? {yes} : {no}"),
            (Action::MulAdd { negate_product, negate_addend }, [a, b, c]) => {
                format!("fma({}{a}, {b}, {}{c})", sign(negate_product), sign(negate_addend))
            }
            (Action::Call(function), _) => {
                let name = self.definitions.add_function(function).expect("other functions have been refused");
                format!("{name}({})", operands.join(", "))
            }
            _ => panic!("{action:?} does not take {} operands", operands.len()),
        }
    }
}
