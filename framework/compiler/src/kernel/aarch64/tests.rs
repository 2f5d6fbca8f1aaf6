//! Runs the code under QEMU, in a program that is only a call of the kernel, and compares it with the interpreter.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::super::{Buffer, order::order, portable, select::select};
use super::*;
use crate::functions::{abs, if_positive, max, min, sqrt};
use crate::tensor::{advect, derivative};
use crate::{Evaluator, Expr, Op, Place, Stencils};

/// More than there are registers for windows.
const ARRAYS: usize = 30;
const POINTS: usize = 16;
/// The numbers from one row to the next, and from one plane to the next: beyond a load's reach, and beyond an
/// addition's.
const STRIDES: [isize; 3] = [1, 5001, 1_100_003];
/// Where the program is loaded, and the bytes before its data.
const ORIGIN: u64 = 0x40_0000;
const TEXT: usize = 1 << 21;

fn load(array: usize, x: i8) -> Expr {
    Expr::build(Op::Load(Place { array: array as u8, slot: 0, label: 0, offset: [x, 0, 0] }), &[])
}

/// A static executable that calls `kernel`, and prints `shown` numbers from the start of `data`.
/// The registers that the kernel must keep are given values before, and the exit status counts those that have changed.
fn program(kernel: &[u8], arguments: [u64; 5], data: &[u64], shown: usize) -> Vec<u8> {
    let set = |register: u32, value: u64| {
        [0xd280_0000, 0xf2a0_0000]
            .into_iter()
            .zip([value, value >> 16])
            .map(move |(opcode, part)| opcode | u32::from(part as u16) << 5 | register)
    };
    let [general, vectors] = SAVED.map(|firsts| firsts.iter().flat_map(|&first| [first, first + 1]));
    let mut words: Vec<u32> = general.clone().flat_map(|n| set(n, n.into())).collect();
    words.extend(vectors.clone().flat_map(|n| set(0, n.into()).chain([0x9e67_0000 | n])));
    words.extend((0..).zip(arguments).flat_map(|(register, value)| set(register, value)));
    let call = words.len();
    words.push(0);
    words.extend(
        [(0, 1), (1, ORIGIN + TEXT as u64), (2, 8 * shown as u64), (8, 64)].into_iter().flat_map(|(n, it)| set(n, it)),
    );
    words.extend([0xd400_0001].into_iter().chain(set(0, 0)));
    let count_if_changed = |register: u32, value: u32| [0xf100_001f | value << 10 | register << 5, 0x9a80_0400];
    words.extend(general.flat_map(|n| count_if_changed(n, n)));
    words.extend(vectors.flat_map(|n| [0x9e66_0001 | n << 5].into_iter().chain(count_if_changed(1, n))));
    words.extend(set(8, 93).chain([0xd400_0001]));
    words[call] = 0x9400_0000 | (words.len() - call) as u32;

    let size = (TEXT + 8 * data.len()) as u64;
    let header = [0x0001_0102_464c_457f, 0, 0x0001_00b7_0002, ORIGIN + 120, 64, 0, 0x0038_0040 << 32, 1];
    let segment = [7 << 32 | 1, 0, ORIGIN, ORIGIN, size, size, 1 << 16];
    let mut bytes: Vec<u8> = header.into_iter().chain(segment).flat_map(u64::to_le_bytes).collect();
    bytes.extend(words.into_iter().flat_map(u32::to_le_bytes).chain(kernel.iter().copied()));
    assert!(bytes.len() <= TEXT);
    bytes.resize(TEXT, 0);
    data.iter().for_each(|word| bytes.extend(word.to_le_bytes()));
    bytes
}

