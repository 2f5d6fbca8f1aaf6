//! IOUtil and Carpet's output thorns.
//!
//! Cactus has a list of variables and a cadence for each kind of output, and Cereus has one for text and one for HDF5.
//! So lists are joined, and written often enough to hold every iteration that any of them asked for.

use cereus_core::Result;
use serde_json::{Value, json};

use super::grid::AXES;
use super::new_file::{Thorns, one_line};
use super::parfile::{Parfile, canonical};
use super::refinement::{greatest_common_divisor, steps_between};

/// Cactus's groups and variables by their thorns. Each has Cereus's name too, or those after a `=`.
const VARIABLES: [(&str, &str); 9] = [
    ("admbase", "metric gxx gxy gxz gyy gyz gzz curv kxx kxy kxz kyy kyz kzz lapse=alp alp shift betax betay betaz"),
    ("admanalysis", "trK trace_of_K=trK"),
    ("hydrobase", "rho press eps vel vel[0] vel[1] vel[2] w_lorentz"),
    ("grhydro", "dens"),
    ("propertime", "propertime=proper_time tau=proper_time"),
    ("cosmolapse", "propertime=proper_time tau=proper_time"),
    ("ct_dust", "rho CT_rho=rho prs=press CT_prs=press eps CT_eps=eps DD=dens CT_D=dens CT_u=u u1=u_x u2=u_y u3=u_z"),
    ("ml_admconstraints", "ML_Ham=H H ML_mom=M1,M2,M3 M1 M2 M3"),
    ("ml_bssn", "ML_Ham=H H ML_mom=M1,M2,M3 M1 M2 M3 ML_trace_curv=trK trK ML_lapse=alp alpha=alp ML_shift=shift"),
];
const CONSTRAINTS: [&str; 4] = ["H", "M1", "M2", "M3"];
const REDUCTIONS: [&str; 7] = ["minimum", "maximum", "sum", "average", "norm1", "norm2", "norm_inf"];
/// The longest list of times.
const MOST_TIMES: f64 = 10_000.0;

/// The variables of some kinds of output, and when they are written.
#[derive(Clone, Default)]
struct Request {
    variables: Vec<&'static str>,
    /// The iterations between two outputs, or 0 if they do not go by iterations.
    every: u64,
    times: Vec<f64>,
}

impl Request {
    fn is_wanted(&self) -> bool {
        !self.variables.is_empty()
    }

    fn and(mut self, other: &Request) -> Request {
        other.variables.iter().for_each(|name| self.add(name));
        self.times.extend(&other.times);
        self.times.sort_by(f64::total_cmp);
        self.times.dedup();
        Request { every: greatest_common_divisor(self.every, other.every), ..self }
    }

    /// The parameters of a thorn that writes it.
    fn parameters(&self) -> Value {
        let every = (self.every > 0).then(|| ("every".to_owned(), Value::from(self.every)));
        let times = (!self.times.is_empty()).then(|| ("times".to_owned(), self.times.clone().into()));
        every.into_iter().chain(times).chain([("variables".to_owned(), self.variables.clone().into())]).collect()
    }

    fn add(&mut self, name: &'static str) {
        if !self.variables.contains(&name) {
            self.variables.push(name);
        }
    }
}

