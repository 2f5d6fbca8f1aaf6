//! ICPertFLRW: a flat universe with waves of the comoving curvature perturbation, for CT_Dust or for GRHydro.

use std::f64::consts::FRAC_PI_2;

use cereus_core::{Grid, Result};
use serde_json::{Value, json};

use super::grhydro;
use super::initial_data::{InitialData, age, agree, background, require_periodic};
use super::modes::{along, mode};
use crate::commands::import::grid::AXES;
use crate::commands::import::new_file::Thorns;
use crate::commands::import::parfile::Parfile;

/// The modes that ICPertFLRW has along each axis.
const MODES: usize = 20;
/// ICPertFLRW's value of c/(100 km/s/Mpc), in Mpc.
const HUBBLE_LENGTH: f64 = 2997.9;
/// The direction of the waves that turn the dust.
const DIAGONAL: [i64; 3] = [1, -1, 0];

/// One of the two thorns, whose parameters all start with its name.
struct Thorn<'a> {
    name: &'static str,
    file: &'a Parfile,
}

pub(super) fn for_ct_dust(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    let thorn = Thorn { name: "ICPertFLRW", file };
    let t = age(file)?;
    let today = thorn.hubble_today(grid)?;
    // The first release has the keyword `expansion` in place of `Lambda`.
    let has_lambda = match file.sets(&thorn.key("Lambda")) {
        true => file.flag(&thorn.key("Lambda"), true)?,
        false => file.keyword(&thorn.key("expansion"), "LCDM", &["LCDM", "EdS"])? == "LCDM",
    };
    let omega = if has_lambda { file.positive(&thorn.key("Omega_matter0"), 0.3147)? } else { 1.0 };
    if omega > 1.0 {
        return Err(file.refuse(&thorn.key("Omega_matter0"), "it must not be above 1"));
    }
    // (a/a₀)^(3/2) = (3/2) H₀ √Ω_m sinh(rate t)/rate
    let lambda = 3.0 * (1.0 - omega) * today * today;
    let rate = 1.5 * today * (1.0 - omega).sqrt();
    let growth = 1.5 * today * omega.sqrt() * if rate > 0.0 { (rate * t).sinh() / rate } else { t };
    let scale_factor = (1.0 + file.real(&thorn.key("z_comoving_ref"), 0.0)?) * growth.powf(2.0 / 3.0);
    let hubble = today * (omega / (growth * growth) + (1.0 - omega)).sqrt();

    if !agree(file.real("CT_Dust::Lambda", lambda)?, lambda) {
        file.release("CT_Dust::Lambda");
        file.note(format!("Λ is {lambda:e}, with which ICPertFLRW overwrites CT_Dust::Lambda in Cactus too."));
    }
    background(thorns, hubble, scale_factor, lambda);
    thorn.perturb(grid, thorns)
}

/// Translates ICPertFLRW_GRH, whose universe is always Einstein–de Sitter.
pub(super) fn for_grhydro(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    let thorn = Thorn { name: "ICPertFLRW_GRH", file };
    file.keyword("HydroBase::initial_hydro", "zero", &[thorn.name])?;
    file.keyword("ADMBase::initial_lapse", "one", &["one"])?;
    let t = age(file)?;
    let today = thorn.hubble_today(grid)?;
    // A negative redshift stands for that of the start, where conformal and proper time are then the same.
    let reference = file.real(&thorn.key("z_comoving_ref"), 0.0)?;
    let a = if reference < 0.0 { 1.0 } else { (1.0 + reference) * (1.5 * today * t).powf(2.0 / 3.0) };
    let is_proper = file.keyword(&thorn.key("time"), "proper", &["proper", "conformal"])? == "proper";
    if !is_proper && reference >= 0.0 {
        let why = "Cereus's comoving data start with a lapse of 1, so this needs a `z_comoving_ref` of -1";
        return Err(file.refuse(&thorn.key("time"), why));
    }
    let hubble = 2.0 / (3.0 * t);
    grhydro::require_dust(file, grid, a, a * hubble)?;
    background(thorns, hubble, a, 0.0);
    let data = thorn.perturb(grid, thorns)?;
    if !is_proper {
        return Ok(data);
    }
    // The published thorn has a factor of its own, where the one before it took `dtfac`.
    let is_earlier = file.sets("Time::dtfac") && !file.sets(&thorn.key("time_fac"));
    let factor = if is_earlier { "Time::dtfac".to_owned() } else { thorn.key("time_fac") };
    file.note(format!("ICPertFLRW_GRH makes Time::dtfac the first scale factor times {factor}."));
    Ok(InitialData { dtfac: Some(a * file.positive(&factor, 0.1)?), ..data })
}

