//! The thorn `particle_output`: snapshots in Gadget's HDF5 layout.

use std::collections::BTreeMap;
use std::rc::Rc;

use cereus_files::{Draft, Hdf5Writer};
use cereus_framework::ndarray::{Array2, s};
use cereus_framework::{Bin, CLOCK, Context, GRID, Grid, Result, Setup, Thorn, rounded, thorn};
use cereus_interfaces::cadence::{Cadence, Moments, REDSHIFTS};
use cereus_interfaces::constants::SPEED_OF_LIGHT;
use cereus_interfaces::spacetime::LAPSE;
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, COSMOLOGY, EXACT_SOLUTION, PERTURBED, Perturbed};
use hdf5::{File, Group, H5Type, Location};

use crate::motion::Motion;
use crate::particle::{ID, MASS, RATES, U, W, X};
use crate::push::Present;
use crate::swarm::{Swarm, particles, wrap_into_box};
use crate::thorn::PARTICLE_MOTION;
use crate::tracers::TRACERS;

thorn! {
    /// Writes the particles and the tracers to particles_<iteration>.hdf5 in Gadget's layout, as types 1 and 3, in the
    /// order of their identifiers. Positions count from the box's lower corner. With lcdm the units are Gadget's, and
    /// otherwise the grid's. The first and last iterations are always written.
    particle_output: ParticleOutput {
        /// The iterations between two outputs; 1000 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
    }
    requires: [GRID, CLOCK];
    uses: [PARTICLE_MOTION, TRACERS, COSMOLOGY, COSMOLOGICAL_CONSTANT];
}

/// A kpc in cm.
const KILOPARSEC: f64 = 3.085_677_581_491_367e21;
/// Gadget's unit of mass, 10¹⁰ suns, in g and as a length GM/c² in Mpc.
const MASS_UNIT_IN_GRAMS: f64 = 1.988_41e43;
const MASS_UNIT_IN_MPC: f64 = 4.785_415_85e-10;
/// The least Ω_Λ in a header with a cosmology, since yt takes 0 to mean that there is none.
const LEAST_LAMBDA: f64 = 1e-30;
/// Sides or masses that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;
/// Rank 0 gets the particles of so many identifiers at a time.
const IDS_AT_A_TIME: f64 = (1 << 18) as f64;
/// A particle travels as its identifier, its mass, its position, its velocity and its momentum.
type Record = [f64; 11];

/// h and Ω_Λ.
type Universe = [f64; 2];

/// What a snapshot says of itself.
struct Header {
    time: f64,
    redshift: f64,
    universe: Option<Universe>,
    origin: [f64; 3],
    /// What the grid's lengths, masses and velocities dx/dt are multiplied by.
    units: [f64; 3],
}

impl Thorn for ParticleOutput {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let kinds: Vec<(usize, Rc<Motion>)> = [(1, PARTICLE_MOTION), (3, TRACERS)]
            .into_iter()
            .filter_map(|(kind, it)| Some((kind, setup.get(it)?)))
            .collect();
        if kinds.is_empty() {
            return Err(setup
                .error("", "there are no particles to write")
                .with_help("list `particles` in place of `dust`, or `tracers`"));
        }
        let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
        let universe = setup
            .get(COSMOLOGY)
            .map(|it| [it.h, (lambda / 3.0 * (SPEED_OF_LIGHT / 100.0 / it.h).powi(2)).max(LEAST_LAMBDA)]);
        setup.later(move |setup| {
            if kinds.iter().any(|(_, motion)| motion.is_displaced) {
                check_the_gauge(setup)?;
                check_the_box(setup)?;
            }
            let epoch = setup.get(REDSHIFTS).flatten().map_or([0.0.into(), 1.0.into()], |it| [it.present, it.lapse]);
            let cadence = Cadence::new(setup, self.every, 1000, &self.times, &self.redshifts)?;
            let routine = setup.routine(Bin::Output, "write", move |context| {
                let epoch = context.scalars(&epoch)?;
                write(context, &kinds, &Header::new(context, universe, [epoch[0], epoch[1]]))
            });
            cadence.apply(routine.reads(epoch));
            Ok(())
        });
        Ok(())
    }
}

/// Readers take positions and velocities for Newton's, which they are not in coordinates that fall with the matter.
fn check_the_gauge(setup: &Setup) -> Result<()> {
    let cause = match setup.get(PERTURBED) {
        Some(Perturbed::Curvature) => "these initial data put the contrast in the metric, and the matter at rest",
        _ if setup.get(LAPSE).is_some() || setup.get(EXACT_SOLUTION).is_some() => return Ok(()),
        _ => "with a lapse of 1 the coordinates fall with the matter",
    };
    Err(setup
        .error("", format!("a snapshot would show neither the clustering nor the velocities, since {cause}"))
        .with_help("use `longitudinal_data` with `bona_masso: {f: 1/3, n: 2}`, or write `delta` with `hdf5`"))
}

fn is_cube(grid: &Grid) -> bool {
    grid.size().iter().all(|side| (side / grid.size()[0] - 1.0).abs() < ROUNDING)
}

