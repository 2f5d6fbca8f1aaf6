//! Checks that the numbers in the file describe a space and a fluid.

use cereus_framework::ndarray::indices;
use cereus_framework::{Component, Region};

use super::fault::Fault;
use super::source::{Arrays, Source};

/// Goes through the file a slab at a time. The metric's six components must come first.
pub(super) fn check(source: &Source, components: &[Component], stored: &Arrays) -> Result<(), Fault> {
    let names: Vec<&str> = components.iter().map(|component| component.name()).collect();
    let mut values = Vec::new();
    // Single numbers are the same at every point, and say nothing of how large a grid may be.
    let is_uniform = stored.datasets.values().all(|dataset| dataset.is_scalar());
    let points = if is_uniform { Region::new([0..1, 0..1, 0..1]) } else { source.grid.region() };
    for slab in source.slabs(&points) {
        let arrays = source.read_all(stored, &slab)?;
        for (z, y, x) in indices(arrays[0].dim()) {
            values.clear();
            values.extend(arrays.iter().map(|array| array[(z, y, x)]));
            if let Some(cause) = flaw(&names, &values) {
                let point = [0, 1, 2].map(|axis| slab.start()[axis] + [x, y, z][axis]);
                let [x, y, z] = source.grid.position(point);
                let index = source.indices(point);
                return Err(Fault::new(format!("at the index {index:?}, where (x, y, z) = ({x}, {y}, {z}), {cause}")));
            }
        }
    }
    Ok(())
}

/// What is wrong with the values at one point.
fn flaw(names: &[&str], values: &[f64]) -> Option<String> {
    for (&name, &value) in names.iter().zip(values) {
        let rule = match name {
            _ if !value.is_finite() => "finite",
            "rho" | "eps" if value < 0.0 => "zero or more",
            "alp" if value <= 0.0 => "positive",
            _ => continue,
        };
        return Some(format!("`{name}` is {value:e}, but it must be {rule}"));
    }
    let [xx, xy, xz, yy, yz, zz] = *values.first_chunk()?;
    let determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    if !(xx > 0.0 && xx * yy > xy * xy && determinant > 0.0) {
        return Some("the metric is not positive definite".into());
    }
    let [x, y, z] = *values[names.iter().position(|&name| name == "vel[0]")?..].first_chunk()?;
    let speed = (xx * x * x + yy * y * y + zz * z * z + 2.0 * (xy * x * y + xz * x * z + yz * y * z)).sqrt();
    (speed >= 1.0).then(|| format!("the speed √(γ_ij v^i v^j) is {speed:.4}, but it must be below that of light, 1"))
}
