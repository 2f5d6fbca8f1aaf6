//! The file of the rays, and what the user is told of them. The first process writes it, a batch of rays at a time.

use std::fs;
use std::path::Path;

use cereus_files::{Draft, Hdf5Writer};
use cereus_framework::ndarray::{Array2, Array3, aview1, s};
use cereus_framework::{Doubt, Error, History, Result, UPKEEP};
use hdf5::types::VarLenUnicode;
use hdf5::{File, Group};

use crate::background::distance;
use crate::bundle::Bundle;
use crate::plan::{Observer, Plan};
use crate::ray::{Fate, Ray, Sighting};

/// The name of the file of the rays.
pub const FILE: &str = "rays.h5";

/// What is written of each source, but for its place.
const SCALARS: [&str; 6] = ["D_A", "D_L", "kappa", "g1", "g2", "time"];
/// The most that a ray's screen may be off without a warning. Its redshift and distance are then off by about as much.
const MOST_DRIFT: f64 = 1e-3;

/// The [`SCALARS`], given the background's distance.
fn scalars(&[redshift, time, .., a, b, c, d]: &Sighting, background: f64) -> [f64; 6] {
    // The source at the observer has no distance, and nothing lies between them to distort it.
    if [a, b, c, d] == [0.0; 4] {
        return [0.0, 0.0, if background.is_nan() { background } else { 0.0 }, 0.0, 0.0, time];
    }
    let distance = (a * d - b * c).abs().sqrt();
    let trace = a + d;
    [
        distance,
        (1.0 + redshift).powi(2) * distance,
        1.0 - trace / (2.0 * background),
        (d - a) / trace,
        -(b + c) / trace,
        time,
    ]
}

/// The group of one observer, as it is being filled.
struct ObserverGroup<'a> {
    group: Group,
    plan: &'a Plan,
    scale_factor: f64,
    /// The background's distance at each redshift.
    distances: Vec<f64>,
}