/// Readers take a snapshot with a cosmology for a periodic cube.
fn check_the_box(setup: &Setup) -> Result<()> {
    let grid = setup.require(GRID)?;
    let cause = match is_cube(&grid) {
        _ if setup.get(COSMOLOGY).is_none() => return Ok(()),
        true if grid.is_fully_periodic() => return Ok(()),
        true => "this box has mirrors".to_owned(),
        false => format!("the sides of this box are {} Mpc", grid.size().map(|side| rounded(side, 6)).join(" × ")),
    };
    Err(setup
        .error("", format!("the readers of a cosmological snapshot take it for a periodic cube, but {cause}"))
        .with_help("make the box a periodic cube, whose axes may still have different numbers of cells"))
}

fn put<T: H5Type>(object: &Location, name: &str, value: T) -> hdf5::Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

fn put_all<T: H5Type>(object: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    object.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

impl Header {
    fn new(context: &Context, universe: Option<Universe>, [redshift, lapse]: [f64; 2]) -> Header {
        let origin = context.grid().lower;
        let Some([h, _]) = universe else {
            return Header { time: context.time(), redshift, universe, origin, units: [1.0; 3] };
        };
        // Gadget's velocity is the peculiar one, a dx/dτ, over √a.
        let a = 1.0 / (1.0 + redshift);
        Header {
            time: a,
            redshift,
            universe,
            origin,
            units: [1e3 * h, h / MASS_UNIT_IN_MPC, SPEED_OF_LIGHT * a.sqrt() / lapse],
        }
    }

    fn write(&self, file: &File, counts: [u64; 6], masses: [f64; 6], context: &Context) -> hdf5::Result<()> {
        let header = file.create_group("Header")?;
        let [h, lambda] = self.universe.unwrap_or([1.0, 0.0]);
        let grid = context.grid();
        let sides = context.grid().size().map(|side| side * self.units[0]);
        put_all(&header, "NumPart_ThisFile", &counts)?;
        put_all(&header, "NumPart_Total", &counts.map(|count| count as u32))?;
        put_all(&header, "NumPart_Total_HighWord", &counts.map(|count| (count >> 32) as u32))?;
        put_all(&header, "MassTable", &masses.map(|mass| mass * self.units[1]))?;
        put_all(&header, "BoxSides", &sides)?;
        put_all(&header, "BoxCorner", &[0.0; 3])?;
        // Readers that know only cubes fail on three numbers, where one would mislead them.
        match is_cube(grid) {
            true => put(&header, "BoxSize", sides.into_iter().fold(0.0, f64::max))?,
            false => put_all(&header, "BoxSize", &sides)?,
        }
        put_all(&header, "GridLower", &grid.lower)?;
        put_all(&header, "GridUpper", &grid.upper)?;
        put_all(&header, "GridCells", &grid.cells.map(|cells| cells as u64))?;
        let numbers = [
            ("Time", self.time),
            ("Redshift", self.redshift),
            ("Omega0", self.universe.map_or(0.0, |_| 1.0 - lambda)),
            ("OmegaLambda", lambda),
            ("HubbleParam", h),
            ("CoordinateTime", context.time()),
        ];
        numbers.into_iter().try_for_each(|(name, value)| put(&header, name, value))?;
        let flags =
            ["Flag_Sfr", "Flag_Cooling", "Flag_StellarAge", "Flag_Metals", "Flag_Feedback"].map(|name| (name, 0));
        let whole = [
            ("NumFilesPerSnapshot", 1),
            ("Flag_DoublePrecision", 1),
            ("Flag_Periodic", i32::from(grid.is_fully_periodic())),
        ];
        flags.into_iter().chain(whole).try_for_each(|(name, value): (_, i32)| put(&header, name, value))?;
        let Some(units) = self.universe.map(|_| file.create_group("Units")).transpose()? else { return Ok(()) };
        let sizes = [
            ("Length_in_cm", KILOPARSEC),
            ("Mass_in_g", MASS_UNIT_IN_GRAMS),
            ("Velocity_in_cm_per_s", 1e5),
            ("Time_in_s", KILOPARSEC / 1e5),
        ];
        sizes.into_iter().try_for_each(|(name, value)| put(&units, &format!("Unit{name}"), value))
    }

    fn lay_out(&self, file: &File, kind: usize, count: usize) -> hdf5::Result<Group> {
        let group = file.create_group(&format!("PartType{kind}"))?;
        group.new_dataset::<u64>().shape(count).create("ParticleIDs")?;
        // Each dataset has its unit in cgs, and its powers of a and of h.
        let vectors =
            [("Coordinates", [KILOPARSEC, 1.0, -1.0]), ("Velocities", [1e5, 0.5, 0.0]), ("Momenta", [1.0, 0.0, 0.0])];
        for (name, unit) in
            vectors[..2 + usize::from(kind == 1)].iter().chain(&[("Masses", [MASS_UNIT_IN_GRAMS, 0.0, -1.0])])
        {
            let dataset =
                group.new_dataset::<f64>().shape(&[count, 3][..1 + usize::from(*name != "Masses")]).create(*name)?;
            let names = ["CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent"];
            self.universe
                .iter()
                .flat_map(|_| names.iter().zip(unit))
                .try_for_each(|(name, &value)| put(&dataset, name, value))?;
        }
        Ok(group)
    }

    fn append(&self, group: &Group, first: usize, records: &[Record]) -> hdf5::Result<()> {
        let rows = first..first + records.len();
        let [length, mass, speed] = self.units;
        let ids: Vec<u64> = records.iter().map(|record| record[0] as u64).collect();
        group.dataset("ParticleIDs")?.write_slice(&ids, s![rows.clone()])?;
        group
            .dataset("Masses")?
            .write_slice(&records.iter().map(|it| mass * it[1]).collect::<Vec<_>>(), s![rows.clone()])?;
        let vectors = [
            ("Coordinates", 2, self.origin, length),
            ("Velocities", 5, [0.0; 3], speed),
            ("Momenta", 8, [0.0; 3], 1.0),
        ];
        vectors.into_iter().filter(|(name, ..)| group.link_exists(name)).try_for_each(|(name, column, origin, unit)| {
            let values = Array2::from_shape_fn((records.len(), 3), |(n, axis)| {
                unit * (records[n][column + axis] - origin[axis])
            });
            group.dataset(name)?.write_slice(&values, s![rows.clone(), ..])
        })
    }
}

/// Gives rank 0 the records of one kind in order, some at a time. All processes call it together.
fn in_order(context: &Context, swarm: &Swarm, present: &Present, mut take: impl FnMut(&[Record])) {
    let ranks = context.ranks();
    let mut rests: Vec<_> = swarm.lists.iter().map(|list| particles(list).iter().peekable()).collect();
    loop {
        let least = rests.iter_mut().filter_map(|rest| Some(rest.peek()?[ID])).fold(f64::INFINITY, f64::min);
        let end = IDS_AT_A_TIME - ranks.greatest(-least);
        let mut message = Vec::new();
        if end.is_infinite() {
            return;
        }
        for rest in &mut rests {
            while let Some(mut it) = rest.next_if(|next| next[ID] < end).map(|&it| present.of(it)) {
                wrap_into_box(&mut it, context.grid());
                message.extend([it[ID], it[MASS]].iter().chain(&it[X..U]).chain(&it[RATES][..3]).chain(&it[U..W]));
            }
        }
        let mut records: Vec<Record> = ranks.deliver(BTreeMap::from([(0, message)])).concat().as_chunks().0.to_vec();
        records.sort_by(|a, b| a[0].total_cmp(&b[0]));
        take(&records);
    }
}

/// The mass of the particles of one kind, if all have the same. All processes call it together.
fn common_mass(context: &Context, swarm: &Swarm) -> Option<f64> {
    let [most, least] = [1.0, -1.0].map(|sign: f64| {
        let masses = swarm.lists.iter().flat_map(|list| particles(list)).map(|it| sign * it[MASS]);
        sign * context.ranks().greatest(masses.fold(f64::NEG_INFINITY, f64::max))
    });
    (least > 0.0 && most / least - 1.0 < ROUNDING).then_some(most)
}

fn write(context: &Context, kinds: &[(usize, Rc<Motion>)], header: &Header) -> Result<()> {
    let mut counts = [0; 6];
    let mut masses = [0.0; 6];
    let open =
        |(kind, motion): &(usize, Rc<Motion>)| Ok((*kind, motion.swarm(context)?, Present::new(context, motion)?));
    let kinds = kinds.iter().map(open).collect::<Result<Vec<_>>>()?;
    for (kind, swarm, _) in &kinds {
        masses[*kind] = common_mass(context, swarm).unwrap_or(0.0);
        counts[*kind] = swarm.count();
    }
    let name = format!("particles_{}.hdf5", context.iteration());
    let draft = context.segment().map(|segment| Draft::of_output(segment, &name)).transpose();
    let file = draft.iter().flatten().next().map(|draft| Hdf5Writer::create(draft.path()));
    let open = file.iter().flatten().next();
    let mut outcome = open.map_or(Ok(()), |file| header.write(file, counts, masses, context));
    for (kind, swarm, present) in kinds.iter().filter(|(kind, ..)| counts[*kind] > 0) {
        let mut group = open.map(|file| header.lay_out(file, *kind, counts[*kind] as usize)).transpose();
        let mut first = 0;
        // A process takes part even after it has failed, since the others wait for it.
        in_order(context, swarm, present, |records| {
            if let Some(cause) = group.iter().flatten().find_map(|group| header.append(group, first, records).err()) {
                group = Err(cause);
            }
            first += records.len();
        });
        outcome = outcome.and(group.map(drop));
    }
    let Some((draft, file)) = draft?.zip(file) else { return Ok(()) };
    draft.finish(outcome.and(file).and_then(Hdf5Writer::close))
}
