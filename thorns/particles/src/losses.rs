//! What to say of particles that are lost.

use cereus_framework::{Boundary, Context, Doubt, Error, Ranks, Result, UPKEEP, rounded};

/// The share of the mass that may leave through a radiative boundary before the run is in doubt.
const MOST_LOST: f64 = 1e-4;

/// What a step has done to some particles.
#[derive(Clone, Copy, Default)]
pub(crate) struct Census {
    pub mass: f64,
    /// The number of particles whose motion is not finite.
    pub broken: f64,
    /// The number of particles that have left the box, their mass, and where one of them left.
    lost: f64,
    lost_mass: f64,
    exit: [f64; 3],
}

impl Census {
    pub fn lose(&mut self, mass: f64, exit: [f64; 3]) {
        *self = self.and(Census { lost: 1.0, lost_mass: mass, exit, ..Census::default() });
    }

    fn and(self, other: Census) -> Census {
        Census {
            mass: self.mass + other.mass,
            broken: self.broken + other.broken,
            lost: self.lost + other.lost,
            lost_mass: self.lost_mass + other.lost_mass,
            exit: if self.lost > 0.0 { self.exit } else { other.exit },
        }
    }

    pub fn of_all(ranks: &Ranks, own: &[Census]) -> Census {
        let Census { mass, broken, lost, lost_mass, exit: [x, y, z] } =
            own.iter().copied().fold(Census::default(), Census::and);
        let all = ranks.all_gather(&[mass, broken, lost, lost_mass, x, y, z]);
        let read = |&[mass, broken, lost, lost_mass, x, y, z]: &[f64; 7]| Census {
            mass,
            broken,
            lost,
            lost_mass,
            exit: [x, y, z],
        };
        all.as_chunks().0.iter().map(read).fold(Census::default(), Census::and)
    }
}

/// The losses of a segment so far.
#[derive(Default)]
pub(crate) struct Losses {
    count: f64,
    mass: f64,
}

impl Losses {
    pub fn note(&mut self, census: Census, name: &str, context: &Context) -> Result<()> {
        if census.broken > 0.0 {
            let message = format!("at {} the motion of {} {name} is not finite", context.date(), census.broken);
            return Err(Error::breakdown(message, "the geometry has probably become singular where they are"));
        }
        let is_first = self.count == 0.0 && census.lost > 0.0;
        self.count += census.lost;
        self.mass += census.lost_mass;
        let is_radiative = context.grid().has(Boundary::Radiative);
        if is_first {
            let [x, y, z] = census.exit.map(|coordinate| rounded(coordinate, 4));
            tracing::warn!(
                target: UPKEEP,
                "{name}: after {} the first of them leaves the box, near ({x}, {y}, {z}); those that do are \
                 dropped, and never come back",
                context.date()
            );
        }
        if is_radiative && census.lost > 0.0 && self.mass > MOST_LOST * census.mass {
            let text = format!(
                "particles: by {} {} of them have left the box with {}% of the mass, whose gravity is missing from \
                 then on; make the box larger",
                context.date(),
                self.count,
                rounded(100.0 * self.mass / census.mass, 2)
            );
            Doubt::new("the particles that have left", text).raise();
        }
        Ok(())
    }
}