/// Asserts that the code for `roots` gives the interpreter's bits, on arrays whose stencils reach so many `planes`.
fn compare(roots: &[Expr], planes: usize) {
    let leaf = |node: Expr| match node.op() {
        Op::Load(Place { array, offset, .. }) => {
            let offset = offset.iter().zip(STRIDES).map(|(&k, stride)| isize::from(k) * stride).sum();
            Some(Address { pointer: 1 + usize::from(array), offset })
        }
        _ => None,
    };
    let results = (0..).map(|n| Address { pointer: 0, offset: n * POINTS as isize });
    let code = select(&results.zip(roots.iter().copied()).collect::<Vec<_>>(), &leaf);
    let sequence = order(&code);
    let uniform = Evaluator::new(&code.table).with(&|_| 0.3);
    let table = |copies: usize| uniform.iter().flat_map(|&value| vec![value; copies]).collect::<Vec<f64>>();

    let shown = roots.len() * POINTS;
    let margin = planes * STRIDES[2] as usize + 5 * STRIDES[1] as usize;
    let odd = [0.0, -0.0, f64::NAN, f64::INFINITY, 1e-310];
    let datum = |n: usize| {
        if n.is_multiple_of(4) && planes == 0 { odd[n / 4 % 5] } else { (n * n % 1013) as f64 / 500.0 - 1.0 }
    };
    let mut data: Vec<f64> = (0..shown + 2 * margin + 7 * ARRAYS + POINTS).map(datum).collect();
    let starts: Vec<usize> = [0].into_iter().chain((0..ARRAYS).map(|array| shown + margin + 7 * array)).collect();

    let MachineCode { bytes, workspace } = assemble(&code, &sequence);
    let mut image: Vec<u64> = data.iter().map(|value| value.to_bits()).collect();
    let address = |index: usize| ORIGIN + (TEXT + 8 * index) as u64;
    let parts = [
        starts.iter().map(|&it| address(it)).collect(),
        table(2).into_iter().map(f64::to_bits).collect(),
        vec![0; workspace],
    ];
    let [pointers, uniforms, spills] = parts.map(|part: Vec<u64>| {
        let start = address(image.len());
        image.extend(part);
        start
    });
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("kernel");
    std::fs::write(&path, program(&bytes, [pointers, uniforms, 8 * POINTS as u64, spills, 0], &image, shown)).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o700)).unwrap();
    let output = Command::new("qemu-aarch64").arg(&path).output().expect("`make test` installs qemu-aarch64");
    assert!(output.status.success(), "{output:?}");

    let start = data.as_mut_ptr();
    let pointers: Vec<*mut f64> = starts.iter().map(|&index| start.wrapping_add(index)).collect();
    let interpreted = portable::Program::new(&code, &sequence);
    let table = table(portable::CHUNK);
    // SAFETY: the margins cover the stencils, and the results have the start of the data to themselves.
    unsafe { interpreted.run(&pointers, table.as_ptr(), 0..POINTS as isize, &mut Buffer::default()) };
    // The processors differ in the sign and the payload of a NaN.
    let bits = |value: f64| if value.is_nan() { u64::MAX } else { value.to_bits() };
    let emulated = output.stdout.as_chunks::<8>().0.iter().map(|&bytes| bits(f64::from_le_bytes(bytes)));
    assert_eq!(emulated.collect::<Vec<_>>(), data[..shown].iter().map(|&value| bits(value)).collect::<Vec<_>>());
}

#[test]
fn stencils_that_reach_far_give_the_bits_of_the_interpreter() {
    let f = load(0, 0);
    let velocity = |axis: usize| load(1 + axis, 0);
    let terms = [advect(velocity, f), derivative(&[0, 2], f * f), derivative(&[1, 1], load(5, 0)) * Expr::time()];
    compare(&Stencils::new(2, 0.1).expand(&terms), 2);
}

#[test]
fn far_spills_and_uniform_values_give_the_bits_of_the_interpreter() {
    let terms: Vec<Expr> = (0..4200).map(|n| sqrt(abs(load(1, 0) + f64::from(n)))).collect();
    let sum: Expr = terms.iter().copied().sum();
    compare(&[terms.iter().fold(sum, |total, &term| 0.5 * total + term)], 0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Default::default()
    })]

    #[test]
    fn any_graph_gives_the_bits_of_the_interpreter(
        recipe in prop::collection::vec((0..10, 0..9999_usize, 0..9999_usize, 0..9999_usize), 20..1000)
    ) {
        let mut nodes: Vec<Expr> = (0..ARRAYS).flat_map(|array| [-1, 0, 2].map(|x| load(array, x))).collect();
        nodes.extend([Expr::time(), Expr::from(-0.75)]);
        for (kind, a, b, c) in recipe {
            let [a, b, c] = [a, b, c].map(|n| nodes[n % nodes.len()]);
            let choices = [a + b, a - b, a * b - c, c - a * a, a * b + a, a / b, sqrt(abs(a)), max(a, b), min(a, b)];
            nodes.push(choices.get(kind as usize).copied().unwrap_or(if_positive(a, -b, c)));
        }
        compare(&nodes, 0);
    }
}
