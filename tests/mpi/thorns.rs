//! Thorns that do what no standard one does, and the program that has them.

use cereus_framework::ndarray::Array3;
use cereus_framework::{Bin, Context, Error, Expr, Result, Setup, Thorn, choice, equations, thorn, variables};

/// The test program stands in for `cereus`, since these thorns are linked into it.
#[test]
#[ignore = "it is no test, but a program that tests start"]
fn program() {
    if let Ok(arguments) = std::env::var("CEREUS_ARGUMENTS") {
        std::process::exit(
            cereus::main_with(["cereus"].into_iter().chain(arguments.split(' ')).map(Into::into)).into(),
        );
    }
}

variables! {
    /// What turns into NaN.
    doomed;
    /// A number for each point, written in Rust.
    pattern;
    /// What grows from the pattern.
    ink;
    /// The sum of the pattern, which only the initial data know.
    first_sum: global;
    /// The greatest ink of every step so far, added up.
    tally: global;
}

choice! {
    /// What goes wrong.
    Trouble { Nan = "nan", Panic = "panic", PanicInThread = "panic_in_thread", Write = "write" }
}

thorn! {
    /// Fails in the third step, on one rank.
    mishap: Mishap {
        /// How.
        kind: Trouble;
        /// Where. A NaN comes at the top of the grid.
        rank: usize = 0;
    }
}

impl Thorn for Mishap {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if self.kind == Trouble::Nan {
            let (t, z) = (Expr::time(), Expr::coordinate(2));
            setup.equations(Bin::InitialData, "start", equations! { doomed = 0; });
            setup.equations(Bin::Rhs, "grow", equations! { dt(doomed) = sqrt(1.94 - t - z); });
            return Ok(());
        }
        setup.routine(Bin::Output, "fail", move |context| match self.kind {
            _ if context.iteration() < 3 || context.ranks().rank() != self.rank => Ok(()),
            Trouble::Write => std::fs::write("no/file", "").map_err(|cause| Error::writing("no/file".as_ref(), cause)),
            Trouble::PanicInThread => rayon::scope(|scope| {
                (0..2).for_each(|_| scope.spawn(|_| panic!("the thorn gave up")));
                Ok(())
            }),
            _ => panic!("the thorn gave up"),
        });
        Ok(())
    }
}

thorn! {
    /// Has a field that Rust writes, and global variables that cannot be computed again from the state.
    memory: Memory {}
    variables: [ink, tally];
}

fn draw(context: &mut Context) -> Result<()> {
    for block in context.blocks() {
        let ([x, y, z], [nx, ny, nz]) = (block.start(), block.extent());
        let value = |(k, j, i)| (((x + i) * 7 + (y + j) * (z + k + 3)) % 11) as f64;
        context.write(pattern.components()[0], &block, Array3::from_shape_fn((nz, ny, nx), value).view())?;
    }
    Ok(())
}

impl Thorn for Memory {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.routine(Bin::InitialData, "draw", draw).writes(pattern.components());
        let start = equations! {
            first_sum = sum(pattern);
            ink = d[0, 1](pattern) + d[1, 2](pattern) + d[0, 2](pattern);
        };
        setup.equations(Bin::InitialData, "start", start);
        setup
            .routine(Bin::Startup, "reset", |context| context.set(tally.components()[0], 0.0))
            .writes(tally.components());
        setup.equations(Bin::Rhs, "grow", equations! { dt(ink) = first_sum; });
        let more = [tally.value() + cereus_framework::functions::maximum(ink.value())];
        let add = move |context: &mut Context| {
            context.scalars(&more).and_then(|sum| context.set(tally.components()[0], sum[0]))
        };
        setup.routine(Bin::PostStep, "add", add).reads(more).writes(tally.components());
        Ok(())
    }
}
