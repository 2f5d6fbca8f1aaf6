//! `cereus import`: the imported file makes the run that Cactus would.

mod method;
mod physics;
mod reading;
mod refinement;
mod refusals;

use crate::support::{Outcome, Sandbox};

const LONGITUDINAL: &str = include_str!("import/longitudinal.par");
const COMOVING: &str = include_str!("import/comoving.par");

/// A file with some settings replaced or added. A key with no value takes out all settings that start with it.
fn edited(file: &str, changes: &[&str]) -> String {
    let is_changed = |line: &&str| {
        changes.iter().any(|change| match change.split_once('=') {
            Some((key, _)) => line.starts_with(key) && key != "ActiveThorns ",
            None => line.starts_with(change),
        })
    };
    let added = changes.iter().copied().filter(|change| change.contains('='));
    file.lines().filter(|line| !is_changed(line)).chain(added).collect::<Vec<_>>().join("\n")
}

fn import(text: impl AsRef<[u8]>) -> Outcome {
    import_with(text, &[])
}

fn import_with(text: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    let sandbox = Sandbox::new("");
    sandbox.write("old.par", text);
    sandbox.cereus(&[&["import", "old.par"], flags].concat())
}

/// The imported file without its comments, on one line.
#[track_caller]
fn imported(file: &str, changes: &[&str]) -> String {
    let has_fbm = changes.iter().any(|change| change.contains("fBM"));
    let yaml = import_with(edited(file, changes), if has_fbm { &["--fbm-power", "0"] } else { &[] }).succeeded().out;
    yaml.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
        + " "
}

#[test]
fn settings_are_mapped_with_the_defaults_of_their_thorns() {
    let staggered = ["lower", "upper"].map(|face| format!("CoordBase::boundary_staggered_x_{face} = yes"));
    let driver = "ML_BSSN::shiftGammaCoeff = 0.75";
    for (changes, expected) in [
        (&[][..], "grid: lower: [-0.5, 0.0, 0.0] upper: [1.5, 1.0, 1.0] cells: [16, 8, 4] boundary: periodic"),
        (
            &[&staggered[0], &staggered[1], "CoordBase::boundary_shiftout_x"],
            "lower: [-0.4375, 0.0, 0.0] upper: [1.5625, 1.0, 1.0] cells: [16, 8, 4]",
        ),
        (&["CoordBase::boundary_shiftout_x"], "lower: [-0.375, 0.0, 0.0] upper: [1.5, 1.0, 1.0] cells: [15, 8, 4]"),
        (
            &["CoordBase::domainsize = spacing", "CoordBase::ncells_x = 6", "CoordBase::zero_origin_x = yes"],
            "lower: [-0.5, -0.0625, -0.125] upper: [0.25, 0.0625, 0.125] cells: [6, 1, 1]",
        ),
        (&["Cactus::terminate", "Time::dtfac"], "time: start: 0.5 steps: 10 step: 0.0625 rk4:"),
        (&["Cactus::terminate = either", "Cactus::cctk_itlast = 7"], "end: 0.75 steps: 7"),
        (&["Cactus::terminate = both", "Cactus::cctk_itlast = 21"], "start: 0.5 steps: 21 courant"),
        (&["Cactus::terminate = both", "Cactus::cctk_itlast = 19"], "start: 0.5 end: 0.75 courant"),
        (&["Time::timestep_method = given", "Time::timestep = 0.01"], "end: 0.75 step: 0.01 rk4:"),
        (&["MoL::ODE_Method = Generic"], " rk3: "),
        (&["ML_BSSN::fdOrder = 6", "ML_BSSN::epsDiss = 0.1"], "bssn: order: 6 dissipation: 0.1 "),
        (&["Dissipation::order = 5", "Dissipation::vars = \"ML_BSSN::ML_metric\""], "order: 4 dissipation: 0.2 "),
        (
            &["ML_BSSN::epsDiss = 0.1", "ML_BSSN::apply_dissipation = never"],
            "order: 4 dissipation: 0.0 scaled_dissipation: false ",
        ),
        (
            &[
                "Dissipation::order = 5",
                "Dissipation::vars = ML_BSSN::phi",
                "Dissipation::epsdis_for_level = [0.05, 1]",
            ],
            "dissipation: 0.05 ",
        ),
        (&["ML_BSSN::fdOrder = 8"], "bssn: order: 8 "),
        (
            &["ActiveThorns = CosmoLapse", "CosmoLapse::alphaF = 0.5"],
            "bona_masso: f: 0.5 n: 1.0 subtract_mean: false proper_time:",
        ),
        (&["ML_BSSN::harmonicF"], "bona_masso: f: 1.0 n: 2.0 subtract_mean: false series:"),
        (&["ML_BSSN::harmonicF = 0"], "bona_masso: f: 0.0 "),
        (&[driver, "ML_BSSN::betaDriver = 2"], "gamma_driver: eta: 2.0 "),
        (&[driver, "ML_BSSN::betaDriver = 2", "ML_BSSN::ShiftBCoeff = 0"], "gamma_driver: eta: 1.5 "),
        (
            &["FLRWSolver::phi", "FLRWSolver::FLRW_perturb_d", "FLRWSolver::single_perturb_wavelength = 0.5"],
            "[{amplitude: 1e-8, wave: [2, 0, 0], phase: 0.0}, {amplitude: 1e-8, wave: [0, 1, 0], phase: 0.0}, \
             {amplitude: 1e-8, wave: [0, 0, 1], phase: 0.0}]",
        ),
        (
            &[],
            "every: 2 variables: [rho, alp, gxx, kxx, vel] \
             reductions: [minimum, maximum, sum, average, norm1, norm2, norm_inf] lines: [x, y, z] ",
        ),
        (
            &["IOScalar::outScalar_every", "IOASCII::out1D_y = no", "IOASCII::out1D_xline_z = 0.5"],
            "every: 6 variables: [gxx, kxx, vel] reductions: [] lines: [x, z] through: [0.0, 0.0, 0.5] ",
        ),
        (
            &["IOHDF5::out_vars = \"GRHydro::dens ML_BSSN::ML_mom\"", "IO::out_criterion = time", "IO::out_dt = 0.1"],
            "hdf5: every: 8 variables: [dens, M1, M2, M3] ",
        ),
        (
            &["IOHDF5::out2D_vars = \"ADMBase::alp\"", "IOHDF5::out2D_every = 3", "IOHDF5::out2D_xz = no"],
            "hdf5: every: 3 variables: [alp] planes: [xy, yz] volume: false ",
        ),
        (
            &[
                "IOHDF5::out2D_vars = ADMBase::alp",
                "IOHDF5::out3D_vars = ADMBase::gxx",
                "IO::out_every = 9",
                "IOHDF5::out2D_every = 3",
            ],
            "every: 9 variables: [gxx, alp] planes: [xy, xz, yz] planes_every: 3 ",
        ),
        (
            &["IOHDF5::checkpoint = yes", "IO::checkpoint_every_walltime_hours = 0.5"],
            "checkpoint: keep: 1 every_minutes: 30.0 ",
        ),
    ] {
        let yaml = imported(LONGITUDINAL, changes);
        assert!(yaml.contains(expected), "{changes:?} give {yaml}");
    }
}

