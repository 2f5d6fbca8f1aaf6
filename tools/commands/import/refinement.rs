//! Carpet's levels, and the regions of CarpetRegrid2.

use cereus_core::Result;
use serde_json::{Value, json};

use super::grid::AXES;
use super::new_file::Thorns;
use super::parfile::Parfile;

const MOST_LEVELS: &str = "Carpet::max_refinement_levels";
const FACTORS: &str = "Carpet::time_refinement_factors";

/// For each level that Carpet allows, its steps in one of the base level.
fn subcycles(file: &Parfile) -> Result<Vec<u64>> {
    let levels = match file.integer(MOST_LEVELS, 1)? {
        levels @ 1..=30 => levels as usize,
        _ => return Err(file.refuse(MOST_LEVELS, "it must be from 1 to 30")),
    };
    let text = file.text(FACTORS).unwrap_or_default().trim_matches(['[', ']', ' ']);
    if levels == 1 {
        file.release(FACTORS);
    }
    if text.is_empty() {
        return Ok((0..levels).map(|level| 1 << level).collect());
    }
    let factors: Vec<u64> = text.split(',').take(levels).map_while(|factor| factor.trim().parse().ok()).collect();
    match (0..levels).find(|&level| factors.get(level).is_none_or(|factor| !(1..=1 << level).contains(factor))) {
        Some(0) => Err(file.refuse(FACTORS, "the first factor must be 1")),
        Some(level) => Err(file.refuse(FACTORS, &format!("level {level} needs a factor from 1 to {}", 1 << level))),
        None => Ok(factors),
    }
}

/// Carpet's iterations in a step of the base level. They count the steps of the finest level that it allows.
pub(super) fn iterations_in_a_step(file: &Parfile) -> Result<u64> {
    let count = subcycles(file)?.pop().unwrap_or(1);
    if count > 1 {
        file.note(format!(
            "An iteration is a step of the base level, and so {count} of Carpet's. Output and checkpoints come \
             only at those."
        ));
    }
    Ok(count)
}

/// The steps between those of every so many of Carpet's iterations at which all levels are at one time.
pub(super) fn steps_between(file: &Parfile, every: u64) -> Result<u64> {
    Ok(every / greatest_common_divisor(every, iterations_in_a_step(file)?))
}

pub(super) fn translate(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    let subcycles = subcycles(file)?;
    if subcycles.len() > 1 {
        file.require("CarpetRegrid::refinement_levels", 1.0, 1.0, "only the regions of CarpetRegrid2 are imported")?;
    }
    let is_on = file.peek("CarpetRegrid2::regrid_every", 0.0)? >= 0.0;
    let centres = file.peek("CarpetRegrid2::num_centres", 0.0)?.min(10.0) as usize;
    let regions = (1..=centres).filter(|_| is_on).map(|centre| region(file, centre, subcycles.len()));
    let regions: Vec<Value> = regions.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let switches = [
        "adaptive_refinement",
        "add_levels_automatically",
        "symmetry_rotating90",
        "symmetry_rotating180",
        "symmetry_parity",
    ];
    for key in switches.map(|name| format!("CarpetRegrid2::{name}")).iter().filter(|_| subcycles.len() > 1) {
        if file.flag(key, false)? {
            return Err(file.refuse(key, "only fixed regions are imported; see refinement.criterion"));
        }
    }
    if regions.is_empty() {
        return Ok(());
    }
    for key in ["CarpetRegrid2::num_centres", "CarpetRegrid2::regrid_every"] {
        file.text(key);
    }
    file.require("Carpet::refinement_factor", 2.0, 2.0, "each level of Cereus has half the spacing")?;
    file.keyword("Carpet::refinement_centering", "vertex", &["vertex"])?;
    file.note(
        "A finer box has its radius rounded up to the coarser level's points, and no buffer zone. Each level takes two \
         steps in one of the level above, and all have the same dissipation.",
    );
    thorns.insert("refinement".into(), json!({"regions": regions}));
    Ok(())
}

/// One of CarpetRegrid2's centres, unless it refines nothing.
fn region(file: &Parfile, centre: usize, most: usize) -> Result<Option<Value>> {
    let key = |name: &str| format!("CarpetRegrid2::{name}_{centre}");
    let levels = file.integer(&key("num_levels"), 1)?;
    if levels < 2 || !file.flag(&key("active"), true)? {
        return Ok(None);
    }
    if levels as usize > most {
        return Err(file.refuse(&key("num_levels"), &format!("{MOST_LEVELS} allows only {most}")));
    }
    let tracked = ["surface", "surface_name"].map(|name| format!("CarpetTracker::{name}[{}]", centre - 1));
    if let Some(key) = tracked.iter().find(|key| !["", "-1"].contains(&file.text(key).unwrap_or_default())) {
        return Err(file.refuse(key, "a region cannot follow a surface; take this out, and give the region a `follow`"));
    }
    let mut radii: Vec<f64> = Vec::new();
    for level in 1..levels {
        let of_level = |name: &str| format!("{}[{level}]", key(name));
        let mut sides = Vec::new();
        let all = file.real(&of_level("radius"), -1.0)?;
        for x in AXES {
            sides.push(
                Some(file.real(&of_level(&format!("radius_{x}")), -1.0)?).filter(|&own| own >= 0.0).unwrap_or(all),
            );
        }
        let radius = sides.iter().copied().fold(0.0, f64::max);
        if sides.iter().any(|&side| side <= 0.0) || radii.last().is_some_and(|&above| radius >= above) {
            return Err(
                file.refuse(&of_level("radius"), "each radius must be above 0, and below that of the level before")
            );
        }
        if sides.iter().any(|&side| side < radius) {
            file.note(format!("The boxes of centre {centre} become cubes, with their longest side."));
        }
        radii.push(radius);
    }
    let position = AXES.iter().map(|x| file.real(&key(&format!("position_{x}")), 0.0)).collect::<Result<Vec<_>>>()?;
    Ok(Some(json!({"centre": position, "radii": radii})))
}

pub(super) fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
