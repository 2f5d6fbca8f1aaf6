//! The base level of a checkpoint as initial data. It holds the evolved variables, from which those of the data follow.

use std::collections::BTreeMap;
use std::path::Path;

use cereus_framework::ndarray::Array3;
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::matter::{eps, rho, vel};
use cereus_interfaces::spacetime::{curv, gamma};
use crc32fast::Hasher;
use hdf5::{Dataset, File};
use serde_json::Value as Json;

use super::Fault;
use super::source::unreadable;
use super::state::{State, real};

const FORMATS: [f64; 3] = [1.0, 2.0, 3.0];
const CONFORMAL_METRIC: [&str; 6] = ["gtxx", "gtxy", "gtxz", "gtyy", "gtyz", "gtzz"];
const SHEAR: [&str; 6] = ["Atxx", "Atxy", "Atxz", "Atyy", "Atyz", "Atzz"];
const MOMENTUM: [&str; 3] = ["momx", "momy", "momz"];
pub(super) const FIELD: [&str; 2] = ["phi", "Pi"];
const OTHERS: [&str; 12] =
    ["psi", "trK", "Gtx", "Gty", "Gtz", "dens", "e_star", "total_energy", "alp", "betax", "betay", "betaz"];
/// Enough for any fluid but the stiffest, all but at the speed of light.
const MOST_ITERATIONS: usize = 10_000;

/// Whether an evolved component is one of those that the initial data stand for.
pub(super) fn is_carried_over(name: &str) -> bool {
    [&CONFORMAL_METRIC[..], &SHEAR, &MOMENTUM, &FIELD, &OTHERS].concat().contains(&name)
}

pub(super) fn is_named_as_one(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with("checkpoint.") && name.ends_with(".h5")
}

pub(super) fn is_one(file: &File) -> bool {
    file.attr("format").is_ok() && file.link_exists("state") && file.link_exists("physics")
}

fn checksum(dataset: &Dataset) -> Result<u32, Fault> {
    dataset.attr("crc32").and_then(|attribute| attribute.read_scalar()).map_err(unreadable)
}

fn damaged(name: &str) -> Fault {
    Fault::new(format!("the checkpoint is damaged: the checksum of `{}` is wrong", name.trim_start_matches('/')))
}

pub(super) fn state(path: &Path, file: &File) -> Result<State, Fault> {
    let number = |name: &str| real(file, name).ok_or_else(|| unreadable(format!("it has no `{name}`")));
    let format = number("format")?;
    if !FORMATS.contains(&format) {
        return Err(Fault::new(format!("it is a checkpoint in format {format}, but only 1 to 3 can be read")));
    }
    if file.link_exists("cargo/particles") {
        return Err(Fault::new(
            "it holds particles, whose streams no initial data can stand for; resume that run instead",
        ));
    }
    let record = file.dataset("physics").map_err(unreadable)?;
    let text: Vec<u8> = record.read_raw().map_err(unreadable)?;
    if crc32fast::hash(&text) != checksum(&record)? {
        return Err(damaged("physics"));
    }
    let globals = file.group("globals").map_err(unreadable)?;
    let evolved = file.group("state").and_then(|group| group.member_names()).map_err(unreadable)?;
    let read = evolved.iter().filter(|name| is_carried_over(name));
    Ok(State {
        iteration: number("iteration")? as u64,
        time: number("time")?,
        redshift: real(&globals, "redshift"),
        background_lapse: real(&globals, "lcdm_background_lapse"),
        thorns: Some(serde_json::from_slice::<Json>(&text).map_err(unreadable)?["thorns"].clone()),
        datasets: read.map(|name| (name.clone(), (path.to_owned(), format!("state/{name}")))).collect(),
        evolved,
        is_checkpoint: true,
    })
}

/// Checks a whole dataset, which `slabs` go through in order.
pub(super) fn verify(dataset: &Dataset, slabs: impl Iterator<Item = Result<Array3<f64>, Fault>>) -> Result<(), Fault> {
    let mut sum = Hasher::new();
    for slab in slabs {
        sum.update(slab?.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened());
    }
    if sum.finalize() == checksum(dataset)? { Ok(()) } else { Err(damaged(&dataset.name())) }
}

