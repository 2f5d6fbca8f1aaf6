//! The rows of a line through the grid, with each place from the finest level that has it.

use std::collections::BTreeMap;
use std::fmt::Write;

use cereus_framework::{Context, Expr, Region, Result};

use crate::selection::cut;
use crate::text::number;

pub(crate) const HEADER: &str =
    "# column format: 1:it 2:tl 3:rl 4:c 5:ml 6:ix 7:iy 8:iz 9:time 10:x 11:y 12:z 13:data\n";

/// One point of a line.
struct Sample {
    level: usize,
    /// The point's indices on its level.
    point: [usize; 3],
    values: Vec<f64>,
}

/// For each of `values`, the rows along an axis through a point of the base level. Only the first process gets any.
pub(crate) fn rows(context: &mut Context, values: &[Expr], through: [usize; 3], axis: usize) -> Result<Vec<String>> {
    let hierarchy = context.hierarchy().clone();
    // The samples by their index on the finest level, so that a finer one replaces a coarser one.
    let mut places: BTreeMap<usize, Sample> = BTreeMap::new();
    for level in 0..hierarchy.levels() {
        let line: Region = cut(&hierarchy.grid(level), through.map(|index| index << level), &[axis]);
        for part in hierarchy.parts(level).iter().filter_map(|part| part.intersection(&line)) {
            let Some(data) = context.gather_on(level, values, &part)? else { continue };
            let data = data.into_shape_with_order((values.len(), part.points())).expect("a line has one axis");
            for (index, values) in part.range(axis).zip(data.columns()) {
                let point = part.with(axis, index..index + 1).start();
                places.insert(
                    index << (hierarchy.levels() - 1 - level),
                    Sample { level, point, values: values.to_vec() },
                );
            }
        }
    }
    let iteration = context.iteration();
    let time = number(context.time());
    let places = Vec::from_iter(places.into_values());
    let mut texts = vec![String::new(); values.len()];
    let mut components = vec![0; hierarchy.levels()];
    // Each stretch of one level is a component, as Carpet's readers expect.
    for stretch in places.chunk_by(|a, b| a.level == b.level) {
        let level = stretch[0].level;
        let grid = hierarchy.grid(level);
        for Sample { point, values, .. } in stretch {
            let [i, j, k] = point;
            let [x, y, z] = grid.position(*point).map(number);
            let component = components[level];
            for (text, &value) in texts.iter_mut().zip(values) {
                let _ = writeln!(
                    text,
                    "{iteration} 0 {level} {component} 0 {i} {j} {k} {time} {x} {y} {z} {}",
                    number(value)
                );
            }
        }
        components[level] += 1;
    }
    Ok(texts)
}
