//! The quantity, the units and the form in which a spectrum is given.

use std::f64::consts::{PI, TAU};

use cereus_framework::choice;

/// Two numbers that a user gives for one thing must agree to this share: CLASS prints six digits.
pub(super) const AGREEMENT: f64 = 1e-5;

pub(super) fn is_same_redshift(a: f64, b: f64) -> bool {
    ((1.0 + a) / (1.0 + b) - 1.0).abs() <= AGREEMENT
}

choice! {
    /// What a spectrum describes.
    pub(super) Quantity {
        Density = "density",
        LongitudinalDensity = "longitudinal_density",
        Potential = "potential",
        Curvature = "curvature",
    }
}

choice! {
    /// The unit of a wavenumber.
    pub(super) WavenumberUnit {
        HPerMpc = "h/Mpc",
        PerMpc = "1/Mpc",
        HPerKpc = "h/kpc",
        PerKpc = "1/kpc",
    }
}

choice! {
    /// The unit of P.
    pub(super) PowerUnit {
        MpcOverH = "(Mpc/h)^3",
        Mpc = "Mpc^3",
        KpcOverH = "(kpc/h)^3",
        Kpc = "kpc^3",
    }
}

choice! {
    /// How the given numbers are related to P.
    pub(super) Form {
        Power = "power",
        Dimensionless = "dimensionless",
        Over8Pi3 = "power_over_8pi3",
    }
}

choice! {
    /// Which logarithm a column holds.
    pub(super) Logarithm {
        None = "none",
        Decimal = "log10",
        Natural = "ln",
    }
}

impl Form {
    pub fn symbol(self) -> &'static str {
        match self {
            Form::Power => "P",
            Form::Dimensionless => "Δ² = k³P/2π²",
            Form::Over8Pi3 => "P/(2π)³",
        }
    }

    /// P over the given number, at the wavenumber k.
    pub fn factor(self, k: f64) -> f64 {
        match self {
            Form::Power => 1.0,
            Form::Dimensionless => 2.0 * PI * PI / k.powi(3),
            Form::Over8Pi3 => TAU.powi(3),
        }
    }
}

impl Logarithm {
    pub fn undo(self, value: f64) -> f64 {
        match self {
            Logarithm::None => value,
            Logarithm::Decimal => 10.0_f64.powf(value),
            Logarithm::Natural => value.exp(),
        }
    }
}

/// The length whose inverse is the unit of k, or whose cube is that of P.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Length {
    name: &'static str,
    in_mpc: f64,
    is_over_h: bool,
}

impl Length {
    pub const USUAL: Length = Length { name: "Mpc", in_mpc: 1.0, is_over_h: true };

    /// The length of so many parsecs as a `prefix` k, m or g says, perhaps over h.
    pub fn new(prefix: &str, is_over_h: bool) -> Length {
        let (name, in_mpc) = match prefix {
            "k" => ("kpc", 1e-3),
            "g" => ("Gpc", 1e3),
            _ => ("Mpc", 1.0),
        };
        Length { name, in_mpc, is_over_h }
    }

    /// The length in the name of a [`WavenumberUnit`] or a [`PowerUnit`].
    pub fn of_parameter(unit: &str) -> Length {
        Length::new(if unit.contains("kpc") { "k" } else { "m" }, unit.contains('h'))
    }

    pub fn inverse(self) -> String {
        format!("{}/{}", if self.is_over_h { "h" } else { "1" }, self.name)
    }

    pub fn cube(self) -> String {
        if self.is_over_h { format!("({}/h)³", self.name) } else { format!("{}³", self.name) }
    }

    /// The length in Mpc/h.
    fn size(self, h: Option<f64>) -> Option<f64> {
        if self.is_over_h { Some(self.in_mpc) } else { h.map(|h| self.in_mpc * h) }
    }
}

/// As much as a header, or the parameters, say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Stated {
    pub k: Option<Length>,
    pub power: Option<Length>,
    pub form: Option<Form>,
    pub h: Option<f64>,
}

impl Stated {
    /// These statements, with their gaps filled from `other`.
    pub fn or(self, other: Stated) -> Stated {
        let Stated { k, power, form, h } = self;
        Stated { k: k.or(other.k), power: power.or(other.power), form: form.or(other.form), h: h.or(other.h) }
    }
}

/// Converts to k in h/Mpc and P in (Mpc/h)³, and changes no bit of numbers that are so already.
#[derive(Clone, Copy, Debug)]
pub(super) struct Convention {
    /// The lengths in the units of k and of P.
    lengths: [Length; 2],
    /// The sizes of those lengths, in Mpc/h.
    sizes: [f64; 2],
    pub form: Form,
    /// The h of the conversion, if it needs one.
    pub h: Option<f64>,
}

impl Convention {
    /// A unit that is not stated goes with the other one. It is an error if h is needed and not known.
    pub fn new(stated: Stated) -> Result<Convention, String> {
        let form = stated.form.unwrap_or(Form::Power);
        let k = stated.k.or(stated.power).unwrap_or(Length::USUAL);
        let power = if form == Form::Dimensionless { Length::USUAL } else { stated.power.unwrap_or(k) };
        let (Some(for_k), Some(for_power)) = (k.size(stated.h), power.size(stated.h)) else {
            let unit =
                if k.is_over_h { format!("P is in {}", power.cube()) } else { format!("k is in {}", k.inverse()) };
            return Err(format!("{unit}, and to convert to h/Mpc and (Mpc/h)³ takes h: give `h`, or use lcdm"));
        };
        let h = stated.h.filter(|_| !(k.is_over_h && power.is_over_h));
        Ok(Convention { lengths: [k, power], sizes: [for_k, for_power], form, h })
    }

    /// The given unit of k, in h/Mpc.
    pub fn wavenumber_unit(&self) -> f64 {
        self.sizes[0].recip()
    }

    /// P for a given number, at a k that is in h/Mpc.
    pub fn power(&self, k: f64, given: f64) -> f64 {
        given * self.sizes[1].powi(3) * self.form.factor(k)
    }

    /// What the given k and the given number are.
    pub fn meanings(&self) -> [String; 2] {
        let unit = if self.form == Form::Dimensionless { "".into() } else { format!(" in {}", self.lengths[1].cube()) };
        [format!("k in {}", self.lengths[0].inverse()), format!("{}{unit}", self.form.symbol())]
    }
}