impl Thorn<'_> {
    fn key(&self, name: &str) -> String {
        format!("{0}::{0}_{name}", self.name)
    }

    /// H₀, once the box, the matter and the units are seen to suit.
    fn hubble_today(&self, grid: &Grid) -> Result<f64> {
        require_periodic(self.file, grid)?;
        self.file.keyword(&self.key("type_of_matter"), "dust", &["dust"])?;
        for constant in ["G", "c"] {
            self.file.require(&self.key(constant), 1.0, 1.0, "Cereus works in units with G = c = 1")?;
        }
        Ok(self.file.positive(&self.key("h"), 0.6737)? / HUBBLE_LENGTH)
    }

    fn perturb(&self, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
        let terms = [self.waves(grid)?, self.first_waves(grid)?].concat();
        let is_conformally_flat = terms.is_empty();
        if !terms.is_empty() {
            thorns.extend([("modes".into(), json!({"terms": terms})), ("comoving_data".into(), json!({"order": 1}))]);
        }
        Ok(InitialData::synchronous(is_conformally_flat))
    }

    fn waves(&self, grid: &Grid) -> Result<Vec<Value>> {
        let file = self.file;
        let [x, y, z] = [0, 1, 2].map(|axis| (AXES[axis], along(axis)));
        let profile = file.keyword(&self.key("Rcprofile"), "sin", &["sin", "cos", "spin"])?;
        let (count, directions) = match profile {
            "sin" => (MODES, vec![x, y, z]),
            "cos" => (MODES, vec![x, y, z, ("xy", DIAGONAL)]),
            _ => (1, vec![x, ("y", DIAGONAL), z]),
        };
        let mut terms = Vec::new();
        for (n, &(name, direction)) in (0..count).flat_map(|n| directions.iter().map(move |pair| (n, pair))) {
            let [amplitude, wavelength, phase] =
                ["Amp", "lambda", "phi"].map(|what| self.key(&format!("{what}_{name}[{n}]")));
            let amplitude = file.real(&amplitude, 0.0)?;
            let why = "in Cereus's comoving data the metric and the extrinsic curvature have one amplitude";
            file.require(&self.key(&format!("Amp_{name}K[{n}]")), amplitude, amplitude, why)?;
            if amplitude != 0.0 {
                let phase = if profile == "sin" { file.real(&phase, 0.0)? } else { FRAC_PI_2 };
                terms.push(mode(file, grid, &wavelength, direction, [amplitude, file.real(&wavelength, 1.0)?, phase])?);
            }
        }
        file.flag(&self.key("Amp_pertK_equal_Amp_pert"), true).map(|_| terms)
    }

    /// Before its release the thorn had one amplitude for a sine along each axis.
    fn first_waves(&self, grid: &Grid) -> Result<Vec<Value>> {
        let amplitude = self.file.real(&self.key("Amp_pert1"), 0.0)?;
        let wave = |axis: usize| {
            let own = self.key(&format!("lambda_pert1{}", AXES[axis]));
            let key = if self.file.sets(&own) { own } else { self.key("lambda_pert1") };
            self.file.note("Amp_pert1 is taken for the amplitude of a sine along each axis, as Amp_x[0] and the like.");
            mode(self.file, grid, &key, along(axis), [amplitude, self.file.positive(&key, 0.0)?, 0.0])
        };
        (0..3).filter(|_| amplitude != 0.0).map(wave).collect()
    }
}