impl<'a> ObserverGroup<'a> {
    fn new(
        file: &File,
        observer: usize,
        time: f64,
        plan: &'a Plan,
        scale_factor: f64,
    ) -> hdf5::Result<ObserverGroup<'a>> {
        let Observer { name, position: place } = &plan.observers[observer];
        let rays = plan.sky.rays();
        let count = plan.redshifts.len();
        let group = file.create_group(name)?;
        group.new_attr_builder().with_data(place).create("position")?;
        group.new_attr::<f64>().create("time")?.write_scalar(&time)?;
        let mut words = vec![("frame", plan.frame.name()), ("sources", plan.sources.name())];
        if let Some(side) = plan.sky.side() {
            group.new_attr::<u64>().create("nside")?.write_scalar(&(side as u64))?;
            words.push(("ordering", "RING"));
        }
        for (name, word) in words {
            group
                .new_attr::<VarLenUnicode>()
                .create(name)?
                .write_scalar(&word.parse::<VarLenUnicode>().unwrap_or_default())?;
        }
        let distances: Vec<f64> =
            plan.redshifts.iter().map(|&z| distance(plan.background.as_ref(), scale_factor, z)).collect();
        group.new_dataset_builder().with_data(&plan.redshifts).create("redshift")?;
        group.new_dataset_builder().with_data(&distances).create("background_D_A")?;
        group.new_dataset::<u8>().shape(rays).create("fate")?;
        let start = group.create_group("start")?;
        let of_sources = SCALARS.map(|name| (&group, name, vec![count, rays])).into_iter().chain([(
            &group,
            "position",
            vec![count, rays, 3],
        )]);
        let of_start = SCALARS.into_iter().chain(["z"]).map(|name| (&start, name, vec![rays]));
        let vectors = [(&group, "direction"), (&start, "position"), (&start, "heading")]
            .map(|(group, name)| (group, name, vec![rays, 3]));
        for (group, name, shape) in of_sources
            .chain(of_start)
            .chain(vectors)
            .chain([(&group, "drift", vec![rays]), (&group, "stop", vec![rays, 4])])
        {
            group.new_dataset::<f64>().shape(shape).create(name)?;
        }
        Ok(ObserverGroup { group, plan, scale_factor, distances })
    }

    /// Writes some rays, from the one with that index on.
    fn put(&self, first: usize, rays: &[Ray]) -> hdf5::Result<()> {
        let part = first..first + rays.len();
        let count = self.distances.len();
        let dataset = |name: &str| self.group.dataset(name);
        let list = |name: &str, value: &dyn Fn(usize) -> f64| {
            dataset(name)?.write_slice(aview1(&(0..rays.len()).map(value).collect::<Vec<_>>()), s![part.clone()])
        };
        let table = |name: &str, width: usize, value: &dyn Fn(usize, usize) -> f64| {
            dataset(name)?
                .write_slice(&Array2::from_shape_fn((rays.len(), width), |(n, m)| value(n, m)), s![part.clone(), ..])
        };
        let is_free = |n: usize| rays[n].fate == Fate::Free;
        let starts: Vec<Sighting> =
            (0..rays.len()).map(|n| if is_free(n) { rays[n].end() } else { [f64::NAN; 9] }).collect();
        let of_start =
            |start: &Sighting| scalars(start, distance(self.plan.background.as_ref(), self.scale_factor, start[0]));
        let at_start: Vec<[f64; 6]> = starts.iter().map(of_start).collect();
        for (m, name) in SCALARS.into_iter().enumerate() {
            list(&format!("start/{name}"), &|n| at_start[n][m])?;
            if count > 0 {
                let values = Array2::from_shape_fn((count, rays.len()), |(z, n)| {
                    scalars(&rays[n].sightings[z], self.distances[z])[m]
                });
                dataset(name)?.write_slice(&values, s![.., part.clone()])?;
            }
        }
        if count > 0 {
            let places = Array3::from_shape_fn((count, rays.len(), 3), |(z, n, axis)| rays[n].sightings[z][2 + axis]);
            dataset("position")?.write_slice(&places, s![.., part.clone(), ..])?;
        }
        list("start/z", &|n| starts[n][0])?;
        list("drift", &|n| rays[n].drift)?;
        table("start/position", 3, &|n, axis| starts[n][2 + axis])?;
        table("start/heading", 3, &|n, axis| if is_free(n) { rays[n].heading[axis] } else { f64::NAN })?;
        table("direction", 3, &|n, axis| self.plan.sky.direction(first + n)[axis])?;
        table("stop", 4, &|n, mu| rays[n].end()[1 + mu])?;
        dataset("fate")?
            .write_slice(aview1(&rays.iter().map(|ray| ray.fate as u8).collect::<Vec<_>>()), s![part.clone()])
    }
}

/// On the first process, the next version of the file. A file of someone else's under its name is an error.
pub(crate) fn draft(history: &History) -> Result<Option<Draft>> {
    (history.ranks().rank() == 0).then(|| Draft::claimed(FILE, |name| history.file(name))).transpose()
}

/// Opens a draft, with the groups of the other observers if there is a file already. It also says whether that file has
/// anything that this trace replaces.
fn begin(draft: &Draft, plan: &Plan) -> hdf5::Result<(Hdf5Writer, bool)> {
    let path = draft.target();
    if File::open(path).is_err() {
        return Ok((Hdf5Writer::create(draft.path())?, path.exists()));
    }
    fs::copy(path, draft.path()).map_err(|cause| cause.to_string())?;
    let file = Hdf5Writer::open(draft.path())?;
    let replaced: Vec<&String> =
        plan.observers.iter().map(|observer| &observer.name).filter(|name| file.link_exists(name)).collect();
    replaced.iter().try_for_each(|name| file.unlink(name))?;
    Ok((file, !replaced.is_empty()))
}