/// Whether a component of the initial data follows from a checkpoint.
pub(super) fn gives(state: &State, name: &str) -> bool {
    let has = |names: &[&str]| names.iter().all(|&name| state.datasets.contains_key(name));
    let is_among = |components: Vec<cereus_framework::Component>| components.iter().any(|part| part.name() == name);
    let has_geometry = has(&CONFORMAL_METRIC) && has(&SHEAR) && has(&["psi", "trK"]);
    let has_fluid =
        has_geometry && has(&MOMENTUM) && has(&[carrier(super::fit::equation_of_state(state).unwrap_or_default())]);
    match name {
        _ if is_among(gamma.components()) || is_among(curv.components()) => has_geometry,
        _ if is_among(rho.components()) || is_among(vel.components()) => has_fluid,
        _ if is_among(eps.components()) => has_fluid && has(&["e_star"]),
        _ => has(&[name]),
    }
}

/// The density that a fluid evolves.
fn carrier(fluid: EquationOfState) -> &'static str {
    if matches!(fluid, EquationOfState::Barotropic(_)) { "total_energy" } else { "dens" }
}

/// Adds the components of the initial data to the evolved ones.
pub(super) fn convert(arrays: &mut BTreeMap<&str, Array3<f64>>, fluid: EquationOfState) {
    let (psi, trace) = (arrays["psi"].clone(), arrays["trK"].clone());
    for (n, (metric, curvature)) in gamma.components().into_iter().zip(curv.components()).enumerate() {
        let values = &arrays[CONFORMAL_METRIC[n]] / (&psi * &psi);
        arrays.insert(curvature.name(), &arrays[SHEAR[n]] / (&psi * &psi) + &trace * &values / 3.0);
        arrays.insert(metric.name(), values);
    }
    if !MOMENTUM.iter().chain(&[carrier(fluid)]).all(|name| arrays.contains_key(name)) {
        return;
    }
    let (metric, momentum) = (CONFORMAL_METRIC.map(|name| &arrays[name]), MOMENTUM.map(|name| &arrays[name]));
    let (density, heat) = (&arrays[carrier(fluid)], arrays.get("e_star"));
    let fluid = Array3::from_shape_fn(psi.dim(), |at| {
        let heat = heat.map_or(0.0, |energy| energy[at]);
        primitives(psi[at], metric.map(|array| array[at]), [density[at], heat], momentum.map(|array| array[at]), fluid)
    });
    for (n, component) in [rho.components(), eps.components(), vel.components()].concat().into_iter().enumerate() {
        arrays.insert(component.name(), fluid.map(|values| values[n]));
    }
}

/// ρ, ε and v^i from ψ, γ̄_ij, D = ρ w √γ or else √γ ℰ, E* = w √γ (ρε)^(1/Γ), and S_i = D h u_i.
fn primitives(
    psi: f64,
    metric: [f64; 6],
    [density, heat]: [f64; 2],
    momentum: [f64; 3],
    fluid: EquationOfState,
) -> [f64; 5] {
    if density == 0.0 {
        return [0.0; 5];
    }
    // The determinant of γ̄ is 1.
    let [xx, xy, xz, yy, yz, zz] = metric;
    let [ixy, ixz, iyz] = [xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz];
    let inverse = [[yy * zz - yz * yz, ixy, ixz], [ixy, xx * zz - xz * xz, iyz], [ixz, iyz, xx * yy - xy * xy]];
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let down = momentum.map(|component| component / density);
    let up = inverse.map(|row| psi * psi * dot(row, down));
    let (hu_squared, volume) = (dot(up, down), psi.powi(-3));

    // ε = ε₀ w^(1 − Γ) and w² = 1 + (hu)²/h². From w = 1, each round raises w towards its value.
    let (at_rest, index) = match fluid {
        EquationOfState::Dust => (0.0, 1.0),
        EquationOfState::Ideal(index) => ((heat / volume).powf(index) * volume / density, index),
        EquationOfState::Barotropic(w) => {
            let room = 1.0 - hu_squared;
            let share = 2.0 * room / (1.0 - w + ((1.0 - w).powi(2) + 4.0 * w * room).sqrt());
            let [x, y, z] = up.map(|component| component / (1.0 + w * share));
            return [share * density / volume, 0.0, x, y, z];
        }
    };
    let mut w = 1.0_f64;
    for _ in 0..MOST_ITERATIONS {
        let internal = at_rest * w.powf(1.0 - index);
        let h = 1.0 + index * internal;
        let next = (1.0 + hu_squared / (h * h)).sqrt();
        if next <= w {
            let [x, y, z] = up.map(|component| component / (h * w));
            return [density / (volume * w), internal, x, y, z];
        }
        w = next;
    }
    [f64::NAN; 5]
}
