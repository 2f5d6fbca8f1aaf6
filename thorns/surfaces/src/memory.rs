//! What is kept of each horizon from one look to the next, and across a resume.

use serde::{Deserialize, Serialize};

use crate::sphere::Vector;
use crate::surface::Surface;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum State {
    Followed,
    /// The horizon was not found, and is still looked for where it last was.
    Lost,
    /// The horizon was lost, or is not resolved, inside another one, where it no longer matters.
    Swallowed,
}

/// A horizon as it was last seen.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub state: State,
    pub time: f64,
    pub velocity: Vector,
    pub surface: Surface,
}

/// The memory of one horizon, with the name and kind that identify it should a resumed run have other seeds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub name: String,
    pub is_black_hole: bool,
    pub memory: Memory,
}

/// All horizons, as a checkpoint holds them.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Saved {
    Records(Vec<Record>),
    /// Up to format 3, each horizon is ten numbers and then the coefficients of its shape.
    Flat(Vec<f64>),
}

impl Saved {
    /// The memory of one horizon, if it has been seen.
    pub fn find(&self, name: &str, is_black_hole: bool) -> Option<Memory> {
        match self {
            Saved::Records(records) => {
                let record = records.iter().find(|it| it.name == name && it.is_black_hole == is_black_hole)?;
                Some(record.memory.clone())
            }
            Saved::Flat(numbers) => find_among_numbers(numbers, name, is_black_hole),
        }
    }
}

/// The first of a horizon's numbers is a hash of its kind and its name.
fn find_among_numbers(mut numbers: &[f64], name: &str, is_black_hole: bool) -> Option<Memory> {
    let hash =
        name.bytes().fold(u32::from(!is_black_hole), |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    loop {
        let (&[mark, count, state, time, u, v, w, x, y, z], rest) = numbers.split_first_chunk()?;
        let (coefficients, rest) = rest.split_at_checked(count as usize)?;
        if mark == f64::from(hash) {
            let state = *[State::Followed, State::Lost, State::Swallowed].get(state as usize)?;
            let surface = Surface { centre: [x, y, z], coefficients: coefficients.to_vec() };
            return Some(Memory { state, time, velocity: [u, v, w], surface });
        }
        numbers = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn horizons_of_a_checkpoint_before_format_4_are_found_by_name_and_kind() {
        let horizon = |mark: f64, state: f64, radius: f64| {
            [mark, 4.0, state, 2.5, 0.0, 0.0, -0.1, 1.0, 2.0, 3.0, radius, 0.0, 0.0, 0.0]
        };
        // The black hole `1`, and the cosmological horizon `far`.
        let saved = Saved::Flat([horizon(49.0, 1.0, 0.5), horizon(130_934.0, 0.0, 7.0)].concat());
        let hole = saved.find("1", true).unwrap();
        assert!(hole.state == State::Lost && hole.time == 2.5 && hole.velocity == [0.0, 0.0, -0.1]);
        assert_eq!((hole.surface.centre, hole.surface.mean_radius()), ([1.0, 2.0, 3.0], 0.5));
        assert_eq!(saved.find("far", false).unwrap().surface.mean_radius(), 7.0);
        assert!(saved.find("far", true).is_none() && saved.find("2", true).is_none());
    }
}
