//! What a thorn that knows nothing of levels gets from a refined run, and interpolation.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use cereus_core::host::{ParameterFile, Simulation};
use cereus_framework::functions::{cos, exp, maximum, sin, sum};
use cereus_framework::ndarray::Array3;
use cereus_framework::{Bin, Context, Expr, Result, Setup, Thorn, equations, thorn, variables};

use crate::support::{complete, order};

variables! {
    /// What Rust writes on the base level.
    sketch: named("test_sketch");
    /// The sketch, as the initial data keep it.
    kept: named("test_kept");
    /// The integral of the kept sketch, with the volume of a cell outside the sum.
    content: named("test_content"), global;
}

thorn! {
    /// Writes a field block by block.
    test_sketcher: Sketcher {}
}

fn shape([x, y, z]: [f64; 3]) -> f64 {
    2.0 + (PI * x).sin() * (PI * (y + z)).cos()
}

impl Thorn for Sketcher {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let draw = |context: &mut Context| {
            context.blocks().into_iter().try_for_each(|block| {
                let ([x, y, z], [nx, ny, nz]) = (block.start(), block.extent());
                let value = |(k, j, i)| shape(context.grid().position([x + i, y + j, z + k]));
                let values = Array3::from_shape_fn((nz, ny, nx), value);
                context.write(sketch.components()[0], &block, values.view())
            })
        };
        setup.routine(Bin::InitialData, "draw", draw).writes(sketch.components());
        setup.equations(Bin::InitialData, "keep", equations! { kept = sketch; });
        setup.equations(Bin::Rhs, "rest", equations! { dt(kept) = 0; });
        let cell = cell();
        setup.equations(Bin::Analysis, "add_up", equations! { content = sum(kept) * cell; });
        Ok(())
    }
}

fn cell() -> Expr {
    Expr::spacing(0) * Expr::spacing(1) * Expr::spacing(2)
}

/// What a routine that `reads` some expressions finds at the end of a refined run.
fn look(grid: &str, reads: Vec<Expr>, find: impl Fn(&mut Context, &[Expr]) -> Result<Vec<f64>> + 'static) -> Vec<f64> {
    let text = format!(
        "thorns:\n  grid: {{lower: -1, upper: 1, {grid}}}\n  time: {{steps: 1, step: 0.1}}\n  rk4:\n  \
         test_sketcher:\n  refinement: {{regions: [{{centre: [0.75, 0.25, -0.25], radii: [0.5, 0.25]}}]}}"
    );
    let found = Rc::new(RefCell::new(Vec::new()));
    let (place, own) = (Rc::clone(&found), reads.clone());
    let simulation = Simulation::observed(&ParameterFile::from_text("sim.yaml", &text).unwrap(), |setup| {
        let keep = move |context: &mut Context| find(context, &own).map(|values| *place.borrow_mut() = values);
        setup.routine(Bin::Shutdown, "look", keep).reads(reads);
        Ok(())
    });
    complete(simulation.unwrap()).unwrap();
    found.take()
}

#[test]
fn sums_count_each_place_once_with_its_volume_and_to_sixth_order() {
    let [x, y, z] = [0, 1, 2].map(|axis| PI * Expr::coordinate(axis));
    let reads = vec![
        sum(1.0.into()),
        sum(kept.value() * cell()),
        maximum(content.value() + 0.0 * exp(x)),
        maximum(-Expr::spacing(0)),
        sum(sin(x) * cos(y + z) + cos(x)) * cell(),
    ];
    let [coarse, fine] = ["cells: 16", "cells: 32"].map(|grid| look(grid, reads.clone(), |it, all| it.scalars(all)));
    assert_eq!([fine[0], fine[3]], [32.0 * 32.0 * 32.0, -2.0 / 128.0]);
    assert!((fine[1] - 16.0).abs() < 1e-5 && (fine[2] - 16.0).abs() < 1e-5, "{fine:?}");
    assert!(order(coarse[4].abs(), fine[4].abs(), 2.0) > 5.5, "{coarse:?} {fine:?}");
}

#[test]
fn values_anywhere_come_from_the_finest_level_at_sixth_order() {
    let positions: Vec<[f64; 3]> =
        (0..400).map(|n| [0.618, 0.414, 0.732].map(|step| (f64::from(n) * step) % 6.0 - 3.0)).collect();
    let [coarse, fine] = ["cells: 16", "cells: 32"].map(|grid| {
        let at = positions.clone();
        let values = look(grid, vec![kept.value()], move |it, all| Ok(it.interpolate(all, &at)?.into_iter().collect()));
        values
            .iter()
            .zip(&positions)
            .map(|(value, &at)| (value - shape(at)).abs())
            .fold(0.0, |a, b| if b < a { a } else { b })
    });
    assert!(fine < 2e-6 && order(coarse, fine, 2.0) > 5.5, "{coarse} and {fine}");

    // In the finest box, in the next one across a face, and outside both.
    let at = [[0.7, 0.3, -0.2], [-0.85, 0.3, -0.2], [0.0, 0.3, -0.2], [f64::NAN, 0.0, 0.0]];
    let reads = vec![Expr::spacing(0) + 1e-20 * kept.value()];
    let spacings = look("cells: 16", reads, move |it, all| Ok(it.interpolate(all, &at)?.into_iter().collect()));
    assert!(
        (0..3).all(|n| (spacings[n] * 32.0 / f64::from(1 << n) - 1.0).abs() < 1e-12) && spacings[3].is_nan(),
        "{spacings:?}"
    );
}