/// Adds the thorns that write output. `step` is the length of the step, if that is fixed.
pub(super) fn translate(file: &Parfile, step: Option<f64>, thorns: &mut Thorns) -> Result<()> {
    let request = |kinds: &[&str]| -> Result<Request> {
        kinds.iter().try_fold(Request::default(), |all, kind| Ok(all.and(&request(file, kind, step, thorns)?)))
    };
    let mut scalars = request(&["IOScalar::outScalar"])?;
    let reductions = if scalars.is_wanted() { reductions(file) } else { Vec::new() };
    let mut lines = request(&["IOASCII::out1D", "IOHDF5::out1D"])?;
    let axes = cuts(file, &lines, "out1D", AXES)?;
    let mut planes = request(&["IOASCII::out2D", "IOHDF5::out2D"])?;
    let sections = cuts(file, &planes, "out2D", ["xy", "xz", "yz"])?;
    let volume = request(&["IOHDF5::out", "IOHDF5::out3D", "IOASCII::out3D"])?;
    for (request, kinds) in [(&mut scalars, &reductions), (&mut lines, &axes), (&mut planes, &sections)] {
        if kinds.is_empty() {
            *request = Request::default();
        }
    }

    let text = scalars.and(&lines);
    let hdf5 = volume.clone().and(&planes);
    if text.variables.iter().chain(&hdf5.variables).any(|name| CONSTRAINTS.contains(name)) {
        thorns.insert("constraints".into(), json!({}));
    }
    if text.is_wanted() {
        let mut series = text.parameters();
        series["reductions"] = reductions.into();
        if lines.is_wanted() {
            series["lines"] = axes.into();
            through(
                file,
                &mut series,
                "out1D",
                [&["yline_x", "zline_x"], &["xline_y", "zline_y"], &["xline_z", "yline_z"]],
            )?;
        }
        thorns.insert("series".into(), series);
    }
    if hdf5.is_wanted() {
        let every = if volume.is_wanted() { volume.every } else { planes.every };
        let mut thorn = Request { every, ..hdf5 }.parameters();
        if planes.is_wanted() {
            thorn["planes"] = sections.into();
            through(file, &mut thorn, "out2D", [&["yzplane_x"], &["xzplane_y"], &["xyplane_z"]])?;
            if !volume.is_wanted() {
                thorn["volume"] = false.into();
            } else if ![0, every].contains(&planes.every) {
                thorn["planes_every"] = planes.every.into();
            }
        }
        thorns.insert("hdf5".into(), thorn);
    }
    Ok(())
}

/// When a kind of output, such as `IOHDF5::out3D`, is written: every so many iterations unless that is 0, and at some
/// times.
fn cadence(file: &Parfile, kind: &str, step: Option<f64>, thorns: &Thorns) -> Result<(u64, Vec<f64>)> {
    // −2 stands for the value that IOUtil has.
    let setting = |name: &str| -> Result<f64> {
        let own = file.real(&format!("{kind}_{name}"), -2.0)?;
        if own == -2.0 { file.real(&format!("IO::out_{name}"), -1.0) } else { Ok(own) }
    };
    let criteria = ["iteration", "divisor", "time", "never", "default"];
    let default = if kind.ends_with("Scalar") { "iteration" } else { "default" };
    let criterion = match file.keyword(&format!("{kind}_criterion"), default, &criteria)? {
        "default" => file.keyword("IO::out_criterion", "iteration", &criteria[..4])?,
        criterion => criterion,
    };
    let every = match (criterion, step) {
        ("never", _) => 0,
        ("time", _) if setting("dt")? < 0.0 => 0,
        ("time", _) if setting("dt")? == 0.0 => 1,
        ("time", Some(step)) => {
            let every = ((setting("dt")? / step).round() as u64).clamp(1, u32::MAX.into());
            file.note(format!("{kind}_dt becomes the nearest whole number of steps, {every}."));
            every
        }
        ("time", None) => {
            let interval = setting("dt")?;
            let [start, end] = ["start", "end"].map(|name| thorns["time"][name].as_f64());
            let span = start.zip(end).filter(|(start, end)| (end - start) / interval <= MOST_TIMES);
            let why = format!(
                "with a growing step it becomes a list, which needs a final time and at most {MOST_TIMES} times"
            );
            let (start, end) = span.ok_or_else(|| file.refuse(&format!("{kind}_criterion"), &why))?;
            return Ok((0, (0..).map(|n| start + f64::from(n) * interval).take_while(|&time| time <= end).collect()));
        }
        _ => steps_between(file, (setting("every")? as u64).min(u32::MAX.into()))?,
    };
    Ok((every, Vec::new()))
}

