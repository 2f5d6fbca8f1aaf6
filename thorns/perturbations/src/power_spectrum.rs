//! The parameters of a perturbation that is a Gaussian random field. The module `field` sets the thorn up.

/// A regular expression, compiled when it is first used.
macro_rules! pattern {
    ($text:expr) => {{
        static PATTERN: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| regex_lite::Regex::new($text).expect("the pattern is valid"));
        &*PATTERN
    }};
}

mod amplitude;
mod convention;
mod cutoff;
mod epoch;
mod field;
mod header;
mod labels;
mod other_tables;
mod remarks;
mod report;
mod source;
mod table;
mod text;

use std::path::PathBuf;

use cereus_framework::{Auto, Formula, GRID, Located, thorn};
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::{BACKGROUND, COSMOLOGY, PERTURBATION};

use self::convention::{Form, Logarithm, PowerUnit, Quantity, WavenumberUnit};
use self::cutoff::Cutoff;
use crate::conformal::SPECTRUM;

thorn! {
    /// A Gaussian random perturbation. Linear theory converts it from the quantity that the spectrum describes to the
    /// one that the initial data take. A seed gives the same modes on any grid and any number of processes.
    power_spectrum: PowerSpectrum {
        /// A text table of k and P(k). Unless its header or the parameters below say otherwise, its first columns are
        /// k in h/Mpc and P(k) in (Mpc/h)³, as CLASS and CAMB write it.
        file: Option<PathBuf>;
        /// P(k) as a formula of k, in the same units, in place of `file`.
        formula: Option<Formula>;
        /// What it is the spectrum of: δ in the synchronous and comoving gauge (the matter spectrum of CLASS and CAMB),
        /// δ in the longitudinal gauge, the potential φ, or the comoving curvature ℛ.
        quantity: Quantity = "density";
        /// The redshift at which the spectrum holds, from which it is scaled to the start by linear growth. It needs
        /// lcdm. Without it, a table holds at the redshift that its header states. A formula holds at the start, and so
        /// does a table whose amplitude leaves no doubt of that.
        redshift: Option<Located<f64>>, at_least(0.0), at_most(1e9);
        /// Whether the table was scaled back to its redshift with the growth of dust and Λ. Otherwise it is taken for
        /// one of the real universe, and is refused if it is so early that the run's lack of radiation would show.
        backscaled: bool = false;
        /// The side of the box along x, in comoving Mpc/h. With lcdm it follows from the grid.
        box_size: Option<f64>, at_least(1e-9), at_most(1e12);
        /// The greatest wavenumber of the field in h/Mpc, or none for all that the grid holds. With auto a fluid gets
        /// the shells of P(k) whose growth the grid keeps within 1%, and particles get all.
        cutoff: Auto<Cutoff> = "auto", above(0.0);
        /// Chooses the realisation.
        seed: u64 = 0;
        /// The unit of k in the table or the formula. Without it, that is the header's, or else h/Mpc.
        k_unit: Option<WavenumberUnit>;
        /// The unit of P. Without it, that is the header's, or else the one that goes with the unit of k.
        power_unit: Option<PowerUnit>;
        /// Whether the numbers are P, Δ² = k³P/2π², or P/(2π)³ as monofonIC writes it. Without it, they are what the
        /// header says, or else P.
        form: Option<Form>;
        /// The columns of k and of the spectrum, counted from 1. Without it, they are those that the header names, or
        /// else [1, 2].
        columns: Option<Vec<usize>>, at_least(1.0);
        /// Whether the table holds logarithms, and to which base. Without it, it does only if the header says so.
        logarithms: Option<Logarithm>;
        /// H₀ in units of 100 km/s/Mpc, for units without h in a run without lcdm.
        h: Option<f64>, at_least(1e-3), at_most(10.0);
    }
    provides: [PERTURBATION, LINEAR_THEORY, SPECTRUM];
    requires: [GRID, BACKGROUND];
    uses: [COSMOLOGY];
}
