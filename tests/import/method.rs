//! The imported file leaves nothing of its method to Cereus.

use super::{COMOVING, LONGITUDINAL, edited, import, import_with, imported};
use crate::support::Sandbox;

#[test]
fn nothing_but_the_checkpoints_is_left_to_be_chosen() {
    let shift = ["ML_BSSN::shiftGammaCoeff = 0.75", "ML_BSSN::betaDriver = 2"];
    // So long a step would be made adaptive, and so long a run would be damped.
    let long = ["Time::dtfac = 0.9", "Cactus::cctk_final_time = 1e6"];
    for (file, changes) in [(LONGITUDINAL, &[][..]), (LONGITUDINAL, &long), (COMOVING, &[]), (COMOVING, &shift)] {
        let yaml = import(edited(file, changes)).succeeded().out;
        let out = Sandbox::new(&yaml).cereus(&["check", "sim.yaml"]).succeeded().out;
        let chosen = out.lines().skip_while(|line| !line.starts_with("chosen")).skip(1);
        assert!(chosen.map(str::trim).all(|line| line.starts_with("checkpoint")), "{yaml}{out}");
        assert!(yaml.contains("dissipation: 0.0\n") && yaml.contains("fluxes: centred\n"), "{yaml}");
    }
    assert!(imported(COMOVING, &[]).contains(" geodesic_gauge: "));
}

#[test]
fn the_user_says_which_version_of_cosmo_lapse_has_given_fbm_its_meaning() {
    let with = |settings: &[&str]| edited(COMOVING, &[&["ActiveThorns = CosmoLapse"], settings].concat());
    for (settings, power) in
        [(&["CosmoLapse::fBMa = 2"][..], 0), (&["CosmoLapse::fBMb = 2", "CosmoLapse::fBMc = -1"], -1)]
    {
        import(with(settings)).failed(2, &["CosmoLapse::fBM", "--fbm-power 2"]);
        for more in [0, 2] {
            let yaml = import_with(with(settings), &["--fbm-power", &more.to_string()]).succeeded().out;
            assert!(yaml.contains(&format!("f: 2.0\n    n: {}.0\n", power + more)), "{yaml}");
        }
    }
    // The lapse stays as it is in both.
    import(with(&["CosmoLapse::fBMa = 0"])).succeeded();
    import_with(COMOVING, &["--fbm-power", "2"]).failed(2, &["--fbm-power", "has no effect"]);
}
