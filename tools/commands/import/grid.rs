//! CoordBase, CartGrid3D, the driver and the periodic boundary.

use cereus_core::{Boundary, Grid, Result};
use serde_json::{Value, json};

use super::new_file::Thorns;
use super::parfile::Parfile;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
/// Carpet takes a number of cells for whole if it is this close.
const WHOLE: f64 = 1e-3;
const FROM_COORDBASE: &str = "Carpet::domain_from_coordbase";

/// The grid whose points are those that Cactus evolves.
pub(super) fn translate(file: &Parfile, thorns: &mut Thorns) -> Result<Grid> {
    file.keyword("CartGrid3D::type", "box", &["coordbase"])?;
    file.keyword("CartGrid3D::domain", "full", &["full"])?;
    file.require("Carpet::convergence_level", 0.0, 0.0, "change the spacing itself")?;
    if !file.sets(FROM_COORDBASE) {
        file.note(format!("The grid is CoordBase's, although Carpet takes that only with {FROM_COORDBASE}."));
    } else if !file.flag(FROM_COORDBASE, false)? {
        return Err(file.refuse(FROM_COORDBASE, "only a domain from CoordBase is supported"));
    }

    let boundary = boundary(file)?;
    let [x, y, z] = AXES.map(|x| axis(file, x, boundary));
    let axes = [x?, y?, z?];
    let grid = Grid::new(axes.map(|axis| axis.0), axes.map(|axis| axis.1), axes.map(|axis| axis.2), boundary);
    let faces = if boundary == Boundary::Periodic { "periodic" } else { "exact" };
    let lower = per_axis(grid.lower);
    let upper = per_axis(grid.upper);
    let cells = per_axis(grid.cells);
    thorns.insert("grid".into(), json!({"lower": lower, "upper": upper, "cells": cells, "boundary": faces}));
    Ok(grid)
}

/// One value if it is the same on all axes, and else the list.
fn per_axis<T: PartialEq + Copy + Into<Value>>(values: [T; 3]) -> Value {
    if values.iter().all(|value| *value == values[0]) { values[0].into() } else { values.to_vec().into() }
}

fn boundary(file: &Parfile) -> Result<Boundary> {
    let keys = AXES.map(|x| format!("Periodic::periodic_{x}"));
    let all = file.flag("Periodic::periodic", false)?;
    let periodic = keys.iter().map(|key| Ok(file.flag(key, false)? || all)).collect::<Result<Vec<_>>>()?;
    match periodic.iter().position(|is_periodic| !is_periodic) {
        None => Ok(Boundary::Periodic),
        Some(axis) if periodic.contains(&true) => {
            Err(file.refuse(&keys[axis], "Cereus is periodic along all axes or along none"))
        }
        Some(_) => Ok(Boundary::Exact),
    }
}

/// The ends of CoordBase's physical domain along an axis, and the spacing.
fn domain(file: &Parfile, x: &str) -> Result<(f64, f64, f64)> {
    let minimum = || file.real(&format!("CoordBase::{x}min"), 0.0);
    let spacing = || file.positive(&format!("CoordBase::d{x}"), 1.0);
    let cells = || file.positive(&format!("CoordBase::ncells_{x}"), 1.0);
    let placed = |extent: f64| -> Result<(f64, f64)> {
        let lower = if file.flag(&format!("CoordBase::zero_origin_{x}"), false)? { minimum()? } else { -extent / 2.0 };
        Ok((lower, lower + extent))
    };
    let size = file.keyword("CoordBase::domainsize", "minmax", &["minmax", "extent", "spacing"])?;
    let (lower, upper) = match size {
        "minmax" => (minimum()?, file.real(&format!("CoordBase::{x}max"), 1.0)?),
        "extent" => placed(file.positive(&format!("CoordBase::{x}extent"), 1.0)?)?,
        _ => placed(spacing()? * cells()?)?,
    };
    if upper <= lower {
        return Err(
            file.refuse(&format!("CoordBase::{x}max"), &format!("the domain must end above its start at {lower}"))
        );
    }
    let is_counted = size != "spacing"
        && file.keyword("CoordBase::spacing", "gridspacing", &["gridspacing", "numcells"])? == "numcells";
    Ok((lower, upper, if is_counted { (upper - lower) / cells()? } else { spacing()? }))
}

/// How many cells inside a face of the domain the first point lies that is not a boundary point.
fn inset(file: &Parfile, x: &str, face: &str) -> Result<f64> {
    let key = |name: &str| format!("CoordBase::boundary_{name}_{x}_{face}");
    let inward = if file.flag(&key("internal"), false)? { file.integer(&key("size"), 1)? } else { 1 };
    let stagger = if file.flag(&key("staggered"), false)? { 0.5 } else { 0.0 };
    Ok(f64::from(inward) - stagger - f64::from(file.integer(&key("shiftout"), 0)?))
}

/// Cereus's `lower`, `upper` and `cells` along an axis.
fn axis(file: &Parfile, x: &str, boundary: Boundary) -> Result<(f64, f64, usize)> {
    let (lower, upper, spacing) = domain(file, x)?;
    // A periodic box ends one cell beyond its last point.
    let insets = [inset(file, x, "lower")?, inset(file, x, "upper")? - f64::from(boundary == Boundary::Periodic)];
    let cells = (upper - lower) / spacing - insets[0] - insets[1];
    if !((1.0..=1e6).contains(&cells.round()) && (cells - cells.round()).abs() <= WHOLE) {
        let key = [format!("CoordBase::d{x}"), format!("CoordBase::ncells_{x}")];
        let why = format!("that makes {cells} cells along {x}, not a whole number from 1 to a million");
        return Err(file.refuse(&key[usize::from(!file.sets(&key[0]) && file.sets(&key[1]))], &why));
    }
    let (first, last) = (lower + insets[0] * spacing, upper - insets[1] * spacing);
    if boundary == Boundary::Periodic && insets[0] + insets[1] != 0.0 {
        file.note(format!(
            "The period along {x} is {}, not {x}max − {x}min, as the boundary_shiftout settings make it in Cactus.",
            last - first
        ));
    }
    Ok((first, last, cells.round() as usize))
}