/// Keeps a file that has something to lose by being replaced, under another name.
fn keep(history: &History, path: &Path) -> Result<()> {
    let mut names = (1..).map(|n| format!("{FILE}.{n}"));
    let name = names.find(|name| history.folder().join(name).symlink_metadata().is_err()).unwrap_or_default();
    let kept = history.file(&name)?;
    // With a link, the file has its own name too until it is replaced.
    fs::hard_link(path, &kept).or_else(|_| fs::rename(path, &kept)).map_err(|cause| Error::writing(&kept, cause))?;
    tracing::info!("rays: the earlier file, with what this trace replaces, is now {}", kept.display());
    Ok(())
}

/// Writes the file. All processes call it. `scale_factor` is the background's at the end of the run.
pub(crate) fn write(history: &History, plan: &Plan, bundle: &Bundle, scale_factor: f64) -> Result<()> {
    let draft = draft(history)?;
    let rays = plan.sky.rays();
    let mut file = draft.as_ref().map(|draft| begin(draft, plan)).transpose();
    for observer in 0..plan.observers.len() {
        let open = file.as_ref().map_err(Clone::clone).map(Option::as_ref);
        let mut group = open.and_then(|file| {
            file.map(|(file, _)| ObserverGroup::new(file, observer, history.end_time(), plan, scale_factor)).transpose()
        });
        let mut tally = Tally { fates: [0; 3], drift: 0.0, sighted: vec![false; plan.redshifts.len()] };
        bundle.gather(observer * rays..(observer + 1) * rays, |first, numbers| {
            let batch: Vec<Ray> = numbers.chunks(Ray::numbers(plan.redshifts.len())).map(Ray::unpack).collect();
            batch.iter().for_each(|ray| tally.count(ray));
            if let Some(cause) =
                group.iter().flatten().find_map(|group| group.put(first - observer * rays, &batch).err())
            {
                group = Err(cause);
            }
        });
        match group {
            Ok(Some(_)) => tally.report(&plan.observers[observer].name, plan),
            Ok(None) => {}
            Err(cause) => file = Err(cause),
        }
    }
    let Some(draft) = draft else { return Ok(()) };
    let closed = file.and_then(|file| file.map(|(file, is_kept)| file.close().map(|()| is_kept)).transpose());
    if let Ok(Some(true)) = closed {
        keep(history, draft.target())?;
    }
    draft.finish(closed.map(drop))
}

/// What has become of an observer's rays.
struct Tally {
    fates: [usize; 3],
    /// The greatest drift of any ray's screen, but for the rays that have met a horizon.
    drift: f64,
    /// For each redshift, whether any ray has reached it.
    sighted: Vec<bool>,
}

impl Tally {
    fn count(&mut self, ray: &Ray) {
        self.fates[ray.fate as usize] += 1;
        self.drift = self.drift.max(if ray.fate == Fate::Horizon { 0.0 } else { ray.drift });
        self.sighted.iter_mut().zip(&ray.sightings).for_each(|(sighted, it)| *sighted |= !it[0].is_nan());
    }

    fn report(&self, observer: &str, plan: &Plan) {
        let [free, trapped, lost] = self.fates;
        tracing::info!(
            "rays: of those of `{observer}`, {free} reach the first slice, {trapped} a horizon and {lost} a \
             boundary; their screens drift by up to {:.1e}",
            self.drift
        );
        let missed: Vec<String> = plan
            .redshifts
            .iter()
            .zip(&self.sighted)
            .filter(|&(_, &is_sighted)| !is_sighted)
            .map(|(z, _)| z.to_string())
            .collect();
        if !missed.is_empty() {
            let cause = if free > 0 { "the run's start" } else { "where they stop" };
            let missed = missed.join(" or ");
            tracing::warn!(
                target: UPKEEP,
                "rays: none of `{observer}` has z = {missed} before {cause}, so that is NaN"
            );
        }
        if self.drift > MOST_DRIFT {
            let text = format!(
                "rays: those of `{observer}` are off by up to {:.1e}, since the grid does not resolve what they \
                 cross; the dataset `drift` says which, and `grid.cells` or `bssn.order` must be raised",
                self.drift
            );
            Doubt::new("the rays", text).raise();
        }
    }
}
