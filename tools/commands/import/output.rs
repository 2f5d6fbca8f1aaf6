//! IOUtil and Carpet's output thorns.
//!
//! Cactus has a list of variables and a cadence for each kind of output, and Cereus has one for text and one for HDF5.
//! So lists are joined, and written often enough to hold every iteration that any of them asked for.

use cereus_framework::Result;
use serde_json::{Value, json};

use super::grid::AXES;
use super::parfile::{Parfile, canonical};
use super::{Thorns, one_line};

/// Cactus's groups and variables by their thorns. Each has Cereus's name too, or those after a `=`.
const VARIABLES: [(&str, &str); 7] = [
    ("admbase", "metric gxx gxy gxz gyy gyz gzz curv kxx kxy kxz kyy kyz kzz lapse=alp alp shift betax betay betaz"),
    ("admanalysis", "trK trace_of_K=trK"),
    ("hydrobase", "rho press eps vel vel[0] vel[1] vel[2] w_lorentz"),
    ("grhydro", "dens"),
    ("ct_dust", "rho CT_rho=rho prs=press CT_prs=press eps CT_eps=eps DD=dens CT_D=dens CT_u=u u1=u_x u2=u_y u3=u_z"),
    ("ml_admconstraints", "ML_Ham=H H ML_mom=M1,M2,M3 M1 M2 M3"),
    ("ml_bssn", "ML_Ham=H H ML_mom=M1,M2,M3 M1 M2 M3 ML_trace_curv=trK trK ML_lapse=alp alpha=alp ML_shift=shift"),
];
const CONSTRAINTS: [&str; 4] = ["H", "M1", "M2", "M3"];
const REDUCTIONS: [&str; 7] = ["minimum", "maximum", "sum", "average", "norm1", "norm2", "norm_inf"];

/// The variables of some kinds of output, and the iterations between two outputs.
#[derive(Clone, Default)]
struct Request {
    variables: Vec<&'static str>,
    /// 0 if there are no variables.
    every: u64,
}

impl Request {
    fn is_wanted(&self) -> bool {
        !self.variables.is_empty()
    }

    fn and(mut self, other: &Request) -> Request {
        other.variables.iter().for_each(|name| self.add(name));
        Request { every: greatest_common_divisor(self.every, other.every), ..self }
    }

    fn add(&mut self, name: &'static str) {
        if !self.variables.contains(&name) {
            self.variables.push(name);
        }
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

pub(super) fn translate(file: &Parfile, step: f64, thorns: &mut Thorns) -> Result<()> {
    let request = |kinds: &[&str]| -> Result<Request> {
        kinds.iter().try_fold(Request::default(), |all, kind| Ok(all.and(&request(file, kind, step)?)))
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

    let (text, hdf5) = (scalars.and(&lines), volume.clone().and(&planes));
    if text.variables.iter().chain(&hdf5.variables).any(|name| CONSTRAINTS.contains(name)) {
        thorns.insert("constraints".into(), json!({}));
    }
    if text.is_wanted() {
        let mut series = json!({"every": text.every, "variables": text.variables, "reductions": reductions});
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
        let mut thorn = json!({"every": every, "variables": hdf5.variables});
        if planes.is_wanted() {
            thorn["planes"] = sections.into();
            through(file, &mut thorn, "out2D", [&["yzplane_x"], &["xzplane_y"], &["xyplane_z"]])?;
            if !volume.is_wanted() {
                thorn["volume"] = false.into();
            } else if planes.every != every {
                thorn["planes_every"] = planes.every.into();
            }
        }
        thorns.insert("hdf5".into(), thorn);
    }
    Ok(())
}

/// The iterations between two outputs of a kind such as `IOHDF5::out3D`, or 0 for none.
fn cadence(file: &Parfile, kind: &str, step: f64) -> Result<u64> {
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
    Ok(match criterion {
        "never" => 0,
        "time" if setting("dt")? < 0.0 => 0,
        "time" => {
            let every = ((setting("dt")? / step).round() as u64).clamp(1, u32::MAX.into());
            file.note(format!("{kind}_dt becomes the nearest whole number of steps, {every}."));
            every
        }
        _ => (setting("every")? as u64).min(u32::MAX.into()),
    })
}

fn request(file: &Parfile, kind: &str, step: f64) -> Result<Request> {
    let (key, mut request) = (format!("{kind}_vars"), Request::default());
    let list = one_line(file.text(&key).unwrap_or_default());
    if list.is_empty() {
        return Ok(request);
    }
    let every = cadence(file, kind, step)?;
    if every == 0 {
        file.release(&key);
        return Ok(request);
    }
    // Options follow a variable in braces, as in `ADMBase::alp{out_every=2}`.
    let (mut names, mut lost) = (String::new(), Vec::new());
    for part in list.split_inclusive('}') {
        let (before, options) = part.split_at(part.find('{').unwrap_or(part.len()));
        names += &format!("{before} ");
        lost.extend(Some(options).filter(|options| !options.is_empty()));
    }
    for name in names.split_whitespace() {
        match counterparts(name) {
            Some(names) => names.split(',').for_each(|name| request.add(name)),
            None => lost.push(name),
        }
    }
    note_lost(file, &key, &lost);
    request.every = if request.is_wanted() { every } else { 0 };
    Ok(request)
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