#[test]
fn what_is_dropped_is_listed() {
    let changes = [
        "ActiveThorns = \"AHFinderDirect\"",
        "AHFinderDirect::find_every = 4",
        "Cactus::cctk_itlast = 3",
        "IOScalar::outScalar_vars = \"HydroBase::rho{out_every=2} TmunuBase::eTtt\"",
        "IOScalar::outScalar_reductions = \"count Maximum\"",
    ];
    let Outcome { out, err, .. } = import(edited(LONGITUDINAL, &changes)).succeeded();
    let dropped: Vec<&str> = err.lines().filter_map(|line| line.strip_prefix("  ")).collect();
    let expected = [
        "GRHydro::riemann_solver = \"HLLE\"",
        "EOS_Omni::poly_k = 1.e-18",
        "Cactus::cctk_itlast = 3",
        "IO::out_dir = old",
        "AHFinderDirect::find_every = 4",
        "Carpet::ghost_size = 3",
    ];
    assert_eq!(dropped, expected);
    for word in ["{out_every=2}", "TmunuBase::eTtt", "count", "analysis of AHFinderDirect", "becomes dust"] {
        assert!(err.contains(word), "`{word}` is missing from:\n{err}");
    }
    assert!(err.lines().all(|line| out.contains(&format!("# {line}\n"))));
}

#[test]
fn where_cactus_would_differ_a_note_says_so() {
    let notes = |changes: &[&str]| import(edited(LONGITUDINAL, changes)).succeeded().err.replace('\n', " ");
    for (change, words) in [
        ("TmunuBase::stress_energy_at_RHS", "once a step"),
        ("Carpet::domain_from_coordbase", "The grid is CoordBase's"),
        // The density starts at 3H²/8π with H = 2.
        ("GRHydro::rho_abs_min = 1.5e-6/$pi", "once a has grown 100-fold"),
    ] {
        assert!(notes(&[change]).contains(words) && !notes(&[]).contains(words), "{change}: {}", notes(&[change]));
    }
    assert!(notes(&[]).contains("once a has grown 1000-fold"));
    assert!(!notes(&["GRHydro::rho_abs_min = 1.e-30", "GRHydro::rho_rel_min = 0.5"]).contains("floor"));
}

#[test]
fn cosmo_lapse_and_the_driver_with_b_are_mapped() {
    let with_b =
        imported(COMOVING, &["ML_BSSN::evolveB = 1", "ML_BSSN::shiftGammaCoeff = 0.75", "ML_BSSN::betaDriver = 2"]);
    assert!(with_b.contains("gamma_driver: eta: 2.0 second_order: true "), "{with_b}");
    let older = ["alphaF = 2", "Kexpression = 1", "betaXi = 0.75"];
    let newer = ["fBMb = 2", "fBMc = 1", "KbExpression = 1", "betaXi1 = 0.5", "betaXi2 = 1.5"];
    for version in [&older[..], &newer] {
        let shared = ["betaEta = 1", "betaP = 2", "alphaFullLieDeriv = 1", "betaFullLieDeriv = 1"];
        let settings: Vec<String> = version.iter().chain(&shared).map(|it| format!("CosmoLapse::{it}")).collect();
        let settings: Vec<&str> = settings.iter().map(String::as_str).chain(["ActiveThorns = CosmoLapse"]).collect();
        let (found, expected) =
            (imported(COMOVING, &settings), "subtract_mean: true gamma_driver: eta: 1.0 second_order: true");
        assert!(found.contains(&format!("bona_masso: f: 2.0 n: 1.0 {expected} lapse_power: 2.0 ")), "{found}");
    }
}