fn request(file: &Parfile, kind: &str, step: Option<f64>, thorns: &Thorns) -> Result<Request> {
    let key = format!("{kind}_vars");
    let mut request = Request::default();
    let list = one_line(file.text(&key).unwrap_or_default());
    if list.is_empty() {
        return Ok(request);
    }
    let (every, times) = cadence(file, kind, step, thorns)?;
    if every == 0 && times.is_empty() {
        file.release(&key);
        return Ok(request);
    }
    // Options follow a variable in braces, as in `ADMBase::alp{out_every=2}`.
    let mut names = String::new();
    let mut lost = Vec::new();
    for part in list.split_inclusive('}') {
        let (before, options) = part.split_at(part.find('{').unwrap_or(part.len()));
        names += &format!("{before} ");
        lost.extend(Some(options).filter(|options| !options.is_empty()));
    }
    for name in names.split_whitespace() {
        match counterparts(name).filter(|&name| name != "proper_time" || thorns.contains_key(name)) {
            Some(names) => names.split(',').for_each(|name| request.add(name)),
            None => lost.push(name),
        }
    }
    note_lost(file, &key, &lost);
    Ok(if request.is_wanted() { Request { every, times, ..request } } else { request })
}

fn note_lost(file: &Parfile, key: &str, lost: &[&str]) {
    if !lost.is_empty() {
        file.note(format!("Left out of {key}, for want of a counterpart: {}", lost.join(" ")));
    }
}

/// Cereus's names for one of Cactus's, with commas between them.
fn counterparts(name: &str) -> Option<&'static str> {
    let name = canonical(name);
    let (thorn, name) = name.split_once("::")?;
    let known = VARIABLES.iter().find(|known| known.0 == thorn)?.1.split(' ');
    known
        .map(|entry| entry.split_once('=').unwrap_or((entry, entry)))
        .find(|pair| pair.0.eq_ignore_ascii_case(name))
        .map(|pair| pair.1)
}

fn reductions(file: &Parfile) -> Vec<&'static str> {
    const KEY: &str = "IOScalar::outScalar_reductions";
    let Some(list) = file.text(KEY).map(|list| one_line(list).to_lowercase()) else { return REDUCTIONS.to_vec() };
    let lost: Vec<&str> = list.split_whitespace().filter(|name| !REDUCTIONS.contains(name)).collect();
    note_lost(file, KEY, &lost);
    REDUCTIONS.into_iter().filter(|known| list.split(' ').any(|name| name == *known)).collect()
}

/// The lines or planes that are switched on, as all are by default, in a thorn that has variables for them.
fn cuts(file: &Parfile, request: &Request, kind: &str, all: [&'static str; 3]) -> Result<Vec<&'static str>> {
    let mut wanted = [false; 3];
    for thorn in ["IOASCII", "IOHDF5"] {
        if request.is_wanted() && file.sets(&format!("{thorn}::{kind}_vars")) {
            for (wanted, cut) in wanted.iter_mut().zip(all) {
                *wanted |= file.flag(&format!("{thorn}::{kind}_{cut}"), true)?;
            }
        }
    }
    Ok(all.into_iter().zip(wanted).filter(|pair| pair.1).map(|pair| pair.0).collect())
}

/// Sets `through` from the first setting that gives each coordinate. Any others are dropped.
fn through(file: &Parfile, thorn: &mut Value, kind: &str, names: [&[&str]; 3]) -> Result<()> {
    let keys = names.map(|names| {
        let keys = |name: &&str| {
            [format!("IOASCII::{kind}_{name}"), format!("IOHDF5::{kind}_{name}"), format!("IO::out_{name}")]
        };
        names.iter().flat_map(keys).find(|key| file.sets(key))
    });
    let position =
        keys.iter().map(|key| key.as_ref().map_or(Ok(0.0), |key| file.real(key, 0.0))).collect::<Result<Vec<_>>>()?;
    if position != [0.0; 3] {
        thorn["through"] = position.into();
    }
    Ok(())
}
